"""Autocorrelation, and the Ljung-Box test."""

import numpy as np
from scipy import special

from quantail.base import Array, Result
from quantail.series.losses import is_constant

LAGS = 30


class Test(Result):
    statistic: float
    p_value: float

    @property
    def best_p_value(self) -> float:
        """The one to judge by, where a test has two."""
        return self.p_value

    @classmethod
    def chi_square(cls, statistic: float, degrees: int) -> "Test":
        statistic = max(float(statistic), 0.0)
        return cls(statistic=statistic, p_value=special.chdtrc(degrees, statistic))


class Autocorrelation(Result):
    """From lag 1. Independent values stay within plus or minus `band` 95% of the time."""

    values: tuple[float, ...]
    band: float
    ljung_box: Test


def autocorrelation(series: Array) -> Autocorrelation:
    count = len(series)
    lags = np.arange(1, min(LAGS, count - 1) + 1)
    values = np.zeros(len(lags))
    if not is_constant(series):
        centred = (series - series.mean()) / np.ptp(series)
        values = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    statistic = count * (count + 2) * np.sum(values**2 / (count - lags))
    return Autocorrelation(
        values=tuple(values.tolist()),
        band=1.96 / count**0.5,
        ljung_box=Test.chi_square(statistic, len(lags)),
    )
