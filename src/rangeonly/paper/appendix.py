"""The search that the appendix leaves to the reader: zeros of p2 along each root of the cubic."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import sympy as sp
from scipy.optimize import brentq

from rangeonly.paper import procedures
from rangeonly.paper.symbols import a


def coefficient_table(name: str, data: Sequence[float]) -> Any:
    """The printed p1 or p2 for these data, as floats indexed [power of r, power of s]."""
    exact = procedures.polynomial(name, data)
    table = np.zeros([int(degree) + 1 for degree in exact.degrees()])
    for powers, value in exact.terms():
        table[tuple(map(int, powers))] = int(value.p) / int(value.q)
    return table


def branch(root: sp.Expr, data: Sequence[float]) -> Callable[[Any], Any]:
    """A formula in a0..a3 as a complex function of r, with principal square and cube roots."""
    formula, cubic = sp.lambdify(a, root, "numpy", cse=True), coefficient_table("p1", data)
    return lambda radius: formula(*np.polynomial.polynomial.polyval(radius, cubic) + 0j)


def is_real(values: Any) -> Any:
    return np.abs(np.imag(values)) < 1e-8 * (1 + np.abs(values))


def zeros_along(root: sp.Expr, data: Sequence[float], radii: Any) -> list[tuple[float, float]]:
    """The pairs (r, x(r)) within the grid `radii` where x is real and p2(r, x(r)) = 0."""
    x, quartic = branch(root, data), coefficient_table("p2", data)
    polyval2d = np.polynomial.polynomial.polyval2d

    def relative_p2(radius: Any) -> Any:
        value = x(radius).real
        return polyval2d(radius, value, quartic) / polyval2d(radius, abs(value), abs(quartic))

    real, signs = is_real(x(radii)), np.sign(relative_p2(radii))
    brackets = np.flatnonzero(real[:-1] & real[1:] & (signs[:-1] != signs[1:]))
    zeros = [brentq(relative_p2, radii[k], radii[k + 1], xtol=1e-14) for k in brackets]
    # The sign also changes where a formula jumps from one root of the cubic to another.
    return [(zero, float(x(zero).real)) for zero in zeros if abs(relative_p2(zero)) < 1e-11]
