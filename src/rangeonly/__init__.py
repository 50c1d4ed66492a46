"""Orbits from ranges alone."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rangeonly.solver.batch import solve_many
    from rangeonly.solver.derivatives import squared_range_derivatives
    from rangeonly.solver.exact import solve_exact
    from rangeonly.solver.fast import solve
    from rangeonly.tracking.fitting import fit

__all__ = ["fit", "solve", "solve_exact", "solve_many", "squared_range_derivatives"]

# Loaded on first use: solving should not wait for the tracking stack, nor the reverse.
_HOMES = {
    "fit": "tracking.fitting",
    "solve": "solver.fast",
    "solve_exact": "solver.exact",
    "solve_many": "solver.batch",
    "squared_range_derivatives": "solver.derivatives",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
