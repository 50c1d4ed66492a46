"""Reading ranges and ephemerides from files, and writing results to them."""

from pathlib import Path
from typing import Any

import numpy as np

from rangeonly.tracking.ephemeris import Tracker, tabulated_spans
from rangeonly.tracking.files.options import RangeOptions
from rangeonly.tracking.frames import to_gcrf
from rangeonly.tracking.observations import Ranges
from rangeonly.tracking.times import to_tai_ns


def read_ranges(
    path: str | Path, options: RangeOptions | None = None, tracker: Tracker | None = None
) -> Ranges:
    """Read a table of times and ranges in metres."""
    times, metres = np.loadtxt(path, str, delimiter=",", skiprows=1).T
    lines = np.arange(len(times)) + 2
    kilometres = metres.astype(float) / 1000
    return Ranges.from_arrays(to_tai_ns(times), kilometres, lines=lines, source=str(path))


def read_tracker(path: str | Path, satellite: str | None = None, forces: Any = None) -> Tracker:
    """Read an OEM (GCRF, UTC) or one satellite of an SP3 file."""
    lines = Path(path).read_text().splitlines()
    if not lines[0].startswith("#"):
        rows = np.array([line.split() for line in lines if line[:1].isdigit()])
        return Tracker.from_arrays(to_tai_ns(rows[:, 0]), rows[:, 1:].astype(float), str(path))
    system = next(line[9:12] for line in lines if line.startswith("%c"))
    times, positions = [], []
    for line in lines:
        if line.startswith("* "):
            epoch = "{}-{}-{} {}:{:0>2}:{}".format(*line.split()[1:])
        elif line.startswith(f"P{satellite}") and float(line[4:18]):
            times.append(epoch)
            positions.append([float(line[start : start + 14]) for start in (4, 18, 32)])
    tai_ns = to_tai_ns(times, system)
    return Tracker(tabulated_spans(tai_ns, to_gcrf("ITRF", tai_ns, positions)), str(path))
