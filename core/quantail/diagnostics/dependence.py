"""Autocorrelation, and the test of Ljung and Box (1978) that there is none.

For n values x_t with mean m, the autocorrelation at lag k and the test's statistic over K lags are

    r_k = sum of (x_t - m) (x_(t-k) - m) / sum of (x_t - m)^2
    Q = n (n + 2) sum of r_k^2 / (n - k)

For independent values Q is about chi-square with K degrees of freedom. On squared losses or
residuals, it tests for clusters of volatility. No degrees are taken off for a filter's parameters.
"""

import numpy as np
from scipy import special

from quantail.base import Array, Result
from quantail.series.losses import is_constant

# Six weeks of trading days. It is a convention, and was not tuned.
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
        """A test whose p-value is the chance that a chi-square variable exceeds the statistic.

        Args:
            statistic: A negative one, as rounding can give, counts as 0.
            degrees: Of freedom.
        """
        statistic = max(float(statistic), 0.0)
        return cls(statistic=statistic, p_value=special.chdtrc(degrees, statistic))


class Autocorrelation(Result):
    """From lag 1. Independent values stay within plus or minus `band` 95% of the time."""

    values: tuple[float, ...]
    band: float
    ljung_box: Test


def autocorrelation(series: Array) -> Autocorrelation:
    """The autocorrelations at lags 1 to `LAGS`, or to n - 1 if that is less, with their test.

    Args:
        series: Values in any unit, oldest first. Shape (n,). If they are constant, every
            autocorrelation is taken as 0.
    """
    count = len(series)
    lags = np.arange(1, min(LAGS, count - 1) + 1)
    values = np.zeros(len(lags))
    if not is_constant(series):
        # Dividing by the range changes no ratio, and keeps the products from overflowing.
        centred = (series - series.mean()) / np.ptp(series)
        values = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
    statistic = count * (count + 2) * np.sum(values**2 / (count - lags))
    return Autocorrelation(
        values=tuple(values.tolist()),
        band=1.96 / count**0.5,
        ljung_box=Test.chi_square(statistic, len(lags)),
    )
