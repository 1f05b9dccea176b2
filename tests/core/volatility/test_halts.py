from typing import get_args

import numpy as np
import pytest
from arch import arch_model
from scipy.stats import genpareto

from quantail import FittedModel, Series, backtest, diagnose, estimate, fit, roll_forward
from quantail.volatility import VolatilityFilter
from tests.support.data import codes, dated, garch_returns, sp500_prices
from tests.support.plain_book import fast_ewma

CRASH = "2008-10-15"
MODELS = ["auto", "garch-evt", "ewma-normal", {"volatility": {"type": "egarch"}}]

# Each class of filter that steps over halts, with every part of its state in use.
FILTERS = [
    "ewma-normal",
    "auto",
    {"volatility": {"type": "egarch", "mean": "ar"}},
    {"volatility": {"type": "garch", "p": 2, "mean": "ar"}},
]


def with_halt(start, length, value=0.0):
    return np.insert(garch_returns(700), start, np.full(length, value))


def crash_estimate(prices, window=1000):
    return estimate(Series(prices[:CRASH], "prices"), window=window)


def crash_var_by_arch_and_scipy(prices):
    """The 99% VaR of `auto` from other libraries, with maximum likelihood for the GPD."""
    losses = -100 * np.diff(np.log(prices[:CRASH].to_numpy()))[-1000:]
    gjr = arch_model(-losses, o=1, dist="t").fit(disp="off")
    next_sigma = np.sqrt(gjr.forecast().variance.iloc[-1, 0])
    scales = fast_ewma(losses, asymmetry=0.4)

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


@pytest.mark.parametrize("refit_every", [1, 25, 45])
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


def rolled_to(fitted, column, *ends):
    """The model after a call for each end, stored as JSON between the calls."""
    for end in ends:
        fitted = roll_forward(fitted, Series(column[:end], "pnl"))
        fitted = FittedModel.model_validate_json(fitted.model_dump_json())
    return fitted


def figures(fitted):
    found = [estimate(fitted, horizon=days, paths=1000).risk[0] for days in (1, 3)]
    return [figure for x in found for figure in (x.value_at_risk, x.expected_shortfall)]


def test_every_filter_that_steps_over_halts_is_tested():
    series = Series(garch_returns(700), "pnl")
    tested = {type(pair.volatility) for model in FILTERS for pair in fit(series, model).pairs}
    assert tested == {x for x in get_args(get_args(VolatilityFilter)[0]) if x.steps_over_halts}


@pytest.mark.parametrize("model", FILTERS, ids=str)
@pytest.mark.parametrize("fitted_to", [660, 664])
def test_the_figures_do_not_depend_on_how_the_days_are_cut_into_rolls(model, fitted_to):
    # Two halts with no day between them, a run that is one day short of a halt, and a last halt.
    moves = garch_returns(700)
    runs = [[0.0] * 12, [0.4] * 10, moves[660:663], [0.0] * 9, moves[663:665], [-0.7] * 10]
    column = dated(np.concatenate([moves[:660], *runs, moves[665:668]]))
    daily = fitted = fit(Series(column[:fitted_to], "pnl"), model)
    for end in range(fitted_to + 1, len(column) + 1):
        daily = rolled_to(daily, column, end)
        if end in (669, 670, 672, 682, 694, 706, 709):
            at_once = figures(rolled_to(fitted, column, end))
            assert figures(daily) == pytest.approx(at_once, rel=1e-10)
    for step in (4, 7, 13):
        ends = [*range(fitted_to + step, len(column), step), len(column)]
        assert figures(rolled_to(fitted, column, *ends)) == pytest.approx(at_once, rel=1e-10)


@pytest.mark.parametrize("model", FILTERS, ids=str)
@pytest.mark.parametrize("seen", [1, 9])
def test_a_halt_that_began_in_the_fitted_window_is_undone_without_a_refit(model, seen):
    column = dated(with_halt(700, 15, 0.4))
    fitted = fit(Series(column[: 700 + seen], "pnl"), model)
    for before, after in zip(fitted.pairs, rolled_to(fitted, column, 715).pairs, strict=True):
        on_the_eve = np.resize(before.track.location, 701)[700], before.track.scale[700]
        ahead = after.volatility.forecast(None)
        assert (ahead.location, ahead.scale) == pytest.approx(on_the_eve, rel=1e-10)
        state = {"next_sigma", "next_location", "averages", "returns"}
        assert after.volatility.model_dump(exclude=state) == before.volatility.model_dump(
            exclude=state
        )
        assert after.tail.model_dump_json() == before.tail.model_dump_json()


def test_daily_rolls_through_a_halt_give_what_a_refit_gives():
    column = dated(with_halt(700, 15))
    daily = rolled_to(fit(Series(column[:700], "pnl"), "ewma-normal"), column, *range(701, 716))
    refitted = fit(Series(column, "pnl"), "ewma-normal")
    assert figures(daily) == pytest.approx(figures(refitted), rel=1e-10)
    assert figures(daily)[0] == pytest.approx(1.4206, abs=1e-4)


def test_a_backtest_over_a_horizon_steps_over_a_halt_between_refits():
    series = Series(dated(with_halt(620, 20)[:660]), "pnl")
    tested = backtest(series, ["ewma-normal"], window=600, horizon=2, refit_every=60)
    on_the_eve, sinking, halted, on_reopening = tested.value_at_risk[0, [10, 14, 15, 20], 0]
    assert sinking < 0.8 * on_the_eve
    assert (halted, on_reopening) == pytest.approx((on_the_eve, on_the_eve), rel=1e-10)
