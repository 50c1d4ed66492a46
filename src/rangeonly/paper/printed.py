"""The paper's equations as printed, read from printed.toml. No derivation starts from here.

`equations("3.7")` gives a numbered equation's two sides, and `formula("p1")` a named quantity
written out in r, s and m0..m6.
"""

import ast
import operator
import tomllib
from functools import cache
from importlib.resources import files

import sympy as sp

from rangeonly.paper.symbols import named

TEXT: dict[str, list[str]] = tomllib.loads(
    files(__package__).joinpath("printed.toml").read_text(encoding="utf-8")
)

# The quantities that the paper names and then uses, and the item that writes each out.
DEFINED_IN = {
    "alpha": "3.11",
    "beta": "3.12",
    "p1": "3.14",
    "p2": "3.16",
    "gamma": "3.34",
    "delta": "3.35",
    "epsilon": "3.36",
    **{name: name for name in ("a0", "a1", "a2", "a3", "b0", "b1", "b2", "b3", "b4")},
}

# Section 3.3 prints two solutions, with the word "or" between (3.28) and (3.29).
BEFORE_OR = ("3.22", "3.23", "3.24", "3.25", "3.26", "3.27", "3.28")
AFTER_OR = ("3.29", "3.30", "3.31", "3.32", "3.33")
APPENDIX_CITES = ("2.1.2", "2.1.3")

_FUNCTIONS = {"Abs": sp.Abs, "cbrt": sp.cbrt, "sqrt": sp.sqrt}
_OPERATORS = {ast.Mult: operator.mul, ast.Div: operator.truediv, ast.Pow: operator.pow}


def _build(node: ast.expr) -> sp.Expr:
    """SymPy's own parser adds terms one by one, which takes seconds on these polynomials."""
    terms = []
    while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
        terms.append(_build(node.right) * (1 if isinstance(node.op, ast.Add) else -1))
        node = node.left
    match node:
        case ast.BinOp(left, operation, right):
            first = _OPERATORS[type(operation)](_build(left), _build(right))
        case ast.UnaryOp(ast.USub(), operand):
            first = -_build(operand)
        case ast.Call(ast.Name(name), [argument]):
            first = _FUNCTIONS.get(name, sp.Function(name))(_build(argument))
        case ast.Name(name):
            first = sp.I if name == "I" else named(name)
        case _:
            first = sp.sympify(ast.literal_eval(node))
    return sp.Add(first, *terms)


@cache
def parse(text: str) -> sp.Expr:
    """One side of a transcribed equation."""
    return _build(ast.parse(" ".join(text.split()), mode="eval").body)


def _side(text: str) -> sp.Expr:
    if "p2_at" not in text:
        return parse(text)
    ((_, p2),) = equations("3.16")
    return parse(text).replace(sp.Function("p2_at"), lambda x: p2.xreplace({named("s"): x}))


def equations(key: str) -> list[tuple[sp.Expr, sp.Expr]]:
    """The left and right side of each line of an item."""
    sides = (line.split("=") for line in TEXT[key])
    return [(_side(left), _side(right)) for left, right in sides]


def unfold(expression: sp.Expr) -> tuple[sp.Expr, set[str]]:
    """The expression with every named quantity written out, and the items that this drew on."""
    used: set[str] = set()
    while names := {symbol.name for symbol in expression.free_symbols} & DEFINED_IN.keys():
        keys = {DEFINED_IN[name] for name in names}
        expression = expression.xreplace(dict(equations(key)[0] for key in keys))
        used |= keys
    return expression, used


def formula(name: str) -> sp.Expr:
    """A named quantity such as "p1", "b3" or "alpha", written out."""
    return unfold(named(name))[0]


def solution(*keys: str) -> dict[sp.Symbol, sp.Expr]:
    """What the items say each of their left sides is, with named quantities written out."""
    return {left: unfold(right)[0] for key in keys for left, right in equations(key)}
