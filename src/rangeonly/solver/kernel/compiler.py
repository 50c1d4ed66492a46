"""The compiler settings and type names that the kernel shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = tuple[float, ...]
Array = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])

# NaN and infinity keep their meaning, since the search relies on comparisons with them failing.
# No fastmath: with it, the process that compiles rounds unlike those that load its cache.
_SETTINGS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For a function that only other compiled code calls. It is stored as part of its caller.

    It may not allocate arrays, which spares it the cost of counting references to them.
    """
    return cast(Function, register_jitable(_nrt=False, **_SETTINGS)(function))


def entry_point(function: Function) -> Function:
    """For a function that Python calls. It is cached on disk, and threads may run it at once."""
    return cast(Function, njit(cache=True, nogil=True, **_SETTINGS)(function))
