"""Everything but white noise that parts a sample from its model, as columns over its sigma."""

from dataclasses import dataclass

import numpy as np

from rangeonly.tracking.estimation import neglected
from rangeonly.tracking.estimation.arc import Arc, Sightings
from rangeonly.tracking.estimation.refine import Point
from rangeonly.tracking.propagation import Trajectory

_RANGE_BIAS_KM = 1e-3
_BEST_TRACKER_KM = 5e-5
_DOUBTFUL_TRACKER_KM = 5e-4
_TRACKER_KNOT_RAD = 0.4
_MOST_TRACKER_KNOTS = 40
_ORBIT_LIKE_SHAPES = 12  # the tracker's first shapes: an offset, a drift, and once a revolution
_WANDER_SIGMAS = 4.0


@dataclass(frozen=True)
class ErrorModel:
    """Each column has an unknown coefficient of about unit size.

    A variant weights the columns: it is one account of which errors are present. `certain` is
    each column's least weight in the covariance, however small the residuals.
    """

    columns: np.ndarray
    variants: list[np.ndarray]
    certain: np.ndarray

    def plus(
        self, columns: np.ndarray, shares: tuple[float, ...], certain: int = 0
    ) -> "ErrorModel":
        """With more columns, present at any of the `shares`, the first `certain` of them in full."""
        count = columns.shape[1]
        return ErrorModel(
            np.hstack([self.columns, columns]),
            [np.append(old, np.full(count, share)) for old in self.variants for share in shares],
            np.append(self.certain, np.arange(count) < certain),
        )


def error_model(arc: Arc, at: Point, epoch_s: float) -> ErrorModel:
    path = arc.follow(at.state)
    times_s = np.append(arc.times_s, epoch_s)
    drifts = neglected.force_drifts(path, arc.anchor_tai_ns, arc.forces, times_s)
    forces = np.einsum("ni,nip->np", at.partials, drifts[:-1] - drifts[-1])
    bias = _RANGE_BIAS_KM * ~arc.is_rate / arc.sigmas
    columns = np.column_stack([forces, bias, neglected.fine_gravity(arc, path)])
    variants = [np.ones(columns.shape[1])]
    if arc.forces.about_earth and not arc.forces.perturbed:
        # The ranges may be real, or simulated without J2, the Sun and the Moon.
        variants.append(1.0 * (np.arange(columns.shape[1]) >= neglected.DISABLED_COLUMNS))
    model = ErrorModel(columns, variants, np.zeros(columns.shape[1]))
    if arc.tracker_error_km <= _DOUBTFUL_TRACKER_KM:
        return model.plus(_tracker_errors(arc, path), (1.0,))
    # The trackee's orbit can take up a tracker's orbit-like errors and leave no residual.
    return model.plus(_tracker_errors(arc, path), (1.0, 0.2, 0.0), _ORBIT_LIKE_SHAPES)


def with_wandering_noise(model: ErrorModel, arc: Arc) -> ErrorModel:
    """Allow that the noise may be correlated, as multipath and thermal drift make it."""
    lags = np.abs(arc.times_s[:, None] - arc.times_s) / (np.ptp(arc.times_s) / 15)
    correlation = np.exp(-lags) * (arc.is_rate[:, None] == arc.is_rate)
    root = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(arc)))
    return model.plus(_WANDER_SIGMAS * root, (0.0, 1.0))


def _tracker_errors(arc: Arc, path: Trajectory) -> np.ndarray:
    error_km = max(arc.tracker_error_km, _BEST_TRACKER_KM)
    radius_km = np.mean(np.linalg.norm(arc.samples["tracker"][:, :3], axis=1))
    motion_rad_s = np.sqrt(arc.forces.mu_km3_s2 / radius_km**3)
    if error_km < np.min(arc.sigmas / np.where(arc.is_rate, motion_rad_s, 1)) / 5:
        return np.empty((len(arc), 0))
    count = int(np.ptp(arc.times_s) * motion_rad_s / _TRACKER_KNOT_RAD) + 3
    knots_s = np.linspace(arc.times_s[0], arc.times_s[-1], min(count, _MOST_TRACKER_KNOTS))

    def range_changes(at: Sightings) -> np.ndarray:
        angles = motion_rad_s * at.times_s
        waves = [np.ones_like(angles), 0.02 * angles, np.cos(angles) / 2, np.sin(angles) / 2]
        waves += [np.cos(2 * angles) / 10, np.sin(2 * angles) / 10]
        bumps = np.exp(-(((at.times_s[:, None] - knots_s) / (knots_s[1] - knots_s[0])) ** 2) / 2)
        shapes = np.column_stack([*waves, bumps / 20])
        along_axes = np.einsum("ni,nij->nj", at.directions(), neglected.local_axes(at.tracker))
        # Ephemerides are at their worst along the track.
        along_axes *= [0.3, 1, 0.5]
        return (shapes[:, :, None] * along_axes[:, None]).reshape(len(angles), -1)

    return error_km * arc.observe(path, range_changes) / arc.sigmas[:, None]
