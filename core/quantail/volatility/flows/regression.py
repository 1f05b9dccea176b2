"""Weighted least squares on a few regressors, with no intercept, shrunk towards zero.

The slopes b solve (X'WX + penalty diag(X'WX)) b = X'Wy. This is a ridge regression whose penalty
does not depend on the regressors' units.
"""

import numpy as np
import scipy

from quantail.base import Array


def shrunk_slopes(columns: Array, target: Array, weights: Array, penalty: float) -> Array:
    """The slopes b, in the target's unit over each regressor's. Shape (regressors,).

    Args:
        columns: X, transposed. One that is all zeros gets a slope of 0. Shape (regressors, n).
        target: y. Shape (n,).
        weights: The diagonal of W. Shape (n,).
        penalty: A share of each regressor's own sum of squares.
    """
    weighted = columns * weights
    products = weighted @ columns.T
    products.flat[:: len(columns) + 1] = products.diagonal() * (1 + penalty) + 1e-300
    return np.asarray(scipy.linalg.lapack.dposv(products, weighted @ target)[1], np.float64)
