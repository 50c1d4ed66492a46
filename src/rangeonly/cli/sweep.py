"""`rangeonly sweep`: one report notebook, run for each row of a table."""

import argparse
import logging
import math
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from rangeonly.cli.values import positive
from rangeonly.tracking.files.options import CHOICES, without_keywords
from rangeonly.tracking.files.source import printable

if TYPE_CHECKING:
    from rangeonly.sweep import Sweep

_EXTRAS = ("papermill", "ipykernel", "matplotlib")
_MOST_FAILURES_SHOWN = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s NOTEBOOK TABLE --into FOLDER [options]"
    parser.epilog = "Run the same command again to do only the rows that are missing or changed."
    add = parser.add_argument
    add("notebook", type=Path, metavar="NOTEBOOK", help="a report, such as notebooks/solve.ipynb")
    add("table", type=Path, metavar="TABLE", help="its parameters, as CSV or YAML")
    add("--into", type=Path, required=True, metavar="FOLDER", help="gets the results")
    add("--jobs", type=_count, metavar="N", help="rows at a time (default: one for each core)")
    add("--timeout", type=positive, metavar="S", help="fail a row if one cell takes longer")
    add("--label", action="append", default=[], metavar="COLUMN", help="carry a column along")
    add("--decimal", choices=CHOICES["decimal"], help="the table's decimal mark, if in doubt")
    add = parser.add_argument_group(
        "the summary plot, from the columns of results.csv"
    ).add_argument
    add("--x", metavar="COLUMN", help="default: the parameter with the most values")
    add("--y", metavar="COLUMN", help="default: the report's main result")
    add("--by", metavar="COLUMN", help="one line for each of its values")
    add("--goal", type=positive, metavar="Y", help="mark this height with a line")


def _count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) <= 1024:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 to 1024")
    return int(text)


def run(options: argparse.Namespace) -> int:
    if missing := [name for name in _EXTRAS if find_spec(name) is None]:
        raise ValueError(f"sweeps need {missing[0]}; in the checkout, pip install '.[notebooks]'.")
    from rangeonly.sweep import run_sweep

    # Each failure is reported once, below.
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    pool = ThreadPoolExecutor(options.jobs or os.cpu_count())
    try:
        sweep = run_sweep(
            options.notebook,
            options.table,
            options.into,
            executor=pool,
            labels=options.label,
            decimal=options.decimal,
            timeout_s=options.timeout and math.ceil(options.timeout),
            x=options.x,
            y=options.y,
            by=options.by,
            goal=options.goal,
            progress=True,
        )
    except ValueError as error:
        raise ValueError(without_keywords(str(error))) from None
    except KeyboardInterrupt:
        _stop_kernels()
        print("Finished rows are kept; run the same command to do the rest.", file=sys.stderr)
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    _report(sweep, options.into)
    return 1 if sweep.failures else 0


def _stop_kernels() -> None:
    """Kernels do not hear the terminal's interrupt, and Python would wait for them at exit."""
    import psutil

    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if "ipykernel_launcher" in child.cmdline():
                child.kill()


def _report(sweep: "Sweep", into: Path) -> None:
    for failure in sweep.failures[:_MOST_FAILURES_SHOWN]:
        cause = printable(" ".join(without_keywords(failure.error).split()))[:400]
        print(f"Row {failure.row} failed: {cause}", file=sys.stderr)
    total, failed = len(sweep.outcomes), len(sweep.failures)
    reused = sum(outcome.reused for outcome in sweep.outcomes)
    print(f"Rows: {total - failed - reused} run, {reused} already done, {failed} failed.")
    print(printable(f"Wrote {into / 'results.csv'} and {into / 'summary.png'}."))
