"""The paper's polynomials in exact arithmetic, derived here by elimination.

The unknowns are r, s = r.v, y = r.T and w = v.v. Once m0..m2 are used, m3..m6 and the out-of-plane
condition (3.18) are five polynomial equations in them.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import Any

import flint
import numpy as np
from numpy.typing import ArrayLike, NDArray

from rangeonly.solver.derivatives import differentiate
from rangeonly.solver.inputs import M_NAMES, SMALLEST, checked_m

Polynomial = Any  # flint.fmpq_mpoly, whose stubs leave out much of its arithmetic.
UNKNOWNS = ("r", "s", "y", "w")
_RING = flint.fmpq_mpoly_ctx.get((*UNKNOWNS, "inverse_r", *M_NAMES), "lex")
_SMALL_RING = flint.fmpq_mpoly_ctx.get(UNKNOWNS, "lex")


@dataclass(frozen=True)
class Equations:
    """Polynomials that vanish at every orbit that fits."""

    m3: Polynomial
    m4: Polynomial
    m5: Polynomial
    m6: Polynomial
    cone: Polynomial  # (3.18), squared
    p1: Polynomial
    p2: Polynomial
    beta: Polynomial  # The factor of β that is zero where r ≠ 1


def in_plane(m: Any, r: Any, inverse_r: Any, s: Any, y: Any, w: Any) -> tuple[Any, ...]:
    """(r.R, r.T, v.R, v.T), by m0..m2, for any kind of number."""
    x = (r * r + 1 - m[0]) / 2
    return x, y, s - m[1] / 2 - y, (x * (1 + inverse_r**3) - inverse_r + w - m[2] / 2) / 2


def products(m: Any, r: Any, inverse_r: Any, s: Any, y: Any, w: Any) -> tuple[Any, Any]:
    """The arguments of `differentiate`, in the paper's unknowns."""
    x, _, u, t = in_plane(m, r, inverse_r, s, y, w)
    k = inverse_r**3
    return (x - 1, y, u, t - 1, m[0], m[1] / 2, w - 2 * t + 1), (k, k - 1, inverse_r**2)


def _without_inverse(polynomial: Polynomial) -> Polynomial:
    """Multiply by the least power of r that clears 1/r."""
    terms = list(polynomial.terms())
    lowest = min(powers[0] - powers[4] for powers, _ in terms)
    cleared: dict[tuple[int, ...], Any] = {}
    for powers, coefficient in terms:
        key = (powers[0] - powers[4] - lowest, *powers[1:4], 0, *powers[5:])
        cleared[key] = cleared.get(key, 0) + coefficient
    return _RING.from_dict(cleared)


def resultant(first: Polynomial, second: Polynomial, unknown: str) -> Polynomial:
    """Eliminate an unknown, dropping the factors r and r³ - 1 that this brings in."""
    r = first.context().gen(0)
    result = first.resultant(second, unknown)
    return result / result.gcd((r * (r**3 - 1)) ** 40)


def eliminate(target: Polynomial, m3: Polynomial, m4: Polynomial) -> Polynomial:
    """`target` in r and s alone: m3 removes y, and then m4 removes w."""
    return resultant(resultant(target, m3, "y"), resultant(m4, m3, "y"), "w")


@cache
def general_equations() -> Equations:
    """The equations with m0..m6 left as symbols."""
    r, s, y, w, inverse_r, *m = _RING.gens()
    x, _, u, t = in_plane(m, r, inverse_r, s, y, w)
    derivatives = differentiate(*products(m, r, inverse_r, s, y, w))
    m3, m4, m5, m6 = (_without_inverse(derivatives[order] - m[order]) for order in range(3, 7))
    cone = _without_inverse(
        (r * r - x * x - y * y) * (w - u * u - t * t) - (s - x * u - y * t) ** 2
    )
    p1, p2 = eliminate(m5, m3, m4), eliminate(m6, m3, m4)
    # The paper's scale: the terms 8 r²⁰ s of p1 and -8 r²⁹ of p2.
    p1 *= 8 / p1[(20, 1) + (0,) * 10]
    p2 *= -8 / p2[(29,) + (0,) * 11]
    return Equations(m3, m4, m5, m6, cone, p1, p2, beta=3 * m[0] + 4 * r**5 - r**2 - 3)


def as_float(value: Any) -> float:
    """A rational as a float, infinite if it is too large."""
    return float(flint.arb(value))


def as_rationals(m: ArrayLike) -> list[flint.fmpq]:
    """Each number as the shortest decimal that gives it, which is what its user typed."""
    values = checked_m(m)
    # Far below every tolerance, a number would only lengthen the arithmetic.
    values[np.abs(values) < SMALLEST * min(values[0], 1)] = 0
    return [flint.fmpq(*Fraction(repr(value)).as_integer_ratio()) for value in values.tolist()]


def equations(m: ArrayLike) -> Equations:
    """The equations for these inputs, in `UNKNOWNS`."""
    values = dict(zip(M_NAMES, as_rationals(m), strict=True))
    general = vars(general_equations())
    return Equations(
        **{
            name: each.subs(values).project_to_context(_SMALL_RING)
            for name, each in general.items()
        }
    )


def coefficients(m: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """p1 and p2 as arrays of floats, indexed by the power of r and the power of r.v."""
    system = equations(m)
    p1, p2 = np.zeros((21, 4)), np.zeros((30, 5))
    for array, polynomial in ((p1, system.p1), (p2, system.p2)):
        for powers, coefficient in polynomial.terms():
            array[int(powers[0]), int(powers[1])] = as_float(coefficient)
    return p1, p2
