"""Whether one period's surprise carries on into the next, which simulated paths leave out."""

from collections.abc import Iterator

import numpy as np

from quantail.errors import Caveat
from quantail.models.fitted import FittedModel

MOST_LAGS = 5
EVIDENT_Z_SCORE, NOTABLE_FACTOR = 3.3, 1.1


def autocorrelation_caveats(fitted: FittedModel, horizon: int) -> Iterator[Caveat]:
    """Lo and MacKinlay's variance ratio of the residuals, which allows for changing volatility."""
    residuals = fitted.pairs[0].track.residuals(fitted.losses).values
    lags = np.arange(1, min(horizon, MOST_LAGS + 1))
    if not lags.size or len(residuals) < 10 * MOST_LAGS:
        return
    centred = (residuals - residuals.mean()) / residuals.std()
    products = [centred[lag:] * centred[:-lag] / len(centred) for lag in lags]
    correlations = np.array([each.sum() for each in products])
    variances, weights = np.array([each @ each for each in products]), 1 - lags / (len(lags) + 1)
    is_evident = abs(weights @ correlations) > EVIDENT_Z_SCORE * np.sqrt(weights**2 @ variances)
    factor = np.sqrt(max(1 + 2 * (1 - lags / horizon) @ correlations, 0.01))
    if is_evident and not 1 / NOTABLE_FACTOR < factor < NOTABLE_FACTOR:
        remedy = ""
        if fitted.losses.measure == "VaR" and fitted.losses.kind != "losses":
            remedy = ' The filter {"type": "garch", "mean": "ar"} allows for one lag.'
        yield Caveat(
            code="autocorrelated",
            message=f"One period's surprise {'carries on' if factor > 1 else 'is partly undone'} "
            f"in the next, which this horizon leaves out: its risk is about {factor:.2g} times "
            f"that shown.{remedy}",
        )
