"""Each law against scipy, or against its definition."""

import numpy as np
import pytest
from scipy import integrate, stats

from quantail import Series, estimate, fit
from quantail.tails.gpd.curve import ParetoCurve
from quantail.tails.gpd.estimators import maximum_likelihood
from tests.support.data import codes, gpd_over, heavy_tailed, refused, sp500_prices


@pytest.mark.parametrize("shape", [-0.4, -0.1, 0, 0.3, 0.8, 1.5])
def test_gpd_likelihood_is_never_below_scipys(shape):
    for seed in range(5):
        excesses = stats.genpareto.rvs(shape, size=100, random_state=seed)
        ours, scale = maximum_likelihood(excesses)
        theirs = stats.genpareto.fit(excesses, floc=0)
        assert ours == pytest.approx(theirs[0], abs=1e-3)
        assert stats.genpareto.nnlf((ours, 0, scale), excesses) <= (
            stats.genpareto.nnlf(theirs, excesses) + 1e-9
        )


@pytest.mark.parametrize("shape", [-0.3, -1e-9, 0, 1e-300, 1e-9, 0.4])
def test_gpd_formulas_match_scipy_through_shape_zero(shape):
    curve, law = ParetoCurve(2, 0.1, shape, 3), stats.genpareto(shape, 2, 3)
    quantile = curve.quantile(0.999)
    assert quantile == pytest.approx(law.isf(0.01), rel=1e-12)
    assert curve.probability_above(quantile) == pytest.approx(0.001, rel=1e-12)
    assert curve.shortfall(0.999) == pytest.approx(integrate.quad(law.isf, 0, 0.01)[0] / 0.01)


def test_normal_and_t_match_scipy():
    losses = heavy_tailed()
    laws = {
        "normal": stats.norm(losses.mean(), losses.std(ddof=1)),
        "student-t": stats.t(*stats.t.fit(losses)),
    }
    for preset, law in laws.items():
        result = estimate(Series(losses, "losses"), preset, scenario_losses=[3])
        beyond = law.expect(lb=law.ppf(0.99), conditional=True)
        assert result.risk[0].value_at_risk == pytest.approx(law.ppf(0.99), rel=1e-4)
        assert result.risk[0].expected_shortfall == pytest.approx(beyond, rel=1e-4)
        assert result.scenarios[0].probability == pytest.approx(law.sf(3), rel=1e-3)


def test_t_refuses_a_sample_that_is_mostly_one_value():
    losses = np.concatenate([np.zeros(900), heavy_tailed(100)])
    assert refused("no_likelihood_maximum", fit, Series(losses, "losses"), "student-t")


def test_historical_var_is_an_order_statistic():
    series = Series(np.arange(1, 101), "losses")
    result = estimate(series, "historical", levels=[0.9, 0.955, 0.99])
    assert [row.value_at_risk for row in result.risk] == [91, 97, 100]
    assert [row.expected_shortfall for row in result.risk] == [95.5, 98.5, 100]
    assert "1000" in refused("level_beyond_sample", estimate, series, "historical", levels=[0.999])


def test_below_the_threshold_the_law_is_empirical():
    series = Series(heavy_tailed(), "losses")
    pot, plain = (estimate(series, name, levels=[0.8]).risk[0] for name in ("pot", "historical"))
    assert pot.value_at_risk == plain.value_at_risk
    assert pot.expected_shortfall == pytest.approx(plain.expected_shortfall, rel=0.01)


def test_three_ways_to_name_one_threshold_agree():
    series = Series(heavy_tailed(), "losses")
    by_fraction = estimate(series, "pot").fit.tail
    by_count = {"tail": {"type": "gpd", "threshold": {"method": "count", "count": 100}}}
    assert by_fraction.threshold == np.sort(series.values)[-101]
    for model in (by_count, gpd_over(by_fraction.threshold)):
        assert estimate(series, model).fit.tail == by_fraction


def test_price_ticks_that_tie_but_for_rounding_are_ties():
    ticks = np.round(heavy_tailed(3000) * 3)
    prices = 1000 + np.cumsum(np.concatenate([[0], ticks])) / 10
    rounded = estimate(Series(prices, "prices", change="absolute"), "pot").fit.tail
    exact = estimate(Series(ticks / 10, "pnl"), "pot").fit.tail
    assert rounded.exceedances == exact.exceedances < 300
    assert rounded.shape == pytest.approx(exact.shape)


def test_loss_days_change_the_level_but_not_the_return_period():
    series = Series(heavy_tailed(), "losses")
    share = np.mean(series.values > 0)
    given_loss = estimate(series, gpd_over(1.5, basis="loss_days"), scenario_losses=[4])
    all_days = estimate(series, gpd_over(1.5), levels=[1 - 0.01 * share], scenario_losses=[4])
    assert given_loss.risk[0].value_at_risk == pytest.approx(all_days.risk[0].value_at_risk)
    years = all_days.scenarios[0].return_period_years
    assert given_loss.scenarios[0].return_period_years == pytest.approx(years)
    assert "loss_days_basis" in codes(given_loss)


def test_a_tail_with_no_mean_has_no_shortfall():
    result = estimate(Series(heavy_tailed(2000, nu=0.7), "losses"), "pot")
    assert result.fit.tail.shape > 1
    assert result.risk[0].expected_shortfall is None
    assert "infinite_shortfall" in codes(result)


def test_short_tails_and_far_levels_are_flagged():
    short = stats.genpareto.rvs(-0.7, size=5000, random_state=1)
    result = estimate(Series(short, "losses"), "pot", levels=[0.999999])
    assert {"bounded_tail", "irregular_fit", "far_extrapolation"} <= codes(result)


def test_money_revalues_log_losses_exactly():
    series = Series(sp500_prices(), "prices")
    result = estimate(series, "normal", exposure=1e6)
    law, risk = stats.norm(result.fit.tail.location, result.fit.tail.scale), result.risk[0]
    lost = law.expect(lambda x: -np.expm1(-x), lb=risk.value_at_risk, ub=1, conditional=True)
    assert risk.money.value_at_risk == pytest.approx(1e6 * -np.expm1(-risk.value_at_risk))
    assert risk.money.expected_shortfall == pytest.approx(1e6 * lost, rel=1e-6)


def test_var_from_the_mean_ignores_a_shift():
    losses = heavy_tailed()
    plain, shifted = (
        estimate(Series(losses + shift, "losses"), "pot", measured_from="mean") for shift in (0, 9)
    )
    assert shifted.risk[0].value_at_risk == pytest.approx(plain.risk[0].value_at_risk)


def test_a_short_history_and_a_large_mean_are_flagged():
    short = estimate(Series(heavy_tailed(12), "pnl"), levels=[0.9999])
    assert {"short_history", "far_extrapolation"} <= codes(short)
    assert "large_mean" in codes(estimate(Series(10 + heavy_tailed(), "pnl"), "ewma-normal"))
