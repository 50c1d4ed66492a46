"""Figures as plain dictionaries, for plots.js to draw."""

from base64 import b64encode
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from rangeonly.show import style

Json = dict[str, Any]
Limits = tuple[float, float]


@dataclass(frozen=True)
class Series:
    """`points` has a row each, and NaN breaks a line. Rings show their `notes` when pointed at."""

    name: str
    colour: str
    points: ArrayLike
    mark: Literal["line", "dashed-line", "dots", "rings"] = "line"
    size: float = 1.5
    notes: Sequence[str] | None = None

    def packed(self) -> Json:
        """Bytes are quicker to send than a list, and JSON has no NaN."""
        data = np.asarray(self.points, "<f8").tobytes()
        return vars(self) | {"points": b64encode(data).decode()}


def colour_of(index: int) -> str:
    """The best orbit and its mirror come first in the palette."""
    return style.PALETTE[index % len(style.PALETTE)]


def _finite(series: Sequence[Series], dimensions: int) -> np.ndarray:
    rows = [np.reshape(each.points, (-1, dimensions)) for each in series]
    points = np.vstack([np.empty((0, dimensions)), *rows])
    return points[np.isfinite(points).all(axis=1)]


def _around(values: np.ndarray, from_zero: bool) -> Limits:
    low, high = (values.min(), values.max()) if len(values) else (0, 1)
    margin = 0.04 * (high - low) + 1e-6 * abs(high) or 1
    return (0.0 if from_zero else float(low - margin)), float(high + margin)


def plane(
    series: Sequence[Series],
    titles: tuple[str, str],
    limits: tuple[Limits | None, Limits | None] = (None, None),
    from_zero: bool = False,
) -> Json:
    """Limits that are not given hold every point, and with `from_zero` start at zero."""
    axes = [
        {"title": title, "limits": given or _around(values, from_zero)}
        for title, given, values in zip(titles, limits, _finite(series, 2).T, strict=True)
    ]
    return {"series": [each.packed() for each in series], "axes": axes}


def space(orbits: Sequence[tuple[str, str, ArrayLike, ArrayLike]], names: str, unit: str) -> Json:
    """A view that can be turned. Each orbit is a name, a colour, its path, and its place now."""
    series = [Series("", style.SKY, np.zeros(3), "dots", 12)]
    series += [Series(name, colour, path) for name, colour, path, _ in orbits]
    series += [Series("", colour, place, "dots", 9) for _, colour, _, place in orbits]
    points = _finite(series, 3)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    radius = float(np.linalg.norm(points - centre, axis=1).max())
    # Each axis runs from the origin to the sphere that holds everything.
    lengths = centre + np.sqrt(np.maximum(radius**2 - centre @ centre + centre**2, 0))
    axes = [
        {"title": name, "limits": (0, length), "unit": unit}
        for name, length in zip(names, lengths.tolist(), strict=True)
    ]
    packed = [each.packed() for each in series]
    return {"series": packed, "axes": axes, "centre": centre.tolist(), "radius": radius}
