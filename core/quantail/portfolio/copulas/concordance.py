"""Kendall's tau for every pair among many series.

Two days are concordant for series i and j if both series order them the same way, and discordant if
they order them in opposite ways. With S_ij the number of concordant less discordant pairs of days,
tau-b is S_ij / sqrt(S_ii S_jj), which allows for ties (Kendall, 1945).

scipy and pyvinecopulib take one pair of series at a time, and sort both again for each pair. Here
each series is sorted once, which matters for the 4,950 pairs of a book of 100 positions.
"""

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import kernel


def kendall_matrix(points: Array) -> Array:
    """Kendall's tau-b between every two columns.

    Args:
        points: Values in any unit, since only their order counts. Shape (days, series).

    Returns:
        Shape (series, series). It is NaN for a constant series.
    """
    ranks = np.array([np.unique(each, return_inverse=True)[1] for each in points.T], np.int64)
    net = _concordant_less_discordant(ranks, np.argsort(ranks, axis=1))
    return np.asarray(net / np.sqrt(np.outer(net.diagonal(), net.diagonal())))


@kernel
def _concordant_less_discordant(ranks: Indices, orders: Indices) -> Array:
    """S_ij for every two series, in O(days log days) steps for each pair.

    The days are visited in the order of series i. A binary indexed tree (Fenwick, 1994) counts the
    days already passed by their rank in series j. Those below the present day's rank are concordant
    with it, and those above are discordant.

    Args:
        ranks: Whole numbers from 0, equal for tied values. Shape (series, days).
        orders: Each series' days, from its lowest rank to its highest. Shape (series, days).

    Returns:
        Counts of pairs of days. Shape (series, series).
    """
    size, days = ranks.shape
    found = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            tree, at_rank = np.zeros(days + 1, np.int32), np.zeros(days, np.int32)
            passed = net = 0
            for place in range(days):
                day = orders[i, place]
                while ranks[i, orders[i, passed]] < ranks[i, day]:  # a tie is not passed yet
                    node = ranks[j, orders[i, passed]] + 1
                    at_rank[node - 1] += 1
                    while node <= days:
                        tree[node] += 1
                        node += node & -node
                    passed += 1
                below, node = 0, ranks[j, day]
                while node:
                    below += tree[node]
                    node -= node & -node
                net += 2 * below + at_rank[ranks[j, day]] - passed
            found[i, j] = found[j, i] = net
    return found
