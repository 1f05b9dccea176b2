"""The GPD fit on every window of a backtest, in one compiled loop.

It repeats the steps of `GpdTail.fit` for a threshold by rank and the `ml` or `bayes` estimator, and
keeps only VaR and ES. Each window is fitted from scratch, so its figures are those of the ordinary
fit. A window that needs an error message, or a level below the threshold, is left as NaN for that
fit to handle.
"""

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import kernel
from quantail.series.losses import ROUNDING
from quantail.tails.gpd.curve import ParetoCurve
from quantail.tails.gpd.kernel import maximise
from quantail.tails.gpd.posterior import invert, posterior
from quantail.tails.gpd.thresholds import MIN_EXCEEDANCES
from quantail.tails.law import ES, VAR

THRESHOLD, RATE, SHAPE, SCALE = range(4)  # the rows of `fits`, as `ParetoCurve` takes them


def roll_gpd(ordered: Array, sizes: Indices, counts: Indices, levels: Array, bayes: bool) -> Array:
    """VaR and ES of each window, from a GPD above its (k + 1)-th largest loss.

    Args:
        ordered: A descending sample at the start of each row. Shape (windows, longest).
        sizes: The number of losses n in each row. Shape (windows,).
        counts: The number of exceedances k to aim for in each row. Shape (windows,).
        levels: Confidences, such as 0.99. Shape (levels,).
        bayes: Whether to use the posterior predictive law, or else maximum likelihood.

    Returns:
        Figures in the losses' unit, with the rows `VAR` and `ES`. Shape (2, windows, levels).
    """
    fits = np.full((4, len(ordered)), np.nan)
    figures = np.full((2, len(ordered), len(levels)), np.nan)
    _roll(ordered, sizes, counts, 1 - levels, bayes, fits, figures)
    if bayes:
        return figures
    curve = ParetoCurve(*fits[:, :, None])
    quantiles = curve.loss_at(1 - levels)
    return np.array([quantiles, curve.mean_beyond(quantiles)])


@kernel
def _roll(
    ordered: Array,
    sizes: Indices,
    counts: Indices,
    probabilities: Array,
    bayes: bool,
    fits: Array,
    figures: Array,
) -> None:
    """Fit each window, and write into one of two arrays that arrive full of NaN.

    Args:
        ordered, sizes, counts, bayes: As in `roll_gpd`.
        probabilities: One less each level. Shape (levels,).
        fits: Without `bayes`, it receives u, k / n, xi and beta. Shape (4, windows).
        figures: With `bayes`, it receives VaR and ES. Shape (2, windows, levels).
    """
    for i in range(len(ordered)):
        if counts[i] >= sizes[i]:
            continue
        count, threshold = counts[i], ordered[i, counts[i]]
        while count > 0 and not ordered[i, count - 1] > threshold + ROUNDING * abs(threshold):
            count -= 1
        rate = count / sizes[i]
        if count < MIN_EXCEEDANCES or ordered[i, 0] == ordered[i, count - 1]:
            continue
        excesses = np.empty(count)
        for t in range(count):
            excesses[t] = ordered[i, t] - threshold
        if not bayes:
            fits[THRESHOLD, i], fits[RATE, i] = threshold, rate
            fits[SHAPE, i], fits[SCALE, i] = maximise(excesses)
            continue
        above = invert(posterior(excesses), np.minimum(probabilities / rate, 1.0), True)
        for j, probability in enumerate(probabilities):
            if probability <= rate:
                figures[VAR, i, j] = threshold + above[VAR, j]
                figures[ES, i, j] = threshold + above[ES, j]
