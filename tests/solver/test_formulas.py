"""The kernel's formulas and the exact polynomials each equal their source."""

import generate_formulas
import numpy as np
import pytest
import sympy as sp

from rangeonly.paper import printed, symbols
from rangeonly.solver import polynomials
from rangeonly.solver.families import draw
from rangeonly.solver.kernel import formulas


def test_the_generated_file_is_current():
    assert generate_formulas.source() == generate_formulas.TARGET.read_text(encoding="utf-8")


def test_the_gradients_match_complex_steps():
    def with_gravity(products):
        r_r = 1 + 2 * products[0] + products[4]
        return products, (r_r**-1.5, r_r**-1.5 - 1, 1 / r_r)

    products = np.array([0.2, -0.4, 0.3, 0.1, 0.9, 0.35, 0.7])
    _, *gradients = formulas.values_and_gradients(*with_gravity(products))
    steps = [formulas.values(*with_gravity(products + 1e-30j * axis)) for axis in np.eye(7)]
    np.testing.assert_allclose(gradients, np.imag(steps) * 1e30, rtol=1e-12)


@pytest.mark.parametrize("name", ["p1", "p2"])
def test_the_eliminated_polynomials_are_the_printed_ones(name):
    derived = getattr(polynomials.general_equations(), name)
    as_printed = sp.Poly(printed.formula(name), symbols.r, symbols.s, *symbols.m)
    terms = {(*powers[:2], *powers[5:]): sp.Rational(str(c)) for powers, c in derived.terms()}
    assert {tuple(map(int, powers)): c for powers, c in terms.items()} == as_printed.as_dict()


def test_the_float_coefficients_vanish_at_the_true_pair():
    (state,), (m,) = draw("general", 1, seed=3)
    r, s = np.linalg.norm(state[:3]), state[:3] @ state[3:]
    evaluate = np.polynomial.polynomial.polyval2d
    for array in polynomials.coefficients(m):
        assert abs(evaluate(r, s, array)) < 1e-13 * evaluate(r, abs(s), abs(array))
