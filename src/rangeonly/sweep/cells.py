"""A table's cells as they were written, from CSV or YAML. Nothing here gives them a type."""

import csv
import io
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

import yaml

from rangeonly.tracking.files.source import Source, plain, quoted

MAX_ROWS = 100_000
_SEPARATORS = (",", ";", "\t", "|", " ")
_TITLE_LINES = 100

Cell = str | list[str]


@dataclass(frozen=True)
class Written:
    """One row: its line, its cells by heading, and what is wrong with its shape, if anything."""

    line: int
    cells: dict[str, Cell]
    fault: str = ""


@dataclass(frozen=True)
class Cells:
    """`headings` gives the line on which each first appears."""

    headings: dict[str, int]
    rows: list[Written]
    separator: str = ","


def csv_cells(source: Source, is_known: Callable[[str], bool]) -> Cells:
    """The rows under the header, which is the line that holds the most known names."""
    lines = source.text.split("\n")
    start, separator = _header(source, lines, is_known)
    records = _records(source, lines, start, separator)
    line, header = next(records)
    header = [plain(heading) for heading in header]
    names = [heading for heading in header if heading]
    if twice := [name for name in set(names) if names.count(name) > 1]:
        raise source.error(f"two columns are named {quoted(twice[0])}.", line)
    rows = []
    for number, cells in records:
        # A comment needs its space, or a row that opens with #DIV/0! would vanish.
        if any(cells) and cells != header and cells[0][:2] not in ("#", "# "):
            rows.append(_under(header, cells, number))
            _limit(source, len(rows))
    return Cells(dict.fromkeys(names, line), rows, separator)


def _header(source: Source, lines: list[str], is_known: Callable[[str], bool]) -> tuple[int, str]:
    def score(index: int, separator: str) -> tuple[bool, int, int]:
        cells = [plain(cell).strip(" \t\"'#") for cell in lines[index].split(separator, 500)]
        known = sum(map(is_known, cells))
        unknown = sum(map(bool, cells)) - known
        if separator == " " and (unknown or known < 2):
            known = 0  # A title is words between spaces too.
        return known > 0 and not lines[index].startswith("#"), known, -unknown

    places = list(product(range(min(len(lines), _TITLE_LINES)), _SEPARATORS))
    index, separator = max(places, key=lambda place: score(*place))
    if not score(index, separator)[1]:
        raise source.error("no line names the notebook's parameters; a header is needed.", 1)
    # A single column has no separator, and its commas are decimal marks.
    return index, separator if separator in lines[index].strip() else ";"


def _records(
    source: Source, lines: list[str], start: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    kept = [lines[start].lstrip("# "), *(line.strip(" ") for line in lines[start + 1 :])]
    text = io.StringIO("\n".join(kept))
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    number = start + 1
    try:
        for cells in reader:
            spanned = kept[number - start - 1 : reader.line_num]
            if len(spanned) > 1 and "".join(spanned).count('"') % 2:
                raise csv.Error("a quotation mark is never closed")
            yield number, [cell.strip() for cell in cells]
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise source.error(f"this is not CSV: {error}.", number) from None


def _under(header: list[str], cells: list[str], line: int) -> Written:
    named: dict[str, Cell] = {name: cell for name, cell in zip(header, cells, strict=False) if name}
    width = max(index for index, name in enumerate(header, 1) if name)
    # An unnamed first column is an index, as data-frame libraries write it.
    if len(cells) < width or any(cells[width:]):
        return Written(line, named, f"the row has {len(cells)} cells, and the header {width}.")
    return Written(line, named)


def yaml_cells(source: Source, takes_list: Callable[[str], bool]) -> Cells:
    """One mapping or a list of them. Each gives a row for every combination of its lists."""
    try:
        # Composing leaves each value as written, so 007, 1e-3 and no are not guessed at.
        top = yaml.compose(source.text, yaml.SafeLoader)
        mappings = top.value if isinstance(top, yaml.SequenceNode) else [top]
        entries = [_entries(source, mapping) for mapping in mappings]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        raise source.error(f"this is not YAML: {error.problem}.", line) from None
    except (yaml.YAMLError, RecursionError):
        raise source.error("this is not YAML, or it is nested too deeply.") from None
    headings: dict[str, int] = {}
    rows: list[Written] = []
    for mapping, entry in zip(mappings, entries, strict=True):
        choices = [_choices(source, node, takes_list(name)) for name, node in entry.items()]
        _limit(source, len(rows) + math.prod(map(len, choices)))
        headings = {name: _line(node) for name, node in entry.items()} | headings
        rows += [
            Written(_line(mapping), dict(zip(entry, cells, strict=True)))
            for cells in product(*choices)
        ]
    order = dict.fromkeys(name for entry in entries for name in entry)
    return Cells({name: headings[name] for name in order}, rows)


def _line(node: yaml.Node | None) -> int:
    return node.start_mark.line + 1 if node else 1


def _entries(source: Source, node: yaml.Node | None) -> dict[str, yaml.Node]:
    if not isinstance(node, yaml.MappingNode):
        raise source.error("expected names with values, as in 'hours: [1, 2]'.", _line(node))
    entries: dict[str, yaml.Node] = {}
    for key, value in node.value:
        if (name := _text(source, key)) in entries or name == "<<":
            fault = "merges are not read" if name == "<<" else f"{quoted(name)} is given twice"
            raise source.error(f"{fault}.", _line(key))
        entries[name] = value
    return entries


def _text(source: Source, node: yaml.Node) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise source.error("expected a single value here.", _line(node))
    return "" if node.tag.endswith(":null") else str(node.value)


def _choices(source: Source, node: yaml.Node, takes_list: bool) -> list[Cell]:
    if not isinstance(node, yaml.SequenceNode):
        return [_text(source, node)]
    if not node.value:
        raise source.error("this list is empty, which would leave no rows.", _line(node))
    if not takes_list:
        return [_text(source, item) for item in node.value]
    lists = node.value if all(isinstance(n, yaml.SequenceNode) for n in node.value) else [node]
    _limit(source, sum(len(each.value) for each in lists))
    return [[_text(source, item) for item in each.value] for each in lists]


def _limit(source: Source, count: int) -> None:
    if count > MAX_ROWS:
        raise source.error(f"the table is over the limit of {MAX_ROWS:,} rows.")
