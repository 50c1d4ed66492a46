"""`solve`: every orbit that fits one set of m0..m6."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rangeonly.solver.inputs import LARGEST, SMALLEST, checked_m, checked_rtol, within_limits
from rangeonly.solver.kernel.search import search_rows
from rangeonly.solver.outcomes import from_records
from rangeonly.solver.result import Solution

DEFAULT_RTOL = 1e-5
NO_GUESSES = np.empty((0, 7))


def solve_from(m: NDArray, rtol: float, guesses: NDArray) -> Solution:
    """Solve checked inputs, from the given guesses or, if there are none, the kernel's own."""
    if not within_limits(m):
        reason = (
            f"No orbit was sought: the solver takes numbers up to {LARGEST:g}, and an m0 that is 0 "
            f"or at least {SMALLEST:g}. Check that the units are the paper's."
        )
        return Solution(m, rtol, "none", reason)
    if m[0] == 0:
        # Imported here because SciPy's optimiser would slow every start-up.
        from rangeonly.solver.coincident import solve_coincident

        return solve_coincident(m, rtol)
    _, nearest_misses, records = search_rows(m.reshape(1, 7), rtol, guesses)
    return from_records(m, rtol, records, nearest_misses[0])


def solve(m: ArrayLike, rtol: float = DEFAULT_RTOL) -> Solution:
    """Every orbit whose squared range has the value and first six derivatives `m`.

    Args:
        m: m0..m6, in the paper's units: the tracker's radius and its time per radian.
        rtol: How far each input may be off, relative to its size. The default suits six digits.

    Raises:
        ValueError: If `m` is not seven finite numbers with m0 ≥ 0, or `rtol` is not in (0, 1).
    """
    return solve_from(checked_m(m), checked_rtol(rtol), NO_GUESSES)
