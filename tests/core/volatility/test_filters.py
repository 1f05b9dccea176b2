"""Volatility filters against arch, and on series that would break them."""

import numpy as np
import pytest
from arch import arch_model
from arch.univariate import EWMAVariance, ZeroMean

from quantail import FitError, FittedModel, Series, estimate, fit, roll_forward
from tests.support.data import (
    codes,
    dated,
    garch_returns,
    heavy_tailed,
    payroll_flows,
    refused,
    sp500_prices,
)

OTHER_FORMS = [
    {"type": "egarch"},
    {"type": "garch", "p": 2, "q": 0, "innovations": "normal"},
    {"type": "gjr", "innovations": "skewt", "mean": "ar"},
]
FILTERS = [{"type": "ewma"}, {"type": "garch"}, {"type": "gjr"}, *OTHER_FORMS]


def own_law(volatility):
    return {"volatility": volatility, "tail": {"type": "innovations"}}


def per_cent_returns(start=1000):
    return 100 * np.diff(np.log(sp500_prices().to_numpy()))[start : start + 1500]


@pytest.mark.parametrize("mean", ["zero", "constant"])
@pytest.mark.parametrize("innovations", ["normal", "t"])
@pytest.mark.parametrize("kind", ["garch", "gjr"])
def test_the_kernel_matches_arch(kind, innovations, mean):
    for start in (0, 1500, 3000):
        returns = per_cent_returns(start)
        model = arch_model(returns, mean=mean, o=int(kind == "gjr"), dist=innovations)
        theirs = model.fit(disp="off")
        spec = {"type": kind, "innovations": innovations, "mean": mean}
        ours = estimate(Series(returns, "returns"), own_law(spec)).fit.volatility
        assert theirs.loglikelihood - 1e-3 < ours.log_likelihood < theirs.loglikelihood + 0.01
        assert ours.next_sigma**2 == pytest.approx(theirs.forecast().variance.iloc[-1, 0], rel=2e-3)
        if None not in ours.standard_errors.values():
            errors = {name.split("[")[0]: error for name, error in theirs.std_err.items()}
            assert ours.standard_errors == pytest.approx(errors, rel=0.05)


def test_egarch_answers_in_the_users_units():
    returns = 2 * garch_returns(1500)  # on which the constraints of stability do not bind
    theirs = arch_model(returns, vol="EGARCH", o=1, dist="skewt", mean="AR", lags=1).fit(disp="off")
    spec = {"type": "egarch", "innovations": "skewt", "mean": "ar"}
    result = estimate(Series(returns, "returns"), own_law(spec))
    forecast, ours = theirs.forecast(), result.fit.volatility
    quantile = theirs.model.distribution.ppf(0.01, theirs.params[-2:])
    expected = -forecast.mean.iloc[-1, 0] - np.sqrt(forecast.variance.iloc[-1, 0]) * quantile
    assert result.risk[0].value_at_risk == pytest.approx(expected, rel=2e-3)
    assert ours.omega == pytest.approx(theirs.params["omega"], abs=1e-4)


def test_egarch_standard_errors_follow_the_units():
    returns = 3 * garch_returns(1500)
    theirs = arch_model(returns, vol="EGARCH", o=1, dist="t", mean="zero").fit(disp="off")
    ours = estimate(Series(returns, "returns"), own_law({"type": "egarch", "mean": "zero"}))
    assert ours.fit.volatility.standard_errors == pytest.approx(dict(theirs.std_err), rel=0.05)


def test_ewma_matches_arch():
    returns = per_cent_returns()
    theirs = ZeroMean(returns, volatility=EWMAVariance(0.94)).fit(disp="off")
    ours = fit(Series(returns, "returns"), "ewma-normal").pairs[0].track.scale
    assert ours == pytest.approx(theirs.conditional_volatility)


@pytest.mark.parametrize("volatility", FILTERS, ids=str)
def test_units_do_not_matter(volatility):
    plain = estimate(Series(garch_returns(), "returns"), {"volatility": volatility})
    for factor in (1e-4, 100, 1e9):
        scaled = estimate(Series(factor * garch_returns(), "returns"), {"volatility": volatility})
        assert scaled.risk[0].value_at_risk / factor == pytest.approx(plain.risk[0].value_at_risk)
        for name in {"alpha", "beta", "nu"} & vars(plain.fit.volatility).keys():
            expected = getattr(plain.fit.volatility, name)
            assert getattr(scaled.fit.volatility, name) == pytest.approx(expected)


def with_values(returns, where, value):
    returns[where] = value
    return returns


@pytest.mark.parametrize("volatility", FILTERS, ids=str)
@pytest.mark.parametrize(
    "where", [slice(0, 300), slice(400, 700), slice(700, None), slice(960, None), slice(500, 520)]
)
def test_a_run_of_zeros_is_flagged_or_refused(volatility, where):
    series = Series(with_values(garch_returns(), where, 0), "returns")
    try:
        result = estimate(series, own_law(volatility))
    except FitError as error:
        outcome = error.code
    else:
        assert 0.15 < result.fit.volatility.next_sigma < 5
        outcome = "stale_values" in codes(result)
    assert outcome in (True, "degenerate_volatility", "no_likelihood_maximum")


@pytest.mark.parametrize("preset", ["garch-evt", "gjr-evt", "garch-normal", "ewma-historical"])
@pytest.mark.parametrize("day", [0, 500, 999])
def test_one_huge_jump_leaves_a_sound_answer(preset, day):
    result = estimate(Series(with_values(garch_returns(), day, -50), "returns"), preset)
    assert 0.3 < result.fit.volatility.next_sigma < (51 if day == 999 else 3)
    assert "extreme_residual" in codes(result) or day == 0


@pytest.mark.parametrize("preset", ["garch-t", "garch-normal", "gjr-evt"])
def test_white_noise_has_a_constant_volatility(preset):
    for seed in range(10):
        result = estimate(Series(np.random.default_rng(seed).normal(size=1000), "returns"), preset)
        assert result.fit.volatility.next_sigma == pytest.approx(1, abs=0.15)
        assert "no_volatility_clustering" in codes(result)


def test_a_near_integrated_series_is_flagged():
    returns = garch_returns(3000, seed=1, omega=1e-3, alpha=0.1, beta=0.9)
    result = estimate(Series(returns, "returns"), "garch-t")
    assert result.fit.volatility.alpha == pytest.approx(0.1, abs=0.03)
    assert "near_integrated" in codes(result)


@pytest.mark.parametrize("volatility", [*FILTERS, {"type": "calendar"}], ids=str)
def test_rolling_forward_follows_the_simulation(volatility):
    """A simulated path, fed back to the filter, must give back the residuals that drove it."""
    column = dated(garch_returns(1020))
    fitted = fit(Series(column[:1000], "returns"), {"volatility": volatility})
    fitted = FittedModel.model_validate_json(fitted.model_dump_json())
    shocks, days = heavy_tailed(20), column.index[999:].to_numpy().astype("datetime64[D]")
    column.iloc[1000:] = -fitted.pairs[0].volatility.simulate(shocks[:, None].copy(), days)[:, 0]
    rolled = roll_forward(fitted, Series(column, "returns"))
    residuals = rolled.pairs[0].track.residuals(rolled.losses).values
    assert residuals[1000:] == pytest.approx(shocks, abs=1e-6)
    assert (estimate(rolled).rolled_over, estimate(rolled).fit.tail) == (
        20,
        estimate(fitted).fit.tail,
    )
    assert refused("series_mismatch", roll_forward, fitted, Series(column[1005:], "returns"))


def test_only_the_bootstrap_covers_the_filters_error():
    fitted = fit(Series(garch_returns(), "returns"), "garch-evt")
    profile, bootstrap = (
        estimate(fitted, levels=[0.95], interval={"method": each})
        for each in ("profile", "bootstrap")
    )
    narrow, wide = (each.risk[0].interval for each in (profile, bootstrap))
    assert wide.lower < narrow.lower < narrow.upper < wide.upper
    assert "taken as known" in profile.interval.covers
    assert "filter's parameters" in bootstrap.interval.covers


def test_the_calendar_finds_payday_and_mondays():
    fitted = fit(Series(payroll_flows()[:"2018-10-19"], "cash_flows"), "calendar-evt")
    monday, tuesday, payday = (
        estimate(fitted, levels=[0.95], forecast_date=day).risk[0].value_at_risk
        for day in ("2018-10-22", "2018-10-23", "2018-11-01")
    )
    assert tuesday == pytest.approx(1.94, rel=0.35)  # the t quantile
    assert monday == pytest.approx(3 * 1.94, rel=0.35)
    assert payday == pytest.approx(21.94, rel=0.15)
    late = estimate(fitted, levels=[0.95], forecast_date="2018-11-02", holidays=["2018-11-01"])
    assert late.risk[0].value_at_risk > 15
    assert refused("invalid_forecast_date", estimate, fitted, forecast_date="2018-10-20")


def test_parts_that_do_not_go_together_are_refused():
    series = Series(heavy_tailed(), "returns")
    assert refused("invalid_model", fit, series, {"tail": {"type": "innovations"}})
    assert refused("dates_required", fit, series, "calendar-evt")
    assert refused("too_few_observations", fit, series, "garch-t", window=50)
