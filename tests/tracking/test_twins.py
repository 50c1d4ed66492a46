"""A neighbour's twins are other orbits, and give nearly its ranges."""

import numpy as np
import pytest
from tracking.pairs import LEO, TWO_BODY, pair

from rangeonly.tracking.estimation.arc import Arc
from rangeonly.tracking.estimation.twins import twins


def arc_and_truth(**options):
    ranges, tracker, truth = pair(forces=TWO_BODY, **options)
    return Arc.of(ranges, tracker, TWO_BODY), truth.states(ranges.tai_ns[:1])[0]


@pytest.mark.parametrize("seed", range(5))
def test_twins_differ_far_less_in_range_than_in_place(seed):
    tracker = (7180, 0, *LEO[2:])
    spreads = (0, 2e-4, 0.02, 0.02, 0, 0.02)
    trackee = tracker + spreads * np.random.default_rng(seed).uniform(0.3, 1, 6)
    arc, truth = arc_and_truth(tracker=tracker, trackee=trackee, hours=1.7)
    found = twins(arc, truth)
    assert len(found) == 4
    for twin in found:
        gaps = arc.follow(twin).states(arc.times_s) - arc.follow(truth).states(arc.times_s)
        apart_km = np.linalg.norm(gaps[:, :3], axis=1).max()
        assert apart_km > 0.1
        assert np.abs(arc.misfit(twin)[0]).max() < 0.03 * apart_km


def test_a_distant_trackee_has_none():
    assert twins(*arc_and_truth()) == []
