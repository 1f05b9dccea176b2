"""Kendall's tau for every pair among many series."""

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import kernel


def kendall_matrix(points: Array) -> Array:
    """Tau-b, as scipy has it, between the columns."""
    ranks = np.array([np.unique(each, return_inverse=True)[1] for each in points.T], np.int64)
    excess = _concordant_excess(ranks, np.argsort(ranks, axis=1))
    return np.asarray(excess / np.sqrt(np.outer(excess.diagonal(), excess.diagonal())))


@kernel
def _concordant_excess(ranks: Indices, orders: Indices) -> Array:
    """Concordant less discordant pairs of days. A Fenwick tree counts the days passed by rank."""
    size, days = ranks.shape
    found = np.empty((size, size))
    for i in range(size):
        for j in range(i + 1):
            tree, at_rank = np.zeros(days + 1, np.int32), np.zeros(days, np.int32)
            passed = excess = 0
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
                excess += 2 * below + at_rank[ranks[j, day]] - passed
            found[i, j] = found[j, i] = excess
    return found
