"""How far the truth may lie from an orbit, as a factor F whose covariance is F F'."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rangeonly.tracking.estimation.evidence import Weighed
from rangeonly.tracking.estimation.refine import Point, descend

_PROBE_SIGMAS = 3.0
_MOST_STRIDES = 12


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
        point = descend(misfit, mode.state, units, 60)
    return weighed.at_epoch(point) - weighed.gain @ shift - weighed.likeliest


def valley(weighed: Weighed, units: np.ndarray, stride: float) -> Iterator[np.ndarray]:
    """States at the epoch along the floor of the flattest valley, while they still fit.

    A valley can bend away from every principal direction, so it is walked, both ways, in strides
    that are a share of the orbit's size. One that is shorter than a stride is not walked.
    """
    mode = weighed.mode
    _, strengths, right = np.linalg.svd(mode.partials * units, full_matrices=False)
    for heading in (right[-1], -right[-1]) if strengths[-1] * stride < _PROBE_SIGMAS else ():
        state = mode.state
        for _ in range(_MOST_STRIDES):
            ahead = state + stride * heading * units
            pinned = partial(_pinned, weighed, ahead, 100 / stride * heading / units)
            point = Point.at(descend(pinned, ahead, units, 8).state, weighed.misfit)
            if point.cost > mode.cost + _PROBE_SIGMAS**2:
                break
            yield weighed.at_epoch(point)
            heading = (point.state - state) / units
            state, heading = point.state, heading / np.linalg.norm(heading)


def _pinned(
    weighed: Weighed, pin: np.ndarray, spring: np.ndarray, state: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    residuals, partials = weighed.misfit(state)
    return np.append(residuals, spring @ (pin - state)), np.vstack([partials, spring])


def sigmas_apart(offset: np.ndarray, factor: np.ndarray) -> float:
    """The larger Mahalanobis length of an offset's position and of its velocity."""
    parts = slice(0, 3), slice(3, 6)
    return max(float(np.linalg.norm(np.linalg.pinv(factor[k]) @ offset[k])) for k in parts)
