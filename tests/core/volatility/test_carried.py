import numpy as np
import pytest
from arch.data import wti

from quantail import Series, backtest, fit, roll_forward
from tests.support.data import codes, refused, sp500_prices

EGARCH = {"volatility": {"type": "egarch"}}


@pytest.mark.parametrize(
    "prices", [sp500_prices(), wti.load().iloc[:, 0].dropna()[:3000]], ids=["sp500", "wti"]
)
def test_egarch_stays_near_gjr_between_rare_refits(prices):
    tested = backtest(Series(prices, "prices"), [EGARCH, "gjr-evt"], window=500, refit_every=100)
    ratios = np.divide(*tested.value_at_risk[:, :, 0])
    assert 0.4 < ratios.min() < ratios.max() < 2.5


@pytest.mark.parametrize("orders", [{}, {"p": 2, "q": 2}])
def test_no_shock_lowers_egarchs_variance_by_its_size(orders):
    series = Series(sp500_prices()[1000:2000], "prices")
    found = fit(series, {"volatility": {"type": "egarch", **orders}}).pairs[0].volatility
    assert found.lags["alpha[1]"] >= abs(found.gamma) - 1e-6 > 0.02
    assert found.beta < 1


def test_a_carried_forecast_that_is_out_of_line_is_dropped_and_named():
    """A filter that hardly moves ignores a storm."""
    rng = np.random.default_rng(3)
    values = rng.normal(size=600) * np.where(np.arange(600) < 520, 1, 100)
    model = {"volatility": {"type": "ewma", "decay": 0.9999, "power": 1}}
    tested = backtest(Series(values, "pnl"), [model], window=500, refit_every=100)
    missing = np.flatnonzero(np.isnan(tested.value_at_risk[0, :, 0]))
    assert (25 < missing[0] < 40, missing[-1]) == (True, 99)
    assert "implausible_forecasts" in codes(tested.report.results[0])
    fitted = fit(Series(values[:500], "pnl"), model)
    assert "Fit the model again" in refused(
        "degenerate_volatility", roll_forward, fitted, Series(values[500:], "pnl")
    )
