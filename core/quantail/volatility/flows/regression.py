"""A weighted regression on a few columns."""

import numpy as np
import scipy

from quantail.base import Array


def shrunk_slopes(columns: Array, target: Array, weights: Array, penalty: float) -> Array:
    """Each column is a row of `columns`. The penalty is a share of its own sum of squares."""
    weighted = columns * weights
    products = weighted @ columns.T
    products.flat[:: len(columns) + 1] = products.diagonal() * (1 + penalty) + 1e-300
    return np.asarray(scipy.linalg.lapack.dposv(products, weighted @ target)[1], np.float64)
