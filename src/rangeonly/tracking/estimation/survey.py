"""One pass from an arc to its weighed orbits, and the passes that a doubtful answer calls for."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rangeonly.tracking.estimation import noise, outliers, refine, search
from rangeonly.tracking.estimation.arc import Arc
from rangeonly.tracking.estimation.evidence import Weighed, weigh
from rangeonly.tracking.estimation.noise import Sigmas
from rangeonly.tracking.estimation.refine import Point
from rangeonly.tracking.propagation import PropagationError

SURPRISING_SCALE = 4.0
_LENIENCES = (1.0, 0.1, 0.0)  # towards possible outliers, attempt by attempt
_LARGEST_SCALE = 50.0
_LARGEST_SCALE_ELSEWHERE = 3000.0  # another body's oblateness is unknown
_LARGEST_SCATTER = 2e-3  # of the tracker's radius; more is not taken for noise unless stated
_MOST_WILD = 0.2


@dataclass(frozen=True)
class Survey:
    """The orbits found, most probable first, with all the samples and the condensed good ones."""

    arc: Arc
    wild: np.ndarray
    points: Arc
    orbits: list[Weighed]
    rms_km: float
    given: Sigmas

    @property
    def noise_km(self) -> float:
        return float(self.arc.sigmas[~self.arc.is_rate][0])

    @property
    def explained(self) -> bool:
        """Whether noise and the forces left out can account for the best orbit's residuals."""
        if not self.orbits or self.wild[~self.arc.is_rate].mean() > _MOST_WILD:
            return False
        best, ranges = self.orbits[0], self.points[~self.points.is_rate]
        left_km = (best.noise - 0.05 * best.expected) * np.median(ranges.sigmas)
        if left_km > (3 if self.given[0] else 10) * self.noise_km:
            return False
        radius_km = np.linalg.norm(ranges.samples["tracker"][0, :3])
        largest_km = min(_LARGEST_SCATTER * radius_km, 0.2 * np.median(ranges.samples["measured"]))
        if self.given[0] is None and self.noise_km > largest_km:
            return False
        about_earth = self.arc.forces.about_earth
        return best.scale < (_LARGEST_SCALE if about_earth else _LARGEST_SCALE_ELSEWHERE)

    @property
    def strain(self) -> float:
        """Above 1 if the residuals need surprisingly large forces or noise to explain them."""
        if not self.orbits:
            return np.inf
        best = self.orbits[0]
        return max(best.scale / SURPRISING_SCALE, best.noise / (3 + 1e-5 * best.expected))

    @property
    def convincing(self) -> bool:
        """If not, a better orbit or an outlier may have been missed."""
        return self.explained and self.strain < 1


def surveyed(arc: Arc, given: Sigmas, epoch_tai_ns: int, tell: Callable[[str], None]) -> Survey:
    """Search, refine and weigh; while the result is unconvincing, search again elsewhere."""
    arc = noise.with_noise(arc, arc.samples["measured"], given)
    suspect = outliers.suspects(arc)
    surveys: list[Survey] = []
    for attempt, lenience in enumerate(_LENIENCES):
        here = arc.anchored(search.anchor_time_s(arc[~suspect], attempt))
        tell("searching")
        leads = search.search(here[~suspect & ~arc.is_rate], attempt)
        if surveys:
            leads = _carried(surveys[-1], here) + leads
        points = refine.grown(here[~suspect], leads, lambda: tell("refining"))
        surveys.append(_weighed(here, points, suspect, lenience, given, epoch_tai_ns, tell))
        if surveys[-1].convincing:
            break
    return min(surveys, key=lambda survey: (not survey.explained, survey.strain))


def _carried(survey: Survey, arc: Arc) -> list[search.Lead]:
    """An earlier survey's best orbits, as leads at this arc's anchor."""
    later_s = np.array([(arc.anchor_tai_ns - survey.arc.anchor_tai_ns) / 1e9])
    paths = [survey.arc.follow(orbit.mode.state) for orbit in survey.orbits[:8]]
    return [search.Lead(path.states(later_s)[0], np.inf, 0.0) for path in paths]


def _weighed(
    arc: Arc,
    found: list[Point],
    suspect: np.ndarray,
    lenience: float,
    given: Sigmas,
    epoch_tai_ns: int,
    tell: Callable[[str], None],
) -> Survey:
    tell("screening")
    try:
        arc, state, wild = outliers.screened(arc, found[0].state, suspect, given, lenience)
    except (IndexError, PropagationError):
        return Survey(arc, suspect, arc, [], np.inf, given)
    good = arc[~wild]
    points = noise.condensed(good, state)
    rms_km = np.sqrt(np.mean((good.misfit(state)[0] * good.sigmas)[~good.is_rate] ** 2))
    states = [state, points.mirrored(state), *(point.state for point in found[1:])]
    epoch_s = float(np.clip((epoch_tai_ns - arc.anchor_tai_ns) / 1e9, *arc.times_s[[0, -1]]))
    # Noise is at least what was stated, or half of what the residuals' roughness shows.
    least_noise = 1.0 if given[0] else 0.5
    orbits = []
    for point in refine.contenders(points, [refine.least_squares(points, s) for s in states]):
        tell("weighing")
        orbits.append(weigh(points, point, epoch_s, least_noise))
    orbits.sort(key=lambda orbit: -orbit.log_evidence)
    if orbits:
        # Plain least squares can merge a shallow pair of mirrors that the error model parts.
        modes = np.array([orbit.mode.state for orbit in orbits])
        mirror, units = points.mirrored(modes[0]), points.units(modes[0])
        if np.linalg.norm((mirror - modes[0]) / units) < 0.02:
            start = Point.at(mirror, orbits[0].misfit)
            state = refine.descend(orbits[0].misfit, start.state, units).state
            orbits.append(weigh(points, Point.at(state, points.misfit), epoch_s, least_noise))
            orbits.sort(key=lambda orbit: -orbit.log_evidence)
    return Survey(arc, wild, points, orbits, float(rms_km), given)
