"""Weigh an orbit: how probable its residuals are, as white noise plus the forces left out."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import solve_triangular

from rangeonly.tracking.estimation.arc import Arc
from rangeonly.tracking.estimation.error_model import ErrorModel, error_model, with_wandering_noise
from rangeonly.tracking.estimation.refine import Misfit, Point, descend

SURPRISING_SCALE = 4.0
_LOG_RATIO_STEP = 0.15
_LOG_RATIOS = np.arange(-22, 14, _LOG_RATIO_STEP)  # of the forces' scale to the noise's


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

    def at_epoch(self, point: Point) -> np.ndarray:
        """The most probable state at the epoch, given a state and its whitened residuals."""
        return self.carry(point.state)[0] + self.gain @ point.residuals

    @cached_property
    def likeliest(self) -> np.ndarray:
        return self.at_epoch(self.mode)


@dataclass(frozen=True)
class _Posterior:
    log_evidence: float
    noise: float
    scale: float
    column_scales: np.ndarray
    expected: float
    resolved: float


def weigh(arc: Arc, start: Point, epoch_s: float, least_noise: float) -> Weighed:
    """Move to the most probable orbit near `start`. The answer is wanted at `epoch_s`."""
    model = error_model(arc, start, epoch_s)
    units, point = arc.units(start.state), start
    posterior = _posterior(point, units, model, least_noise)
    if posterior.scale > SURPRISING_SCALE or posterior.noise > 2:
        model = with_wandering_noise(model, arc)
        posterior = _posterior(point, units, model, least_noise)
    for _ in range(3):
        misfit = partial(_whitened, arc, _whitener(model, posterior, 1.0))
        mode = descend(misfit, point.state, units, 20)
        point, before = Point.at(mode.state, arc.misfit), posterior
        posterior = _posterior(point, units, model, least_noise)
        if posterior.log_evidence < before.log_evidence + 1:
            break
    redundancy = _redundancy(arc, mode.residuals)
    whitener = _whitener(model, posterior, redundancy)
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
    )


def _log_scale_prior(log_scales: np.ndarray) -> np.ndarray:
    """Mostly the expected size; sometimes far less (a simulation), or more (a light object)."""
    usual = np.log(0.85 / (0.5 * np.sqrt(2 * np.pi))) - (log_scales / 0.5) ** 2 / 2
    smaller = np.log(0.01) + np.minimum(log_scales + 10, 0)
    larger = np.log(0.1) - 2 * log_scales
    return np.logaddexp(usual, np.where(log_scales < 0, smaller, larger))


def _posterior(at: Point, units: np.ndarray, model: ErrorModel, least_noise: float) -> _Posterior:
    """The restricted likelihood, of the residuals no change of state can take up, over scales."""
    contrasts = np.linalg.qr(at.partials * units, mode="complete")[0][:, 6:].T
    residuals, freedom = contrasts @ at.residuals, len(contrasts)
    seen, variants = contrasts @ model.columns, model.variants
    logs, variances, resolved = [], [], []
    for variant in variants:
        shapes = np.transpose(np.linalg.qr((seen * variant).T, mode="r"))
        left, strengths, _ = np.linalg.svd(shapes, full_matrices=False)
        along = residuals @ left
        spreads = 1 + np.outer(np.exp(_LOG_RATIOS), strengths) ** 2
        squares = np.sum(along**2 / spreads, axis=1) + np.sum((residuals - left @ along) ** 2)
        variance = np.maximum(squares / freedom, least_noise**2)
        deviance = np.log(spreads).sum(axis=1) + freedom * np.log(variance) + squares / variance
        logs.append(_log_scale_prior(_LOG_RATIOS + np.log(variance) / 2) - deviance / 2)
        variances.append(variance)
        resolved.append(np.sum(1 - 1 / spreads, axis=1))
    peak = np.max(logs)
    chances = np.exp(logs - peak)
    total = chances.sum()
    scales = np.sqrt(variances) * np.exp(_LOG_RATIOS)
    # Forces that show at all are real, and the part that hides in the orbit may be full-sized.
    scales2 = np.sum(chances * np.maximum(scales, np.minimum(4 * scales, 1)) ** 2, axis=1) / total
    # Student's allowance for a noise level that few residuals have measured.
    noise2 = np.sum(chances * variances) / total * (1 + 2 / max(freedom - 2, 0.5))
    return _Posterior(
        float(peak + np.log(total * _LOG_RATIO_STEP / len(variants))),
        float(np.sqrt(noise2)),
        float(np.exp(np.sum(chances * np.log(scales)) / total)),
        np.maximum(np.sqrt(scales2 @ np.square(variants)), model.certain),
        float(np.sqrt(np.sum((seen * variants[0]) ** 2) / freedom)),
        float(np.sum(chances * resolved) / total),
    )


def _whitener(model: ErrorModel, posterior: _Posterior, redundancy: float) -> np.ndarray:
    columns = model.columns
    white = posterior.noise * np.sqrt(redundancy) * np.eye(len(columns))
    root = np.linalg.qr(np.vstack([white, (columns * posterior.column_scales).T]), mode="r")
    root *= np.sign(np.diag(root))[:, None]
    return solve_triangular(root.T, np.eye(len(root)), lower=True, check_finite=False)


def _at_epoch(
    model: ErrorModel, posterior: _Posterior, whitener: np.ndarray, units: np.ndarray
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
