import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

PARAMETERS = """\
side_m = 1.0
count: int = 1
name = None
flag = False
sizes = [1, 2]
data = "absent.txt"
result_path = None
"""
# The kinds are read from this cell's syntax, so it need not run the real check.
CHECK = "False and parameters.check(name=str | None)"
WORK = """\
import json, os, pathlib, time
with open("ran.log", "a") as log:
    log.write(f"{side_m}\\n")
if side_m < 0:
    raise ValueError("a side cannot be negative.")
if name == "dies":
    os._exit(1)
while name == "waits" and not os.path.exists("go"):
    time.sleep(0.05)
text = pathlib.Path(data).read_text() if os.path.exists(data) else None
if name != "silent":
    result = {"area": side_m**2, "name": name, "text": text}
    pathlib.Path(result_path).write_text(json.dumps(result))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with a quick report that logs each of its runs."""
    cells = [
        new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
        new_code_cell(CHECK),
        new_code_cell(WORK),
    ]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    nbformat.write(new_notebook(cells=cells, metadata={"kernelspec": kernel}), tmp_path / "r.ipynb")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def ran(folder):
    """The sides that the report has been run for since this was last called."""

    def drain():
        log = folder / "ran.log"
        sides = sorted(map(float, log.read_text().split())) if log.exists() else []
        log.unlink(missing_ok=True)
        return sides

    return drain
