"""How noisy the samples are, and how to condense many into a few."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rangeonly.tracking.estimation.arc import Arc

Sigmas = tuple[float | None, float | None]  # as stated for a range (km) and a rate (km/s)

# No noise is taken as less than interpolating two orbits allows: 5 mm, and 0.02 mm/s.
_FLOORS = (5e-6, 2e-8)
_ROUGHEST_TRACKER_KM = 5e-4  # more error than this is smooth, and is not counted as noise
_MEDIAN_TO_SIGMA = 1.4826
_ORDERS = (2, 4, 6, 8)
_MOST_NORMAL_POINTS = 200


def differences(times_s: np.ndarray, values: np.ndarray, order: int) -> np.ndarray:
    """Divided differences of consecutive samples, scaled so that white noise keeps its size."""
    windows = sliding_window_view(times_s, order + 1)
    windows = (windows - windows[:, :1]) / np.maximum(np.ptp(windows, axis=1), 1e-9)[:, None]
    # Samples that share a time are parted by a hair, and so are compared with each other.
    windows = windows + 1e-13 * np.arange(order + 1)
    weights = np.ones_like(windows)
    for k in range(order + 1):
        gaps = windows - windows[:, [k]]
        gaps[:, k] = 1
        weights /= gaps
    runs = sliding_window_view(values, order + 1)
    return np.sum(weights * (runs - runs[:, :1]), axis=1) / np.linalg.norm(weights, axis=1)


def spread(values: np.ndarray) -> float:
    """A standard deviation about zero that a few wild values do not move."""
    return _MEDIAN_TO_SIGMA * float(np.median(np.abs(values)))


def roughness(times_s: np.ndarray, values: np.ndarray) -> float:
    """White noise judged with no orbit. Too large if the samples are too sparse to be smooth."""
    # Samples that share a time arrive sorted by value, which would make them look smooth.
    values = values[np.lexsort((np.random.default_rng(0).random(len(values)), times_s))]
    orders = [order for order in _ORDERS if len(values) >= 3 * order] or [min(len(values) - 1, 2)]
    sizes = []
    for order in orders:
        changes = np.abs(differences(times_s, values, order))
        sizes.append(float(np.sqrt(np.mean(changes[changes <= 4 * spread(changes)] ** 2))))
    # A higher order hides more signal but averages less noise, so it must earn its place.
    return next(size for size in sizes if size <= 1.3 * min(sizes))


def with_noise(arc: Arc, values: np.ndarray, given: Sigmas, wild: np.ndarray) -> Arc:
    """The arc with sigmas for ranges and rates: as given, or the roughness of the tame `values`."""
    sigmas = np.empty(len(arc))
    for kind, sigma, floor in zip(arc.kinds(), given, _floors(arc), strict=False):
        tame = kind[~wild[kind]]
        if sigma is None and len(tame) < 6 and arc.is_rate[kind[0]]:
            # Too few rates to judge: trust them as far as two ranges a minute apart.
            sigma = sigmas[arc.kinds()[0][0]] / 60
        elif sigma is None:
            rounding = _rounding(arc.samples["measured"][kind])
            sigma = max(roughness(arc.times_s[tame], values[tame]), rounding)
        sigmas[kind] = max(sigma, floor)
    return arc.with_column("sigma", sigmas)


def _floors(arc: Arc) -> np.ndarray:
    """The roughness of a modelled range and rate, from interpolating the two orbits."""
    tracker_km = min(arc.tracker_error_km, _ROUGHEST_TRACKER_KM)
    return np.maximum(_FLOORS, [tracker_km / 3, tracker_km / 300])


def _rounding(values: np.ndarray) -> float:
    """The noise of values rounded so coarsely that they repeat, and so look smooth."""
    levels = np.unique(values)
    if not 3 < len(levels) < 0.8 * len(values):
        return 0.0
    return float(np.diff(levels).min() / np.sqrt(12))


def condensed(arc: Arc, state: np.ndarray) -> Arc:
    """Normal points: a polynomial through each run's residuals, read off at its middle sample.

    Only the residuals are smoothed, so the points serve for any orbit and not just for `state`.
    """
    if len(arc) <= _MOST_NORMAL_POINTS:
        return arc
    residuals = arc.misfit(state)[0]
    size = -(-len(arc) // _MOST_NORMAL_POINTS) | 1
    samples = []
    for kind, floor in zip(arc.kinds(), _floors(arc), strict=False):
        runs = _runs(arc.times_s, kind, size)
        middles = np.array([run[len(run) // 2] for run in runs])
        values, variances = _smoothed(arc.times_s, residuals, runs)
        points = arc.samples[middles]
        points["measured"] += (values - residuals[middles]) * points["sigma"]
        # The smoothing cancels the model's roughness for `state`, and so doubles it for an orbit
        # on the tracker's other side. A smaller sigma would hold that against the rival.
        points["sigma"] = np.maximum(points["sigma"] * np.sqrt(variances), 2 * floor)
        samples.append(points)
    return replace(arc, samples=np.sort(np.concatenate(samples), order=["time_s", "row"]))


def _smoothed(
    times_s: np.ndarray, residuals: np.ndarray, runs: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Each run's middle value and its variance, by the lowest degree that flattens no signal."""
    values, variances = np.empty((2, len(runs), 8))
    for row, run in enumerate(runs):
        offsets = times_s[run] - times_s[run[len(run) // 2]]
        offsets /= max(np.ptp(offsets), 1e-9)
        basis = np.linalg.qr(np.vander(offsets, 8, increasing=True))[0]
        middle = basis[len(run) // 2]
        degrees = np.minimum(np.arange(8), len(middle) - 1)
        values[row] = np.cumsum(residuals[run] @ basis * middle)[degrees]
        variances[row] = np.cumsum(middle**2)[degrees]
    for degree in (1, 3, 5):
        change = np.sum((values[:, degree + 2] - values[:, degree]) ** 2)
        if change <= 2 * np.sum(variances[:, degree + 2] - variances[:, degree]):
            return values[:, degree], variances[:, degree]
    return residuals[[run[len(run) // 2] for run in runs]], np.ones(len(runs))


def _runs(times_s: np.ndarray, kind: np.ndarray, size: int) -> list[np.ndarray]:
    """Odd numbers of consecutive samples, about `size`, starting afresh after the longest gaps."""
    steps_s = np.diff(times_s[kind], prepend=times_s[kind[0]])
    longest = np.argsort(steps_s)[-_MOST_NORMAL_POINTS // 2 :]
    gaps = np.sort(longest[steps_s[longest] > max(size, 5) * np.median(steps_s)])
    # Long runs vary in length, or their middles could beat with a revolution.
    swing = size // 6
    lengths = size + 2 * np.random.default_rng(0).integers(-swing, swing + 1, len(kind) // size * 2)
    ends = np.cumsum(lengths)
    return [run for each in np.split(kind, gaps) for run in np.split(each, ends[ends < len(each)])]
