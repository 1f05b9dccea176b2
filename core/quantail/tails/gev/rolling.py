"""The GEV's maximum-likelihood fit on many samples of one size, in blocks of a fixed size."""

import numpy as np

from quantail.base import Array
from quantail.series.blocks import MIN_BLOCKS
from quantail.series.losses import ROUNDING
from quantail.tails.gev.curve import GevCurve
from quantail.tails.gev.kernel import maximise_each
from quantail.tails.gev.likelihood import gev_parameters

EXCEEDANCES_PER_BLOCK = (0.25, 0.5, 1, 2)  # at the thresholds of the extremal index


def roll_gev(samples: Array, size: int, extremal_index: float | None, levels: Array) -> Array:
    """VaR and ES by sample and level. NaN leaves a sample to the ordinary fit."""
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
    """`block_extremal_index` for each row; NaN if one of its thresholds gives no estimate."""
    periods, blocks, ordered = kept.shape[1], maxima.shape[1], np.sort(kept, axis=1)[:, ::-1]
    estimates = []
    for count in (round(share * blocks) for share in EXCEEDANCES_PER_BLOCK):
        if count < periods:
            threshold = ordered[:, count, None]
            hit, above = ((each > threshold).sum(axis=1) for each in (maxima, ordered[:, :count]))
            estimate = np.log1p(-hit / blocks) / (periods / blocks * np.log1p(-above / periods))
            estimates.append(np.where(hit < blocks, np.minimum(1, estimate), np.nan))
    return np.asarray(np.mean(estimates, axis=0))[:, None]
