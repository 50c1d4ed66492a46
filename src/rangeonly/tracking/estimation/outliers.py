"""Find the wild samples: roughly with no orbit, and then exactly from an orbit's residuals."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rangeonly.tracking.estimation.arc import Arc, Sightings
from rangeonly.tracking.estimation.noise import Sigmas, differences, spread, with_noise
from rangeonly.tracking.estimation.refine import FORCE_MISS, least_squares

_WILD_SIGMAS = 5.0
_FEWEST_TO_SCREEN = 14
_NEIGHBOURS = 4  # on each side, for the cubic that a sample is compared with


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
    arc: Arc, state: np.ndarray, wild: np.ndarray, given: Sigmas, lenience: float
) -> tuple[Arc, np.ndarray, np.ndarray]:
    """Fit, judge every sample by its residual, and repeat until the judgement stands.

    `lenience`, from 0 to 1, is how far the forces left out may excuse a sample.
    Returns the arc with its noise measured afresh, the state, and which samples are wild.
    """
    units = arc.units(state)
    for _ in range(8):
        point = least_squares(arc[~wild], state, 15)
        state = point.state
        residuals, partials = arc.misfit(state)
        # A sample left out, at an end above all, is predicted less well than it is measured.
        _, strengths, right = np.linalg.svd(point.partials * units, full_matrices=False)
        leverage = np.sum((partials * units @ right.T / np.maximum(strengths, 1e-3)) ** 2, axis=1)
        slack = np.sqrt(1 + leverage * wild)
        residuals = residuals * arc.sigmas
        before, old_sigmas = wild, arc.sigmas
        arc = with_noise(arc, residuals, given, wild)
        # The orbit is some way off, and the ranges show that unevenly as the line of sight turns.
        turning = arc.observe(arc.follow(state), Sightings.directions)
        turning *= lenience * max(10 * spread(residuals[~arc.is_rate]), FORCE_MISS * units[0])
        wild = np.zeros(len(arc), bool)
        for kind, unit in zip(arc.kinds(), units[::3], strict=False):
            sigma = arc.sigmas[kind[0]]
            columns = np.column_stack([residuals[kind], turning[kind]]) / sigma
            force_miss = lenience * FORCE_MISS * unit / sigma
            wild[kind] = _wild(arc.times_s[kind], columns, slack[kind], force_miss)
        if (wild == before).all() and np.ptp(np.log(arc.sigmas / old_sigmas)) < 0.3:
            break
    return arc, state, wild


def _wild(
    times_s: np.ndarray, columns: np.ndarray, slack: np.ndarray, force_miss: float
) -> np.ndarray:
    """Far from the orbit, or a spike on the smooth residual that the forces left out leave.

    Column 0 holds the residuals over sigma; spikes as tall as the other columns' are excused.
    """
    if len(times_s) < _FEWEST_TO_SCREEN:
        return np.zeros(len(times_s), bool)
    # Few samples give a poor measure of the spread, so the limit widens.
    limit = _WILD_SIGMAS * (1 + 12 / len(times_s))
    overall = max(spread(columns[:, 0]), 1.0)
    spans_s = np.ptp(times_s[_windows(times_s)], axis=1)
    # A sample with no close neighbours can be judged only by what the forces might do.
    excused = np.where(spans_s > 3 * np.median(spans_s), 3 * force_miss, 0.0)
    wild = np.abs(columns[:, 0]) > np.maximum(2 * limit * overall * slack, excused)
    for _ in range(6):
        tame = np.flatnonzero(~wild)
        if len(tame) < 2 * _NEIGHBOURS + 1:
            break
        spikes = np.abs(_spikes(times_s[tame], columns[tame]))
        least = max(limit * max(spread(spikes[:, 0]), 1.0), overall / 30)
        heights = spikes[:, 0] - _highest_near(spikes[:, 1:].max(axis=1)) - excused[tame]
        found = tame[(spikes[:, 0] == _highest_near(spikes[:, 0])) & (heights > least)]
        if not len(found):
            break
        wild[found] = True
    return wild


def _highest_near(values: np.ndarray) -> np.ndarray:
    return sliding_window_view(np.pad(values, _NEIGHBOURS), 2 * _NEIGHBOURS + 1).max(axis=1)


def _windows(times_s: np.ndarray) -> np.ndarray:
    """Each sample's run of neighbours: centred on it, unless that would straddle a gap."""
    count, width = len(times_s), 2 * _NEIGHBOURS + 1
    shifts = sorted(range(-_NEIGHBOURS, _NEIGHBOURS + 1), key=abs)
    firsts = np.clip(np.arange(count)[:, None] - _NEIGHBOURS + shifts, 0, count - width)
    spans_s = times_s[firsts + width - 1] - times_s[firsts]
    choice = np.argmax(spans_s <= 1.5 * spans_s.min(axis=1, keepdims=True), axis=1)
    return firsts[np.arange(count), choice][:, None] + np.arange(width)


def _spikes(times_s: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """How far each value is from the cubic through its run, scaled as white noise would be."""
    windows, rows = _windows(times_s), np.arange(len(times_s))
    offsets = times_s[windows] - times_s[:, None]
    offsets /= np.maximum(np.abs(offsets).max(axis=1, keepdims=True), 1e-9)
    basis = np.linalg.qr(np.vander(offsets.ravel(), 4, increasing=True).reshape(len(rows), -1, 4))[
        0
    ]
    own = basis[rows, rows - windows[:, 0]]
    smooth = np.einsum("nw,nwc->nc", np.einsum("nk,nwk->nw", own, basis), columns[windows])
    return (columns - smooth) / np.sqrt(np.maximum(1 - np.sum(own**2, axis=1), 1e-6))[:, None]
