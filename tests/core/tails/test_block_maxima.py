import numpy as np
import pytest
from scipy import integrate, stats

from quantail import FitError, Series, estimate, extremal_index, fit, return_levels, return_periods
from quantail.tails.gev.curve import GevCurve
from tests.support.data import clustered, codes, dated, gev_of, heavy_tailed, refused

YEARLY = {"tail": {"type": "gev", "block": {"calendar": "year"}}}


def maxima(shape, size=60, seed=0):
    return stats.genextreme.rvs(-shape, size=size, random_state=seed)  # scipy's sign is reversed


def annual(values):
    return Series(values, "losses", periods_per_year=1)


@pytest.mark.parametrize("shape", [-0.4, 0, 0.3, 0.8, 1.3])
def test_likelihood_is_never_below_scipys(shape):
    for seed in range(3):
        sample = maxima(shape, seed=seed)
        tail = estimate(annual(sample), gev_of(1)).fit.tail
        ours = -stats.genextreme.nnlf((-tail.shape, tail.location, tail.scale), sample)
        assert tail.log_likelihood == pytest.approx(ours)
        assert ours >= -stats.genextreme.nnlf(stats.genextreme.fit(sample, -shape), sample) - 1e-9


def test_weighted_moments_recover_the_law():
    tail = estimate(annual(maxima(0.2, 20_000)), gev_of(1, estimator="pwm")).fit.tail
    assert (tail.location, tail.scale, tail.shape) == pytest.approx((0, 1, 0.2), abs=0.02)


@pytest.mark.parametrize("shape", [-0.3, -1e-9, 0, 1e-9, 0.4])
def test_daily_figures_match_scipy_through_shape_zero(shape):
    curve = GevCurve(1, 2, shape, periods=20, effective_size=12)
    law = stats.genextreme(-shape, 1, 2)
    mean = integrate.quad(lambda p: law.ppf(p**12), 0.95, 1)[0] / 0.05
    assert curve.quantile(0.95) == pytest.approx(law.ppf(0.95**12), rel=1e-10)
    assert curve.shortfall(0.95) == pytest.approx(mean, rel=1e-7)
    assert curve.return_level(2000) == pytest.approx(law.isf(0.01), rel=1e-10)
    assert curve.return_period(law.isf(0.01)) == pytest.approx(2000, rel=1e-10)


def test_a_far_location_and_a_large_scale_change_nothing():
    plain, moved = (
        return_levels(fit(annual(shift + scale * maxima(0.2)), gev_of(1)), [50]).return_levels[0]
        for shift, scale in [(0, 1), (1e6, 1e4)]
    )
    assert (moved.level - 1e6) / 1e4 == pytest.approx(plain.level, rel=1e-8)
    assert (moved.interval.upper - 1e6) / 1e4 == pytest.approx(plain.interval.upper, rel=1e-6)


@pytest.mark.parametrize("step", [0.5, 1, 2, 4])
def test_tied_maxima_give_a_true_maximum_or_a_clear_error(step):
    refusals = set()
    for seed in range(25):
        sample = np.round(maxima(0.1, 24, seed) / step) * step
        try:
            fitted = fit(annual(sample), gev_of(1, extremal_index=1))
        except FitError as error:
            refusals.add(error.code)
            continue
        tail, row = estimate(fitted).fit.tail, return_levels(fitted, [20]).return_levels[0]
        best = np.array([-tail.shape, tail.location, tail.scale])
        nearby = best + 1e-4 * np.concatenate([np.eye(3), -np.eye(3)])
        assert all(stats.genextreme.nnlf(each, sample) > -tail.log_likelihood for each in nearby)
        assert row.interval.lower < row.level < (row.interval.upper or np.inf)
    assert refusals <= {"no_likelihood_maximum"}


def test_a_missing_year_is_no_maximum():
    column = dated(heavy_tailed(261 * 20), "2000-01-03")["2000":"2019"]
    kept = column[column.index.year != 2010]
    result = estimate(Series(kept, "losses"), YEARLY)
    by_hand = estimate(annual(kept.groupby(kept.index.year).max()), gev_of(1)).fit.tail
    assert (result.fit.tail.blocks, result.fit.tail.shape) == (19, pytest.approx(by_hand.shape))
    assert "dropped_blocks" in codes(result)


@pytest.mark.parametrize("model", [gev_of(50), "pot"])
def test_years_follow_the_dates(model):
    business, calendar = (
        return_periods(fit(Series(dated(heavy_tailed(5000), frequency=each), "losses"), model), [6])
        for each in "BD"
    )
    ratio = business.return_periods[0].years / calendar.return_periods[0].years
    assert ratio == pytest.approx(7 / 5, rel=1e-3)


def test_records_and_chances_within_a_span():
    sample = maxima(0.2)
    fitted = fit(annual(sample), gev_of(1))
    tail = estimate(fitted).fit.tail
    law = stats.genextreme(-tail.shape, tail.location, tail.scale)
    assert tail.record_probability == pytest.approx(law.sf(sample.max()))
    row = return_periods(fitted, [4], within_years=10).return_periods[0]
    assert row.probability_within == pytest.approx(1 - law.cdf(4) ** 10)
    assert refused("return_period_too_short", return_levels, fitted, [1])


def test_daily_var_allows_for_clustering():
    losses = clustered(100_000)
    result = estimate(Series(losses, "losses"), gev_of(100), levels=[0.995])
    assert result.fit.tail.extremal_index == pytest.approx(1 / 3, abs=0.03)
    assert result.risk[0].value_at_risk == pytest.approx(np.quantile(losses, 0.995), rel=0.03)


def test_each_estimator_finds_a_known_extremal_index():
    asked = {"exceedances": [900, 600], "run_length": 2, "block": {"size": 50}}
    for method in extremal_index(Series(clustered(100_000), "losses"), **asked).methods:
        assert method.extremal_index == pytest.approx(1 / 3, abs=0.05)
        assert method.interval.lower < method.extremal_index < method.interval.upper < 0.45
        assert method.cluster_size == pytest.approx(1 / method.extremal_index)


def test_blocks_need_dates_or_enough_data():
    series = Series(heavy_tailed(), "losses")
    assert refused("dates_required", fit, series, YEARLY)
    assert "4 blocks" in refused("too_few_blocks", fit, series, gev_of(250))
