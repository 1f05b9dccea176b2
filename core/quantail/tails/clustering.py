"""Estimators of the extremal index: one over the mean size of a cluster of extremes.

Each takes `days`, the ascending positions of the exceedances, and gives NaN where it has no answer.
"""

import math

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import kernel

EVIDENT_Z_SCORE = 3.0  # for k independent exceedances, log theta has the standard error k^-1/2


@kernel
def by_intervals(days: Indices) -> float:
    """Ferro and Segers, from the first two moments of the gaps between exceedances."""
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
    """Clusters over exceedances, where `run_length` quiet periods end a cluster."""
    return len(_cluster_starts(days, run_length)) / len(days) if len(days) else math.nan


def by_simple_blocks(days: Indices, edges: Indices) -> float:
    """K / N, for N exceedances in K of the blocks between these edges."""
    return blocks_hit(days, edges) / len(days) if len(days) else math.nan


def by_blocks(days: Indices, edges: Indices) -> float:
    """log(1 - K/m) / (b log(1 - N/n)), for m blocks of b periods, with b m = n."""
    blocks, periods, hit = len(edges) - 1, edges[-1], blocks_hit(days, edges)
    if not 0 < hit < blocks:
        return math.nan
    block_size = periods / blocks
    return min(1.0, math.log1p(-hit / blocks) / (block_size * math.log1p(-len(days) / periods)))


def blocks_hit(days: Indices, edges: Indices) -> int:
    return int(np.count_nonzero(np.diff(np.searchsorted(days, edges))))


def evident_extremal_index(days: Indices) -> float:
    """The intervals estimate where it is clearly below 1, and 1 otherwise."""
    index = by_intervals(days)
    return index if math.log(index) < -EVIDENT_Z_SCORE / math.sqrt(len(days)) else 1.0


def cluster_peaks(days: Indices, losses: Array, run_length: int) -> Array:
    return np.maximum.reduceat(losses, _cluster_starts(days, run_length))


def _cluster_starts(days: Indices, run_length: int) -> Indices:
    return np.flatnonzero(np.diff(days, prepend=days[0] - run_length - 1) > run_length)
