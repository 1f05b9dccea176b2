"""How the hot loops are compiled: cached on disk, and free of the interpreter's lock."""

import hashlib
import re
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike

from quantail.base import Array

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_KERNEL = re.compile(rb"@(summing_)?kernel")


def kernel(function: Function) -> Function:
    return _compiled(function)


def summing_kernel(function: Function) -> Function:
    """A kernel that may reorder its sums, and so use the processor's vector units."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def _compiled(function: Function, **options: Any) -> Function:
    # numba names a cache file after the function, and checks it against that one source file. After
    # an upgrade it would run old code inlined from other files, or fail on a type that has moved.
    function.__qualname__ += f"_{_kernels_digest()}"
    try:
        return cast(Function, numba.njit(**_OPTIONS, **options, cache=True)(function))
    except RuntimeError:  # numba has found no folder that it may write to
        _warn_of_no_cache()
        return cast(Function, numba.njit(**_OPTIONS, **options)(function))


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
    return hashlib.sha256(b"".join(each for each in sources if _KERNEL.search(each))).hexdigest()[
        :8
    ]


def plain(values: ArrayLike) -> Array:
    """The one array layout that kernels are warmed for. Another would compile them again."""
    return np.require(values, np.float64, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED"])
