"""What an orbit's residuals say of the noise, the forces left out and a bias of the ranges."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rangeonly.tracking.estimation.arc import Arc
from rangeonly.tracking.estimation.error_model import ErrorModel
from rangeonly.tracking.estimation.refine import Point

_LOG_RATIO_STEP = 0.15
_LOG_RATIOS = np.arange(-22, 14, _LOG_RATIO_STEP)  # of the forces' scale to the noise's
_SUSPECTED_BIASES_KM = 10.0 ** np.arange(-2, 3)


@dataclass(frozen=True)
class Bias:
    """A constant in every range: zero, unless the arc has a `bias_sigma_km`.

    The residuals alone would fix it to `blur_km`. Of the larger sigmas that the arc could have
    had, `suspected_km` is the best, and would give `suspected_log_evidence`.
    """

    value_km: float
    sigma_km: float
    blur_km: float
    suspected_km: float
    suspected_log_evidence: float


@dataclass(frozen=True)
class Posterior:
    """See `Weighed` for the fields that it shares."""

    log_evidence: float
    noise: float
    scale: float
    column_scales: np.ndarray
    expected: float
    resolved: float
    bias: Bias


class _Grid(NamedTuple):
    """One variant of the error model. Rows are sizes of bias, and columns are `_LOG_RATIOS`."""

    log_chances: np.ndarray
    variances: np.ndarray
    resolved: np.ndarray
    biases_km: np.ndarray
    information: np.ndarray
    growth: np.ndarray


def posterior_at(arc: Arc, at: Point, model: ErrorModel, least_noise: float) -> Posterior:
    """The restricted likelihood, of the residuals no change of state can take up, over scales."""
    contrasts = np.linalg.qr(at.partials * arc.units(at.state), mode="complete")[0][:, 6:].T
    residuals, per_km, freedom = contrasts @ at.residuals, contrasts @ arc.per_km, len(contrasts)
    seen, variants = contrasts @ model.columns, model.variants
    sizes_km = np.append(arc.bias_sigma_km, arc.bias_sigma_km + _SUSPECTED_BIASES_KM)
    grids = [_grid(residuals, seen * each, per_km, sizes_km, least_noise) for each in variants]
    logs, *fields = np.array(grids).swapaxes(0, 1)
    peaks = logs.max(axis=(0, 2), keepdims=True)
    odds = np.exp(logs - peaks)
    evidences = peaks.ravel() + np.log(odds.sum(axis=(0, 2)) * _LOG_RATIO_STEP / len(variants))
    suspected = 1 + evidences[1:].argmax()
    chances = odds[:, 0] / odds[:, 0].sum()
    variances, resolved, biases_km, information, growth = (field[:, 0] for field in fields)
    bias_km = np.sum(chances * biases_km)
    bias_variances = variances * arc.bias_sigma_km**2 / growth + (biases_km - bias_km) ** 2
    scales = np.sqrt(variances) * np.exp(_LOG_RATIOS)
    # Forces that show at all are real, and the part that hides in the orbit may be full-sized.
    scales2 = np.sum(chances * np.maximum(scales, np.minimum(4 * scales, 1)) ** 2, axis=1)
    # Student's allowance for a noise level that few residuals have measured.
    noise2 = np.sum(chances * variances) * (1 + 2 / max(freedom - 2, 0.5))
    return Posterior(
        float(evidences[0]),
        float(np.sqrt(noise2)),
        float(np.exp(np.sum(chances * np.log(scales)))),
        np.maximum(np.sqrt(scales2 @ np.square(variants)), model.certain),
        float(np.sqrt(np.sum((seen * variants[0]) ** 2) / freedom)),
        float(np.sum(chances * resolved)),
        Bias(
            float(bias_km),
            float(np.sqrt(np.sum(chances * bias_variances))),
            float(np.sqrt(np.sum(chances * variances / information))),
            float(sizes_km[suspected]),
            float(evidences[suspected]),
        ),
    )


def _grid(
    residuals: np.ndarray,
    columns: np.ndarray,
    per_km: np.ndarray,
    sizes_km: np.ndarray,
    least_noise: float,
) -> _Grid:
    shapes = np.transpose(np.linalg.qr(columns.T, mode="r"))
    left, strengths, _ = np.linalg.svd(shapes)
    strengths = np.pad(strengths, (0, len(left) - len(strengths)))
    spreads = 1 + np.outer(np.exp(_LOG_RATIOS), strengths) ** 2
    along, per_km = residuals @ left, per_km @ left
    # A bias adds one column to the model, whose effect follows from its best free value.
    information = np.maximum(np.sum(per_km**2 / spreads, axis=1), 1e-100)
    free_km = np.sum(per_km * along / spreads, axis=1) / information
    growth = 1 + np.outer(sizes_km**2, information)
    squares = np.sum((along - np.outer(free_km, per_km)) ** 2 / spreads, axis=1)
    squares = squares + free_km**2 * information / growth
    variances = np.maximum(squares / len(along), least_noise**2)
    deviance = np.log(spreads).sum(axis=1) + np.log(growth)
    deviance += len(along) * np.log(variances) + squares / variances
    return _Grid(
        _log_scale_prior(_LOG_RATIOS + np.log(variances) / 2) - deviance / 2,
        variances,
        np.broadcast_to(np.sum(1 - 1 / spreads, axis=1), growth.shape),
        free_km * (1 - 1 / growth),
        np.broadcast_to(information, growth.shape),
        growth,
    )


def _log_scale_prior(log_scales: np.ndarray) -> np.ndarray:
    """Mostly the expected size; sometimes far less (a simulation), or more (a light object)."""
    usual = np.log(0.85 / (0.5 * np.sqrt(2 * np.pi))) - (log_scales / 0.5) ** 2 / 2
    smaller = np.log(0.01) + np.minimum(log_scales + 10, 0)
    larger = np.log(0.1) - 2 * log_scales
    return np.logaddexp(usual, np.where(log_scales < 0, smaller, larger))
