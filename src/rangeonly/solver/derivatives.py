"""The squared range and its derivatives, from the equations of motion.

This is the solver's one source of formulas: the exact polynomials and the compiled kernel are
both made by running `differentiate` on other kinds of number.

It works with the offset d = r - R and the relative velocity u = v - T, which keep their digits when
the satellites are close. With k = 1/r³ and e = k - 1, the two orbits obey d'' = -k d - e R.
"""

from math import comb
from typing import Any

import flint
import numpy as np
from numpy.typing import ArrayLike, NDArray

from rangeonly.solver.inputs import checked_state


def _of_product(left: list[Any], right: list[Any], order: int, first: int = 0) -> Any:
    """Leibniz's rule, from the term with `first` derivatives on the left."""
    return sum(comb(order, i) * left[i] * right[order - i] for i in range(first, order + 1))


def differentiate(products: tuple[Any, ...], gravity: tuple[Any, Any, Any]) -> list[Any]:
    """m0..m6, using nothing but sums and products.

    `products` is (d.R, d.T, u.R, u.T, d.d, d.u, u.u) and `gravity` is (k, e, 1/r²).
    """
    # Each list holds one scalar's successive time derivatives.
    d_r, d_t, u_r, u_t, d_d, d_u, u_u = ([value] for value in products)
    k, e, inverse_r_r = [gravity[0]], [gravity[1]], gravity[2]
    r_r: list[Any] = [None]  # Its value enters only through the inverse.
    r_v: list[Any] = []
    for n in range(6):
        d_d.append(2 * d_u[n])
        d_u.append(u_u[n] - _of_product(k, d_d, n) - _of_product(e, d_r, n))
        u_u.append(-2 * (_of_product(k, d_u, n) + _of_product(e, u_r, n)))
        d_r.append(u_r[n] + d_t[n])
        d_t.append(u_t[n] - d_r[n])
        u_r.append(u_t[n] - _of_product(k, d_r, n) - e[n])
        u_t.append(-u_r[n] - _of_product(k, d_t, n))
        r_v.append(d_r[n + 1] + d_u[n])
        r_r.append(2 * r_v[n])
        # From r² k' = -3 k r.v
        k.append(-inverse_r_r * (3 * _of_product(k, r_v, n) + _of_product(r_r, k[1:], n, first=1)))
        e.append(k[n + 1])
    return d_d


def _in_balls(state: NDArray, bits: int) -> list[Any]:
    with flint.ctx.workprec(bits):
        x, y, z, v_x, v_y, v_z = map(flint.arb, state.tolist())
        d_r, u_t = x - 1, v_y - 1
        r_r = x * x + y * y + z * z
        k = 1 / (r_r * r_r.sqrt())
        d_d = d_r * d_r + y * y + z * z
        d_u = d_r * v_x + y * u_t + z * v_z
        u_u = v_x * v_x + u_t * u_t + v_z * v_z
        return differentiate((d_r, y, v_x, u_t, d_d, d_u, u_u), (k, k - 1, 1 / r_r))


def squared_range_derivatives(state: ArrayLike) -> NDArray[np.float64]:
    """m0..m6: the squared range from the tracker and its first six time derivatives.

    `state` is (r·R, r·T, r·H, v·R, v·T, v·H) in the paper's units. The sums are carried in
    extended precision, so even a derivative that nearly cancels is good to its last digit.
    """
    values, bits = checked_state(state), 256
    balls = _in_balls(values, bits)
    while not all(ball.rel_accuracy_bits() > 64 or ball.rad() < 5e-324 for ball in balls):
        bits *= 4
        balls = _in_balls(values, bits)
    m = np.array([0.0 if ball.contains(0) else float(ball) for ball in balls])
    if not np.isfinite(m).all():
        raise ValueError("The derivatives of this state are too large for floating-point numbers.")
    return m
