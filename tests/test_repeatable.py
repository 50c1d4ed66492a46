"""The run that compiles gives the same bits as a run that loads the compiled code from disk."""

import os
import subprocess
import sys

import numpy as np
import pytest

from rangeonly.solver import families


@pytest.fixture
def first_and_second_run(tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "rangeonly", *arguments, "--json"]
        cache = tmp_path / "cache"
        environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
        first = subprocess.check_output(command, env=environment, text=True)
        assert list(cache.rglob("*.nbc"))
        second = subprocess.check_output(command, env=environment, text=True)
        return first.splitlines(), second.splitlines()

    return run


def test_solve(first_and_second_run, tmp_path):
    tables = [families.draw(family, 5, seed=0)[1] for family in families.FAMILIES]
    np.savetxt(tmp_path / "inputs.csv", np.vstack(tables), delimiter=",")
    first, second = first_and_second_run("solve", "--file", tmp_path / "inputs.csv")
    assert first == second


def test_fit(first_and_second_run, repository):
    folder = repository / "examples" / "leo-to-gps"
    ranges, tracker = folder / "ranges.csv", folder / "tracker.oem"
    first, second = first_and_second_run("fit", ranges, "--tracker", tracker)
    assert first == second
