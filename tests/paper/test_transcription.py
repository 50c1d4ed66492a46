"""The transcription equals the paper's LaTeX source, wherever that is at hand."""

import re

import pytest
import sympy as sp
from paper import latex_reader

from rangeonly.paper import example, printed
from rangeonly.paper.items import EQUATIONS
from rangeonly.paper.symbols import named


@pytest.fixture(scope="module")
def source(shared):
    return (shared / "paper" / "soileau-2004.tex").read_text(encoding="utf-8")


def sides(lines):
    return [[printed.parse(side) for side in line.split("=")] for line in lines]


def test_every_equation_is_transcribed():
    assert list(printed.TEXT) == list(EQUATIONS)
    assert sum(key[0].isdigit() for key in EQUATIONS) == 49
    assert len(EQUATIONS) == 49 + 9


@pytest.mark.parametrize("key", ["2.5", "3.4", "3.7", "3.18", "3.23", "a2", "7.3"])
def test_the_parser_agrees_with_sympy(key):
    for text in " ".join(printed.TEXT[key][0].split()).split("="):
        names = set(re.findall(r"[A-Za-z]\w*", text)) - {"sqrt", "cbrt", "Abs", "I"}
        expected = sp.parse_expr(text, {name: named(name) for name in names})
        assert sp.expand(printed.parse(text) - expected) == 0


def test_equations_match_the_source(source):
    in_source = latex_reader.numbered_equations(source)
    in_source |= latex_reader.coefficient_polynomials(source)
    assert in_source.keys() == printed.TEXT.keys()
    for key, lines in in_source.items():
        assert sides(lines) == sides(printed.TEXT[key]), key


def test_the_example_matches_the_source(source):
    polynomials = [[text] for text in latex_reader.numeric_polynomials(source)]
    assert list(map(sides, polynomials)) == [
        sides([text]) for text in example.TEXT["polynomials"].values()
    ]
    tables = latex_reader.tables(source)
    assert len(tables) == len(example.TEXT["tables"]) == 6
    for number, (columns, *rows) in enumerate(tables, 1):
        assert example.table(number)[0] == columns
        assert example.table(number)[1].tolist() == [list(map(float, row)) for row in rows]


def test_the_layout_matches_the_source(source):
    before_or, _ = re.split(r"\n\s*or\s*\n", source)
    assert list(latex_reader.numbered_equations(before_or))[-1] == printed.BEFORE_OR[-1]
    assert tuple(re.findall(r"\$\((\d\.\d\.\d)\)", source)) == printed.APPENDIX_CITES
