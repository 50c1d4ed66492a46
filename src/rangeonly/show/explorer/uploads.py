"""A ranges file and a tracker file from the browser, with the options for reading them."""

from dataclasses import fields, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import ipywidgets as widgets

from rangeonly.show.explorer.panel import LABEL, grid, wide
from rangeonly.tracking.files.options import CHOICES, RangeOptions, without_keywords
from rangeonly.tracking.files.source import printable, quoted
from rangeonly.tracking.fitting import fit
from rangeonly.tracking.result import FitResult

_NUMBER_FLAGS = {"sigma_m": "--sigma", "mu_km3_s2": "--mu"}


def _number(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{_NUMBER_FLAGS[name]} must be a number, not {quoted(text)}.") from None


def _control(name: str, default: Any) -> widgets.Widget:
    """Labelled as the command line's flag, which is how a message about a file names it."""
    flag = _NUMBER_FLAGS.get(name, f"--{name.replace('_', '-')}")
    look = {"description": flag, "style": LABEL, "layout": wide()}
    if name in CHOICES:
        return widgets.Dropdown(options=["", *CHOICES[name]], **look)
    if default is False:
        return widgets.Checkbox(**look)
    return widgets.Text(continuous_update=False, **look)


class Uploads:
    def __init__(self) -> None:
        self.files = {
            role: widgets.FileUpload(description=f"{role.capitalize()} file", icon="")
            for role in ("ranges", "tracker")
        }
        self._names = {role: widgets.Label().add_class("mathjax_ignore") for role in self.files}
        defaults = {"satellite": None} | {each.name: each.default for each in fields(RangeOptions)}
        defaults |= dict.fromkeys(_NUMBER_FLAGS) | {"two_body": False}
        self.options = {name: _control(name, default) for name, default in defaults.items()}
        for role, upload in self.files.items():
            upload.add_class(f"rangeonly-{role}").observe(self._show_names, "value")
        self._show_names()
        pairs = (widgets.HBox([self.files[role], self._names[role]]) for role in self.files)
        options = widgets.Accordion([grid(self.options.values())], titles=["How to read the files"])
        self.box = widgets.VBox([grid(pairs, 420), options])

    def _chosen(self) -> dict[str, str]:
        return {role: printable(f.value[0]["name"]) for role, f in self.files.items() if f.value}

    def _show_names(self, _: Any = None) -> None:
        formats = {"ranges": "CSV or TDM", "tracker": "OEM, SP3, TLE or OPM"}
        for role, text in (formats | self._chosen()).items():
            self._names[role].value = text

    def _settings(self) -> dict[str, Any]:
        given = {name: control.value for name, control in self.options.items() if control.value}
        return given | {name: _number(name, given[name]) for name in _NUMBER_FLAGS if name in given}

    def parameters(self) -> dict[str, Any]:
        """Those of notebooks/fit.ipynb."""
        return self._chosen() | self._settings()

    def fitted(self) -> FitResult:
        names = self._chosen()
        if missing := [role for role in self.files if role not in names]:
            raise ValueError(f"Choose a {' file and a '.join(missing)} file.")
        with TemporaryDirectory() as scratch:
            # The user's file name is only ever text, and never part of a path.
            paths = {role: Path(scratch, role) for role in names}

            def renamed(text: str) -> str:
                for role, path in paths.items():
                    text = text.replace(str(path), names[role])
                return without_keywords(text)

            for role, path in paths.items():
                path.write_bytes(self.files[role].value[0]["content"])
            try:
                result = fit(paths["ranges"], paths["tracker"], **self._settings())
            except ValueError as error:
                raise ValueError(renamed(str(error))) from None
        return replace(result, reason=renamed(result.reason), notes=(*map(renamed, result.notes),))
