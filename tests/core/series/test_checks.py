import pytest

from quantail import Series, estimate
from quantail.series.checks import data_caveats
from tests.support.data import codes, dated, heavy_tailed, sp500_prices


def test_likely_data_errors_are_flagged_and_real_markets_are_not():
    def found(column, kind="prices"):
        return {each.code: each.message for each in data_caveats(Series(column, kind).losses())}

    prices = sp500_prices().copy()
    assert found(prices) == found(dated(heavy_tailed(5000)), "pnl") == {}
    assert found(prices, "pnl").keys() == {"looks_like_levels"}
    assert found(dated(abs(heavy_tailed())), "pnl").keys() == {"one_sided"}
    prices.iloc[100] *= 10
    prices.iloc[1000:] /= 2
    prices.iloc[200:208] = prices.iloc[200]
    flagged = found(prices.drop(prices.index[300:330]))
    assert flagged.keys() == {"reversing_spike", "sudden_jump", "stale_run", "long_gap"}
    assert str(prices.index[100].date()) in flagged["reversing_spike"]


RETURNS = sp500_prices().pct_change().dropna()[-1000:]
PNL = sp500_prices().diff().dropna()[-1000:]


@pytest.mark.parametrize(
    ("wrong", "code", "right"),
    [
        ((100 * RETURNS, "returns", {}), "returns_too_large", {"unit": "%"}),
        ((1e4 * RETURNS, "returns", {"unit": "%"}), "returns_too_large", {"unit": "bp"}),
        ((PNL, "returns", {}), "returns_too_large", {"kind": "pnl"}),
        ((RETURNS, "returns", {"unit": "%"}), "returns_too_small", {"unit": None}),
        ((sp500_prices(), "returns", {}), "looks_like_levels", {"kind": "prices"}),
        ((PNL.cumsum(), "pnl", {}), "looks_like_levels", {"kind": "prices", "change": "absolute"}),
        ((PNL.cumsum(), "cash_flows", {}), "looks_like_levels", {"kind": "balances"}),
        (
            (PNL, "prices", {"change": "absolute"}),
            "looks_like_changes",
            {"kind": "pnl", "change": None},
        ),
        ((PNL, "balances", {}), "looks_like_changes", {"kind": "cash_flows"}),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_series_that_is_not_what_it_is_said_to_be_is_told_what_would_be_right(wrong, code, right):
    values, kind, fields = wrong
    (warning,) = [
        x for x in estimate(Series(values, kind, **fields), "normal").warnings if x.code == code
    ]
    assert all(f"'{value}'" in warning.message for value in right.values() if value)
    assert estimate(Series(values, **{"kind": kind, **fields, **right}), "normal").warnings == ()


def test_a_three_for_two_split_of_a_volatile_stock_and_a_change_of_unit_are_flagged():
    returns = 2.5 * heavy_tailed(500, nu=8) / 100
    returns[300] = -1 / 3
    assert "sudden_jump" in codes(estimate(Series(returns, "returns"), "historical"))
    for factor in (12, 1 / 1000):
        pnl = PNL.where(PNL.index < PNL.index[700], factor * PNL)
        assert "scale_break" in codes(estimate(Series(pnl, "pnl"), "historical"))


@pytest.mark.parametrize("kind", ["pnl", "losses", "cash_flows"])
def test_a_value_that_dwarfs_the_rest_and_a_lasting_shift_are_flagged(kind):
    values = dated(heavy_tailed(700))
    assert codes(estimate(Series(values, kind), "normal")) == set()
    mistyped = values.where(~values.index.isin(values.index[[200, 450]]), -1e4)
    (warning,) = estimate(Series(mistyped, kind), "normal").warnings
    assert warning.code == "outlier"
    assert "one of 2" in warning.message
    shifted = values + 3.0 * (values.index >= values.index[600])
    assert codes(estimate(Series(shifted, kind), "normal")) == {"mean_break"}
