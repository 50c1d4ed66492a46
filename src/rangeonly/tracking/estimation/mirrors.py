"""Shallow pairs of mirrors, which plain least squares merges and the error model parts."""

from collections.abc import Iterator

import numpy as np

from rangeonly.tracking.estimation.arc import Arc
from rangeonly.tracking.estimation.evidence import Weighed
from rangeonly.tracking.estimation.refine import Point, descend

_SHALLOW = 0.02  # of the orbit's size
_HOPELESS = 30.0  # log odds


def missing_mirrors(arc: Arc, orbits: list[Weighed]) -> Iterator[Point]:
    """The minimum at each likely orbit's mirror, unless one of the orbits is already there."""
    known = [orbit.mode.state for orbit in orbits]
    least_evidence = max(orbit.log_evidence for orbit in orbits) - _HOPELESS
    for orbit in (each for each in orbits if each.log_evidence > least_evidence):
        state, units = orbit.mode.state, arc.units(orbit.mode.state)
        mirror = arc.mirrored(state)
        gap = np.linalg.norm((mirror - state) / units)
        if gap > _SHALLOW or np.linalg.norm((known - mirror) / units, axis=1).min() < gap / 4:
            continue
        found = Point.at(descend(orbit.misfit, mirror, units).state, arc.misfit)
        is_new = np.linalg.norm((known - found.state) / units, axis=1).min() > gap / 20
        if is_new and np.isfinite(found.cost):
            known.append(found.state)
            yield found
