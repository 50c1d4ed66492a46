"""How far from a fitted state the truth can be, given the inputs' tolerances."""

import math

import numpy as np

from rangeonly.solver.kernel.compiler import Array, Floats, compiled
from rangeonly.solver.kernel.descent import descend, misfits_at
from rangeonly.solver.kernel.points import relative_state, state_gaps, units_at
from rangeonly.solver.kernel.system import TRIANGLE, factorise, linearise

STATE_AXES = (0, 1, 4, 2, 3, 5)


@compiled
def _worst_case_moves(system: Array, unknowns: int, moves: Array) -> None:
    """To first order, each unknown's largest move when every input is off by its tolerance."""
    factorise(system, 0.0)
    for row in range(unknowns - 1, -1, -1):
        inverse = 1 / system[TRIANGLE + row, row]
        moves[row] = 0.0
        for order in range(7):
            total = system[row, order] * inverse
            for later in range(row + 1, unknowns):
                total -= system[TRIANGLE + row, later] * system[later, order]
            system[row, order] = total * inverse
            moves[row] += abs(total * inverse)


@compiled
def _first_order(problem: Array, point: Floats, system: Array, errors: Array) -> float:
    """Fill `errors` to first order. Return the largest, in units: big ones are not to be trusted."""
    units = units_at(point)
    state = relative_state(point)
    z, w = state[2] / units[0], state[5] / units[2]
    moves = np.empty(7)
    linearise(problem, point, units, system)
    for order in range(7):
        by_z_z, by_z_w, by_w_w = system[4, order], system[5, order], system[6, order]
        system[4, order] = 2 * z * by_z_z + w * by_z_w
        system[5, order] = 2 * w * by_w_w + z * by_z_w
    _worst_case_moves(system, 6, moves)
    out_of_plane = max(moves[4], moves[5])
    largest = max(moves[0], moves[1], moves[2], moves[3], out_of_plane)
    if not out_of_plane < 0.05 * math.sqrt(z * z + w * w):
        # Nearly coplanar: the squares still move linearly, and z and z' as their roots.
        linearise(problem, point, units, system)
        _worst_case_moves(system, 7, moves)
        largest = max(moves[0], moves[1], moves[2], moves[3], moves[4], moves[5], moves[6])
        moves[4] = math.sqrt(z * z + moves[4]) + (abs(z) if z * w else 0.0)
        moves[5] = math.sqrt(w * w + moves[6]) + (abs(w) if z * w else 0.0)
        if z or w:
            largest = math.inf
    for component in range(6):
        errors[component] = moves[STATE_AXES[component]] * units[0 if component < 3 else 2]
    return largest


@compiled
def _walk(
    problem: Array, start: Floats, axis: int, step: float, system: Array, errors: Array
) -> None:
    """Push one coordinate as far as an orbit still fits, widening `errors` on the way."""
    origin = relative_state(start)
    longest = 0.1 * units_at(start)[axis]
    point, growth, shortest = start, 2.0, abs(step) / 50
    for _ in range(60):
        pull = (float(axis), point[axis] + step, 20 / abs(step))
        moved, misfit = descend(problem, point, system, pull, False)
        if misfit < 14 and misfits_at(problem, moved, system)[1] <= 1:
            point = moved
            gaps = state_gaps(relative_state(point), origin)
            for component in range(6):
                errors[component] = max(errors[component], gaps[component])
        else:
            growth = 0.5
        step = math.copysign(min(abs(step) * growth, longest), step)
        if abs(step) < shortest or growth < 1 and abs(step) < 0.2 * abs(point[axis] - start[axis]):
            break


@compiled
def estimate_errors(
    problem: Array, point: Floats, rtol: float, system: Array, errors: Array
) -> bool:
    """Fill `errors` for the state's six components. Return whether first order was enough.

    Curvature takes over once a move's square rivals the tolerance. Then the region that fits is
    measured by walking to its edges.
    """
    linear_limit = math.sqrt(max(rtol, 1e-15))
    largest = _first_order(problem, point, system, errors)
    if largest < min(linear_limit, 0.02):
        return True
    units = units_at(point)
    for component in range(6):
        errors[component] = 0.0
    for axis in range(7):
        for way in (1.0, -1.0):
            step = way * units[axis] * min(linear_limit, 0.1) / 2
            _walk(problem, point, axis, step, system, errors)
    for component in range(6):
        # The walk stops short of the edge by up to its last step.
        errors[component] *= 1.4
    return False
