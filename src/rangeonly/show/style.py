"""The one look that every plot shares, and where figures are saved."""

import os
from pathlib import Path

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
BLACK = "#000000"
GREY = "#8C8C8C"
PALETTE = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY)

# A role keeps its colour in every plot.
TRACKER = BLACK
ESTIMATE = BLUE
MIRROR = VERMILION
TRUTH = GREEN
MEASUREMENT = GREY

FIGURE_FOLDER_VARIABLE = "RANGEONLY_FIGURES"


def use_style() -> None:
    """Apply the project's style to all later Matplotlib figures."""
    mpl.rcParams.update(
        {
            "axes.prop_cycle": cycler(color=PALETTE),
            "axes.grid": True,
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": 11,
            "figure.constrained_layout.use": True,
            "figure.dpi": 100,
            "figure.figsize": (8, 4),
            "font.size": 10,
            "grid.color": "#E6E6E6",
            "legend.frameon": False,
        }
    )


def save_figure(figure: Figure, name: str) -> None:
    """Write `name`.png if RANGEONLY_FIGURES names a folder, so that a plain run changes no file."""
    if folder := os.environ.get(FIGURE_FOLDER_VARIABLE):
        Path(folder).mkdir(parents=True, exist_ok=True)
        figure.savefig(Path(folder, f"{name}.png"), dpi=130, metadata={"Software": None})
