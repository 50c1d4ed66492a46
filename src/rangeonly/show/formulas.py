"""Typeset SymPy results so that they fit the page."""

from collections.abc import Mapping
from typing import Any

import sympy as sp
from IPython.display import Math

# Characters of LaTeX, without its markup, that fit on one line of the book.
_LINE_LENGTH = 48


def _length(latex: str) -> int:
    return sum(character not in " {}^_\\" for character in latex) - 4 * (
        latex.count(r"\left") + latex.count(r"\right") + latex.count(r"\frac")
    )


def _wrapped(expression: sp.Expr) -> str:
    lines = [""]
    for term in sp.sympify(expression).as_ordered_terms():
        latex = sp.latex(term)
        if lines[0] and not latex.startswith("-"):
            latex = "+ " + latex
        if lines[-1] and _length(lines[-1] + latex) > _LINE_LENGTH:
            lines.append("")
        lines[-1] += " " + latex
    return r" \\ &\quad{}".join(lines)


def formulas(values: Mapping[Any, Any]) -> Math:
    """One aligned equation for each entry. A key is a symbol, or LaTeX."""
    lines = [
        f"{name if isinstance(name, str) else sp.latex(name)} &={_wrapped(value)}"
        for name, value in values.items()
    ]
    return Math(r"\begin{aligned}" + r" \\[4pt] ".join(lines) + r"\end{aligned}")
