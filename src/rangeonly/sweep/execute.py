"""One run of a report. It takes and returns text, so it can happen on any worker."""

import asyncio
import json
import os
import re
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from jupyter_core.utils import ensure_event_loop
from traitlets.config import Config

from rangeonly.sweep.report import RESULT_PARAMETER

_COLOUR_CODE = re.compile(r"\x1b\[[0-9;]*m")
# Many kernels starting at once on a busy machine can outlast papermill's minute.
_START_TIMEOUT_S = 300


@dataclass(frozen=True)
class Run:
    """The executed notebook, as far as it got, and either its result or why there is none."""

    notebook: str | None
    result: dict[str, Any] | None
    error: str = ""


def execute(notebook: str, parameters: dict[str, Any], folder: str, timeout_s: int | None) -> Run:
    """Run a notebook in a kernel of its own, with `folder` as its current folder."""
    # These take seconds to import, which a refused table or a finished sweep need not wait for.
    import papermill
    from nbclient.exceptions import CellTimeoutError, DeadKernelError

    with TemporaryDirectory() as scratch, _closing_event_loop():
        source, executed, result = (Path(scratch, n) for n in ("in.ipynb", "out.ipynb", "out.json"))
        source.write_text(notebook, encoding="utf-8")
        error = ""
        try:
            papermill.execute_notebook(
                _unformatted(source),
                _unformatted(executed),
                parameters | {RESULT_PARAMETER: str(result)},
                kernel_name="python3",
                progress_bar=False,
                start_timeout=_START_TIMEOUT_S,
                execution_timeout=timeout_s,
                config=_private_sockets(scratch),
                extra_arguments=["--log-level=CRITICAL", "--HistoryManager.enabled=False"],
                # Papermill's own `cwd` would move every thread of this process.
                resources={"metadata": {"path": folder if Path(folder).is_dir() else scratch}},
            )
        except papermill.PapermillExecutionError as failure:
            kind = "" if failure.ename == "ValueError" else failure.ename
            error = ": ".join(filter(None, [kind, failure.evalue])) or failure.ename
        except CellTimeoutError:
            error = f"a cell was still running after {timeout_s} s."
        except DeadKernelError:
            error = "the kernel died, perhaps for want of memory."
        copy = _without_scratch(executed) if executed.exists() else None
        return Run(copy, None, _COLOUR_CODE.sub("", error)) if error else _finished(copy, result)


def _closing_event_loop() -> AbstractContextManager[object]:
    """Jupyter opens a loop in each thread and never closes it. A running one is the caller's."""
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return asyncio.Runner(loop_factory=ensure_event_loop)
    return nullcontext()


def _unformatted(path: Path) -> str:
    """Papermill fills in braces in a path."""
    return str(path).replace("{", "{{").replace("}", "}}")


def _private_sockets(scratch: str) -> Config:
    """Kernels that start together can pick the same TCP port, so use files where possible."""
    fits = os.name == "posix" and len(os.fsencode(scratch)) < 90
    return Config(KernelManager={"transport": "ipc", "ip": f"{scratch}/k"} if fits else {})


def _without_scratch(executed: Path) -> str:
    """The copy as it can be run again, once the scratch folder has gone."""
    notebook = json.loads(executed.read_bytes())
    notebook["metadata"].pop("papermill", None)
    for cell in notebook["cells"]:
        if "injected-parameters" in cell["metadata"].get("tags", ()):
            source = "".join(cell["source"])
            cell["source"] = source[: source.rindex(f"\n{RESULT_PARAMETER} =")]
    return json.dumps(notebook, indent=1)


def _finished(copy: str | None, path: Path) -> Run:
    try:
        result = json.loads(path.read_bytes())
    except (OSError, ValueError):
        result = None
    if isinstance(result, dict):
        return Run(copy, result)
    return Run(copy, None, f"the notebook wrote no JSON object to {RESULT_PARAMETER}.")
