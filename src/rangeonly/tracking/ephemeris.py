"""Where the tracker is at any time that its ephemeris covers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import median_filter

from rangeonly.tracking.interpolation import Table
from rangeonly.tracking.observations import Ranges
from rangeonly.tracking.times import SECOND_NS, Instants, format_time

# A signal from as far as the Moon and back takes under three seconds.
LIGHT_TIME_MARGIN_NS = 3 * SECOND_NS
_GAP_IN_STEPS = 3.5
_NOTABLE_ERROR_KM = 1e-4


@dataclass(frozen=True)
class Span:
    """A stretch of the tracker's path with no gap or manoeuvre in it."""

    start_ns: int
    stop_ns: int
    states: Callable[[Instants], NDArray[np.float64]]
    error_km: float = 0.0


@dataclass(frozen=True)
class Tracker:
    """The tracker's path about `center`, on GCRF axes. Where spans overlap, the later one holds.

    `names` are what its file calls it.
    """

    spans: tuple[Span, ...]
    source: str = "the tracker"
    center: str = "EARTH"
    notes: tuple[str, ...] = ()
    names: tuple[str, ...] = ()

    @classmethod
    def from_arrays(
        cls, tai_ns: ArrayLike, states: ArrayLike, source: str = "the tracker"
    ) -> "Tracker":
        """Interpolate states (n x 6) or positions (n x 3), in km and km/s."""
        spans = tabulated_spans(tai_ns, states)
        return cls(spans, source, notes=interpolation_notes(spans))

    @property
    def error_km(self) -> float:
        """The rough size of the position error known to be there: interpolation's, or a TLE's."""
        return max(span.error_km for span in self.spans)

    def covers(self, tai_ns: ArrayLike) -> NDArray[np.bool_]:
        """Whether each time is inside a span, or beyond its end by no more than light time."""
        return self._span_numbers(np.atleast_1d(np.asarray(tai_ns, np.int64))) >= 0

    def states(self, tai_ns: ArrayLike) -> NDArray[np.float64]:
        """Positions and velocities, n x 6, in km and km/s."""
        times = np.atleast_1d(np.asarray(tai_ns, np.int64))
        numbers = self._span_numbers(times)
        if (numbers < 0).any():
            missing = times[numbers.argmin()]
            raise ValueError(f"{self._coverage(missing)}, so not {format_time(missing)}.")
        states = np.empty((len(times), 6))
        for number in np.unique(numbers):
            states[numbers == number] = self.spans[number].states(times[numbers == number])
        return states

    def require_coverage(self, ranges: Ranges) -> None:
        """Refuse an arc with a sample outside the spans, naming the first such line."""
        times = np.concatenate([ranges.tai_ns, ranges.rate_tai_ns])
        outside = np.flatnonzero(self._span_numbers(times, margin_ns=SECOND_NS // 2) < 0)
        if len(outside):
            line = np.concatenate([ranges.lines, ranges.rate_lines])[outside[0]]
            time = times[outside[0]]
            raise ValueError(
                f"{ranges.source}, line {line}: the tracker does not cover {format_time(time)} "
                f"({len(outside)} of {len(times)} samples are outside it); {self._coverage(time)}."
            )

    def _span_numbers(
        self, tai_ns: Instants, margin_ns: int = LIGHT_TIME_MARGIN_NS
    ) -> NDArray[np.intp]:
        order = np.argsort(tai_ns, kind="stable")
        ordered_ns, numbers = tai_ns[order], np.full(len(tai_ns), -1)
        for margin in (margin_ns, 0):
            for number, span in enumerate(self.spans):
                ends = np.searchsorted(
                    ordered_ns, [span.start_ns - margin, span.stop_ns + margin + 1]
                )
                numbers[order[slice(*ends)]] = number
        return numbers

    def _coverage(self, missing_ns: int) -> str:
        before = [span.stop_ns for span in self.spans if span.stop_ns < missing_ns]
        after = [span.start_ns for span in self.spans if span.start_ns > missing_ns]
        if before and after:
            start, stop = format_time(max(before)), format_time(min(after))
            return f"{self.source} has a gap from {start} to {stop}"
        start = format_time(min(span.start_ns for span in self.spans))
        stop = format_time(max(span.stop_ns for span in self.spans))
        return f"{self.source} runs from {start} to {stop}"


def tabulated_spans(tai_ns: ArrayLike, states: ArrayLike) -> tuple[Span, ...]:
    """Sort a table of states or positions, drop repeated rows, and split it at its gaps."""
    times, rows = np.asarray(tai_ns, np.int64), np.asarray(states, float)
    if times.ndim != 1 or rows.shape not in ((len(times), 3), (len(times), 6)):
        raise ValueError(f"the tracker needs 3 or 6 numbers for each time, not {rows.shape}.")
    if not np.isfinite(rows).all():
        raise ValueError("the tracker's states must all be finite.")
    times, first, which = np.unique(times, return_index=True, return_inverse=True)
    conflicts = np.abs(rows - rows[first][which]).max(axis=1, initial=0) > 1e-5
    if conflicts.any():
        time = format_time(times[which[conflicts.argmax()]])
        raise ValueError(f"the tracker has two different states at {time}.")
    if len(times) < 2:
        raise ValueError("the tracker needs states at two times or more.")
    rows = rows[first]
    tables = [
        Table.fitted(times[start:stop], rows[start:stop])
        for start, stop in pairwise([0, *_gaps(times), len(times)])
        if stop - start > 1
    ]
    return tuple(Span(int(t.tai_ns[0]), int(t.tai_ns[-1]), t.states, t.error_km) for t in tables)


def _gaps(tai_ns: Instants) -> list[int]:
    """Rows that follow a step far longer than the usual step on both sides of it."""
    steps = np.diff(tai_ns).astype(float)
    usual = median_filter(steps, size=9, mode="mirror")
    return (np.flatnonzero(steps > _GAP_IN_STEPS * usual) + 1).tolist()


def interpolation_notes(spans: Sequence[Span]) -> tuple[str, ...]:
    """A sentence for the report if the table is too coarse or rough to interpolate well."""
    error_km = max(span.error_km for span in spans)
    if error_km < _NOTABLE_ERROR_KM:
        return ()
    return (f"Interpolating the tracker's table is good to about {error_km * 1000:.2g} m.",)
