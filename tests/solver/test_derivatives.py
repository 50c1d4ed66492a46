import numpy as np
import pytest
from scipy.integrate import solve_ivp

from rangeonly import squared_range_derivatives
from rangeonly.solver.families import FAMILIES, draw


def test_the_taylor_series_follows_an_integrated_orbit():
    state = np.array([0.3, 1.1, -0.4, -0.7, 0.2, 0.5])

    def motion(_, y):
        return [*y[3:], *(-y[:3] / np.linalg.norm(y[:3]) ** 3)]

    factorials = np.cumprod([1, 1, 2, 3, 4, 5, 6])
    series = np.polynomial.Polynomial(squared_range_derivatives(state) / factorials)
    gaps = []
    for t in (0.1, 0.05):
        end = solve_ivp(motion, (0, t), state, method="DOP853", rtol=1e-13, atol=1e-15).y[:3, -1]
        gaps.append(np.sum((end - [np.cos(t), np.sin(t), 0]) ** 2) - series(t))
    # What is left is of seventh order only if all seven terms are right.
    assert np.log2(gaps[0] / gaps[1]) == pytest.approx(7, abs=0.3)


def test_it_matches_sixty_digit_reference_values_to_the_last_bit(shared):
    rows = np.loadtxt(
        shared / "data/derivatives.csv", delimiter=",", skiprows=1, usecols=range(1, 14)
    )
    computed = [squared_range_derivatives(row[7:]) for row in rows]
    np.testing.assert_allclose(computed, rows[:, :7], rtol=2.3e-16, atol=0)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_mirror_has_the_same_derivatives(family):
    (state,), (m,) = draw(family, 1, seed=1)
    assert (squared_range_derivatives(state * [1, 1, -1, 1, 1, -1]) == m).all()


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ([1, 2, 3], "6 numbers"),
        ([0, 0, 0, 1, 0, 0], "centre"),
        ([1, 0, np.nan, 0, 1, 0], "r.H must be finite"),
        ([1e-200, 0, 0, 0, 1, 0], "too large"),
    ],
)
def test_a_bad_state_is_refused(state, cause):
    with pytest.raises(ValueError, match=cause):
        squared_range_derivatives(state)
