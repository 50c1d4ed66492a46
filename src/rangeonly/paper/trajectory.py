"""Orbits as arrays for plotting, by numerical integration of Newton's law."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.integrate import solve_ivp

Array = NDArray[np.float64]
# The integration stops when a path comes this close to the centre, relative to its start.
_COLLISION = 1e-4


def positions(state: ArrayLike, times: Array) -> Array:
    """Positions at increasing `times` from 0, on the axes R, T, H of time 0.

    Rows are NaN from the moment that the path falls into the centre.
    """
    start = np.asarray(state, dtype=float)

    def newton(_: float, now: Array) -> Array:
        return np.concatenate([now[3:], -now[:3] / np.linalg.norm(now[:3]) ** 3])

    def collision(_: float, now: Array) -> float:
        return float(np.linalg.norm(now[:3]) - _COLLISION * np.linalg.norm(start[:3]))

    collision.terminal = True  # type: ignore[attr-defined]
    path = solve_ivp(
        newton, (0, times[-1]), start, "DOP853", times, events=collision, rtol=1e-11, atol=1e-12
    )
    found = np.full((len(times), 3), np.nan)
    found[: len(path.t)] = np.reshape(path.y, (6, -1))[:3].T
    return found


def tracker_positions(times: Array) -> Array:
    return np.column_stack([np.cos(times), np.sin(times), np.zeros_like(times)])


def ranges(state: ArrayLike, times: Array) -> Array:
    distances: Array = np.linalg.norm(positions(state, times) - tracker_positions(times), axis=1)
    return distances
