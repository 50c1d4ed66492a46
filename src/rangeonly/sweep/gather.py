"""What a sweep returns, and its results as one table."""

import csv
import io
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

_OWN_COLUMNS = ("row", "error", "notebook")
_LONGEST_VECTOR = 12
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


@dataclass(frozen=True)
class Outcome:
    """One row of a sweep.

    Attributes:
        row: Its place in the table, from 1.
        values: Its labels and parameters, with the notebook's default for a blank cell.
        result: The JSON that the notebook wrote, or None if the row failed.
        error: Why it failed, or "".
        notebook: The executed copy, if the row got as far as running.
        reused: Whether an earlier sweep had already done the work.
    """

    row: int
    values: dict[str, Any]
    result: dict[str, Any] | None
    error: str
    notebook: Path | None
    reused: bool


@dataclass(frozen=True)
class Sweep:
    """Every row's outcome, in the table's order."""

    outcomes: tuple[Outcome, ...]

    @property
    def failures(self) -> tuple[Outcome, ...]:
        return tuple(outcome for outcome in self.outcomes if outcome.result is None)

    @cached_property
    def columns(self) -> dict[str, list[Any]]:
        """The gathered table by column, as `pandas.DataFrame` takes it. None marks a gap."""
        rows = [_flat(outcome) for outcome in self.outcomes]
        names = dict.fromkeys(name for row in rows for name in row)
        names["notebook"] = names.pop("notebook", None)
        return {name: [row.get(name) for row in rows] for name in names}


def column_of(name: str) -> str:
    """The column that holds a parameter or label."""
    return f"parameter.{name}" if name in _OWN_COLUMNS else name


def _flat(outcome: Outcome) -> dict[str, Any]:
    row: dict[str, Any] = {"row": outcome.row}
    row |= {column_of(name): value for name, value in outcome.values.items()}
    row["error"] = outcome.error
    row["notebook"] = outcome.notebook and f"runs/{outcome.notebook.name}"
    taken = set(row)
    for key, value in (outcome.result or {}).items():
        for name, item in _flattened(key, value, top=True):
            row[f"result.{name}" if name in taken else name] = item
    return row


def _flattened(name: str, value: Any, top: bool = False) -> Iterator[tuple[str, Any]]:
    """Reports list the best first, so a list of solutions gives its count and its first entry."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(f"{name}.{key}", item)
    elif not isinstance(value, list):
        yield name, value
    else:
        if top:
            yield f"{name}.count", len(value)
        if any(isinstance(item, dict | list) for item in value):
            yield from _flattened(name, value[0]) if top else ()
        elif any(isinstance(item, str) for item in value):
            yield name, " ".join(map(str, value))
        elif len(value) <= _LONGEST_VECTOR:
            yield from ((f"{name}.{index}", item) for index, item in enumerate(value))


def as_csv(sweep: Sweep) -> str:
    """The gathered table, in which no text can be taken for a spreadsheet formula."""
    text = io.StringIO()
    # With its text in quotes, a cell stays whole even where the separator is a semicolon.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    for row in (sweep.columns, *zip(*sweep.columns.values(), strict=True)):
        writer.writerow(map(_inert, row))
    return text.getvalue()


def _inert(value: Any) -> Any:
    if value is None or type(value) is int or (type(value) is float and math.isfinite(value)):
        return value
    text = value if isinstance(value, str) else json.dumps(value, default=str)
    text = "".join(character if character.isprintable() else " " for character in text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
