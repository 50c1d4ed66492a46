"""The table of fits that a search keeps.

A record is one fit: its point, its relative state, the state's errors, its worst misfit in
tolerances, and how far the region that fits extends, as a share of the relative state.
"""

from rangeonly.solver.kernel.compiler import Array, Floats, compiled
from rangeonly.solver.kernel.descent import NO_PULL, descend, within_tolerance
from rangeonly.solver.kernel.points import relative_state, separation, state_gaps, units_at
from rangeonly.solver.kernel.spread import estimate_errors
from rangeonly.solver.kernel.system import linearise

STATE, ERRORS, MISFIT, EXTENT, RECORD = 7, 13, 19, 20, 21
MOST_FITS = 16


@compiled
def point_in(table: Array, row: int) -> Floats:
    p = table[row]
    return (p[0], p[1], p[2], p[3], p[4], p[5], p[6])


@compiled
def _covering(fits: Array, count: int, point: Floats) -> int:
    """The fit within whose errors `point` lies, or else `count`."""
    for row in range(count):
        gaps = state_gaps(relative_state(point), relative_state(point_in(fits, row)))
        inside = True
        for component in range(6):
            inside &= gaps[component] <= fits[row, ERRORS + component]
        if inside:
            return row
    return count


@compiled
def _prefer_coplanar(
    problem: Array, point: Floats, worst: float, rtol: float, system: Array
) -> tuple[Floats, float]:
    """Rounding alone tilts a coplanar orbit by its square root. Undo that, if the flat one fits."""
    units = units_at(point)
    if not 0 < point[4] / units[4] + point[6] / units[6] < 1e4 * max(rtol, 1e-14):
        return point, worst
    flat, _ = descend(problem, point[:4] + (0.0, 0.0, 0.0), system, NO_PULL, True)
    flat, flat_worst = within_tolerance(problem, flat, system, True)
    misfit, noise = linearise(problem, flat, units, system)
    as_good = flat_worst <= 1e3 * worst or misfit <= noise
    near = separation(flat, point, units) < 0.1
    return (flat, flat_worst) if flat_worst <= 1 and as_good and near else (point, worst)


@compiled
def record(
    problem: Array, point: Floats, worst: float, rtol: float, system: Array, fits: Array, count: int
) -> tuple[int, bool]:
    """Add a fit unless a known one covers it. Return the count, and whether the fit is sharp."""
    row = _covering(fits, count, point)
    if row == MOST_FITS or row < count and fits[row, MISFIT] <= 2 * worst + 1e-15 / rtol:
        return count, True
    point, worst = _prefer_coplanar(problem, point, worst, rtol, system)
    if row < count and fits[row, MISFIT] <= 2 * worst:
        return count, True
    errors = fits[row, ERRORS:MISFIT]
    sharp = estimate_errors(problem, point, rtol, system, errors)
    units = units_at(point)
    extent = 0.0
    for component in range(6):
        extent = max(extent, errors[component] / units[0 if component < 3 else 2])
    for column, value in enumerate(point + relative_state(point)):
        fits[row, column] = value
    fits[row, MISFIT], fits[row, EXTENT] = worst, extent
    return max(count, row + 1), sharp


@compiled
def sort_best_first(fits: Array, count: int) -> None:
    for end in range(count - 1, 0, -1):
        for row in range(end):
            if fits[row, MISFIT] > fits[row + 1, MISFIT]:
                for column in range(RECORD):
                    fits[row, column], fits[row + 1, column] = (
                        fits[row + 1, column],
                        fits[row, column],
                    )
