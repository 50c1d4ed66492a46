"""The fit on real orbits, whose forces the model only partly holds."""

import importlib

import numpy as np
import pytest
from tracking.pairs import changed, nearest

import rangeonly
from rangeonly.tracking.files import read_tracker

# The error of least squares started at the truth, in metres, and the status to reach.
LINKS = {
    "sentinel3a-to-gps": (20, "unique"),
    "sentinel3a-to-gps-short": (177, "unique"),
    "sentinel3a-to-eccentric-galileo": (4, "unique"),
    "sentinel3a-to-qzss": (2, "unique"),
    "glonass-to-sentinel3a": (183, "unique"),
    "galileo-to-gps": (33, "unique"),
    "eccentric-galileo-to-gps": (34, "unique"),
    "gps-same-plane": (607, "ambiguous"),
    "beidou-to-qzss": (153, "unique"),
    "leo-next-plane": (164, "unique"),
    "grace-kband": (1200, "ambiguous"),
}


@pytest.fixture
def real_arcs(shared, repository, monkeypatch):
    monkeypatch.syspath_prepend(repository / "benchmarks")
    return importlib.import_module("real_arcs")


@pytest.mark.parametrize("name", LINKS)
def test_reference_link(shared, name):
    folder, (floor_m, status) = shared / "data" / "links" / name, LINKS[name]
    result = rangeonly.fit(folder / "ranges.csv", folder / "tracker.oem")
    miss_m, sigmas = nearest(result, read_tracker(folder / "truth.oem"))
    assert (result.status, result.outliers) == (status, ())
    assert miss_m < 2 * floor_m + 20
    assert sigmas < 3
    assert result.solutions[0].bias_m is None
    assert result.solutions[0].position_sigma_m < 10 * floor_m


@pytest.mark.parametrize(
    ("family", "seed"),
    [
        ("GRACE (measured)", 7),
        ("LEO formation", 24),
        ("GNSS to LEO", 19),
        ("GNSS, same plane", 19),
        ("GRACE (measured)", 29),
        ("LEO formation", 180),
        ("LEO formation", 163),
    ],
    ids=[
        "the other side fits better",
        "a look-alike fits better",
        "outliers in a short pass",
        "least squares slides along a valley",
        "normal points made for the other side",
        "a shallow mirror of an orbit that is not the best",
        "a twin of another shape",
    ],
)
def test_the_truth_is_listed_on_a_hard_arc(real_arcs, family, seed):
    case = real_arcs.drawn(family, seed)
    result = rangeonly.fit(case.ranges, case.tracker)
    miss_m, sigmas = nearest(result, case.truth)
    assert result.status in ("unique", "ambiguous")
    assert miss_m < 3000
    assert sigmas < 3.5


@pytest.mark.parametrize("name", ["leo-next-plane", "sentinel3a-to-gps", "galileo-to-gps"])
def test_a_kilometre_of_bias_is_found_among_real_forces(real_arcs, name):
    (case,) = (each for each in real_arcs.links() if each.name == name)
    result = rangeonly.fit(changed(case.ranges, case.ranges.range_km + 1), case.tracker)
    assert result.status == "unique"
    assert result.solutions[0].bias_m == pytest.approx(1000, rel=0.2)
    assert nearest(result, case.truth)[1] < 3


def test_a_bias_does_not_excuse_a_drift(real_arcs):
    case = real_arcs.drawn("LEO to GNSS", 1)
    elapsed = (case.ranges.tai_ns - case.ranges.tai_ns[0]) / np.ptp(case.ranges.tai_ns)
    drifting = changed(case.ranges, case.ranges.range_km + 3 * np.maximum(elapsed - 0.5, 0))
    assert rangeonly.fit(drifting, case.tracker).status == "no_fit"


def test_a_week_of_low_orbits(real_arcs):
    tracker = real_arcs.sentinel()
    trackee = real_arcs.turned(tracker, 30, 240 * 10**9)
    tai_ns = tracker.spans[0].start_ns + np.arange(3600, 7 * 86400, 30) * 10**9
    result = rangeonly.fit(real_arcs.simulate(tracker, trackee, tai_ns), tracker)
    assert result.status == "unique"
    assert nearest(result, trackee)[1] < 3.5
