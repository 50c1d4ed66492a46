"""Look-alikes that plain least squares merges, and that the error model parts."""

from collections.abc import Iterator

import numpy as np

from rangeonly.tracking.estimation.arc import Arc
from rangeonly.tracking.estimation.evidence import Weighed
from rangeonly.tracking.estimation.refine import Point, descend
from rangeonly.tracking.estimation.twins import twins

_SHALLOW = 0.02  # of the orbit's size
_HOPELESS = 30.0  # log odds
_SAME = 0.01  # of the range


def missing_mirrors(arc: Arc, orbits: list[Weighed]) -> Iterator[Point]:
    """The minimum at each likely orbit's mirror, unless one of the orbits is already there."""
    known = [orbit.mode.state for orbit in orbits]
    least_evidence = max(orbit.log_evidence for orbit in orbits) - _HOPELESS
    for orbit in (each for each in orbits if each.log_evidence > least_evidence):
        state, units = orbit.mode.state, arc.units(orbit.mode.state)
        mirror = arc.mirrored(state)
        gap = np.linalg.norm((mirror - state) / units)
        if gap > _SHALLOW or _gap_to_nearest(mirror, known, units) < gap / 4:
            continue
        found = Point.at(descend(orbit.misfit, mirror, units).state, arc.misfit)
        is_new = _gap_to_nearest(found.state, known, units) > gap / 20
        if is_new and np.isfinite(found.cost):
            known.append(found.state)
            yield found


def missing_twins(arc: Arc, orbits: list[Weighed]) -> Iterator[Point]:
    """The minima at the best orbit's twins, unless one of the orbits is already there."""
    known = [orbit.mode.state for orbit in orbits]
    best = max(orbits, key=lambda orbit: orbit.log_evidence)
    units = arc.units(best.mode.state)
    same_km = _SAME * arc.median_range_km
    for twin in twins(arc, best.mode.state):
        found = Point.at(descend(best.misfit, twin, units).state, arc.misfit)
        gap_km = units[0] * _gap_to_nearest(found.state, known, units)
        if gap_km > same_km and np.isfinite(found.cost):
            known.append(found.state)
            yield found


def _gap_to_nearest(state: np.ndarray, known: list[np.ndarray], units: np.ndarray) -> float:
    return float(np.linalg.norm((known - state) / units, axis=1).min())
