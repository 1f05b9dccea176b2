from datetime import date

import pandas as pd
import pytest

from quantail import FittedModel, Series, estimate, fit
from tests.support.data import dated, heavy_tailed, refused, sp500_prices


@pytest.mark.parametrize(
    ("calendar", "as_of", "first", "tenth"),
    [
        (None, "2018-12-31", "2019-01-01", "2019-01-14"),
        ("XNYS", "2018-12-31", "2019-01-02", "2019-01-15"),
        ("XNYS", "2018-12-04", "2018-12-06", "2018-12-19"),  # a day of mourning
        ("ECB", "2018-12-24", "2018-12-27", "2019-01-10"),
        ("DE-BY", "2018-05-30", "2018-06-01", "2018-06-14"),  # Corpus Christi
        ("DE", "2018-05-30", "2018-05-31", "2018-06-13"),
    ],
)
def test_a_forecast_skips_the_holidays_of_the_series(calendar, as_of, first, tenth):
    series = Series(sp500_prices(), "prices", calendar=calendar)
    fitted = FittedModel.model_validate_json(fit(series, "normal", as_of=as_of).model_dump_json())
    found = estimate(fitted, horizon=10, paths=1000)
    assert (str(found.forecast_date), str(found.horizon_end)) == (first, tenth)


def test_listed_holidays_add_to_the_calendar():
    series = Series(sp500_prices(), "prices", calendar="XNYS")
    assert estimate(series, "normal", holidays=["2019-01-02"]).forecast_date == date(2019, 1, 3)


def test_a_series_with_a_value_on_every_day_keeps_its_holidays():
    flows = dated(heavy_tailed(724), "2020-01-01", "D")
    assert flows.index[-1] == pd.Timestamp("2021-12-24")
    assert estimate(Series(flows, "cash_flows", calendar="DE")).forecast_date == date(2021, 12, 25)


@pytest.mark.parametrize("code", ["de", "XX", "DE-", "DE-NY", "utils", "HolidayBase", 5, ""])
def test_an_unknown_calendar_is_refused_with_examples(code):
    assert "US-NY" in refused("unknown_calendar", Series, sp500_prices(), "prices", calendar=code)


def test_a_calendar_needs_dates():
    refused("dates_required", Series, [1, 2, 3], "pnl", calendar="DE")
