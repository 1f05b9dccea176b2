"""Estimators of the extremal index, which is one over the mean size of a cluster of extremes.

For a stationary series with the distribution function F, the largest of b losses has

    P(maximum <= x) = F(x)^(b * extremal index)

approximately, for high x. The index is 1 where extremes come singly, and nearer 0 the more they
cluster. Every estimator here needs only the times at which a high threshold is exceeded. Each gives
a number up to 1, or NaN where it has no answer.
"""

import math

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import kernel

# How many standard errors below 1 an estimate must be before it is used. It is a judgement: a false
# alarm lowers return levels and adds a warning, so it should be rare on independent data.
EVIDENT_Z_SCORE = 3.0


@kernel
def by_intervals(days: Indices) -> float:
    """The intervals estimator of Ferro and Segers (2003), from the gaps T between exceedances.

        2 mean(T - 1)^2 / mean((T - 1) (T - 2))    if some gap is above 2
        2 mean(T)^2 / mean(T^2)                    otherwise

    It is capped at 1, and is NaN for fewer than three exceedances.

    Args:
        days: The positions of the exceedances in the series, ascending. Shape (k,).
    """
    count, longest, first, second = len(days) - 1, 0, 0.0, 0.0
    for i in range(count):
        gap = days[i + 1] - days[i]
        longest, first, second = max(longest, gap), first + gap, second + gap * gap
    if count < 2:
        return math.nan
    if longest > 2:  # the moments of gap - 1, and of (gap - 1)(gap - 2)
        first, second = first - count, second - 3 * first + 2 * count
    return min(1.0, 2 * first * first / (count * second))


def by_runs(days: Indices, run_length: int) -> float:
    """The runs estimator: clusters over exceedances (Smith and Weissman, 1994).

    Args:
        days: The positions of the exceedances in the series, ascending. Shape (k,).
        run_length: How many periods in a row without an exceedance end a cluster.
    """
    return len(_cluster_starts(days, run_length)) / len(days) if len(days) else math.nan


def by_simple_blocks(days: Indices, edges: Indices) -> float:
    """The simple blocks estimator K / k, where K blocks hold the k exceedances.

    Args:
        days: The positions of the exceedances in the series, ascending. Shape (k,).
        edges: The position at which each of m blocks starts, and then the end. Shape (m + 1,).
    """
    return blocks_hit(days, edges) / len(days) if len(days) else math.nan


def by_blocks(days: Indices, edges: Indices) -> float:
    """The blocks estimator in logarithms, log(1 - K / m) / (b log(1 - k / n)), capped at 1.

    The n periods form m blocks of mean length b, of which K hold an exceedance. This solves the
    module's equation with 1 - K / m for its left side and 1 - k / n for F
    (Smith and Weissman, 1994). It is NaN if no block holds an exceedance, or if all do.

    Args:
        days: The positions of the exceedances in the series, ascending. Shape (k,).
        edges: The position at which each block starts, from 0, and then n. Shape (m + 1,).
    """
    blocks, periods, hit = len(edges) - 1, edges[-1], blocks_hit(days, edges)
    if not 0 < hit < blocks:
        return math.nan
    block_size = periods / blocks
    return min(1.0, math.log1p(-hit / blocks) / (block_size * math.log1p(-len(days) / periods)))


def blocks_hit(days: Indices, edges: Indices) -> int:
    """The number of blocks that hold at least one exceedance.

    Args:
        days: The positions of the exceedances in the series, ascending. Shape (k,).
        edges: The position at which each of m blocks starts, and then the end. Shape (m + 1,).
    """
    return int(np.count_nonzero(np.diff(np.searchsorted(days, edges))))


def evident_extremal_index(days: Indices) -> float:
    """The intervals estimate if its logarithm is below -EVIDENT_Z_SCORE / sqrt(k), and else 1.

    For k independent exceedances, 1 / sqrt(k) is the standard error of that logarithm.

    Args:
        days: The positions of the exceedances in the series, ascending. Shape (k,).
    """
    index = by_intervals(days)
    return index if math.log(index) < -EVIDENT_Z_SCORE / math.sqrt(len(days)) else 1.0


def cluster_peaks(days: Indices, losses: Array, run_length: int) -> Array:
    """Runs declustering: the largest loss of each cluster, in order of time.

    Args:
        days: The positions of the exceedances in the series, ascending. Shape (k,).
        losses: The losses on those days, in the losses' unit. Shape (k,).
        run_length: How many periods in a row without an exceedance end a cluster.
    """
    return np.maximum.reduceat(losses, _cluster_starts(days, run_length))


def _cluster_starts(days: Indices, run_length: int) -> Indices:
    """The indices into `days` of each cluster's first exceedance. Shape (clusters,).

    Args:
        days: The positions of the exceedances in the series, ascending. Shape (k,), with k > 0.
        run_length: How many periods in a row without an exceedance end a cluster.
    """
    return np.flatnonzero(np.diff(days, prepend=days[0] - run_length - 1) > run_length)
