"""A column of numbers, with whichever decimal mark and digit grouping the column proves."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from rangeonly.tracking.files.options import CHOICES, option
from rangeonly.tracking.files.source import Source, quoted

MISSING = frozenset(["", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none", "nat"])
_BARE = re.compile(r"-?[0-9]{1,20}(?:\.[0-9]+)?")
_STYLES = {
    style: re.compile(
        rf"[+-]?(?:\d+(?:{mark}\d*)?|{mark}\d+|[1-9]\d{{0,2}}({groups})(?:\d{{2,3}}\1)*\d{{3}}"
        rf"(?:{mark}\d*)?)(?:e[+-]?\d+)?",
        re.ASCII,
    )
    for style, mark, groups in (("point", r"\.", "[, '’]"), ("comma", ",", "[. '’]"))
}
_PLAIN = {
    "point": str.maketrans("", "", ", '’"),
    "comma": str.maketrans(",", ".", ". '’"),
}


def proven_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some cells can be read only with it and none only with the other."""
    readable = [
        [style for style in _STYLES if _STYLES[style].fullmatch(cell[:100])] for cell in cells
    ]
    proven = {styles[0] for styles in readable if len(styles) == 1}
    return proven.pop() if len(proven) == 1 else None


def with_point(cell: str, decimal: str) -> str:
    """A number as `float` reads it. Any other text is left as it is."""
    return cell.translate(_PLAIN[decimal]) if _STYLES[decimal].fullmatch(cell.lower()) else cell


def read_numbers(
    source: Source, cells: Sequence[str], lines: Sequence[int], decimal: str | None, separator: str
) -> np.ndarray:
    """The cells' values, NaN where one is missing."""
    if decimal != "comma" and separator != ";" and all(map(_BARE.fullmatch, cells)):
        return np.array([float(cell) for cell in cells])
    present = [index for index, cell in enumerate(cells) if cell.lower() not in MISSING]
    texts = [cells[index][:100].lower() for index in present]
    # Where commas part the columns, only a comma inside a number raises the question.
    points_only = separator != ";" and not any("," in text for text in texts)
    styles = [decimal] if decimal else ["point"] if points_only else list(_STYLES)
    misfits = {
        style: [i for i, text in enumerate(texts) if not _STYLES[style].fullmatch(text)]
        for style in styles
    }
    fitting = [style for style in styles if not misfits[style]]
    if not fitting:
        first = present[min(misfits.values(), key=len)[0]]
        raise source.error(f"{quoted(cells[first])} is not a number like the others.", lines[first])
    readings = [np.array([float(t.translate(_PLAIN[style])) for t in texts]) for style in fitting]
    if (differ := readings[0] != readings[-1]).any():
        first = present[differ.argmax()]
        raise source.error(
            f"the mark in {quoted(cells[first])} could be a decimal mark or group thousands; give "
            f"{option('decimal', *CHOICES['decimal'])}.",
            lines[first],
        )
    values = np.full(len(cells), np.nan)
    values[present] = readings[0]
    if np.isinf(values).any():
        first = int(np.isinf(values).argmax())
        raise source.error(f"{quoted(cells[first])} is not a finite number.", lines[first])
    return values
