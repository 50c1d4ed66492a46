import shlex

import numpy as np
import pytest

from rangeonly.cli import main
from rangeonly.tracking.files import read_ranges, read_tracker


def simulate(folder, *options):
    return main(["simulate", str(folder), *map(str, options)])


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_ranges_are_the_distance_between_the_two_files_plus_the_noise(tmp_path):
    assert simulate(tmp_path, "--sigma", 5, "--step", 7, "--no-occultation") == 0
    ranges = read_ranges(tmp_path / "ranges.csv")
    ends = [read_tracker(tmp_path / f"{n}.oem").states(ranges.tai_ns) for n in ("tracker", "truth")]
    noise_m = 1000 * (ranges.range_km - np.linalg.norm((ends[0] - ends[1])[:, :3], axis=1))
    assert len(ranges) == 3 * 3600 // 7 + 1
    assert np.sqrt(np.mean(noise_m**2)) == pytest.approx(5, rel=0.06)


def test_the_seed_alone_decides_the_bytes(tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        simulate(tmp_path / name, "--seed", seed)
    assert contents(tmp_path / "a") == contents(tmp_path / "b") != contents(tmp_path / "c")


@pytest.mark.parametrize(
    "options",
    [
        "--link two-way --rate-sigma 0.001",
        "--mu 4902.8 --tracker 1900,0.01,80,0,0,0 --trackee 6000,0.3,55,70,90,10 --hours 6",
    ],
)
def test_the_command_that_it_prints_finds_the_orbit(tmp_path, capsys, options):
    folder = tmp_path / "it's $HOME"
    simulate(folder, *options.split())
    assert main(shlex.split(capsys.readouterr().out.splitlines()[-1])[1:]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    positions = np.array([row[1:4] for row in rows if row[:1] == ["position"]], float)
    truth = read_tracker(folder / "truth.oem").states(read_ranges(folder / "ranges.csv").tai_ns[0])
    assert np.linalg.norm(positions - truth[:, :3], axis=1).min() < 0.01


def test_files_can_stand_for_orbits_and_are_not_overwritten(tmp_path, capsys):
    first, second = tmp_path / "first", tmp_path / "second"
    simulate(first)
    before = contents(first)
    orbits = "--tracker", first / "tracker.oem", "--trackee", first / "truth.oem"
    assert simulate(second, *orbits) == 0
    made = [read_ranges(folder / "ranges.csv").range_km for folder in (first, second)]
    assert made[0] == pytest.approx(made[1], abs=1e-5)
    assert simulate(first, "--seed", 5) == simulate(first, *orbits, "--overwrite") == 2
    assert "--overwrite" in capsys.readouterr().err
    assert contents(first) == before


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--tracker 7000,0,98", "six elements"),
        ("--tracker 7000,0,98,0,0,nan", "six elements"),
        ("--trackee 800,0,98,0,0,0", "the Earth"),
        ("--trackee 26560,1.5,55,0,0,0", "hyperbola"),
        ("--trackee 7180,0.001,98.6,40,90,180", "hides the trackee"),
        ("--step 0.001", "1,000,000 ranges"),
        ("--outliers 2", "from 0 to 1"),
    ],
)
def test_bad_input_gets_a_sentence_and_writes_nothing(tmp_path, capsys, options, message):
    assert simulate(tmp_path / "out", *options.split()) == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
