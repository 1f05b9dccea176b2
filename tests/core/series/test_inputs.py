"""What people pass to the library works, or is refused with a remedy that does."""

import numpy as np
import pytest

import quantail as q
from tests.support.data import refused, sp500_prices

PRICES = sp500_prices()[-1300:]
SERIES = q.Series(PRICES, "prices")
TAKE_A_SERIES = {
    "estimate": q.estimate,
    "fit": q.fit,
    "describe": q.describe,
    "explore_thresholds": q.explore_thresholds,
    "extremal_index": q.extremal_index,
    "compare": lambda series, **asked: q.compare(series, "pot", **asked),
    "backtest": lambda series, **asked: q.backtest(series, "pot", days=50, **asked),
    "portfolio": lambda series, **asked: q.estimate_portfolio(
        [q.Position(series, 1), q.Position(OTHER, 1)], draws=1000, **asked
    ),
    "copulas": lambda series, **asked: q.compare_copulas([OTHER, series], ["gaussian"], **asked),
    "evolve": lambda series, **asked: q.evolve(
        series, "distribution", population=10, generations=1, **asked
    ),
}
OTHER = q.Series(
    PRICES * np.random.default_rng(0).lognormal(0, 0.002, len(PRICES)).cumprod(), "prices"
)


@pytest.mark.parametrize("name", TAKE_A_SERIES)
def test_a_bare_pandas_series_is_told_how_to_say_its_kind(name):
    assert "Series(values, 'prices')" in refused("invalid_series", TAKE_A_SERIES[name], PRICES)


@pytest.mark.parametrize("name", TAKE_A_SERIES)
def test_faults_count_inside_the_window_and_not_outside_it(name):
    def printed(prices, **asked):
        return str(TAKE_A_SERIES[name](q.Series(prices, "prices"), window=600, **asked))

    negative, split = PRICES.copy(), PRICES.copy()
    negative.iloc[[100, -1]] = -1
    split.iloc[-30:] /= 2
    early = {"as_of": PRICES.index[-40]}
    assert printed(negative, **early) == printed(split, **early) == printed(PRICES, **early)
    assert "2018-12-31" in refused("non_positive_price", printed, negative)
    assert "(sudden_jump)" in printed(split)
    assert "(sudden_jump)" not in printed(PRICES)


def test_what_needs_a_fitted_model_or_a_number_says_so():
    for call in (
        q.diagnose,
        lambda x: q.return_levels(x, [1]),
        lambda x: q.roll_forward(x, SERIES),
    ):
        assert "quantail.fit" in refused("invalid_model", call, SERIES)
    for exposure in (float("nan"), "1m", None):
        assert "exposure" in refused("invalid_request", q.Position, SERIES, exposure)


def test_a_one_column_table_and_the_empty_start_of_a_difference_are_read():
    assert q.estimate(q.Series(PRICES.to_frame(), "prices")) == q.estimate(SERIES)
    for changes, kind in [(PRICES.pct_change(), "returns"), (PRICES.diff().to_frame(), "pnl")]:
        assert q.estimate(q.Series(changes, kind)) == q.estimate(q.Series(changes.dropna(), kind))
        changes.iloc[5] = np.nan
        assert refused("non_finite_value", q.Series, changes, kind)
    assert "one column" in refused(
        "invalid_value", q.Series, PRICES.to_frame().assign(x=1), "prices"
    )
