"""The whole search: guess, descend, keep what fits, and look harder when in doubt."""

import math

import numpy as np

from rangeonly.solver.kernel.compiler import Array, Floats, compiled, entry_point
from rangeonly.solver.kernel.descent import NO_PULL, descend, step_from, within_tolerance
from rangeonly.solver.kernel.guesses import same_shell, scattered
from rangeonly.solver.kernel.points import separation, units_at
from rangeonly.solver.kernel.records import MOST_FITS, RECORD, point_in, record, sort_best_first
from rangeonly.solver.kernel.scan import MOST_GUESSES, scan
from rangeonly.solver.kernel.system import linearise, new_problem, new_system

# (intervals of the scan, scattered guesses, longest first step followed). The second effort is made
# when the first finds nothing, or finds an orbit so loosely fixed that it may have neighbours.
EFFORTS = ((20, 0, 0.5), (80, 200, 1.0))


@compiled
def _leads_to_known(table: Array, count: int, point: Floats, reach: float, units: Floats) -> bool:
    for row in range(count):  # noqa: SIM110, since numba has no any()
        if separation(point_in(table, row), point, units) < reach:
            return True
    return False


@compiled
def _follow(
    problem: Array, rtol: float, guesses: Array, reach: float, fits: Array, count: int
) -> tuple[int, bool, float]:
    """Descend from each guess whose first step is within `reach` and leads somewhere new.

    Return the count of fits, whether all are sharp, and the least misfit met.
    """
    system = new_system()
    all_sharp, least = True, math.inf
    for row in range(len(guesses)):
        guess = point_in(guesses, row)
        units = units_at(guess)
        linearise(problem, guess, units, system)
        point, _ = step_from(guess, units, system, 0.0, False)
        stride = separation(point, guess, units)
        if not stride < reach or _leads_to_known(fits, count, point, stride / 8, units):
            continue
        point, _ = descend(problem, point, system, NO_PULL, False)
        point, worst = within_tolerance(problem, point, system, False)
        least = min(least, worst)
        if worst <= 1:
            count, sharp = record(problem, point, worst, rtol, system, fits, count)
            all_sharp &= sharp
    return count, all_sharp, least


@compiled
def _search(m: Array, rtol: float, given: Array, guesses: Array, fits: Array) -> tuple[int, float]:
    problem = new_problem(m, rtol)
    values = (m[0], m[1], m[2], m[3], m[4], m[5], m[6])
    count, least = np.int64(0), math.inf
    for intervals, number_scattered, reach in EFFORTS:
        if not len(given):
            number = same_shell(values, guesses, np.int64(0))
            number = scattered(values, number_scattered, guesses, number)
            number = scan(values, intervals, guesses, number)
        starts = given if len(given) else guesses[:number]
        count, sharp, misfit = _follow(problem, rtol, starts, reach, fits, count)
        least = min(least, misfit)
        if count and sharp:
            break
    sort_best_first(fits, count)
    return count, least


@entry_point
def search_rows(table: Array, rtol: float, given: Array) -> tuple[np.ndarray, Array, Array]:
    """For each row of m0..m6, its count of fits and its least misfit; then all records, in order.

    If `given` holds any points, they are the only guesses. Rows without m0 > 0 get no fits.
    """
    counts, least_misfits = np.zeros(len(table), np.int64), np.zeros(len(table))
    records = np.empty((len(table) * MOST_FITS, RECORD))
    guesses = np.empty((MOST_GUESSES, 7))
    total = 0
    for row in range(len(table)):
        if table[row, 0] > 0:
            found = _search(table[row], rtol, given, guesses, records[total:])
            counts[row], least_misfits[row] = found
            total += counts[row]
    return counts, least_misfits, records[:total].copy()
