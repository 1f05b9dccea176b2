import numpy as np
import pytest
from scipy import optimize, stats

from quantail import Series, estimate, fit, return_levels, return_periods
from tests.support.data import codes, gpd_over, heavy_tailed, refused


def pareto(shape, size, seed=0):
    return Series(stats.genpareto.rvs(shape, size=size, random_state=seed), "losses")


@pytest.mark.parametrize("shape", [-0.3, 0, 0.3])
def test_profile_bounds_lie_where_a_direct_search_puts_them(shape):
    series = pareto(shape, 100)
    result = estimate(series, gpd_over(0), interval={"method": "profile"})
    figures = [
        (result.risk[0].interval, lambda c: stats.genpareto.isf(0.01, c)),
        (result.risk[0].shortfall_interval, lambda c: (stats.genpareto.isf(0.01, c) + 1) / (1 - c)),
    ]
    for interval, unit_figure in figures:
        for bound in (interval.lower, interval.upper):

            def loss(c, bound=bound, unit_figure=unit_figure):
                return min(stats.genpareto.nnlf((c, 0, bound / unit_figure(c)), series.values), 1e9)

            start = min(np.linspace(-0.9, 0.9, 91), key=loss)
            best = optimize.minimize_scalar(loss, bounds=(start - 0.02, start + 0.02)).fun
            assert result.fit.tail.log_likelihood + best == pytest.approx(1.9207, abs=1e-3)


@pytest.mark.parametrize("preset", ["pot", "block-maxima"])
def test_the_three_methods_agree_on_a_large_sample(preset):
    fitted = fit(Series(heavy_tailed(15_000, nu=6), "losses"), preset)
    widths = []
    for method in ("profile", "delta", "bootstrap"):
        interval = {"method": method, "resamples": 150}
        risk = estimate(fitted, levels=[0.999], interval=interval).risk[0]
        level = return_levels(fitted, [10], interval=interval).return_levels[0]
        period = return_periods(fitted, [6], interval=interval).return_periods[0]
        intervals = [risk.interval, risk.shortfall_interval, level.interval, period.interval]
        widths.append([np.log(each.upper / each.lower) for each in intervals])
    assert widths[1] == pytest.approx(widths[0], rel=0.05)
    assert widths[2] == pytest.approx(widths[0], rel=0.25)


def test_a_bound_that_does_not_exist_is_null():
    heavy = estimate(pareto(0.7, 40, seed=1), gpd_over(0), interval={})
    assert heavy.risk[0].expected_shortfall > heavy.risk[0].shortfall_interval.lower
    assert heavy.risk[0].shortfall_interval.upper is None
    light = return_periods(fit(pareto(0, 60), gpd_over(0)), [12])
    assert light.return_periods[0].interval.upper is None
    assert "unbounded_interval" in codes(heavy) & codes(light)


@pytest.mark.parametrize("method", ["profile", "delta", "bootstrap"])
def test_a_shape_above_one_still_bounds_var(method):
    result = estimate(pareto(1.5, 300), gpd_over(0), interval={"method": method})
    risk = result.risk[0]
    assert risk.interval.lower < risk.value_at_risk < risk.interval.upper
    assert risk.expected_shortfall is None


def test_a_method_that_does_not_apply_says_so():
    series = Series(heavy_tailed(), "losses")
    profile = {"method": "profile"}
    assert "bootstrap" in refused(
        "interval_unavailable", estimate, series, "normal", interval=profile
    )
    below = estimate(series, "pot", levels=[0.8], interval=profile)
    assert (below.risk[0].interval, "no_interval" in codes(below)) == (None, True)


def test_the_normal_bootstrap_matches_its_known_standard_error():
    series = Series(np.random.default_rng(0).normal(size=2000), "losses")
    interval = estimate(series, "normal", interval={}).risk[0].interval
    error = np.sqrt((1 + stats.norm.ppf(0.99) ** 2 / 2) / 2000)
    assert interval.upper - interval.lower == pytest.approx(2 * 1.96 * error, rel=0.15)
