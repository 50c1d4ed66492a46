"""Reading the table of m0..m6 for `rangeonly solve --file`."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rangeonly.solver.inputs import M_NAMES, checked_m
from rangeonly.tracking.files.layout import SEPARATORS, cells_of
from rangeonly.tracking.files.numbers import proven_decimal, with_point
from rangeonly.tracking.files.source import Source, read_source

SAMPLE_LINES = 200
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)[# ]*|```)")
_NUMBER = re.compile(r"[+-]?[.,]?\d[\d.,' ]*(e[+-]?\d+)?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Each data row's numbers and line. A bad row is NaN, with its reason in `faults`."""

    m: NDArray[np.float64]
    lines: list[int]
    faults: dict[int, str]


def _without_comment(line: str) -> str:
    """A header may be written as a comment, and a spreadsheet's #DIV/0! is a spoilt row."""
    if not (comment := _COMMENT.match(line)):
        return line
    is_header = all(name in line.lower() for name in M_NAMES)
    return line[comment.end() :] if is_header else ""


def _numbers_among(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell[:100])) for cell in cells)


def _heading(source: Source, rows: list[tuple[int, list[str]]]) -> tuple[int, list[int] | None]:
    """The index of the first data row, and the columns of m0..m6 if a header names them."""
    for index, (line, cells) in enumerate(rows):
        names = [re.sub(r"[\W_]", "", cell).lower() for cell in cells]
        if len(set(names) & set(M_NAMES)) > 1:
            if wrong := [name for name in M_NAMES if names.count(name) != 1]:
                raise source.error(f"the header must name {wrong[0]} exactly once.", line)
            return index + 1, [names.index(name) for name in M_NAMES]
    for index, (_, cells) in enumerate(rows):
        # Titles are skipped, but a first row with a few spoilt cells is a row.
        if _numbers_among(cells) >= 4:
            return index, None
    raise source.error("found no header m0, ..., m6 and no row of seven numbers.")


def _chosen(cells: list[str], columns: list[int] | None, width: int) -> list[str]:
    if columns is None:
        return cells
    if len(cells) > width:
        raise ValueError(f"The row has {len(cells)} cells, but the header has {width}.")
    return [cells[column] for column in columns if column < len(cells)]


def read_table(path: Path) -> Table:
    """Read a CSV with seven columns, or with more under a header that names m0 to m6."""
    source = read_source(path)
    lines = [
        (number, kept)
        for number, line in source.lines
        if (kept := _without_comment(line)).strip(' \t,;|"')
    ]
    sample = lines[:SAMPLE_LINES]
    separator = max(
        SEPARATORS,
        key=lambda each: sum(min(_numbers_among(cells_of(line, each)), 7) for _, line in sample),
    )
    if not any(_numbers_among(cells_of(line, separator)) for _, line in sample):
        separator = max(SEPARATORS, key=lambda each: sum(each in line for _, line in sample))
    rows = [(number, cells_of(line, separator)) for number, line in sample]
    start, columns = _heading(source, rows)
    header = rows[start - 1][1] if columns else []
    decimal = proven_decimal(
        cell.lower()
        for _, cells in rows[start:]
        for column, cell in enumerate(cells)
        if columns is None or column in columns
    )
    lines = lines[start:]
    m, faults = np.full((len(lines), 7), np.nan), {}
    for row, (_, line) in enumerate(lines):
        try:
            cells = _chosen(cells_of(line, separator), columns, len(header))
            if decimal == "comma" or decimal and "," in "".join(cells):
                cells = [with_point(cell, decimal) for cell in cells]
            m[row] = checked_m(cells)
        except ValueError as error:
            faults[row] = str(error)
    return Table(m, [number for number, _ in lines], faults)
