"""Returns in their units and over horizons, and short positions."""

import numpy as np
import pytest
from scipy import integrate, signal, stats

from quantail import (
    Position,
    Series,
    backtest,
    compare,
    estimate,
    estimate_portfolio,
    fit,
    roll_forward,
)
from tests.support.data import codes, heavy_tailed, refused, sp500_prices

PRICES = sp500_prices()
SIMPLE, LOG = PRICES.pct_change(), np.log(PRICES).diff()
CRISIS = {"as_of": "2008-10-15", "window": 1000}


def money(result):
    return [result.risk[0].money.value_at_risk, result.risk[0].money.expected_shortfall]


@pytest.mark.parametrize("exposure", [1e6, -1e6])
@pytest.mark.parametrize("horizon", [1, 20])
@pytest.mark.parametrize(
    ("returns", "change"),
    [
        (Series(SIMPLE, "returns"), "simple"),
        (Series(100 * SIMPLE, "returns", unit="%"), "simple"),
        (Series(LOG, "returns", change="log"), "log"),
        (Series(1e4 * LOG, "returns", change="log", unit="bp"), "log"),
    ],
    ids=["fractions", "per cent", "log", "log in basis points"],
)
def test_returns_cost_what_their_prices_do(returns, change, horizon, exposure):
    asked, prices = (
        {"horizon": horizon, "exposure": exposure, "paths": 2000},
        Series(PRICES, "prices", change=change),
    )
    assert money(estimate(returns, **CRISIS, **asked)) == pytest.approx(
        money(estimate(prices, **CRISIS, **asked)), rel=1e-5
    )
    books = [
        estimate_portfolio([Position(x, exposure)], **CRISIS, draws=2000) for x in (returns, prices)
    ]
    assert books[0].risk[0].value_at_risk == pytest.approx(books[1].risk[0].value_at_risk, rel=1e-5)


def test_a_long_position_loses_no_more_than_all_and_a_short_one_may():
    series, asked = Series(SIMPLE, "returns"), {**CRISIS, "horizon": 250, "paths": 5000}
    assert 0.5e6 < money(estimate(series, exposure=1e6, **asked))[1] < 1e6
    assert money(estimate(series, exposure=-1e6, **asked))[1] > 1e6


def test_a_short_matches_the_lognormal_law():
    prices = Series(np.exp(np.random.default_rng(0).normal(0.001, 0.05, 3000).cumsum()), "prices")
    gains = np.diff(np.log(prices.values))
    for horizon, tolerance in [(1, 1e-3), (9, 0.02)]:
        law = stats.lognorm(gains.std(ddof=1) * horizon**0.5, scale=np.exp(horizon * gains.mean()))
        right = [law.ppf(0.99) - 1, law.expect(lb=law.ppf(0.99), conditional=True) - 1]
        assert money(estimate(prices, "normal", exposure=-1, horizon=horizon)) == pytest.approx(
            right, rel=tolerance
        )


@pytest.mark.parametrize("side", [1, -1])
def test_the_shortfall_in_money_is_the_mean_cost_of_the_gpd_tail(side):
    found = estimate(Series(PRICES, "prices"), "pot", exposure=side, **CRISIS)
    tail = found.fit.tail
    law = stats.genpareto(tail.shape, tail.threshold, tail.scale)

    def cost(share):
        loss = law.isf(0.1 * max(share, 1e-3 * (side < 0)))
        return -side * np.expm1(-side * loss)

    right = integrate.quad(cost, 0, 1, points=[1e-3])[0]
    assert money(found)[1] == pytest.approx(right, rel=1e-6 if side > 0 else 1e-4)


def test_a_short_has_the_tail_of_the_gains_and_the_volatility_of_the_series():
    skewed = np.abs(heavy_tailed()) - 1
    short = estimate(Series(skewed, "pnl"), "pot", exposure=-2)
    assert money(short) == money(estimate(Series(skewed, "losses"), "pot", exposure=2))
    assert compare(Series(skewed, "pnl"), "pot", exposure=-2).results[0].risk == short.risk
    series = Series(PRICES, "prices")
    sides = [estimate(series, **CRISIS, exposure=each) for each in (1, -1)]
    long, short = ([each.volatility.next_sigma for each in side.fit.members] for side in sides)
    assert (short == pytest.approx(long, rel=1e-3), sides[1].short) == (True, True)
    assert refused("invalid_request", estimate, series, exposure=0)


def test_a_fitted_a_rolled_and_a_backtested_short_agree():
    series = Series(PRICES[:"2008-10-16"], "prices")
    tested = backtest(series, days=6, refit_every=6, short=True)
    fitted = fit(series, as_of="2008-10-08", window=1000)
    assert estimate(fitted, exposure=-1) == estimate(
        series, as_of="2008-10-08", window=1000, exposure=-1
    )
    rolled = estimate(roll_forward(fitted, series, as_of="2008-10-15"), exposure=-1)
    assert tested.value_at_risk[0, -1, 0] == pytest.approx(rolled.risk[0].value_at_risk)
    assert tested.losses.values == pytest.approx(LOG["2008-10-09":"2008-10-16"].to_numpy())


@pytest.mark.parametrize("correlation", [0.3, -0.3])
def test_a_horizon_warns_of_autocorrelation_and_its_advice_gives_the_right_figure(correlation):
    def draw(count, seed):
        return signal.lfilter([1], [1, -correlation], 0.004 * heavy_tailed(count, seed, 5))

    series = Series(draw(2000, 0), "returns")
    right = np.quantile(-draw(2_000_000, 1).reshape(-1, 10).sum(1), 0.99)
    assert "autocorrelated" in codes(estimate(series, horizon=10))
    assert "autocorrelated" not in codes(estimate(series))
    advised = estimate(
        series, {"volatility": {"type": "garch", "mean": "ar"}}, horizon=10, paths=20_000
    )
    assert advised.risk[0].value_at_risk == pytest.approx(right, rel=0.15)
    assert "autocorrelated" not in codes(advised)
