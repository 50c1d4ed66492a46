"""How noisy the samples are, which of them are wild, and how to condense the rest."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rangeonly.tracking.estimation.arc import Arc
from rangeonly.tracking.estimation.refine import least_squares

# About what the integrator and double precision can follow: 0.1 mm, and 1 micron/s.
FLOOR_KM, FLOOR_KM_S = 1e-7, 1e-9
_MEDIAN_TO_SIGMA = 1.4826
_ORDERS = (2, 4, 6, 8)
_WILD_SIGMAS = 5.0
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
    orders = [order for order in _ORDERS if len(values) >= 3 * order] or [min(len(values) - 1, 2)]
    return min(spread(differences(times_s, values, order)) for order in orders)


def with_noise(arc: Arc, values: np.ndarray, given: tuple[float | None, float | None]) -> Arc:
    """The arc with sigmas for ranges and rates: as given, or the roughness of `values`."""
    sigmas = np.empty(len(arc))
    for kind, stated, floor in zip(arc.kinds(), given, (FLOOR_KM, FLOOR_KM_S), strict=False):
        if stated is None and len(kind) < 6:
            # Too few rates to judge: rate them as the ranges of a minute would.
            stated = sigmas[arc.kinds()[0][0]] / 60
        sigmas[kind] = max(stated or roughness(arc.times_s[kind], values[kind]), floor)
    return arc.with_column("sigma", sigmas)


def suspects(arc: Arc) -> np.ndarray:
    """Samples that lie in no smooth run of their neighbours. The search does without them."""
    suspect = np.zeros(len(arc), bool)
    for kind in arc.kinds():
        order = min(6, len(kind) // 4)
        if order < 3:
            continue
        sizes = np.abs(differences(arc.times_s[kind], arc.samples["measured"][kind], order))
        smooth = sizes <= max(_WILD_SIGMAS * spread(sizes), 3 * arc.sigmas[kind[0]])
        flagged = np.convolve(smooth, np.ones(order + 1)) == 0
        suspect[kind] = flagged if flagged.mean() < 0.4 else False
    return suspect


def screened(
    arc: Arc, state: np.ndarray, wild: np.ndarray, given: tuple[float | None, float | None]
) -> tuple[Arc, np.ndarray, np.ndarray]:
    """Fit, judge every sample by its residual, and repeat until the judgement stands.

    Returns the arc with its noise measured afresh, the state, and which samples are wild.
    """
    for _ in range(8):
        point = least_squares(arc[~wild], state, 15)
        state = point.state
        residuals, partials = arc.misfit(state)
        # A sample left out, at an end above all, is predicted less well than it is measured.
        inverse = np.linalg.pinv(point.partials * arc.units(state), 1e-13, hermitian=False)
        root = np.linalg.qr(inverse.T, mode="r")
        leverage = np.sum((partials * arc.units(state) @ root.T) ** 2, axis=1)
        residuals = residuals * arc.sigmas
        before, old_sigmas = wild, arc.sigmas
        arc = with_noise(arc, residuals, given)
        wild = _wild(arc, residuals / np.sqrt(1 + leverage * wild))
        if (wild == before).all() and np.ptp(np.log(arc.sigmas / old_sigmas)) < 0.3:
            break
    return arc, state, wild


def _wild(arc: Arc, residuals: np.ndarray) -> np.ndarray:
    """Far from the orbit, or a spike on the smooth residual that forces left out leave."""
    wild = np.zeros(len(arc), bool)
    for kind in arc.kinds():
        if len(kind) < 14:
            continue
        values, sigma = residuals[kind], arc.sigmas[kind[0]]
        # Few samples give a poor measure of the spread, so the limit widens.
        limit = _WILD_SIGMAS * (1 + 12 / len(kind))
        overall = max(spread(values), sigma)
        around = np.delete(sliding_window_view(np.pad(values, 3, "reflect"), 7), 3, axis=1)
        level = np.median(around, axis=1)
        local = _MEDIAN_TO_SIGMA * np.median(np.abs(around - level[:, None]), axis=1)
        spike = np.abs(values - level) > np.maximum(limit * np.maximum(local, sigma), overall)
        wild[kind] = (spike & (np.abs(values) > limit * sigma)) | (
            np.abs(values) > 2 * limit * overall
        )
    return wild


def condensed(arc: Arc, state: np.ndarray) -> Arc:
    """Normal points: a line through each run's residuals, read off at the run's middle sample.

    Any orbit that fits has nearly the same range history as `state`, so they serve for all.
    """
    if len(arc) <= _MOST_NORMAL_POINTS:
        return arc
    residuals = arc.misfit(state)[0] * arc.sigmas
    size = -(-len(arc) // _MOST_NORMAL_POINTS) | 1
    middles, corrections, sigmas = [], [], []
    for run in (run for kind in arc.kinds() for run in _runs(arc.times_s, kind, size)):
        middle = run[len(run) // 2]
        offsets_s = arc.times_s[run] - arc.times_s[run].mean()
        lever = offsets_s[len(run) // 2] / max(offsets_s @ offsets_s, 1e-18)
        weights = 1 / len(run) + lever * offsets_s
        middles.append(middle)
        corrections.append(weights @ residuals[run] - residuals[middle])
        sigmas.append(arc.sigmas[middle] * np.linalg.norm(weights))
    points = arc[np.array(middles)].with_column("sigma", np.array(sigmas))
    points = points.with_column("measured", points.samples["measured"] + corrections)
    return points[np.argsort(middles)]


def _runs(times_s: np.ndarray, kind: np.ndarray, size: int) -> list[np.ndarray]:
    """Consecutive samples, `size` at a time, starting afresh after each of the longest gaps."""
    steps_s = np.diff(times_s[kind], prepend=times_s[kind[0]])
    longest = np.argsort(steps_s)[-_MOST_NORMAL_POINTS // 2 :]
    gaps = np.sort(longest[steps_s[longest] > max(size, 5) * np.median(steps_s)])
    passes = np.split(kind, gaps)
    return [each[start : start + size] for each in passes for start in range(0, len(each), size)]
