import numpy as np
import pytest
from scipy import stats

from quantail import Series, describe
from tests.support.data import (
    heavy_tailed,
    sp500_prices,
)


def test_descriptive_measures():
    series = Series(sp500_prices(), "prices")
    found, losses = describe(series, levels=[0.99, 0.999]), series.losses().values
    assert (found.skewness, found.excess_kurtosis) == pytest.approx(
        (stats.skew(losses), stats.kurtosis(losses))
    )
    assert (
        str(found.stressed.first_date) < "2008-09-29" < "2008-12-01" < str(found.stressed.last_date)
    )
    assert [row.value_at_risk for row in found.stressed.risk] == [np.sort(losses)[-2], None]
    noise = heavy_tailed(20_000, nu=30)
    assert describe(Series(noise, "pnl")).hurst_exponent == pytest.approx(0.5, abs=0.04)
    assert describe(Series(noise.cumsum(), "pnl")).hurst_exponent > 0.9
