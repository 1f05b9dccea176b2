"""The pair of functions behind every extreme-value formula, accurate as the shape passes zero.

A GPD or GEV variable y, of location 0 and scale 1, is a Box-Cox transform of exp(x):

    y = (exp(xi x) - 1) / xi        x = log(1 + xi y) / xi

Here x is the reduced variate, which is standard exponential for the GPD and standard Gumbel for the
GEV. Both fractions are 0 / 0 at xi = 0, where y = x. They are computed so that no caller needs a
special case there.
"""

import numpy as np
from scipy import special

from quantail.base import Array, Numbers


def expm1_over(shape: Numbers, x: Numbers) -> Array:
    """(exp(shape x) - 1) / shape, which is x at shape 0.

    Args:
        shape: xi, which has no unit.
        x: The reduced variate. It broadcasts with `shape`.
    """
    with np.errstate(over="ignore"):
        return np.asarray(x * special.exprel(np.multiply(shape, x)))


def log1p_over(shape: Numbers, y: Numbers) -> Array:
    """log(1 + shape y) / shape, the inverse of `expm1_over`.

    Args:
        shape: xi, which has no unit.
        y: A distance from the threshold or location, over the scale. It broadcasts with `shape`.

    Returns:
        The reduced variate. It is infinity above an upper end point (shape < 0), and minus infinity
        below a lower one (shape > 0).
    """
    with np.errstate(all="ignore"):
        product = np.multiply(shape, y)
        return np.where(product == 0, y, np.log1p(np.maximum(product, -1)) / shape)
