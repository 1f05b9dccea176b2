import numpy as np
import pytest

from quantail import Series, backtest, diagnose, estimate, fit, roll_forward
from tests.support.data import codes, dated, garch_returns, sp500_prices

MODELS = ["auto", "garch-evt", "ewma-normal", {"volatility": {"type": "egarch"}}]


def with_halt(start, length, value=0.0):
    return np.insert(garch_returns(700), start, np.full(length, value))


@pytest.mark.parametrize("still", [19, 20, 60])
def test_an_old_halt_does_not_hide_october_2008(still):
    prices = sp500_prices().copy()
    start = prices.index.searchsorted("2006-01-03")
    prices.iloc[start : start + still + 1] = prices.iloc[start]
    result = estimate(Series(prices, "prices"), as_of="2008-10-15", window=1000)
    assert result.risk[0].value_at_risk == pytest.approx(0.1651, rel=0.05)
    assert "stale_values" in codes(result)


@pytest.mark.parametrize("model", MODELS, ids=str)
@pytest.mark.parametrize(("start", "value"), [(0, 0), (350, 0.4), (700, 0)])
def test_a_filter_gives_what_it_would_without_the_halted_days(model, start, value):
    fitted = fit(Series(with_halt(start, 120, value), "pnl"), model)
    asked = {"horizon": 3, "paths": 2000, "measured_from": "mean"}
    assert (
        estimate(fitted, **asked).risk
        == estimate(Series(garch_returns(700), "pnl"), model, **asked).risk
    )
    assert (
        diagnose(fitted).goodness_of_fit
        == diagnose(fit(Series(garch_returns(700), "pnl"), model)).goodness_of_fit
    )
    assert ("stands still now" in " ".join(x.message for x in estimate(fitted).warnings)) == (
        start == 700
    )


@pytest.mark.parametrize("refit_every", [1, 45])
def test_a_backtest_through_a_halt_gives_each_days_estimate(refit_every):
    column = dated(with_halt(620, 40))
    series = Series(column, "pnl")
    tested = backtest(series, window=600, refit_every=refit_every)
    assert tested.report.results[0].failed_fits == 0
    for day in range(600, 700, 3):
        refit = day - (day - 600) % refit_every
        fitted = fit(series, as_of=column.index[refit - 1], window=600)
        if day > refit:
            fitted = roll_forward(fitted, series, as_of=column.index[day - 1])
        assert tested.value_at_risk[0, day - 600, 0] == pytest.approx(
            estimate(fitted).risk[0].value_at_risk
        )
    before, on_reopening = tested.value_at_risk[0, [20, 60], 0]
    assert on_reopening == pytest.approx(before, rel=0.15)
