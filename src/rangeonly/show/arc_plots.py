"""The figures of the notebook on noisy arcs."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from rangeonly.show import style


def plot_errors(
    minutes: list[int], noises_m: list[float], errors_km: dict[str, np.ndarray]
) -> Figure:
    """One panel for each route. Its errors have a row for each noise and a column for each arc."""
    figure, axes = plt.subplots(1, len(errors_km), sharey=True, figsize=(9, 4))
    for ax, (route, rows) in zip(axes, errors_km.items(), strict=True):
        for noise_m, row, marker in zip(noises_m, rows, "os^", strict=False):
            ax.loglog(minutes, row, marker=marker, label=f"{noise_m:g} m")
        ax.set(title=route, xlabel="length of the arc (min)")
        ax.set_xticks(minutes, map(str, minutes))
        ax.set_xticks([], minor=True)
    axes[0].set_ylabel("position error (km)")
    axes[0].legend(title="range noise", loc="lower left")
    return figure


def plot_landscape(
    radii: np.ndarray, products: np.ndarray, misses_km: np.ndarray, truth: tuple[float, float]
) -> Figure:
    """What the linear fit leaves, with a row for each r.v and a column for each r."""
    figure, ax = plt.subplots(figsize=(7, 4))
    scale = LogNorm(vmin=misses_km.max() / 100)
    mesh = ax.pcolormesh(radii, products, misses_km, norm=scale, cmap="viridis")
    figure.colorbar(mesh, label="rms residual (km)", extend="min")
    ax.grid(False)
    ax.plot(*truth, "o", color="white", fillstyle="none", markersize=14, markeredgewidth=2.5)
    ax.set(xlabel="$r$", ylabel=r"$\vec r\cdot\vec v$")
    ax.set_title("What the linear fit leaves; the ring marks the truth")
    return figure


def plot_broken_mirror(
    hours: np.ndarray, heights_km: np.ndarray, true_m: np.ndarray, mirror_m: np.ndarray
) -> Figure:
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6))
    left.plot(hours, heights_km, ".", color=style.TRACKER, markersize=3)
    left.set(xlabel="hours", ylabel="height above its mean plane (km)", title="The tracker")
    right.plot(hours, mirror_m, ".", color=style.MIRROR, markersize=3, label="the mirror, refitted")
    right.plot(
        hours, true_m, ".", color=style.ESTIMATE, markersize=3, label="the true orbit, refitted"
    )
    right.set(xlabel="hours", ylabel="measured minus modelled (m)", title="The residuals")
    figure.legend(loc="outside lower right", ncols=2, markerscale=3)
    return figure
