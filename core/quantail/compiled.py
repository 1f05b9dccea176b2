"""How the hot loops, or kernels, are compiled by numba.

A kernel is cached on disk and releases the interpreter's lock. It follows numpy's rules for errors:
a division by zero gives infinity or NaN, and raises nothing.

The decorators differ in what the compiler may do to floating-point arithmetic. It may fuse a
multiplication and an addition into one rounding ("contract"), or reorder a sum ("reassoc"). Either
can change a result's last bits from one processor to another. None lets it assume that values are
finite, so tests for NaN and infinity still work.
"""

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
    """Compile with strict arithmetic: each operation is rounded, in the order written."""
    return _compiled(function)


def summing_kernel(function: Function) -> Function:
    """Compile a loop of sums, which may be reordered and fused to use the vector units."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def recursing_kernel(function: Function) -> Function:
    """Compile a recursion, in which each day needs the last: operations are fused, not reordered.

    Its speed is set by the chain of operations from one day to the next, which the source brackets
    so as to keep it short.
    """
    return _compiled(function, fastmath={"contract"})


def inlined_kernel(function: Function) -> Function:
    """Compile a function of single numbers into each loop that calls it, so that it vectorises."""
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
    """The values as a contiguous, writeable array of float64. They are copied only if need be.

    Kernels are compiled ahead for this one layout, and any other would compile them again.

    Args:
        values: Numbers of any shape.
    """
    if type(values) is np.ndarray and values.dtype == _FLOAT and values.flags.carray:
        return values
    return np.require(values, np.float64, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED"])
