"""The tools that the proofs rest on, against answers known by other means."""

import numpy as np
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

from rangeonly.paper import example, kepler, procedures, trajectory
from rangeonly.paper.identity import is_identically_zero
from rangeonly.paper.proof import holds_exactly, holds_numerically
from rangeonly.paper.symbols import m, r, s, w

x, y = sp.symbols("x y", real=True)
root = sp.sqrt(x**2 + y)
nested = sp.cbrt(x + root)


@pytest.mark.parametrize(
    "zero",
    [
        1 / (x - 1) - 1 / (x + 1) - 2 / (x**2 - 1),
        (root + x) * (root - x) - y,
        (x**2 + y) ** sp.Rational(-3, 2) - root / (x**4 + 2 * x**2 * y + y**2),
        (nested + 1) * (nested**2 - nested + 1) - x - root - 1,
        (x + sp.I) * (x - sp.I) - x**2 - 1,
        sp.sin(x) ** 4 - sp.cos(x) ** 4 + 2 * sp.cos(x) ** 2 - 1,
        sp.Abs(x * y) - sp.Abs(x) * sp.Abs(y),
    ],
)
def test_an_identity_is_recognised_and_a_near_miss_is_not(zero):
    assert is_identically_zero(zero)
    assert not is_identically_zero(zero + x / sp.Integer(10) ** 60)


@pytest.mark.parametrize(
    "other",
    [
        sp.sqrt(x**2 + 2 * x + 1) - (x + 1),  # true only for x >= -1
        ((root + x) * (root - x) - y) / (sp.sin(x) ** 2 + sp.cos(x) ** 2 - 1),  # 0/0
        0.1 * (x + y) ** 2 - sp.expand(0.1 * (x + y) ** 2),  # not exact
        sp.nan,
    ],
)
def test_what_is_not_proved_is_not_called_zero(other):
    assert not is_identically_zero(other)


@given(st.lists(st.integers(-3, 3), min_size=5, max_size=5))
def test_identities_agree_with_sympy(c):
    expression = (c[0] * x + c[1]) * (x + c[2]) / (y + 1) - (c[3] * x**2 + c[4] * x) / (y + 1)
    assert is_identically_zero(expression) == (sp.cancel(expression) == 0)


def test_no_samples_are_no_evidence():
    assert not holds_numerically([(x, x)], [])
    assert not holds_exactly([(x, x)])


def test_a_value_that_is_not_a_number_is_no_evidence():
    assert not holds_numerically([(x / y, 1)], [{x: sp.Float(0), y: sp.nan}])


@pytest.mark.parametrize("state", [*kepler.random_states(6, seed=5), [2, 0, 0, 0, 1, 0]])
def test_kepler_agrees_with_numerical_integration(state):
    expected = trajectory.positions(np.array(state, dtype=float), np.array([0, 9.0]))[1]
    found, _ = kepler.state_and_rate(state, 9)
    np.testing.assert_allclose(np.array(found[:3], dtype=float), expected, atol=1e-7)


def test_derivatives_of_a_known_range():
    # A circle of radius 4 in the tracker's plane turns at 1/8, so q = 17 - 8 cos(7t/8).
    orbit = kepler.observe([4, 0, 0, 0, sp.Rational(1, 2), 0])
    q = 17 - 8 * sp.cos(7 * x / 8)
    for order, name in enumerate(m):
        assert abs(orbit[name] - q.diff(x, order).subs(x, 0)) < 1e-45


@pytest.mark.parametrize(
    ("procedure", "state"),
    [
        *((procedures.general_case, state) for state in kepler.random_states(4, seed=6)),
        (procedures.turning_case, sp.Matrix([10, 10, 5, -12, 6, 12]) / 15),
        (procedures.crossing_case, sp.Matrix([6, 6, 3, -5, 4, 7]) / 9),
    ],
)
def test_each_procedure_recovers_an_orbit_of_its_case(procedure, state):
    orbit = kepler.observe(state)
    (found,) = [c for c in procedure([orbit[k].evalf(20) for k in m]) if c.passes(1e-9)]
    assert (found.r, found.s, found.w) == pytest.approx([float(orbit[k]) for k in (r, s, w)])
    assert min(abs(found.states() - np.array(list(state), dtype=float)).max(axis=1)) < 1e-9


def test_half_a_unit_of_the_sixth_digit():
    assert example.half_unit([2.73407, -14.8261, 0.11657]) == pytest.approx([5e-6, 5e-5, 5e-7])


def test_a_path_ends_where_it_meets_the_centre():
    path = trajectory.positions([1, 0, 0, 0, 0, 0], np.linspace(0, 2, 21))
    fall_time = np.pi / 8**0.5
    assert np.isfinite(path[:, 0]).tolist() == (np.linspace(0, 2, 21) < fall_time).tolist()
