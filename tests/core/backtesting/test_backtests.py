import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from quantail import Series, backtest, estimate, fit, roll_forward, validate
from quantail.backtesting import plan
from quantail.backtesting.ranking import diebold_mariano
from tests.support.data import (
    PRESETS,
    codes,
    dated,
    garch_returns,
    gpd_over,
    heavy_tailed,
    refused,
)

LEVELS = [0.8, 0.99]
OTHERS = [{"volatility": {"type": "egarch"}}, gpd_over(1.0, estimator="pwm")]


def figures(result):
    return np.array([[row.value_at_risk, row.expected_shortfall] for row in result.risk]).T


def forecasts(done, day):
    return np.array([done.value_at_risk[0, day], done.expected_shortfall[0, day]])


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("model", [*PRESETS, *OTHERS], ids=str)
def test_a_days_forecast_is_the_estimate_of_the_day_before(model, expanding):
    column = dated(garch_returns(604))
    series = Series(column, "returns")
    done = backtest(series, [model], window=600, levels=LEVELS, expanding=expanding)
    for day in (0, 3):
        window = None if expanding else 600
        expected = estimate(
            series, model, as_of=column.index[599 + day], window=window, levels=LEVELS
        )
        assert forecasts(done, day) == pytest.approx(figures(expected), rel=1e-7)


@pytest.mark.parametrize("refit_every", [1, 4])
@pytest.mark.parametrize("preset", PRESETS)
def test_later_data_change_no_forecast(preset, refit_every):
    column = dated(garch_returns(612))
    changed = column.copy()
    changed.iloc[606:] = -5 - heavy_tailed(6)
    before, after = (
        backtest(Series(each, "returns"), [preset], window=600, refit_every=refit_every)
        for each in (column, changed)
    )
    assert np.array_equal(forecasts(before, slice(7)), forecasts(after, slice(7)))
    assert not np.array_equal(forecasts(before, slice(None)), forecasts(after, slice(None)))


@pytest.mark.parametrize("preset", ["auto", "garch-evt", "calendar-evt", "pot"])
def test_between_refits_the_filter_moves_on(preset):
    column = dated(garch_returns(610))
    series = Series(column, "returns")
    done = backtest(series, [preset], window=600, levels=LEVELS, refit_every=7)
    rolled = roll_forward(
        fit(series, preset, as_of=column.index[599]), series, as_of=column.index[604]
    )
    assert forecasts(done, 5) == pytest.approx(figures(estimate(rolled, levels=LEVELS)))


def test_auto_changes_with_an_expanding_window():
    series = Series(garch_returns(110), "returns")
    done = backtest(series, window=45, expanding=True, levels=LEVELS)
    for count in (45, 60, 105):
        expected = estimate(Series(series.values[:count], "returns"), levels=LEVELS)
        assert forecasts(done, count - 45) == pytest.approx(figures(expected))


def test_a_failed_fit_keeps_the_last_good_parameters_however_the_work_is_cut(monkeypatch):
    values = heavy_tailed(900, seed=2)
    values[300:] = np.clip(values[300:], None, 0.4)  # the exceedances drain from the window
    asked = {"models": [gpd_over(0.5), gpd_over(99)], "window": 300}
    whole = backtest(Series(values, "losses"), **asked)
    monkeypatch.setattr(plan, "PART_WORK", 50_000)
    cut = backtest(Series(values, "losses"), threads=2, **asked)
    draining, hopeless = whole.report.results
    assert cut.report == whole.report
    assert (draining.levels[0].days, codes(draining)) == (600, {"failed_fits"})
    assert 300 < draining.failed_fits < 400
    assert np.ptp(whole.value_at_risk[0, 300:]) == 0
    assert (hopeless.error.code, hopeless.levels) == ("threshold_above_data", ())


def test_a_backtest_that_cannot_run_says_why():
    series = Series(heavy_tailed(), "pnl")
    assert refused("invalid_window", backtest, series, window=1000)
    assert refused("level_beyond_sample", backtest, series, ["historical"], window=50)
    assert refused("too_few_observations", backtest, series, ["garch-t"], window=50, days=3)


def test_ranking_prefers_the_right_model_and_copes_with_twins():
    models = ["normal", "garch-t", "garch-t"]
    report = backtest(
        Series(garch_returns(4000, alpha=0.12, beta=0.87), "pnl"), models, refit_every=50
    ).report
    best, twin, worst = report.ranking[0].ranks
    assert [each.model for each in (best, twin, worst)] == [1, 2, 0]
    assert [each.in_confidence_set for each in (best, twin, worst)] == [True, True, False]
    assert (twin.diebold_mariano, worst.diebold_mariano.p_value < 0.05) == (None, True)


def test_regression_tests_match_statsmodels():
    losses, quantiles = garch_returns(), 1 + np.abs(heavy_tailed()) / 5
    hits = (losses > quantiles) * 1.0
    lags = [np.append(np.zeros(lag), hits[:-lag]) for lag in range(1, 5)]
    fitted = sm.OLS(hits - 0.05, sm.add_constant(np.column_stack([quantiles, *lags]))).fit()
    result = validate(losses, quantiles, 0.95)
    expected = np.sum(fitted.fittedvalues**2) / (0.05 * 0.95)
    assert result.tests.dynamic_quantile.statistic == pytest.approx(expected)
    line = stats.linregress(quantiles[hits > 0], losses[hits > 0])
    assert (result.linear_shortfall.slope, result.linear_shortfall.intercept) == pytest.approx(
        line[:2]
    )
    robust = sm.OLS(losses, np.ones(1000)).fit(cov_type="HAC", cov_kwds={"maxlags": 6})
    assert diebold_mariano(losses).statistic == pytest.approx(robust.tvalues[0])


@pytest.mark.parametrize("true_rate", [0, 0.02, 0.05, 0.2])
def test_waiting_times_are_held_against_the_geometric_law(true_rate):
    breached, law = np.random.default_rng(0).random(1000) < true_rate, stats.geom(0.05)
    waits = np.diff([-1, *np.flatnonzero(breached), 1000])
    edges = np.array([0, *law.ppf([0.2, 0.4, 0.6, 0.8]), np.inf])
    observed, expected = np.histogram(waits, edges + 0.5)[0], len(waits) * np.diff(law.cdf(edges))
    days = np.arange(1002)
    gap = np.abs(stats.ecdf(waits).cdf.evaluate(days) - law.cdf(days)).max()

    tests = validate(2.0 * breached, np.ones(1000), 0.95).tests
    assert tests.waiting_chi_square.statistic == pytest.approx(
        stats.chisquare(observed, expected).statistic
    )
    assert tests.waiting_kolmogorov_smirnov.statistic == pytest.approx(gap * len(waits) ** 0.5)


def rejection_rates(make_losses, runs, days=2000, level=0.975):
    law, rng = stats.t(6), np.random.default_rng(1)
    quantile = law.ppf(level)
    shortfall = law.expect(lb=quantile, conditional=True)
    p_values = []
    for _ in range(runs):
        scale = np.exp(0.3 * np.sin(np.arange(days) / 40 + rng.random()))
        losses = scale * make_losses(rng.standard_t(6, days), quantile)
        tests = validate(losses, scale * quantile, level, scale * shortfall).tests
        p_values.append({name: getattr(t, "simulated_p_value", t.p_value) for name, t in tests})
    return {name: np.mean([row[name] <= 0.05 for row in p_values]) for name in p_values[0]}


def test_each_test_has_about_its_nominal_size():
    rates = rejection_rates(lambda shocks, _: shocks, runs=600)
    assert len(rates) == 9
    assert all(0.025 <= rate <= 0.08 for rate in rates.values()), rates


def test_each_test_rejects_what_it_is_meant_to():
    low = rejection_rates(lambda shocks, _: 1.3 * shocks, runs=10)
    paired = rejection_rates(lambda shocks, _: shocks[:1000].repeat(2), runs=10)
    deep = rejection_rates(
        lambda shocks, var: np.where(shocks > var, 1.3 * shocks, shocks), runs=10
    )
    assert min(low[name] for name in ("binomial", "kupiec", "acerbi_szekely")) >= 0.9
    assert min(paired[name] for name in paired if name[0] in "icdw") >= 0.9
    assert deep["mcneil_frey"] >= 0.9


@pytest.mark.parametrize("days", [1, 250, 50_000])
@pytest.mark.parametrize("loss", [0, 5])
def test_no_breaches_and_only_breaches_have_finite_answers(days, loss):
    result = validate(np.full(days, loss), np.ones(days), 0.99, np.full(days, 2))
    assert result.breaches == days * (loss > 1)
    assert result.tests.kupiec.statistic == pytest.approx(
        -2 * days * np.log(0.01 if loss else 0.99)
    )
    assert result.quantile_loss == pytest.approx(0.99 * 4 if loss else 0.01)
    assert result.fz0_loss == pytest.approx((400 * (loss > 1) + 1) / 2 + np.log(2) - 1)
