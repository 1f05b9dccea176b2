import numpy as np
import pytest
from arch import arch_model
from scipy.stats import genpareto

from quantail import Series, backtest, diagnose, estimate, fit, roll_forward
from tests.support.data import codes, dated, garch_returns, sp500_prices
from tests.support.ewma import fast_ewma_scales

CRASH = "2008-10-15"
MODELS = ["auto", "garch-evt", "ewma-normal", {"volatility": {"type": "egarch"}}]


def with_halt(start, length, value=0.0):
    return np.insert(garch_returns(700), start, np.full(length, value))


def crash_estimate(prices, window=1000):
    return estimate(Series(prices[:CRASH], "prices"), window=window)


def crash_var_by_arch_and_scipy(prices):
    """The 99% VaR of `auto` from other libraries, with maximum likelihood for the GPD."""
    losses = -100 * np.diff(np.log(prices[:CRASH].to_numpy()))[-1000:]
    gjr = arch_model(-losses, o=1, dist="t").fit(disp="off")
    next_sigma = np.sqrt(gjr.forecast().variance.iloc[-1, 0])
    scales = fast_ewma_scales(losses)

    def quantile(residuals):
        threshold = np.sort(residuals)[-101]
        shape, _, scale = genpareto.fit(residuals[residuals > threshold] - threshold, floc=0)
        return genpareto.ppf(0.9, shape, threshold, scale)

    of_gjr = next_sigma * quantile(-gjr.std_resid) - gjr.params["mu"]
    return (of_gjr + scales[-1] * quantile(losses / scales[:-1])) / 2 / 100


@pytest.mark.parametrize("still", [19, 20, 60])
def test_an_old_halt_does_not_hide_october_2008(still):
    real, halted = sp500_prices(), sp500_prices().copy()
    days = real["2006-01-04":].index[:still]
    halted[days] = real["2006-01-03"]
    result = crash_estimate(halted)
    found = result.risk[0].value_at_risk
    assert found == pytest.approx(crash_var_by_arch_and_scipy(real), rel=0.05)
    assert found == pytest.approx(crash_estimate(real).risk[0].value_at_risk, rel=0.05)
    assert result.risk == crash_estimate(real.drop(days), window=1000 - still).risk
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
