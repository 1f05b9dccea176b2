"""How the hot loops are compiled: cached on disk, and free of the interpreter's lock."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike

from quantail.base import Array

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    return cast(Function, numba.njit(**_OPTIONS)(function))


def summing_kernel(function: Function) -> Function:
    """A kernel that may reorder its sums, and so use the processor's vector units."""
    return cast(Function, numba.njit(**_OPTIONS, fastmath={"reassoc", "contract"})(function))


def plain(values: ArrayLike) -> Array:
    """The one array layout that kernels are warmed for. Another would compile them again."""
    return np.require(values, np.float64, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED"])
