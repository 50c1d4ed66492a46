"""notebooks/solve.ipynb, run by papermill as a user runs it."""

import json
import subprocess
import sys

import nbformat
import numpy as np
import papermill
import pytest
import sympy as sp

from rangeonly.cli import main
from rangeonly.paper import example, kepler
from rangeonly.paper.symbols import m

MIRROR = np.array([1, 1, -1, 1, 1, -1])
STATES = {
    "r != 1": sp.Matrix([12, 3, 4, 1, 8, 3]) / 10,
    "r = 1, r.v = 0": sp.Matrix([10, 10, 5, -12, 6, 12]) / 15,
    "r = 1, r.v != 0": sp.Matrix([6, 6, 3, -5, 4, 7]) / 9,
}


def named(values):
    return {f"m{order}": float(value) for order, value in enumerate(values)}


@pytest.fixture
def execute(notebooks, tmp_path):
    def run(**parameters):
        parameters = {"result_path": "out/result.json", **parameters}
        copy = tmp_path / "report.ipynb"
        papermill.execute_notebook(
            notebooks / "solve.ipynb", copy, parameters, progress_bar=False, cwd=tmp_path
        )
        return copy

    return run


@pytest.fixture
def report(execute, tmp_path, capsys):
    """The JSON of a run, once it equals the command line's and its executed copy passes nbval."""

    def run(values, rtol):
        copy = execute(**named(values), rtol=rtol)
        written = (tmp_path / "out" / "result.json").read_text(encoding="utf-8")

        capsys.readouterr()
        arguments = [repr(value) for value in named(values).values()]
        assert main(["solve", *arguments, "--rtol", str(rtol), "--json"]) == 0
        assert written == capsys.readouterr().out

        nbval = [sys.executable, "-m", "pytest", "-q", "--nbval", "--nbval-current-env", copy.name]
        checked = subprocess.run(nbval, cwd=tmp_path, capture_output=True, text=True)
        assert checked.returncode == 0, checked.stdout

        result = json.loads(written)
        cells = nbformat.read(copy, as_version=4).cells
        outputs = [output for cell in cells for output in cell.get("outputs", [])]
        assert not [output for output in outputs if output.get("name") == "stderr"]
        figures = sum("image/png" in output.get("data", {}) for output in outputs)
        assert figures == (2 if result["states"] else 1)
        return result

    return run


def test_the_defaults_are_the_example(execute, tmp_path):
    execute()
    result = json.loads((tmp_path / "out" / "result.json").read_text(encoding="utf-8"))
    assert (result["m"], result["rtol"]) == (example.data(), 1e-5)
    np.testing.assert_allclose(sorted(result["states"]), example.table(6)[1], rtol=0, atol=2e-5)


@pytest.mark.parametrize("case", STATES)
def test_each_of_the_papers_cases(report, case):
    orbit = kepler.observe(STATES[case])
    # papermill's -y hands 1e-10 over as text, just like this.
    result = report([orbit[name] for name in m], rtol="1e-10")
    state = np.array(STATES[case], dtype=float).ravel()
    assert result["status"] == "finite"
    found = sorted(result["states"], key=lambda each: each[2])
    np.testing.assert_allclose(found, [state * MIRROR, state], rtol=0, atol=1e-8)
    assert case in [c["case"] for c in result["candidates"] if c["kept"]]


def test_a_continuum(report):
    # Metres apart, the ranges differ too little from those of linear motion to fix the orbit.
    orbit = kepler.observe([1, 1e-6, 1e-6, -1e-6, 1, 1e-6])
    result = report([orbit[name] for name in m], rtol=1e-5)
    assert (result["status"], result["states"]) == ("continuum", [])
    assert "continuum" in result["reason"]


def test_no_solution(report):
    result = report([1, 2, 3, 4, 5, 6, 7], rtol=1e-5)
    assert (result["status"], result["states"]) == ("none", [])
    assert "No orbit" in result["reason"]


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"rtoll": 1e-3}, "did you mean rtol"),
        ({"m3": "three"}, "m3 must be a number"),
        ({"m0": -1.0}, "m0"),
    ],
)
def test_a_bad_parameter_stops_the_run(execute, tmp_path, parameters, message):
    with pytest.raises(papermill.PapermillExecutionError) as failure:
        execute(**parameters)
    assert failure.value.ename == "ValueError"
    assert message in failure.value.evalue
    assert not (tmp_path / "out").exists()
