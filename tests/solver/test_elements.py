from dataclasses import astuple

import numpy as np
import pytest

from rangeonly.solver.elements import Elements, orbital_elements, state_from_elements
from rangeonly.solver.families import FAMILIES, draw


def test_a_textbook_orbit():
    # Vallado, Fundamentals of Astrodynamics and Applications, example 2-5
    state = [6524.834, 6862.875, 6448.296, 4.901327, 5.533756, -1.976341]
    expected = (36127.343, 0.832853, 87.870, 227.898, 53.38, 92.335)
    assert astuple(orbital_elements(state, mu=398600.4418)) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_elements_give_their_state_back(family):
    for state in draw(family, 20, seed=5)[0]:
        np.testing.assert_allclose(state_from_elements(orbital_elements(state)), state, atol=1e-7)


def test_a_straight_fall_and_a_parabola_have_elements():
    assert orbital_elements([2, 0, 0, -0.1, 0, 0]).eccentricity == 1
    assert orbital_elements([2, 0, 0, 0, 1, 0]).semi_major_axis == np.inf


@pytest.mark.parametrize(
    ("elements", "cause"), [((1, 2, 0, 0, 0, 0), "negative"), ((-1, 2, 0, 0, 0, 150), "±120.0°")]
)
def test_impossible_elements_are_refused(elements, cause):
    with pytest.raises(ValueError, match=cause):
        state_from_elements(Elements(*elements))
