"""A report notebook, and what its cells say about its parameters."""

import ast
import json
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from rangeonly.tracking.files.source import printable, quoted, same_name

RESULT_PARAMETER = "result_path"
_KINDS = frozenset(["bool", "float", "int", "list", "str"])


@dataclass(frozen=True)
class Parameter:
    """`kinds` names the types that it takes, and is empty if the notebook does not say."""

    default: Any = None
    kinds: frozenset[str] = frozenset()


@dataclass(frozen=True)
class Report:
    """`text` is the notebook without its outputs; `parameters` leaves out `result_path`."""

    name: str
    text: str
    parameters: dict[str, Parameter]

    def parameter_named(self, heading: str) -> str | None:
        """The parameter that a heading means, whatever its letter case and spacing."""
        if heading in self.parameters:
            return heading
        alike = [name for name in self.parameters if same_name(name, heading)]
        return alike[0] if len(alike) == 1 else None

    def refusal(self, heading: str) -> str:
        """Why a heading is not a parameter."""
        if same_name(heading, RESULT_PARAMETER):
            return f"the sweep sets {RESULT_PARAMETER} itself; remove that column."
        close = get_close_matches(heading.lower(), list(self.parameters), n=1)
        hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(self.parameters)}."
        return (
            f"{quoted(heading)} is not a parameter of {self.name}; {hint} "
            "To carry a column along, name it with --label (in Python, labels=...)."
        )


def read_report(path: Path) -> Report:
    """Read a notebook that has a cell tagged "parameters" and writes JSON to `result_path`."""
    name = printable(str(path))
    try:
        notebook = json.loads(path.read_bytes())
        code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
        trees = [(_parsed("".join(cell["source"])), cell["metadata"]) for cell in code]
        tagged = [tree for tree, metadata in trees if "parameters" in metadata.get("tags", ())]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ValueError(f"{name} is not a notebook; it comes before the table.") from None
    if not tagged:
        raise ValueError(f'{name} has no cell tagged "parameters", so it cannot be swept.')
    parameters = _assigned(tagged[0])
    if parameters.pop(RESULT_PARAMETER, None) is None:
        raise ValueError(f"{name} has no parameter {RESULT_PARAMETER}, where its JSON must go.")
    for parameter, kinds in _checked([tree for tree, _ in trees]).items():
        if parameter in parameters and kinds:
            parameters[parameter] = Parameter(parameters[parameter].default, kinds)
    for cell in code:
        cell.update(outputs=[], execution_count=None)
    return Report(name, json.dumps(notebook, sort_keys=True), parameters)


def _parsed(source: str) -> ast.Module:
    """A cell's syntax tree, without its magics and shell lines."""
    lines = [line for line in source.splitlines() if not line.startswith(("%", "!"))]
    try:
        return ast.parse("\n".join(lines))
    except SyntaxError:
        return ast.Module([], [])


def _kinds_in(node: ast.AST) -> frozenset[str]:
    return _KINDS & {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}


def _assigned(cell: ast.Module) -> dict[str, Parameter]:
    parameters = {}
    for statement in cell.body:
        match statement:
            case ast.AnnAssign(ast.Name(name), annotation, ast.expr() as value):
                parameters[name] = Parameter(_literal(value), _kinds_in(annotation))
            case ast.Assign([ast.Name(name)], value):
                parameters[name] = _by_default(value)
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                for target, value in zip(targets, values, strict=False):
                    parameters[ast.unparse(target)] = _by_default(value)
    return parameters


def _literal(value: ast.expr) -> Any:
    with suppress(ValueError, TypeError):
        return ast.literal_eval(value)
    return None


def _by_default(value: ast.expr) -> Parameter:
    default = _literal(value)
    return Parameter(default, _KINDS & {type(default).__name__})


def _checked(cells: list[ast.Module]) -> dict[str, frozenset[str]]:
    """The kinds that a call such as `parameters.check(rtol=float)` declares."""
    return {
        name: _kinds_in(keyword.value)
        for cell in cells
        for node in ast.walk(cell)
        if isinstance(node, ast.Call) and getattr(node.func, "attr", None) == "check"
        for keyword in node.keywords
        for name in _named_by(keyword)
    }


def _named_by(keyword: ast.keyword) -> list[str]:
    """The one name of `name=kind`, or the several of `**dict.fromkeys([...], kind)`."""
    match keyword:
        case ast.keyword(str(name)):
            return [name]
        case ast.keyword(None, ast.Call(args=[ast.List(names), _])):
            return [_literal(name) for name in names]
    return []
