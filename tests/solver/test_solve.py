"""What a caller sees of one solve."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rangeonly import solve, solve_exact, squared_range_derivatives
from rangeonly.solver.families import draw, miss, rounded

EXAMPLE = [2.73407, 2.90282, -1.37835, -3.62096, 8.01712, -14.8261, 90.5907]
PRINTED_STATE = np.array([-0.150981, 0.11657, 1.18141, -0.47277, 0.318484, 0.835194])
PRINTED_PAIRS = [(1.68599, -2.12935), (1.19671, 1.09521), (0.869413, 0.8242), (0.632199, -0.259071)]


@pytest.mark.parametrize("route", [solve, solve_exact])
def test_the_example_gives_the_papers_two_states(route):
    solution = route(EXAMPLE)
    assert (solution.status, solution.states.shape) == ("finite", (2, 6))
    assert miss(solution.states, PRINTED_STATE) < 1e-5


def test_the_examples_candidates_are_the_papers_four_pairs():
    general = [each for each in solve(EXAMPLE).candidates if each.case == "r != 1"]
    np.testing.assert_allclose([(c.r, c.r_dot_v) for c in general], PRINTED_PAIRS, atol=1e-5)
    assert [each.kept for each in general] == [False, True, False, False]
    assert "negative" in general[0].reason
    assert "(3.18)" in general[2].reason


@pytest.mark.parametrize(
    ("family", "case"),
    [
        ("general", "r != 1"),
        ("r1-level", "r = 1, r.v = 0"),
        ("r1-climbing", "r = 1, r.v != 0"),
        ("same-shell", "r = 1, circular"),
        ("beta-zero", "beta = 0"),
    ],
)
def test_the_case_in_force_keeps_the_true_candidate(family, case):
    for truth, m in zip(*draw(family, 3, seed=21), strict=True):
        kept = [each for each in solve(m, 1e-12).candidates if each.kept]
        assert {each.case for each in kept} - {"r != 1"} == {case} - {"r != 1"}
        in_force = [each.in_plane for each in kept if each.case == case]
        assert np.abs(np.array(in_force) - truth[[0, 1, 3, 4]]).max(axis=1).min() < 1e-9


def test_the_residual_is_the_worst_relative_misfit():
    solution = solve(EXAMPLE)
    misfits = np.abs(squared_range_derivatives(solution.states[0]) / EXAMPLE - 1)
    assert solution.residuals[0] == pytest.approx(misfits.max(), rel=1e-6)


def test_errors_follow_rtol():
    np.testing.assert_allclose(solve(EXAMPLE, 1e-4).errors, 10 * solve(EXAMPLE).errors, rtol=1e-6)


def test_states_come_best_first():
    for solution in map(solve, rounded(draw("r1-level", 300, seed=0)[1])):
        assert (np.diff(solution.residuals) >= 0).all()


def test_a_tolerance_finer_than_the_inputs_gives_no_orbit_and_advice():
    solution = solve(EXAMPLE, rtol=1e-8)
    assert (solution.status, solution.states.shape) == ("none", (0, 6))
    assert "raise rtol" in solution.reason
    assert not any(each.kept for each in solution.candidates)


def test_numbers_that_no_orbit_produces():
    solution = solve([4, 0, -1000, 0, 0, 0, 0.5])
    assert solution.status == "none"
    assert "none comes close" in solution.reason


def test_a_constant_range_is_a_leader_or_a_follower():
    states = solve([0.01, 0, 0, 0, 0, 0, 0]).states
    lead = np.sqrt(1 - 0.995**2)
    expected = [[0.995, side, 0, -side, 0.995, 0] for side in (-lead, lead)]
    np.testing.assert_allclose(states[np.argsort(states[:, 1])], expected, atol=1e-9)


def test_a_continuum_is_described_and_no_member_is_listed():
    # In a close formation this ellipse keeps its range, whatever the phase.
    size = 1e-9
    members = []
    for phase in (0.3, 1.5, 4.0):
        c, s = size * np.cos(phase), size * np.sin(phase)
        members.append([1 + c, -2 * s, 3**0.5 * c, s, 1 - c, -(3**0.5) * s])
    solution = solve([4 * size**2, 0, 0, 0, 0, 0, 0], rtol=1e-3)
    assert (solution.status, len(solution.states)) == ("continuum", 0)
    assert "continuum" in solution.reason
    assert ((solution.bounds[0] <= members) & (members <= solution.bounds[1])).all()


@pytest.mark.parametrize(
    ("velocity", "count"),
    [((0.1, 0.9, 0.2), 2), ((0, 0.9, 0.2), 4), ((0.1, 0.9, 0), 1), ((0, 1, 0), 1), ((0, -1, 0), 1)],
)
@pytest.mark.filterwarnings("error")
def test_zero_range_says_so_and_lists_every_velocity(velocity, count):
    truth = np.array([1, 0, 0, *velocity])
    m = squared_range_derivatives(truth)
    solution = solve(m, 1e-12)
    assert (solution.status, len(solution.states)) == ("coincident", count)
    assert "m0 = 0" in solution.reason
    assert miss(solution.states, truth) < 1e-7
    for state in solution.states:
        np.testing.assert_allclose(squared_range_derivatives(state), m, atol=1e-10)


@pytest.mark.parametrize(
    "m", [[0, 1, 1, 0, 0, 0, 0], [0, 0, -1, 0, 0, 0, 0], [0, 0, 1, 0, 99, 0, 0]]
)
def test_zero_range_with_impossible_derivatives(m):
    assert solve(m).status == "none"


@pytest.mark.parametrize(
    ("m", "rtol", "cause"),
    [
        (EXAMPLE[:6], 1e-5, "7 numbers"),
        ("1234567", 1e-5, "sequence"),
        (3.0, 1e-5, "sequence"),
        ([*EXAMPLE[:6], "x"], 1e-5, "m6 must be a real number"),
        ([*EXAMPLE[:6], 1j], 1e-5, "m6 must be a real number"),
        ([1, np.nan, *EXAMPLE[2:]], 1e-5, "m1 must be finite"),
        ([np.inf, *EXAMPLE[1:]], 1e-5, "m0 must be finite"),
        ([-1, *EXAMPLE[1:]], 1e-5, "cannot be negative"),
        (EXAMPLE, 0, "rtol"),
        (EXAMPLE, np.nan, "rtol"),
    ],
)
def test_bad_input_names_its_cause(m, rtol, cause):
    with pytest.raises(ValueError, match=cause):
        solve(m, rtol)


@pytest.mark.parametrize("m", [[1e300] * 7, [1e-300, 0, 1, 0, 0, 0, 0]])
def test_numbers_beyond_the_limits_say_so(m):
    solution = solve(m)
    assert (solution.status, solution.candidates) == ("none", ())
    assert "No orbit was sought" in solution.reason


@settings(max_examples=30)
@given(st.lists(st.floats(-1e41, 1e41) | st.floats(-10, 10), min_size=7, max_size=7))
def test_any_finite_numbers_get_a_printable_answer(m):
    solution = solve([abs(m[0]), *m[1:]])
    assert json.loads(json.dumps(solution.to_dict(), allow_nan=False))["reason"] == solution.reason
    assert solution.reason.split()[0] in str(solution)


def test_a_result_is_frozen_and_survives_pickling():
    solution = solve(EXAMPLE)
    with pytest.raises(ValueError, match="read-only"):
        solution.states[0, 0] = 0
    assert (pickle.loads(pickle.dumps(solution)).states == solution.states).all()


def test_it_shows_as_tables_in_a_notebook():
    page = solve(EXAMPLE)._repr_html_()
    assert page.count("<table>") == 3
    assert "1.181407" in page
