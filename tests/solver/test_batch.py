import numpy as np
import pytest

from rangeonly import solve, solve_many
from rangeonly.solver import batch
from rangeonly.solver.families import draw

TABLE = np.concatenate([draw(family, 30, seed=31)[1] for family in ("general", "same-shell")])


def test_each_row_gets_what_solve_gives_in_order():
    solutions = solve_many(TABLE)
    assert len(solutions) == len(TABLE)
    for solution, m in zip(solutions, TABLE, strict=True):
        assert solution.to_dict(candidates=False) == solve(m).to_dict(candidates=False)
    assert (solutions[-1].m == TABLE[-1]).all()
    assert [each.m[0] for each in solutions[3:5]] == list(TABLE[3:5, 0])


def test_a_bad_row_loses_no_other():
    good = TABLE[0].tolist()
    rows = [
        good,
        good[:5],
        ["x", *good[1:]],
        [-1, *good[1:]],
        None,
        [0] * 7,
        [4, 0, -999, 0, 0, 0, 1],
        good,
    ]
    solutions = solve_many(rows)
    statuses = ["finite", *["invalid"] * 4, "coincident", "none", "finite"]
    assert [each.status for each in solutions] == statuses
    assert "but got 5" in solutions[1].reason
    assert list(np.isfinite(solutions.best_states[:, 0])) == [1, 0, 0, 0, 0, 1, 0, 1]
    assert (solutions.best_states[-1] == solve(good).states[0]).all()


def test_the_callers_array_is_left_alone():
    table = TABLE[:3].copy()
    table[1, 2] = np.inf
    before = table.copy()
    assert solve_many(table)[1].status == "invalid"
    assert (table == before).all()


def test_a_continuum_has_no_best_state():
    assert np.isnan(solve_many([[4e-18, 0, 0, 0, 0, 0, 0]], rtol=1e-3).best_states).all()


@pytest.mark.parametrize("table", [[], np.empty((0, 7))])
def test_no_rows_give_no_results(table):
    assert list(solve_many(table)) == []


@pytest.mark.parametrize("table", [TABLE[0], TABLE[0].tolist(), TABLE[:, :6], "table.csv", 7])
def test_what_is_not_a_table_is_refused(table):
    with pytest.raises(ValueError, match="table of n rows"):
        solve_many(table)


def test_only_a_long_run_shows_progress(capsys, monkeypatch):
    monkeypatch.setattr(batch, "QUIET_SECONDS", 3600)
    solve_many(TABLE)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(batch, "QUIET_SECONDS", 0)
    solve_many(TABLE)
    assert "60/60" in capsys.readouterr().err
