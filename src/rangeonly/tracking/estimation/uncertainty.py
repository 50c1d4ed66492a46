"""How far the truth may lie from an orbit, as a factor F whose covariance is F F'."""

import numpy as np

from rangeonly.tracking.estimation.evidence import Weighed
from rangeonly.tracking.estimation.refine import Point, descend

_PROBE_SIGMAS = 3.0


def probed_factor(weighed: Weighed, units: np.ndarray) -> np.ndarray:
    """Refit to ranges moved three sigma either way along each principal direction.

    For a linear problem this is the usual covariance. Near the tracker's plane the ranges depend on
    the square of the height above it, and only refitting finds how loosely that is known.
    """
    left, strengths, right = np.linalg.svd(weighed.mode.partials * units, full_matrices=False)
    columns = []
    for shift, strength, direction in zip(left.T, strengths, right, strict=True):
        step = units * direction / max(strength, 1e-3)
        ahead, behind = (
            _moved(weighed, units, sigmas * shift, sigmas * step)
            for sigmas in (_PROBE_SIGMAS, -_PROBE_SIGMAS)
        )
        # The third column vanishes unless one side is blocked, when it doubles the other.
        columns += [ahead, behind, ahead + behind]
    return np.hstack([np.array(columns).T / (_PROBE_SIGMAS * np.sqrt(2)), weighed.remainder])


def _moved(weighed: Weighed, units: np.ndarray, shift: np.ndarray, step: np.ndarray) -> np.ndarray:
    def misfit(state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        residuals, partials = weighed.misfit(state)
        return residuals + shift, partials

    mode = weighed.mode
    point = Point.at(mode.state + step, misfit)
    if np.isinf(point.cost) or np.linalg.norm(point.residuals - mode.residuals) > 0.3:
        point = descend(misfit, mode.state, units, 12)
    return weighed.at_epoch(point) - weighed.gain @ shift - weighed.likeliest


def sigmas_apart(offset: np.ndarray, factor: np.ndarray) -> float:
    """The larger Mahalanobis length of an offset's position and of its velocity."""
    parts = slice(0, 3), slice(3, 6)
    return max(float(np.linalg.norm(np.linalg.pinv(factor[k]) @ offset[k])) for k in parts)
