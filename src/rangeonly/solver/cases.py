"""Every real root of the paper's three cases, and of those it leaves out, in exact arithmetic."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import flint

from rangeonly.solver.polynomials import UNKNOWNS, Equations, Polynomial, resultant
from rangeonly.solver.real_roots import BITS, positive_roots, real_roots

GENERAL = "r != 1"
LEVEL = "r = 1, r.v = 0"
CLIMBING = "r = 1, r.v != 0"
SAME_SHELL = "r = 1, circular"
BETA_ZERO = "beta = 0"

_ONE, _ZERO = flint.fmpq(1), flint.fmpq(0)
# A root of multiplicity three keeps only a third of r's bits.
_SAME_ROOT = flint.fmpq(1, 2 ** (BITS // 4))


class Root(NamedTuple):
    """Rational values of r, r.v, r.T and v.v."""

    case: str
    r: Any
    s: Any
    y: Any
    w: Any


def _in_one_unknown(polynomial: Polynomial, unknown: str, **known: Any) -> Any:
    axis = UNKNOWNS.index(unknown)
    terms = {int(powers[axis]): value for powers, value in polynomial.subs(known).terms()}
    return flint.fmpq_poly([terms.get(power, 0) for power in range(max(terms, default=-1) + 1)])


def _solved(polynomial: Polynomial, unknown: str, **known: Any) -> list[Any]:
    in_one = _in_one_unknown(polynomial, unknown, **known)
    roots = [-in_one[0] / in_one[1]] if in_one.degree() == 1 else real_roots(in_one)
    return [_shortened(root) for root in roots]


def _shortened(value: Any) -> Any:
    """Rounded to the bits that are right, since the rest only slow the next step."""
    if value.height_bits() <= BITS:
        return value
    scale = flint.fmpq(2) ** (BITS - value.p.bit_length() + value.q.bit_length())
    return (value * scale).floor() / scale


def general(system: Equations, partner: Polynomial) -> Iterator[Root]:
    """Where p1 and `partner` are both zero, with r > 0, r ≠ 1 and β ≠ 0; the largest r first."""
    in_r = _in_one_unknown(resultant(system.p1, partner, "s"), "r")
    in_r /= in_r.gcd(_in_one_unknown(system.beta, "r") ** 8)
    for r in map(_shortened, reversed(positive_roots(in_r))):
        in_s = _in_one_unknown(partner, "s", r=r)
        for s in _solved(system.p1, "s", r=r):
            # At a shared root, the partner is smaller than its change over a tiny step.
            value = in_s(s)
            if abs(value) <= abs(in_s(s + _SAME_ROOT * (1 + abs(s))) - value):
                for y in _solved(system.m3, "y", r=r, s=s):
                    for w in _solved(system.m4, "w", r=r, s=s, y=y):
                        yield Root(GENERAL, r, s, y, w)


def level(system: Equations) -> Iterator[Root]:
    """r = 1 and r.v = 0: m4 gives v.v, and m5 gives r.T."""
    for w in _solved(system.m4, "w", r=_ONE, s=_ZERO):
        for y in _solved(system.m5, "y", r=_ONE, s=_ZERO, w=w):
            yield Root(LEVEL, _ONE, _ZERO, y, w)


def climbing(system: Equations) -> Iterator[Root]:
    """r = 1 and r.v ≠ 0: m3 gives r.v, and m4 and m5 leave a quadratic."""
    for s in filter(None, _solved(system.m3, "s", r=_ONE)):
        m4, m5 = (each.subs({"r": _ONE, "s": s}) for each in (system.m4, system.m5))
        for y in _solved(m4.resultant(m5, "w"), "y"):
            for w in _solved(m4, "w", y=y):
                yield Root(CLIMBING, _ONE, s, y, w)


def same_shell(system: Equations) -> Iterator[Root]:
    """A circular orbit of radius 1: m5 says nothing of r.T, so (3.18) must give it."""
    cone = _in_one_unknown(system.cone, "y", r=_ONE, s=_ZERO, w=_ONE)
    # Rounding can turn a double root into a complex pair; the turning point stands in for it.
    for y in real_roots(cone) or real_roots(cone.derivative()):
        yield Root(SAME_SHELL, _ONE, _ZERO, y, _ONE)


def beta_zero(system: Equations) -> Iterator[Root]:
    """β = 0 with r ≠ 1: m4 loses v.v and gives r.v instead, and m5 gives v.v."""
    alpha = resultant(system.m4, system.m3, "y").subs({"w": _ZERO})
    for r in map(_shortened, reversed(positive_roots(_in_one_unknown(system.beta, "r")))):
        for s in _solved(alpha, "s", r=r) if r != 1 else []:
            for y in _solved(system.m3, "y", r=r, s=s):
                for w in _solved(system.m5, "w", r=r, s=s, y=y):
                    yield Root(BETA_ZERO, r, s, y, w)


def all_cases(system: Equations) -> list[Root]:
    """The roots of every case, the paper's first."""
    special = (level, climbing, beta_zero, same_shell)
    return [*general(system, system.p2), *(root for case in special for root in case(system))]
