"""A fit's verdict in words, with what would help."""

import numpy as np

from rangeonly.tracking.estimation.evidence import SURPRISING_SCALE
from rangeonly.tracking.estimation.survey import Survey
from rangeonly.tracking.estimation.verdict import Orbit, is_buried
from rangeonly.tracking.result import FittedOrbit, rough_length

_IN_PLANE_DEG = 2.0
_UNSEEN_SIGMAS = 5.0  # a bias is noticed from about this many of its own sigmas


def reason(
    status: str, survey: Survey, orbits: list[Orbit], solutions: tuple[FittedOrbit, ...]
) -> str:
    if status == "no_fit":
        return _no_fit(survey)
    if status == "unique":
        return "One orbit fits, and no other that the search found does, its mirror included."
    times_s = survey.points.times_s
    paths = np.array([survey.arc.follow(orbit.state).states(times_s)[:, :3] for orbit in orbits])
    apart_km = float(np.linalg.norm(paths - paths[0], axis=2).max())
    if status == "ambiguous":
        remedy = (
            "Over a longer arc, J2, the Sun and the Moon may tell them apart"
            if survey.arc.forces.perturbed
            else "In two-body motion no length of arc from one plane tells mirror images apart"
        )
        return (
            f"{len(orbits)} orbits fit, up to {rough_length(apart_km)} apart during the arc. "
            f"{remedy}; one bearing, or one range from another plane, would."
        )
    if len(survey.points) < 12:
        return (
            "Too few ranges are left over to check the fit, so the orbits listed are only "
            "examples; a few dozen over a revolution would help."
        )
    spread_km = max(apart_km, *(each.position_sigma_m / 1000 for each in solutions))
    return (
        f"The arc does not fix the orbit: the position is open by {rough_length(spread_km)} or "
        f"more, and the orbits listed are only examples. {_advice(survey, orbits[0])}"
    )


def _advice(survey: Survey, orbit: Orbit) -> str:
    arc = survey.arc
    units = arc.units(arc.samples["tracker"][0])
    period_s, span_s = 2 * np.pi * units[0] / units[3], np.ptp(arc.times_s)
    if span_s < period_s / 2:
        return (
            f"It lasts {_duration(span_s)}; track for {_duration(period_s)} (one revolution of "
            "the tracker) or more, or with less noise."
        )
    normal = np.cross(orbit.state[:3], orbit.state[3:])
    alignment = abs(normal @ arc.tracker_axes()[2]) / np.linalg.norm(normal)
    if alignment > np.cos(np.radians(_IN_PLANE_DEG)):
        return (
            "The two satellites share a plane, and range barely feels motion out of it; a longer "
            "arc would help, and ranges from another plane would help most."
        )
    if arc.tracker_error_km > survey.noise_km:
        return "A more precise tracker ephemeris would help most, and then a longer arc."
    return "A longer arc, fewer gaps or less noise would help."


def _no_fit(survey: Survey) -> str:
    closest = "The search found no orbit near these ranges."
    if np.isfinite(survey.rms_km):
        closest = (
            f"No orbit explains the ranges: the closest misses by {rough_length(survey.rms_km)} "
            f"rms, with {survey.wild.sum()} samples set aside and noise of "
            f"{rough_length(survey.noise_km)}."
        )
    rates = " the rates' sign," if survey.arc.is_rate.any() else ""
    return (
        f"{closest} Check the unit,{rates} the time system, the tracker, and whether the "
        "ranges are round trips or span a manoeuvre. If they really are that noisy, say so with "
        "--sigma (in Python, sigma_m=...)."
    )


def cautions(survey: Survey, orbits: list[Orbit]) -> list[str]:
    """What a user should know about an answer that stands."""
    if not orbits:
        return []
    notes, best = [], orbits[0].weighed
    if best.scale > SURPRISING_SCALE and survey.arc.forces.about_earth:
        notes.append(
            f"The residuals are about {best.scale:.0f} times what the forces left out should "
            "leave, and the covariance is widened to match. A manoeuvre, a light object, a wrong "
            "light-time model or a poor tracker ephemeris can do that."
        )
    notes += _bias_notes(survey, orbits[0])
    if is_buried(survey, orbits[0].state):
        notes.append("Every orbit that fits passes through the Earth during the arc.")
    return notes


def _bias_notes(survey: Survey, orbit: Orbit) -> list[str]:
    bias = orbit.weighed.bias
    if survey.arc.bias_sigma_km:
        return [
            f"A constant bias was fitted: the first orbit makes the ranges "
            f"{rough_length(abs(bias.value_km))} too {'long' if bias.value_km > 0 else 'short'} "
            f"(1 sigma: {rough_length(bias.sigma_km)})."
        ]
    unseen_km, leverage = _UNSEEN_SIGMAS * bias.blur_km, orbit.weighed.bias_leverage
    if unseen_km * leverage < 5 * np.linalg.norm(orbit.factor[:3]):
        return []
    size = "many kilometres" if unseen_km > 10 else f"up to about {rough_length(unseen_km)}"
    return [
        f"The ranges were taken to be unbiased. This arc would hide a bias of {size}, and each "
        f"metre of it moves the orbit {leverage:.2g} m; --bias-sigma (in Python, bias_sigma_m=...) "
        "allows for one."
    ]


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.0f} h"
