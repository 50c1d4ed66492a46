"""`rangeonly solve --file`: one result per row, written as they are unpacked."""

import csv
import json
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from rangeonly.cli.solve_table import read_table
from rangeonly.solver.batch import QUIET_SECONDS, solve_many
from rangeonly.solver.result import Solution

STATE_COLUMNS = ("r_R", "r_T", "r_H", "v_R", "v_T", "v_H")
COLUMNS = ("row", "line", "status", *STATE_COLUMNS, "residual", "error", "reason")
SOME_ROWS_INVALID = 1


def _write_json(results: Iterable[tuple[int, Solution]]) -> None:
    print("[", end="")
    for row, (line, solution) in enumerate(results):
        content = {"line": line, **solution.to_dict(candidates=False)}
        print("," if row else "", json.dumps(content), sep="\n", end="")
    print("\n]")


def _write_csv(results: Iterable[tuple[int, Solution]]) -> None:
    """A line for each state, or one for a row that has none. Reasons never start with user text."""
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(COLUMNS)
    for row, (line, solution) in enumerate(results, 1):
        start = (row, line, solution.status)
        fits = (solution.states.tolist(), solution.residuals.tolist(), solution.errors.tolist())
        for state, residual, errors in zip(*fits, strict=True):
            writer.writerow([*start, *state, f"{residual:.2g}", f"{max(errors):.2g}", ""])
        if not len(solution.states):
            writer.writerow([*start, *[""] * 8, solution.reason])


def solve_file(path: Path, rtol: float, as_json: bool) -> int:
    """Print every row's result, and return the exit status."""
    table = read_table(path)
    solutions = (
        replace(solution, reason=table.faults[row]) if row in table.faults else solution
        for row, solution in enumerate(solve_many(table.m, rtol))
    )
    results = tqdm(
        zip(table.lines, solutions, strict=True),
        desc="writing",
        total=len(table.lines),
        unit="row",
        delay=QUIET_SECONDS,
        disable=sys.stdout.isatty(),
    )
    (_write_json if as_json else _write_csv)(results)
    if not table.faults:
        return 0
    row, reason = next(iter(table.faults.items()))
    print(
        f"rangeonly: {len(table.faults)} of {len(table.lines)} rows could not be read, the first "
        f"at line {table.lines[row]}: {reason}",
        file=sys.stderr,
    )
    return SOME_ROWS_INVALID
