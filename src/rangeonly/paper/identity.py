"""Decide whether an expression is identically zero, in exact arithmetic.

The expression becomes one fraction of polynomials with rational coefficients. Each radical, sine
or other function is a further variable, and the numerator is reduced by the rules they obey, such
as (x^(1/2))^2 = x. So True is a proof. False can also mean that a rule is missing.
"""

from functools import cache
from typing import Any

import sympy as sp
from flint import fmpq, fmpq_mpoly_ctx


def is_identically_zero(expression: sp.Expr) -> bool:
    expression = sp.sympify(expression)
    products = [p for p in _parts(expression) if isinstance(p, sp.Abs) and p.args[0].is_Mul]
    if products:
        split = {product: sp.Mul(*map(sp.Abs, product.args[0].args)) for product in products}
        expression = expression.xreplace(split)
    parts = _parts(expression)
    if any(part.is_Float or part in (sp.nan, sp.zoo) for part in parts):
        return False
    rules = _rules(parts)
    others = {part for part in parts if part.is_Symbol or part.is_Function}
    others |= {sp.cos(*part.args) for part in parts if isinstance(part, sp.sin)}
    # Outer radicals come first, so that reducing by one cannot bring back an earlier one.
    variables = sorted(rules, key=sp.count_ops, reverse=True)
    variables += sorted(others - rules.keys(), key=str)
    fraction = _converter(variables)
    numerator, denominator = fraction(expression)
    for variable in variables[: len(rules)]:
        degree, value = rules[variable]
        top, bottom = fraction(value)
        rule = fraction(variable)[0] ** degree * bottom - top
        numerator, denominator = numerator % rule, denominator % rule
    return bool(numerator == 0 and denominator != 0)


def _parts(expression: sp.Expr) -> set[sp.Expr]:
    """Every distinct subexpression, without walking a repeated one twice."""
    found, waiting = set(), [expression]
    while waiting:
        if (part := waiting.pop()) not in found:
            found.add(part)
            waiting += part.args
    return found


def _root(power: sp.Pow) -> sp.Expr:
    return sp.Pow(power.base, sp.Rational(1, power.exp.q), evaluate=False)


def _rules(parts: set[sp.Expr]) -> dict[sp.Expr, tuple[int, sp.Expr]]:
    """For each variable that obeys a rule, the power of it that is known, and its value."""
    powers = [part for part in parts if part.is_Pow and not part.exp.is_Integer]
    sines = [part for part in parts if isinstance(part, sp.sin)]
    rules = {_root(power): (power.exp.q, power.base) for power in powers}
    rules |= {sine: (2, 1 - sp.cos(*sine.args) ** 2) for sine in sines}
    return rules | {sp.I: (2, sp.S.NegativeOne)}


def _converter(variables: list[sp.Expr]) -> Any:
    """A function from an expression to its numerator and denominator as FLINT polynomials."""
    ring = fmpq_mpoly_ctx.get(("x", len(variables)), "lex")
    generators = dict(zip(variables, ring.gens(), strict=True))
    one = ring.constant(1)

    @cache
    def fraction(part: sp.Expr) -> tuple[Any, Any]:
        if part.is_Rational:
            return one * fmpq(int(part.p), int(part.q)), one
        if part in generators:
            return generators[part], one
        if part.is_Pow:
            top, bottom = fraction(part.base if part.exp.is_Integer else _root(part))
            power = int(part.exp.p)
            return (top**power, bottom**power) if power > 0 else (bottom**-power, top**-power)
        if not (part.is_Add or part.is_Mul):
            raise TypeError(f"{part} is not algebraic.")
        top, bottom = fraction(part.args[0])
        for next_top, next_bottom in map(fraction, part.args[1:]):
            if part.is_Mul:
                top, bottom = top * next_top, bottom * next_bottom
            else:
                common = bottom * (next_bottom / bottom.gcd(next_bottom))
                top, bottom = top * (common / bottom) + next_top * (common / next_bottom), common
        return top, bottom

    return fraction
