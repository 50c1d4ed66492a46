"""How well each trial of a tracking plan fixed the orbit."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from rangeonly.show import style
from rangeonly.show.tables import Table
from rangeonly.tracking.result import rough_length
from rangeonly.tracking.trial import Trial


def trial_table(waits_hours: Sequence[float], trials: Sequence[Trial]) -> Table:
    rows = (
        [
            f"{wait:.1f}",
            len(trial.result.ranges),
            trial.result.status,
            rough_length(trial.known_to_km) if math.isfinite(trial.known_to_km) else None,
        ]
        for wait, trial in zip(waits_hours, trials, strict=True)
    )
    return Table(["start (h)", "ranges in view", "status", "known to"], rows)


def plot_trials(waits_hours: Sequence[float], trials: Sequence[Trial], goal_km: float) -> Figure:
    """What each fit claims, above its true error. A trial that fixed no orbit sits on the top."""
    figure, axes = plt.subplots(figsize=(8, 3.6))
    pairs = list(zip(waits_hours, trials, strict=True))
    fixed = [(wait, trial) for wait, trial in pairs if math.isfinite(trial.known_to_km)]
    waits = [wait for wait, _ in fixed]
    axes.plot(waits, [t.known_to_km for _, t in fixed], "o", color=style.ESTIMATE, label="known to")
    axes.plot(waits, [t.errors_km[0] for _, t in fixed], "x", color=style.TRUTH, label="true error")
    if loose := [wait for wait, trial in pairs if math.isinf(trial.known_to_km)]:
        edge: dict[str, Any] = {
            "transform": axes.get_xaxis_transform(),
            "clip_on": False,
            "fillstyle": "none",
        }
        axes.plot(loose, [1] * len(loose), "o", color=style.ESTIMATE, label="not fixed", **edge)
    axes.axhline(goal_km, color=style.BLACK, linestyle="--", linewidth=1, label="goal")
    axes.set(xlabel="start of tracking (hours into the day)", ylabel="position (km)", yscale="log")
    axes.yaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside upper center", ncols=4)
    return figure
