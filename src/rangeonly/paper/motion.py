"""Differentiation along the motion. Notebook 01 derives these rates from Newton's law."""

from functools import cache

import sympy as sp

from rangeonly.paper.symbols import r, r_R, r_T, s, v_R, v_T, w

RATES = {
    r: s / r,
    s: w - 1 / r,
    w: -2 * s / r**3,
    r_R: v_R + r_T,
    r_T: v_T - r_R,
    v_R: v_T - r_R / r**3,
    v_T: -v_R - r_T / r**3,
}


def d_dt(expression: sp.Expr) -> sp.Expr:
    """The time derivative of any function of the seven scalars."""
    return sp.expand(sum(expression.diff(scalar) * rate for scalar, rate in RATES.items()))


@cache
def squared_range_series() -> tuple[sp.Expr, ...]:
    """The squared range q and its first six derivatives, in the seven scalars."""
    series = [1 - 2 * r_R + r**2]
    for _ in range(6):
        series.append(d_dt(series[-1]))
    return tuple(series)
