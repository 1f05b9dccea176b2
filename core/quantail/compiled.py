"""How the hot loops are compiled: cached on disk, and free of the interpreter's lock."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike

from quantail.base import Array

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def plain(values: ArrayLike) -> Array:
    """The one array layout that kernels are warmed for. Another would compile them again."""
    return np.require(values, np.float64, ["C_CONTIGUOUS", "WRITEABLE", "ALIGNED"])
