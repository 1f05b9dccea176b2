from collections import Counter

import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.stats.diagnostic import acorr_ljungbox

from quantail import Series, compare, diagnose, estimate, explore_thresholds, fit, return_levels
from quantail.tails.gpd.estimators import ESTIMATORS
from tests.support.data import clustered, codes, gpd_over, heavy_tailed, refused


def gpd(method, estimator="ml", **fields):
    threshold = {"method": method, **fields}
    return {"tail": {"type": "gpd", "estimator": estimator, "threshold": threshold}}


def kinked(size=4000):
    """Uniform up to 1, and exactly a GPD above it."""
    rng = np.random.default_rng(3)
    tail = 1 + stats.genpareto.rvs(0.25, scale=0.6, size=size // 8, random_state=rng)
    return Series(rng.permutation(np.concatenate([rng.random(size - len(tail)), tail])), "losses")


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_each_estimator_recovers_a_pareto_tail_at_any_scale(estimator):
    losses = stats.pareto.ppf(np.arange(1, 40_001) / 40_001, 4)  # shape 1/4, scale threshold / 4
    plain, scaled = (
        estimate(Series(losses * each, "losses"), gpd("fraction", estimator)).fit.tail
        for each in (1, 1e9)
    )
    assert plain.shape == pytest.approx(0.25, abs=0.01)
    assert plain.scale == pytest.approx(plain.threshold / 4, rel=0.01)
    assert (scaled.shape, scaled.scale) == pytest.approx((plain.shape, 1e9 * plain.scale), rel=1e-6)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_exceedances_that_all_tie_are_refused(estimator):
    series = Series(np.concatenate([np.ones(200), np.full(20, 2.0)]), "losses")
    code = "no_likelihood_maximum" if estimator == "ml" else "degenerate_fit"
    assert refused(code, fit, series, gpd_over(1.5, estimator=estimator))


def test_hill_needs_a_positive_threshold():
    gains = Series(heavy_tailed() - 50, "losses")
    assert refused("threshold_not_positive", fit, gains, gpd("fraction", "hill"))


def test_least_squares_matches_a_general_optimiser():
    series = Series(heavy_tailed(), "losses")
    tail = estimate(series, gpd("count", "ols", count=80)).fit.tail
    excesses = np.sort(series.values)[-80:] - tail.threshold
    found, _ = optimize.curve_fit(
        lambda p, c, s: stats.genpareto.ppf(p, c, 0, s), np.arange(1, 81) / 81, excesses, [0.1, 1]
    )
    assert [tail.shape, tail.scale] == pytest.approx(found, abs=1e-4)


def test_scan_takes_the_least_rmse_of_all_thresholds():
    series = Series(heavy_tailed(200), "losses")
    ordered = np.sort(series.values)[::-1]
    every = explore_thresholds(series, thresholds=ordered[30:100].tolist()).thresholds
    best = min(every, key=lambda row: row.rmse)
    assert estimate(series, gpd("scan")).fit.tail.threshold == best.threshold
    assert explore_thresholds(series).best_by_rmse[0].threshold == best.threshold


def test_goodness_of_fit_finds_where_the_pareto_tail_starts():
    assert 0.95 < estimate(kinked(), gpd("goodness_of_fit")).fit.tail.threshold < 1.3


def test_average_is_the_mean_of_its_thresholds():
    series, asked = Series(heavy_tailed(), "losses"), {"levels": [0.995]}
    each = [estimate(series, gpd("fraction", fraction=f), **asked).risk[0] for f in (0.05, 0.15)]
    fitted = fit(series, gpd("average", fractions=[0.05, 0.15]))
    risk = estimate(fitted, **asked).risk[0]
    figures = [row.value_at_risk for row in each]
    assert risk.value_at_risk == pytest.approx(np.mean(figures))
    assert risk.expected_shortfall == pytest.approx(np.mean([r.expected_shortfall for r in each]))
    assert (risk.threshold_spread.lower, risk.threshold_spread.upper) == tuple(sorted(figures))
    again = estimate(fitted, scenario_losses=[risk.value_at_risk], interval={"resamples": 50})
    assert again.scenarios[0].probability == pytest.approx(0.005)
    assert again.interval.method == "bootstrap"


def test_clusters_count_once_in_return_levels():
    series = Series(clustered(60_000), "losses")
    truth = stats.t.isf(1 / 2500, 4)  # one cluster for each large shock
    over = {"type": "gpd", "threshold": {"fraction": 0.03}}
    for tail in (over, {**over, "decluster": {"run_length": 1}}):
        fitted = fit(series, {"tail": tail})
        assert estimate(fitted).fit.tail.extremal_index == pytest.approx(1 / 3, abs=0.04)
        assert return_levels(fitted, [10]).return_levels[0].level == pytest.approx(truth, rel=0.07)
    assert "clustered_losses" in codes(estimate(series, "pot"))


def test_warnings_are_rare_on_well_behaved_data():
    seen = Counter()
    for seed in range(200):
        seen.update(codes(estimate(Series(heavy_tailed(2500, seed), "pnl"), "pot", levels=[0.999])))
    assert max(seen.values()) <= 16, seen
    assert seen["clustered_losses"] + seen["threshold_sensitive"] <= 6, seen


def test_a_threshold_below_the_tail_is_flagged():
    result = estimate(kinked(), gpd("fraction", fraction=0.15), levels=[0.9999])
    assert "threshold_sensitive" in codes(result)


def test_fit_quality_matches_scipy_and_statsmodels():
    series = Series(heavy_tailed(), "losses")
    fitted = fit(series, "pot")
    tail, found = estimate(fitted).fit.tail, diagnose(fitted)
    law, top = (
        stats.genpareto(tail.shape, tail.threshold, tail.scale),
        np.sort(series.values)[-100:],
    )
    quality, theirs = found.goodness_of_fit, stats.kstest(top, law.cdf)
    assert quality.kolmogorov_smirnov.statistic == pytest.approx(theirs.statistic)
    assert quality.kolmogorov_smirnov.p_value == pytest.approx(theirs.pvalue)
    assert quality.kolmogorov_smirnov.bootstrap_p_value < theirs.pvalue
    known = dict(zip(("c", "loc", "scale"), law.args, strict=True))
    weighted = stats.goodness_of_fit(stats.genpareto, top, known_params=known, n_mc_samples=1)
    assert quality.anderson_darling.statistic == pytest.approx(weighted.statistic)
    line = stats.linregress(law.ppf(np.arange(1, 101) / 101), top)
    assert (quality.qq.slope, quality.qq.intercept) == pytest.approx((line.slope, line.intercept))
    box = acorr_ljungbox(series.values**2, [30])
    assert found.autocorrelation.squared_losses.ljung_box.p_value == pytest.approx(box.iloc[0, 1])


def test_a_comparison_keeps_going_past_a_failure():
    models = ["normal", gpd_over(99), "student-t", "historical"]
    rows = compare(Series(heavy_tailed(), "losses"), models, scenario_losses=[5]).results
    assert [row.error and row.error.code for row in rows] == [
        None,
        "threshold_above_data",
        None,
        None,
    ]
    normal, student = (rows[i].fit_quality.anderson_darling.bootstrap_p_value for i in (0, 2))
    assert normal < 0.01 < student
    assert rows[0].scenarios[0].return_period_years > rows[2].scenarios[0].return_period_years


@pytest.mark.parametrize(("shape", "size"), [(0.2, 100), (-0.2, 60), (0.1, 2000), (0.3, 25)])
def test_bayes_matches_a_brute_force_posterior(shape, size):
    excesses = stats.genpareto.rvs(shape, size=size, random_state=1)
    shapes, scales = np.meshgrid(np.linspace(-0.9, 1.5, 161), np.geomspace(0.3, 3, 121))
    logs = sum(stats.genpareto.logpdf(each, shapes, 0, scales) for each in excesses)
    weights = np.exp(logs - logs.max()) * stats.t.pdf(shapes, 8, 0.15, 0.125)
    result = estimate(Series(excesses, "losses"), gpd_over(0, estimator="bayes"))
    chances = stats.genpareto.sf(result.risk[0].value_at_risk, shapes, 0, scales)
    assert np.average(chances, weights=weights) == pytest.approx(0.01, rel=0.05)
    assert result.fit.tail.shape == pytest.approx(np.average(shapes, weights=weights), abs=0.01)


def test_the_prior_gives_way_to_a_tail_with_no_mean():
    result = estimate(Series(heavy_tailed(2000, nu=0.7), "losses"), gpd("fraction", "bayes"))
    assert (result.fit.tail.shape > 1, result.risk[0].expected_shortfall) == (True, None)
