"""The project's own reports, swept from the repository's root as the docs show."""

import math

import pytest

from rangeonly.sweep import run_sweep
from rangeonly.sweep.report import read_report
from rangeonly.sweep.table import read_table
from rangeonly.tracking.trial import run_trial

LEO, GPS = [7180, 0.001, 98.6, 40, 90, 0], [26560, 0.01, 55, 100, 30, 20]


@pytest.fixture
def swept(repository, tmp_path, monkeypatch):
    monkeypatch.chdir(repository)

    def swept(report, table):
        (tmp_path / "t.yaml").write_text(table)
        return run_sweep(f"notebooks/{report}.ipynb", tmp_path / "t.yaml", tmp_path).columns

    return swept


def test_solve(swept):
    columns = swept("solve", "m6: [90.5907, 80]")
    assert columns["states.count"] == [2, 0]
    assert columns["states.0"] == [pytest.approx(-0.15098, abs=1e-5), None]


def test_fit(swept):
    example = "examples/leo-to-gps"
    table = f"ranges: [{example}/ranges.csv, absent.csv]\ntracker: {example}/tracker.oem"
    columns = swept("fit", table)
    assert columns["status"] == ["unique", None] and "absent.csv" in columns["error"][1]
    assert columns["solutions.elements.semi_major_axis_km"][0] == pytest.approx(26560, abs=1)


def test_the_designers_answer_for_ten_metres_of_noise(swept):
    columns = swept("design", "hours: [1.5, 2]\nsigma_m: 10")
    assert columns["share_within_goal"][0] < 1 == columns["share_within_goal"][1]
    assert columns["known_to_km"][1] < 1 and columns["truth_outside"] == [0, 0]


def test_the_fit_reports_names_stay_text(repository, tmp_path):
    (table := tmp_path / "t.csv").write_text("ranges,satellite,sigma_m\n1.50,007,1e-1\n")
    (row,) = read_table(table, read_report(repository / "notebooks" / "fit.ipynb"))
    assert row.parameters == {"ranges": "1.50", "satellite": "007", "sigma_m": 0.1}


def test_the_shipped_table_suits_its_report(repository):
    report = read_report(repository / "notebooks" / "design.ipynb")
    rows = read_table(repository / "examples" / "design.yaml", report)
    assert {"hours": 2, "sigma_m": 10} in [row.parameters for row in rows]
    assert not any(row.fault for row in rows)


def test_an_orbit_is_not_known_while_its_mirror_fits():
    trial = run_trial(LEO, GPS, hours=1, step_s=30, sigma_m=10)
    assert trial.result.status == "ambiguous"
    assert 1000 < max(trial.errors_km) < trial.known_to_km * 1.01 < math.inf


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hours": 0.01}, "7 ranges or more"),
        ({"hours": math.nan}, "hours must be"),
        ({"step_s": 0.001}, "longer step"),
        ({"trackee": [500, 0, 0, 0, 0, 0]}, "enters the Earth"),
        ({"trackee": [1, 2]}, "six elements"),
        ({"trackee": [*LEO[:5], 180]}, "hides the trackee"),
    ],
)
def test_an_impossible_plan_is_refused(change, message):
    plan = {"tracker": LEO, "trackee": GPS, "hours": 1, "step_s": 30, "sigma_m": 1}
    with pytest.raises(ValueError, match=message):
        run_trial(**plan | change)
