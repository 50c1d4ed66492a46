"""The papermill command that makes a report of what is on screen."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

from rangeonly.tracking.files.source import printable


def papermill_command(report: str, parameters: Mapping[str, Any]) -> str:
    """For a POSIX shell in the repository's root."""
    words = ["papermill", f"notebooks/{report}.ipynb", "report.ipynb"]
    for name, value in parameters.items():
        if isinstance(value, str):
            # With -p, papermill would take a name such as 25544 for a number.
            words += ["-r", name, printable(value)]
        elif isinstance(value, list):
            words += ["-y", f"{name}: {json.dumps(value)}"]
        else:
            words += ["-p", name, repr(value)]
    return shlex.join(words)
