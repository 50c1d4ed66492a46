"""Run a report notebook once for each row of a table of parameters."""

from rangeonly.sweep.gather import Outcome, Sweep
from rangeonly.sweep.schedule import run_sweep

__all__ = ["Outcome", "Sweep", "run_sweep"]
