"""The paper's candidates, each with the reason that it is kept or rejected."""

import math
from dataclasses import dataclass
from typing import Any

import flint
import numpy as np
from numpy.typing import NDArray

from rangeonly.solver import cases
from rangeonly.solver.derivatives import differentiate
from rangeonly.solver.polynomials import as_float, as_rationals, equations, in_plane, products
from rangeonly.solver.real_roots import BITS

COINCIDENT = "m0 = 0"
LEAST_SQUARES = "least squares"
IN_PLANE = [0, 1, 3, 4]


@dataclass(frozen=True)
class Candidate:
    """A real pair (r, r·v) with r > 0, what follows from it, and its fate.

    `in_plane` is (r·R, r·T, v·R, v·T). `case` is one of the paper's three, or one that it omits.
    """

    case: str
    r: float
    r_dot_v: float
    v_dot_v: float
    in_plane: tuple[float, ...]
    kept: bool
    reason: str


def _rejection(root: cases.Root, m: list[Any], rtol: float) -> str | None:
    """The first of the paper's tests that a root plainly fails, if any."""
    _, r, s, y, w = root
    x, _, u, t = in_plane(m, r, 1 / r, s, y, w)
    z_z, z_w, w_w = r * r - x * x - y * y, s - x * u - y * t, w - u * u - t * t
    # What rounding of the inputs could account for is not a plain failure.
    slack = min(100 * rtol, 0.01)
    position_slack = slack * as_float(min(m[0], r * r))
    velocity_slack = slack * abs(as_float(w - 2 * t + 1))
    with flint.ctx.workprec(BITS):
        balls = [flint.arb(value) for value in (r, 1 / r, s, y, w)]
        implied = differentiate(*products([*map(flint.arb, m)], *balls))
    if root.case == cases.LEVEL and abs(as_float(implied[3] - m[3])) > slack * abs(as_float(m[3])):
        return f"this case needs m3 = -4 m1, which would be {as_float(implied[3]):.4g}"
    if w <= 0:
        return "v.v is not positive"
    if s * s > r * r * w:
        return "|r.v| is greater than r v"
    squares = {"(r.H)^2": as_float(z_z) + position_slack, "(v.H)^2": as_float(w_w) + velocity_slack}
    if negative := [name for name, value in squares.items() if value < 0]:
        return f"{' and '.join(negative)} would be negative"
    gap = abs(as_float(z_w)) - math.sqrt(abs(as_float(z_z * w_w)))
    if abs(gap) > math.sqrt(position_slack * velocity_slack):
        return f"the two sides of (3.18) differ by {abs(gap):.2g}"
    if abs(as_float(implied[6] - m[6])) > slack * abs(as_float(m[6])):
        return f"it gives m6 = {as_float(implied[6]):.4g}"
    return None


def _case_holds(case: str, state: NDArray, errors: NDArray) -> bool:
    """Whether what the case assumes is true of a state, to within the state's errors."""
    position, velocity = state.reshape(2, 3)
    in_position, in_velocity = (errors + 4e-16).reshape(2, 3)
    unit_radius = abs(position @ position - 1) <= 2 * np.abs(position) @ in_position
    is_level = abs(position @ velocity) <= (
        np.abs(position) @ in_velocity + np.abs(velocity) @ in_position
    )
    unit_speed = abs(velocity @ velocity - 1) <= 2 * np.abs(velocity) @ in_velocity
    return {
        cases.LEVEL: unit_radius and is_level,
        cases.CLIMBING: unit_radius and not is_level,
        cases.SAME_SHELL: unit_radius and is_level and unit_speed,
    }.get(case, True)


def _matches(values: NDArray, roots: list[cases.Root], state: NDArray, errors: NDArray) -> set[int]:
    """For each case that holds of a state, the nearest root, if it is near."""
    # A root solves the inputs exactly, so their rounding moves it further than it moves the fit.
    allowance = min(1e3 * errors.max(), errors.max() + 0.02) + 1e-14
    distances = np.abs(values - state[IN_PLANE]).max(axis=1)
    nearest: dict[str, int] = {}
    for index in np.argsort(distances):
        case = roots[index].case
        if distances[index] <= (10 * errors.max() if case == cases.BETA_ZERO else allowance):
            nearest.setdefault(case, int(index))
    return {index for case, index in nearest.items() if _case_holds(case, state, errors)}


def _of_state(case: str, state: NDArray, reason: str) -> Candidate:
    position, velocity = state.reshape(2, 3)
    scalars = (np.linalg.norm(position), position @ velocity, velocity @ velocity)
    r, r_dot_v, v_dot_v = map(float, scalars)
    return Candidate(case, r, r_dot_v, v_dot_v, tuple(state[IN_PLANE].tolist()), True, reason)


def judge(
    m: NDArray, rtol: float, states: NDArray, errors: NDArray, bounds: NDArray | None
) -> tuple[Candidate, ...]:
    """Every candidate for `m`, judged against the states that are known to fit."""
    # Of a state and its mirror, one is enough.
    distinct = sorted(np.unique(states[:, IN_PLANE], return_index=True, axis=0)[1])
    fits = "it reproduces m0..m6"
    if m[0] == 0:
        return tuple(_of_state(COINCIDENT, states[row], fits) for row in distinct)
    exact_m, roots = as_rationals(m), cases.all_cases(equations(m))
    exact_values = [in_plane(exact_m, r, 1 / r, s, y, w) for _, r, s, y, w in roots]
    values = np.array([[*map(as_float, each)] for each in exact_values]).reshape(-1, 4)
    matches = {row: _matches(values, roots, states[row], errors[row]) for row in distinct}
    kept = set().union(*matches.values())
    near_miss = "it nearly passes, but " + (
        "leads to no further orbit within rtol" if bounds is None else "so does a whole continuum"
    )
    judged = [
        Candidate(
            root.case,
            *(as_float(root.r), as_float(root.s), as_float(root.w)),
            in_plane=tuple(values[index].tolist()),
            kept=index in kept,
            reason=fits if index in kept else _rejection(root, exact_m, rtol) or near_miss,
        )
        for index, root in enumerate(roots)
        # Any input has same-shell roots, and they are news only when they fit.
        if index in kept or root.case != cases.SAME_SHELL
    ]
    moved = f"{fits}, though their rounding leaves no exact root nearby"
    judged += [_of_state(LEAST_SQUARES, states[row], moved) for row in distinct if not matches[row]]
    return tuple(judged)
