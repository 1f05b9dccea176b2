import math
from datetime import date

import numpy as np
import pandas as pd
import pytest

from quantail import Series, estimate
from tests.support.data import dated, heavy_tailed, refused


@pytest.mark.parametrize(
    ("kind", "change", "losses", "measure"),
    [
        ("prices", None, [math.log(100 / 80), math.log(80 / 120)], "VaR"),
        ("prices", "simple", [0.2, -0.5], "VaR"),
        ("prices", "absolute", [20, -40], "VaR"),
        ("returns", None, [-100, -80, -120], "VaR"),
        ("pnl", None, [-100, -80, -120], "VaR"),
        ("losses", None, [100, 80, 120], "VaR"),
        ("cash_flows", None, [-100, -80, -120], "LaR"),
        ("balances", None, [20, -40], "LaR"),
    ],
)
def test_each_kind_gives_its_losses(kind, change, losses, measure):
    result = Series([100, 80, 120], kind, change=change).losses()
    assert result.values == pytest.approx(losses)
    assert result.measure == measure


def test_dates_may_come_in_any_order():
    series = Series([3, 1, 2], "losses", dates=["2020-01-03", "2020-01-01", "2020-01-02"])
    assert series.values.tolist() == [1, 2, 3]


def test_a_zoned_index_keeps_its_local_days():
    index = pd.date_range("2020-01-06", periods=3, tz="Asia/Tokyo")
    assert Series(pd.Series([1, 2, 3], index), "pnl").losses().last_date == date(2020, 1, 8)


def test_window_counts_losses_up_to_as_of():
    losses = Series(dated(np.arange(1.0, 11) ** 2), "balances").losses("2015-01-10", 3)
    assert losses.values.tolist() == [16 - 25, 25 - 36, 36 - 49]
    assert losses.last_date == date(2015, 1, 9)


@pytest.mark.parametrize(("frequency", "rate"), [("B", 260.9), ("D", 365.25), ("MS", 12)])
def test_years_follow_the_dates_and_skip_a_hole(frequency, rate):
    column = dated(heavy_tailed(1500), "1900-01-01", frequency)
    for kept in (column, column[column.index.year != 1902]):
        assert Series(kept, "pnl").losses().periods_per_year == pytest.approx(rate, rel=2e-3)


@pytest.mark.parametrize(
    ("code", "values", "fields"),
    [
        ("invalid_value", [[1, 2], [3, 4]], {}),
        ("invalid_value", ["a"], {}),
        ("value_out_of_range", [1, 1e300], {}),
        ("invalid_date", [1, 2], {"dates": [20200101, 20200102]}),
        ("invalid_date", [1, 2], {"dates": ["2020-01-01", None]}),
        ("invalid_date", [1, 2], {"dates": ["2020-01-01", "01/02/2020"]}),
        ("invalid_change", [1, 2], {"change": "log"}),
    ],
)
def test_bad_series_are_refused(code, values, fields):
    assert refused(code, Series, values, "pnl", **fields)


def test_prices_that_grow_steadily_are_constant_losses():
    assert refused("constant_series", estimate, Series(1.01 ** np.arange(500), "prices"), "normal")


def test_a_window_longer_than_the_series_is_not_shortened():
    assert "1000" in refused("invalid_window", Series(heavy_tailed(), "pnl").losses, window=1001)
