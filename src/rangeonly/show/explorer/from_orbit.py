"""The first panel: choose an orbit, and see what else its ranges allow."""

import ipywidgets as widgets
import numpy as np

from rangeonly.show.explorer.commands import papermill_command
from rangeonly.show.explorer.figures import Json
from rangeonly.show.explorer.panel import LABEL, Panel, grid, wide
from rangeonly.show.explorer.presets import Preset, state_of
from rangeonly.show.explorer.solution_scene import solution_scene
from rangeonly.solver.derivatives import squared_range_derivatives
from rangeonly.solver.fast import solve
from rangeonly.solver.inputs import M_NAMES

# The least, the greatest, the step and the decimals shown.
_SLIDERS = {
    "periapsis distance": (0.05, 7, 0.001, 3),
    "eccentricity": (0, 3, 0.001, 3),
    "inclination (°)": (0, 180, 0.1, 1),
    "node (°)": (-180, 180, 0.1, 1),
    "periapsis angle (°)": (-180, 180, 0.1, 1),
    "true anomaly (°)": (-180, 180, 0.1, 1),
}


def measured(state: np.ndarray, digits: int) -> tuple[list[float], float]:
    """m0..m6 rounded to so many digits, and the rtol that allows for the rounding."""
    m = [float(f"{value:.{digits}g}") for value in squared_range_derivatives(state)]
    return m, float(f"1e{1 - digits}")


def solved(m: list[float], rtol: float, chosen: np.ndarray | None = None) -> tuple[Json, str]:
    scene = solution_scene(solve(m, rtol), chosen)
    return scene, papermill_command("solve", dict(zip(M_NAMES, m, strict=True)) | {"rtol": rtol})


class FromOrbit(Panel):
    title = "From an orbit"

    def __init__(self) -> None:
        self.sliders = {
            name: widgets.FloatSlider(
                min=least,
                max=greatest,
                step=step,
                readout_format=f".{decimals}f",
                description=name,
                style=LABEL,
                layout=wide(),
            )
            for name, (least, greatest, step, decimals) in _SLIDERS.items()
        }
        self.digits = widgets.IntSlider(
            min=3, max=14, description="digits of m kept", style=LABEL, layout=wide()
        )
        controls = [*self.sliders.values(), self.digits]
        self.arrange([grid(controls)], controls)

    def load(self, preset: Preset) -> None:
        # A slider rests only on its steps, so each keeps the preset's full value until it moves.
        self._unrounded = {}
        for (name, slider), value in zip(self.sliders.items(), preset.orbit, strict=True):
            slider.value = round(value, _SLIDERS[name][-1])
            self._unrounded[name, slider.value] = value
        self.digits.value = preset.digits

    def compute(self) -> tuple[Json, str]:
        values = {name: round(slider.value, 9) for name, slider in self.sliders.items()}
        state = state_of(tuple(self._unrounded.get(item, item[1]) for item in values.items()))
        return solved(*measured(state, self.digits.value), state)
