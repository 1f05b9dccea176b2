"""The GEV's maximum-likelihood fit on every window of a backtest at once.

It repeats the steps of `GevTail.fit`, for windows of one length and blocks of a fixed size, and
keeps only VaR and ES. A window that needs an error message is left as NaN for that fit to handle.
"""

import numpy as np

from quantail.base import Array
from quantail.series.blocks import MIN_BLOCKS
from quantail.series.losses import ROUNDING
from quantail.tails.gev.curve import GevCurve
from quantail.tails.gev.kernel import maximise_each
from quantail.tails.gev.likelihood import gev_parameters

# The extremal index is averaged over the thresholds that leave this many exceedances for each
# block. They are a judgement: high enough to lie among the maxima, and several, to steady the mean.
EXCEEDANCES_PER_BLOCK = (0.25, 0.5, 1, 2)


def roll_gev(samples: Array, size: int, extremal_index: float | None, levels: Array) -> Array:
    """VaR and ES of each window, from a GEV for its block maxima.

    Blocks are counted from the window's start, and a last one under half full is dropped.

    Args:
        samples: Losses in order of time, with no padding. Shape (windows, n).
        size: The periods in a block, b.
        extremal_index: A fixed value, or None to estimate it in each window.
        levels: Confidences, such as 0.99. Shape (levels,).

    Returns:
        Figures in the losses' unit, with the rows `VAR` and `ES`. Shape (2, windows, levels).
    """
    count, last = samples.shape[1], samples.shape[1] % size
    kept = samples if last >= size / 2 else samples[:, : count - last]
    if kept.shape[1] < MIN_BLOCKS * size:
        return np.full((2, len(samples), len(levels)), np.nan)
    maxima = np.maximum.reduceat(kept, np.arange(0, kept.shape[1], size), axis=1)
    least, spread = maxima.min(axis=1, keepdims=True), np.ptp(maxima, axis=1, keepdims=True)
    spread[spread <= 2 * ROUNDING * np.abs(least)] = np.nan
    fits = maximise_each((maxima - least) / spread)[..., None]
    location, scale, shape = gev_parameters(least, spread, *fits)
    index = extremal_index or _extremal_indices(kept, maxima)
    curve = GevCurve(location, scale, shape, effective_size=size * index)
    return np.concatenate([[curve.quantile(p), curve.shortfall(p)] for p in levels.tolist()], 2)


def _extremal_indices(kept: Array, maxima: Array) -> Array:
    """`block_extremal_index` for every window at once, by the formula of `clustering.by_blocks`.

    Args:
        kept: The losses of the blocks that were kept. Shape (windows, periods).
        maxima: The largest loss of each of those blocks. Shape (windows, m).

    Returns:
        The index, or NaN if any of the window's thresholds gives no estimate. Shape (windows, 1).
    """
    periods, blocks, ordered = kept.shape[1], maxima.shape[1], np.sort(kept, axis=1)[:, ::-1]
    estimates = []
    for count in (round(share * blocks) for share in EXCEEDANCES_PER_BLOCK):
        if count < periods:
            threshold = ordered[:, count, None]
            hit, above = ((each > threshold).sum(axis=1) for each in (maxima, ordered[:, :count]))
            estimate = np.log1p(-hit / blocks) / (periods / blocks * np.log1p(-above / periods))
            estimates.append(np.where(hit < blocks, np.minimum(1, estimate), np.nan))
    return np.asarray(np.mean(estimates, axis=0))[:, None]
