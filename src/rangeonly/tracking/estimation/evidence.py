"""Weigh an orbit: how probable its residuals are, as white noise plus the forces left out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import solve_triangular

from rangeonly.tracking.estimation.arc import Arc
from rangeonly.tracking.estimation.error_model import ErrorModel, error_model, with_wandering_noise
from rangeonly.tracking.estimation.posterior import Bias, Posterior, posterior_at
from rangeonly.tracking.estimation.refine import Misfit, Point, descend

SURPRISING_SCALE = 4.0


@dataclass(frozen=True)
class Weighed:
    """A local best fit under the error model, which `misfit` whitens by.

    `noise` multiplies the arc's sigmas and `scale` the expected size of what is left out, which
    would leave `expected` sigmas of residual, in `resolved` shapes that stand above the noise.
    `redundancy` is how many samples count as one.

    `carry` takes a state from the anchor to the epoch, where the errors behind the whitened
    residuals add `gain` times them. `remainder` is a factor of the covariance this leaves open.
    """

    mode: Point
    misfit: Misfit
    carry: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    gain: np.ndarray
    remainder: np.ndarray
    log_evidence: float
    noise: float
    scale: float
    expected: float
    resolved: float
    redundancy: float
    bias: Bias
    whitened_per_km: np.ndarray

    def at_epoch(self, point: Point) -> np.ndarray:
        """The most probable state at the epoch, given a state and its whitened residuals."""
        return self.carry(point.state)[0] + self.gain @ point.residuals

    @cached_property
    def likeliest(self) -> np.ndarray:
        return self.at_epoch(self.mode)

    @property
    def bias_leverage(self) -> float:
        """How many metres the position at the epoch moves for each metre of range bias."""
        step = np.linalg.lstsq(self.mode.partials, self.whitened_per_km, rcond=None)[0]
        left_over = self.whitened_per_km - self.mode.partials @ step
        moved = self.carry(self.mode.state)[1] @ step + self.gain @ left_over
        return float(np.linalg.norm(moved[:3]))


def weigh(arc: Arc, start: Point, epoch_s: float, least_noise: float) -> Weighed:
    """Move to the most probable orbit near `start`. The answer is wanted at `epoch_s`."""
    model = error_model(arc, start, epoch_s)
    units, point = arc.units(start.state), start
    posterior = posterior_at(arc, point, model, least_noise)
    if posterior.scale > SURPRISING_SCALE or posterior.noise > 2:
        model = with_wandering_noise(model, arc)
        posterior = posterior_at(arc, point, model, least_noise)
    for _ in range(3):
        misfit = partial(_whitened, arc, _whitener(arc, model, posterior, 1.0))
        mode = descend(misfit, point.state, units, 20)
        point, before = Point.at(mode.state, arc.misfit), posterior
        posterior = posterior_at(arc, point, model, least_noise)
        if posterior.log_evidence < before.log_evidence + 1:
            break
    redundancy = _redundancy(arc, mode.residuals)
    whitener = _whitener(arc, model, posterior, redundancy)
    misfit = partial(_whitened, arc, whitener)
    return Weighed(
        descend(misfit, mode.state, units, 5),
        misfit,
        partial(arc.carried, time_s=epoch_s),
        *_at_epoch(model, posterior, whitener, units),
        posterior.log_evidence,
        posterior.noise,
        posterior.scale,
        posterior.expected,
        posterior.resolved,
        redundancy,
        posterior.bias,
        whitener @ arc.per_km,
    )


def _whitener(arc: Arc, model: ErrorModel, posterior: Posterior, redundancy: float) -> np.ndarray:
    white = posterior.noise * np.sqrt(redundancy) * np.eye(len(arc))
    shapes = (model.columns * posterior.column_scales).T
    root = np.linalg.qr(np.vstack([white, shapes, arc.bias_sigma_km * arc.per_km]), mode="r")
    root *= np.sign(np.diag(root))[:, None]
    return solve_triangular(root.T, np.eye(len(root)), lower=True, check_finite=False)


def _at_epoch(
    model: ErrorModel, posterior: Posterior, whitener: np.ndarray, units: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    offsets = model.offsets * posterior.column_scales / units[:, None]
    gain = offsets @ (model.columns * posterior.column_scales).T @ whitener.T
    variances, axes = np.linalg.eigh(offsets @ offsets.T - gain @ gain.T)
    return units[:, None] * gain, units[:, None] * axes * np.sqrt(np.maximum(variances, 0))


def _whitened(arc: Arc, whitener: np.ndarray, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    residuals, partials = arc.misfit(state)
    return whitener @ residuals, whitener @ partials


def _redundancy(arc: Arc, whitened: np.ndarray) -> float:
    """From the correlation of neighbouring residuals, beyond what chance would give."""
    ranges = whitened[~arc.is_rate]
    correlation = ranges[1:] @ ranges[:-1] / max(ranges @ ranges, len(ranges) / 2)
    if correlation < 2 / np.sqrt(len(ranges)):
        return 1.0
    return float((1 + correlation) / max(1 - correlation, 0.02))
