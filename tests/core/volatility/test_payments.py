"""Recurring payments: their days, their words, and their size."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from quantail import Series, backtest, estimate
from tests.support.accounts import HABITS, STYLES, account, ordinary_flows, paydays
from tests.support.data import codes

WORDS = {
    "the 25th": "on the 25th of each month, or the working day before",
    "the 1st": "on the 1st working day of each month",
    "month end": "on the last working day of each month",
    "third Wednesday": "on the 3rd Wednesday of each month",
    "every second Friday": "every 2nd Friday, or the working day before",
    "quarterly": "on the 10th of March, June, September and December, or the next working day",
    "yearly": "on the 15th of May, or the next working day",
}


def eve_of(series, day):
    return series.dates[np.searchsorted(series.dates, np.datetime64(day, "D")) - 1]


def flows_of(series):
    return pd.Series(series.values, pd.DatetimeIndex(series.dates))


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("habit", HABITS)
def test_each_habit_is_learnt_at_its_full_size_and_on_its_days_alone(habit, style):
    series = account(habit, 40, style)
    last = paydays(habit)[-1]
    found = estimate(series, as_of=eve_of(series, last), levels=[0.51], buffer=20)
    payment = found.recurring_payments[0]
    assert WORDS[habit] in payment.description
    assert payment.amount == pytest.approx(-40, rel=0.08)
    assert found.risk[0].value_at_risk == pytest.approx(40, rel=0.1)
    assert found.buffer.probability > 0.9
    assert not codes(found) & {"outlier", "sudden_jump", "simpler_model", "stale_values"}
    year = estimate(series, as_of="2022-12-30", horizon=240, by_day=True, paths=1000).outlook
    due = [day.date for day in year if any(x.amount < -20 for x in day.recurring_payments)]
    assert due == [x for x in paydays(habit).date if year[0].date <= x <= year[-1].date]


def test_payday_and_the_month_around_it_have_the_true_law():
    series, rng = account("the 25th", 50), np.random.default_rng(1)
    found = estimate(series, as_of="2023-10-24", window=750, levels=[0.51, 0.95, 0.99])
    true = stats.norm(50, np.hypot(1, 2.5))
    for row in found.risk:
        assert row.value_at_risk == pytest.approx(true.ppf(row.level), rel=0.04)
    month = estimate(series, as_of="2023-10-04", window=750, horizon=20, levels=[0.95])
    paths = rng.normal(size=(20, 100_000))
    paths[14] += rng.normal(50, 2.5, 100_000)
    peak = np.quantile(paths.cumsum(0).max(0), 0.95)
    assert month.risk[0].peak.value_at_risk == pytest.approx(peak, rel=0.06)


def test_an_account_that_is_still_between_payments_risks_nothing_between_them():
    series = account("month end", 1000, "still")
    assert estimate(series, as_of="2023-11-14").risk[0].value_at_risk == 0
    month = estimate(series, as_of="2023-11-14", horizon=20)
    assert month.risk[0].value_at_risk == pytest.approx(stats.norm.ppf(0.99, 1000, 50), rel=0.03)
    assert month.warnings == ()


@pytest.mark.parametrize(
    ("habit", "size", "style"),
    [
        ("the 25th", 3, "normal"),
        ("every second Friday", 100, "outflows"),
        ("third Wednesday", 10, "seven days"),
        ("month end", 20, "still"),
    ],
)
def test_paydays_and_other_days_are_each_breached_as_often_as_the_level_says(habit, size, style):
    tested = backtest(
        account(habit, size, style, 1), levels=[0.9], window=750, refit_every=10, days=1200
    )
    breached = tested.losses.values > tested.value_at_risk[0, :, 0]
    is_payday = np.isin(tested.losses.dates, paydays(habit).to_numpy("datetime64[D]"))
    for days in [is_payday] + [~is_payday] * (style != "still"):
        assert stats.binomtest(breached[days].sum(), days.sum(), 0.1).pvalue > 0.01


def test_noise_has_no_payments():
    found = [
        estimate(Series(ordinary_flows(style, seed), "cash_flows"), window=750).recurring_payments
        for style in ("normal", "heavy", "outflows", "seven days")
        for seed in range(50)
    ]
    assert np.mean([*map(bool, found)]) <= 0.05


def test_several_payments_are_told_apart_where_they_share_days():
    flows = flows_of(account("the 25th", 30))
    flows[paydays("every second Friday")] += 12
    flows[paydays("the 25th")[paydays("the 25th").month == 11]] -= 25  # a thirteenth salary
    found = estimate(Series(flows, "cash_flows", calendar="DE"), as_of="2023-11-23", levels=[0.51])
    amounts = sorted(each.amount for each in found.recurring_payments)
    assert amounts == pytest.approx([-30, -25, 12], rel=0.1)
    expected = 55 - 12 * (pd.Timestamp("2023-11-24") in paydays("every second Friday"))
    assert found.risk[0].value_at_risk == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize(
    ("factor", "now"),
    [
        (lambda months_ago: months_ago < 5, 50),  # begun lately
        (lambda months_ago: months_ago > 2, 0),  # ended
        (lambda months_ago: 1 + (months_ago < 4), 100),  # doubled
        (lambda months_ago: 0.99**months_ago, 50),  # growing
        (lambda months_ago: 1 + 9 * (months_ago == 7), 50),  # once paid with something else
    ],
)
def test_a_payment_that_changes_is_followed(factor, now):
    flows, days = ordinary_flows("normal", 0), paydays("the 25th")
    flows[days] -= 50 * factor(np.arange(len(days))[::-1])
    series = Series(flows, "cash_flows", calendar="DE")
    found = estimate(series, window=750, forecast_date="2024-01-25", levels=[0.51])
    assert found.risk[0].value_at_risk == pytest.approx(now, rel=0.15, abs=1)


def test_a_listed_holiday_moves_a_payment_as_the_calendar_does():
    series = account("the 25th", 50)
    for holidays, payday in [([], "2023-10-25"), (["2023-10-25", "2023-10-24"], "2023-10-23")]:
        for horizon in (1, 5):
            found = estimate(
                series, as_of="2023-10-20", holidays=holidays, horizon=horizon, by_day=True
            )
            due = [str(day.date) for day in found.outlook if day.recurring_payments]
            assert due == [payday] * (horizon == 5 or bool(holidays))


def test_a_steady_receipt_is_counted_on_and_an_uneven_one_is_not():
    flows, days = ordinary_flows("normal", 0), paydays("quarterly")
    figures = []
    for spread in (0.01, 0.25):
        receipts = flows.copy()
        receipts[days] += 100 * np.random.default_rng(0).normal(1, spread, len(days))
        series = Series(receipts, "cash_flows", calendar="DE")
        figures.append(estimate(series, as_of="2023-12-08", window=750).risk[0].value_at_risk)
    assert figures[0] < -90
    assert abs(figures[1]) < 3
