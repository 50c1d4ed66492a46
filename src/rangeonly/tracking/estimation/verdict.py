"""Decide which orbits to list, and what the list amounts to."""

from dataclasses import dataclass

import numpy as np

from rangeonly.tracking.estimation import uncertainty
from rangeonly.tracking.estimation.evidence import Weighed
from rangeonly.tracking.estimation.refine import least_squares
from rangeonly.tracking.estimation.survey import SURPRISING_SCALE, Survey
from rangeonly.tracking.forces import EARTH_RADIUS_KM

RULED_OUT = 12.0  # log odds against an orbit: about 160,000 to 1
LOOSE = 1e-3  # an orbit is not fixed if its sigma is above this share of its radius
_FEWEST_SPARE_SAMPLES = 4
_MOST_EXAMPLES = 4
_MOST_LISTED = 12


@dataclass(frozen=True)
class Orbit:
    """A listed orbit at the survey's anchor. Its covariance is `factor` times its transpose."""

    state: np.ndarray
    factor: np.ndarray
    weighed: Weighed
    looseness: float


def judged(survey: Survey) -> tuple[str, list[Orbit]]:
    if not survey.explained:
        return "no_fit", []
    orbits: list[Orbit] = []
    for weighed in _plausible(survey):
        if not any(_covers(orbit, weighed.mode.state) for orbit in orbits):
            orbits.append(_listed(survey, weighed))
        if len(orbits) >= _MOST_EXAMPLES and orbits[0].looseness > LOOSE:
            break
    unchecked = survey.given[0] is None and len(survey.points) < 6 + _FEWEST_SPARE_SAMPLES
    loose = orbits[0].looseness > LOOSE or any(orbit.looseness > 10 * LOOSE for orbit in orbits)
    if unchecked or loose or len(orbits) > _MOST_LISTED:
        return "unobservable", orbits
    return "unique" if len(orbits) == 1 else "ambiguous", orbits


def is_buried(survey: Survey, state: np.ndarray) -> bool:
    """Whether the orbit is inside the Earth at some time during the arc."""
    path, (first_s, last_s) = survey.arc.follow(state), survey.arc.times_s[[0, -1]]
    positions = path.states(np.clip(path.times_s, first_s, last_s))[:, :3]
    lowest_km = np.linalg.norm(positions, axis=1).min()
    return survey.arc.forces.about_earth and bool(lowest_km < 0.99 * EARTH_RADIUS_KM)


def _plausible(survey: Survey) -> list[Weighed]:
    best = survey.orbits[0]
    # Odds mean less when the error model is strained, so more are asked for.
    margin = RULED_OUT * best.redundancy * max(best.scale / SURPRISING_SCALE, 1.0)
    orbits = [each for each in survey.orbits if each.log_evidence > best.log_evidence - margin]
    return [each for each in orbits if not is_buried(survey, each.mode.state)] or orbits


def _covers(orbit: Orbit, state: np.ndarray) -> bool:
    return uncertainty.sigmas_apart(state - orbit.weighed.mode.state, orbit.factor) < 1.5


def _listed(survey: Survey, weighed: Weighed) -> Orbit:
    mode = weighed.mode.state
    units = survey.arc.units(mode)
    factor = uncertainty.probed_factor(weighed, units)
    state = least_squares(survey.points, mode).state
    if len(survey.points) < (~survey.wild).sum():
        state = least_squares(survey.arc[~survey.wild], state, 10).state
    factor = np.column_stack([factor, state - mode])
    scaled = factor / units[:, None]
    looseness = max(np.linalg.norm(scaled[:3]), np.linalg.norm(scaled[3:]) / 2)
    return Orbit(state, factor, weighed, float(looseness))
