"""Checks on what callers pass in. Each refusal is one sentence that names the cause."""

import math
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

M_NAMES = tuple(f"m{order}" for order in range(7))
STATE_NAMES = ("r.R", "r.T", "r.H", "v.R", "v.T", "v.H")

# Far outside any real geometry; beyond them, doubles overflow and exact arithmetic takes minutes.
SMALLEST, LARGEST = 1e-40, 1e40


def _finite_number(value: Any, name: str) -> float:
    try:
        if isinstance(value, bool | np.bool_ | complex | np.complexfloating):
            raise TypeError
        number = float(value)
    except (TypeError, ValueError):
        shown = str(value) if isinstance(value, str) else value
        raise ValueError(f"{name} must be a real number, not {shown!r:.40}.") from None
    except OverflowError:
        raise ValueError(f"{name} is too large for a floating-point number.") from None
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite, not {number}.")
    return number


def _finite_numbers(values: Any, names: Sequence[str]) -> NDArray[np.float64]:
    wanted = f"Expected {len(names)} numbers ({names[0]} to {names[-1]})"
    try:
        if isinstance(values, str | bytes | Mapping | Set):
            raise TypeError
        items = values.tolist() if isinstance(values, np.ndarray) else list(values)
        count = len(items)
    except TypeError:
        raise ValueError(f"{wanted} in a sequence, but got {values!r:.40}.") from None
    if count != len(names):
        raise ValueError(f"{wanted}, but got {count}.")
    return np.array([_finite_number(item, name) for item, name in zip(items, names, strict=True)])


def checked_m(values: Any) -> NDArray[np.float64]:
    """m0..m6 as a new array."""
    m = _finite_numbers(values, M_NAMES)
    if m[0] < 0:
        raise ValueError(f"m0 is a squared range, so it cannot be negative, but it is {m[0]:g}.")
    return m


def within_limits(m: NDArray) -> NDArray[np.bool_]:
    """Whether m0..m6, or each row of them, is of a size that can be searched."""
    first = np.where(m[..., 0] == 0, np.abs(m[..., 2]), m[..., 0])
    return ((first == 0) | (first >= SMALLEST)) & (np.abs(m).max(axis=-1) <= LARGEST)


def checked_state(values: Any) -> NDArray[np.float64]:
    """A state as a new array."""
    state = _finite_numbers(values, STATE_NAMES)
    if not state[:3].any():
        raise ValueError("The position is the centre of attraction, where motion is undefined.")
    return state


def checked_rtol(value: Any) -> float:
    """A relative tolerance."""
    rtol = _finite_number(value, "rtol")
    if not 0 < rtol < 1:
        raise ValueError(f"rtol must lie between 0 and 1, but it is {rtol:g}.")
    return rtol
