"""The worked example of section 5, as printed, read from example.toml."""

import tomllib
from importlib.resources import files

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from rangeonly.paper import printed
from rangeonly.paper.symbols import r, s

TEXT = tomllib.loads(files(__package__).joinpath("example.toml").read_text(encoding="utf-8"))


def data() -> list[float]:
    """m0..m6 of (5.1)."""
    return [float(value) for _, value in printed.equations("5.1")]


def terms(name: str) -> dict[tuple[int, int], float]:
    """The coefficients of the numeric "p1" or "p2", by the powers of r and of s."""
    polynomial = sp.Poly(printed.parse(TEXT["polynomials"][name]), r, s)
    return {powers: float(value) for powers, value in polynomial.terms()}


def table(number: int) -> tuple[list[str], NDArray[np.float64]]:
    """The columns and values of one of the six tables, counted from 1."""
    entry = TEXT["tables"][number - 1]
    return entry["columns"], np.array(entry["rows"])


def half_unit(numbers: ArrayLike) -> NDArray[np.float64]:
    """The most by which rounding to six significant digits can have moved each number."""
    return 0.5 * 10 ** (np.floor(np.log10(np.abs(numbers))) - 5)
