"""How the hot loops are compiled: cached on disk, and free of the interpreter's lock."""

import hashlib
import logging
import re
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import ArrayLike

from quantail.base import Array

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_FLOAT = np.dtype(np.float64)
_KERNEL = re.compile(rb"@(\w+_)?kernel")


def kernel(function: Function) -> Function:
    return _compiled(function)


def summing_kernel(function: Function) -> Function:
    """A kernel that may reorder its sums, and so use the processor's vector units."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def recursing_kernel(function: Function) -> Function:
    """A kernel whose sums keep their order, which is written to keep each day's wait short."""
    return _compiled(function, fastmath={"contract"})


def inlined_kernel(function: Function) -> Function:
    """One for a single number, put into each loop that calls it, so that the loop vectorises."""
    return _compiled(function, fastmath={"contract"}, forceinline=True)


def _compiled(function: Function, **options: Any) -> Function:
    # numba names a cache file after the function, and checks it against that one source file. After
    # an upgrade it would run old code inlined from other files, or fail on a type that has moved.
    function.__qualname__ += f"_{_kernels_digest()}"
    try:
        return cast(Function, numba.njit(**_OPTIONS, **options, cache=True)(function))
    except RuntimeError:  # numba has found no folder that it may write to
        _warn_of_no_cache()
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))


class _Announcer(event.Listener):
    """Says, once, why the wait is long. With no logging set up, that goes to standard error."""

    has_spoken = False

    def on_start(self, started: Any) -> None:
        if not self.has_spoken and started.data["dispatcher"].__module__.startswith("quantail."):
            self.has_spoken = True
            logging.getLogger("quantail").warning(
                "Compiling for this machine. It takes some seconds, and only the first time."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@cache
def _warn_of_no_cache() -> None:
    warnings.warn(
        "Compiled kernels cannot be cached, so every start compiles them again. "
        "Set NUMBA_CACHE_DIR to a folder that can be written.",
        stacklevel=1,
    )


@cache
def _kernels_digest() -> str:
    """It changes with any file that holds a kernel."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    digest = hashlib.sha256(b"".join(each for each in sources if _KERNEL.search(each)))
    return digest.hexdigest()[:8]


def plain(values: ArrayLike) -> Array:
    """The one array layout that kernels are warmed for. Another would compile them again."""
    if type(values) is np.ndarray and values.dtype == _FLOAT and values.flags.carray:
        return values
    return np.require(values, np.float64, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED"])
