"""Backtests over a horizon."""

import numpy as np
import pytest

from quantail import Series, backtest, estimate
from quantail.backtesting.regulatory import traffic_light
from tests.support.accounts import account
from tests.support.data import codes, dated, heavy_tailed, refused, sp500_prices

KNOWN = [{"date": "2023-06-12", "amount": -9}, {"date": "2023-12-05", "amount": 4}]
SIMPLE = Series(sp500_prices(), "prices", change="simple", calendar="XNYS")


@pytest.mark.parametrize(
    ("series", "model", "asked"),
    [
        (account("the 25th", 30), "auto", {"horizon": 20}),
        (account("the 25th", 30), "auto", {"horizon": 1, "known_flows": KNOWN}),
        (account("the 1st", 30, "seven days"), "pot", {"horizon": 7, "known_flows": KNOWN}),
        (account("the 1st", 3), "calendar-evt", {"horizon": 10}),
        (SIMPLE, "auto", {"horizon": 10}),
    ],
)
def test_each_forecast_is_the_estimate_of_its_eve_and_meets_its_own_outcome(series, model, asked):
    asked, horizon = (
        {**asked, "window": 750, "paths": 2000, "levels": [0.9, 0.99]},
        asked["horizon"],
    )
    tested = backtest(series, model, days=65, **asked)
    firsts = np.searchsorted(series.dates, tested.losses.dates)
    assert firsts.tolist() == list(range(len(series) - 65, len(series) - horizon + 1, horizon))
    assert tested.report.last_date == series.dates[firsts[-1] + horizon - 1]
    for period, first in enumerate(firsts):
        rows = estimate(series, model, as_of=series.dates[first - 1], **asked).risk
        figures = [(x.tested.value_at_risk, x.tested.expected_shortfall or np.inf) for x in rows]
        made = [tested.value_at_risk[0, period], tested.expected_shortfall[0, period]]
        assert np.transpose(made) == pytest.approx(np.array(figures))
        if series.kind == "prices":
            outcome = 1 - series.values[first + horizon - 1] / series.values[first - 1]
        else:
            outcome = -series.values[first : first + horizon].cumsum().min()
        assert tested.losses.values[period] == pytest.approx(outcome)


def test_a_right_model_passes_and_gets_no_daily_multiplier():
    series = Series(np.random.default_rng(0).normal(size=6000), "cash_flows")
    tested = backtest(series, "normal", horizon=10, paths=2000, levels=[0.9, 0.99], refit_every=95)
    assert "10-day peak LaR" in repr(tested)
    for row in tested.report.results[0].levels:
        assert row.days == 500
        assert min(row.tests.kupiec.p_value, row.tests.independence.best_p_value) > 0.02
        assert row.traffic_light.multiplier is row.traffic_light.desk_limit is None


def test_a_window_that_cannot_be_fitted_keeps_the_last_good_parameters():
    values = heavy_tailed(400)
    values[200:320] = 0
    tested = backtest(Series(dated(values), "pnl"), "normal", window=60, horizon=5, paths=1000)
    (result,) = tested.report.results
    assert (result.failed_fits, codes(result)) == (13, {"failed_fits"})
    assert np.isfinite(tested.value_at_risk).all()
    assert len(set(tested.value_at_risk[0, 39:53, 0])) == 1


def test_overlapping_rows_do_not_turn_a_right_model_red():
    rng, zones = np.random.default_rng(0), []
    for _ in range(500):
        sums = np.convolve(rng.normal(size=269), np.ones(20), "valid")
        light = traffic_light(sums, np.full(250, 1.645 * 20**0.5), 0.95, 20, overlapping=True)
        zones.append(light.zone)
    assert (light.days, zones.count("red")) == (13, 0)
    assert zones.count("green") > 425
    assert traffic_light(sums + 10, np.full(250, 7.4), 0.95, 20, overlapping=True).zone == "red"


def test_what_cannot_be_tested_is_refused_at_once():
    refused("invalid_request", backtest, SIMPLE, horizon=10, days=5)
    refused("invalid_window", backtest, SIMPLE, horizon=10, window=len(SIMPLE) - 5)
    refused("too_few_paths", backtest, SIMPLE, horizon=10, paths=1000, levels=[0.999])
    refused("too_much_work", backtest, SIMPLE, ["auto"] * 20, horizon=10, paths=2_000_000)
    refused("invalid_request", backtest, SIMPLE, known_flows=KNOWN)
