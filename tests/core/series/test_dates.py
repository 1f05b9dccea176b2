from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import quantail as q
from tests.support.data import codes, dated, heavy_tailed, refused, sp500_prices

DAYS = pd.date_range("2020-01-06", periods=3)
CONTAINERS = {
    "index": lambda stamps: stamps,
    "list": list,
    "column": pd.Series,
    "objects": lambda stamps: stamps.astype(object).to_numpy(),
    "datetimes": lambda stamps: stamps.to_pydatetime(),
    "text": lambda stamps: [each.isoformat() for each in stamps],
    "printed": lambda stamps: stamps.astype(str),
}


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize(("zone", "hour"), [("Europe/Paris", 0), ("America/Los_Angeles", 23)])
def test_a_zoned_stamp_keeps_its_local_day(container, zone, hour):
    stamps = (DAYS + pd.Timedelta(hours=hour)).tz_localize(zone)
    series = q.Series([1, 2, 3], "pnl", dates=CONTAINERS[container](stamps))
    assert series.dates.tolist() == DAYS.date.tolist()
    assert series.losses(next(iter(CONTAINERS[container](stamps[1:])))).last_date == date(
        2020, 1, 7
    )


def test_mixed_zones_and_a_zoned_holiday():
    east, west = (timezone(timedelta(hours=hours)) for hours in (9, -8))
    stamps = [datetime(2020, 1, 6, tzinfo=east), datetime(2020, 1, 7, 23, tzinfo=west)]
    assert q.Series([1, 2], "pnl", dates=stamps).dates.tolist() == DAYS.date[:2].tolist()
    series = q.Series(dated(heavy_tailed(200)), "pnl")
    result = q.estimate(
        series, as_of="2015-09-30", holidays=[datetime(2015, 10, 1, 8, tzinfo=east)]
    )
    assert result.forecast_date == date(2015, 10, 2)


@pytest.mark.parametrize(
    ("dates", "last_days"),
    [
        (pd.period_range("2024-01", periods=2, freq="M"), "2024-01-31 2024-02-29"),
        (list(pd.period_range("2024Q1", periods=2, freq="Q")), "2024-03-31 2024-06-30"),
        (pd.period_range("2024-01-01", periods=2, freq="W-FRI"), "2024-01-05 2024-01-12"),
        (["2024-01", "2024-02"], "2024-01-31 2024-02-29"),
        (np.array(["2023", "2024"], "datetime64[Y]"), "2023-12-31 2024-12-31"),
    ],
)
def test_a_period_is_dated_its_last_day(dates, last_days):
    assert q.Series([1, 2], "pnl", dates=dates).dates.astype(str).tolist() == last_days.split()


def test_a_months_close_is_not_known_inside_the_month():
    closes = sp500_prices().resample("ME").last()
    by_period, by_day = (
        q.estimate(q.Series(each, "prices"), as_of="2008-10-02")
        for each in (closes.to_period("M"), closes)
    )
    assert (by_period, by_period.as_of) == (by_day, date(2008, 9, 30))


@pytest.mark.parametrize("per_year", [20, 900])
def test_claims_keep_their_dates_so_that_years_are_right(per_year):
    rng, law = np.random.default_rng(0), stats.genpareto(0.2)
    dates = np.datetime64("2004-01-01") + rng.integers(0, 7305, 20 * per_year)
    claims = law.rvs(len(dates), random_state=rng)
    found = q.return_levels(q.fit(q.Series(claims, "losses", dates=dates), "pot"), [2])
    assert found.return_levels[0].level == pytest.approx(law.isf(1 / (2 * per_year)), rel=0.15)
    assert codes(found) <= {"bounded_tail"}
    assert q.estimate(q.Series(claims, "losses", dates=dates)).forecast_date is None
    assert "`losses`" in refused("repeated_date", q.Series, claims, "pnl", dates=dates)


def test_a_figure_in_years_says_when_the_year_is_assumed():
    for rate, is_assumed in [(None, True), (20, False)]:
        series = q.Series(abs(heavy_tailed()), "losses", periods_per_year=rate)
        fitted = q.fit(series, "pot")
        in_years = [
            q.return_levels(fitted, [5]),
            q.return_periods(fitted, [5]),
            q.estimate(fitted, scenario_losses=[5]),
        ]
        assert ["assumed_year" in codes(each) for each in in_years] == [is_assumed] * 3
        assert "assumed_year" not in codes(q.estimate(fitted))
