"""The pair of functions behind every extreme-value formula, exact as the shape passes zero."""

import numpy as np
from scipy import special

from quantail.base import Array, Numbers


def expm1_over(shape: Numbers, x: Numbers) -> Array:
    """(exp(shape x) - 1) / shape, which is x at shape 0."""
    with np.errstate(over="ignore"):
        return np.asarray(x * special.exprel(np.multiply(shape, x)))


def log1p_over(shape: Numbers, y: Numbers) -> Array:
    """log(1 + shape y) / shape, the inverse of `stretch`; infinite past the end point."""
    with np.errstate(all="ignore"):
        product = np.multiply(shape, y)
        return np.where(product == 0, y, np.log1p(np.maximum(product, -1)) / shape)
