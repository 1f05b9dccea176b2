"""Stresses in their units, series that did not exist then, and the worst 250 days."""

import numpy as np
import pytest

from quantail import Book, Position, Series, estimate_portfolio
from quantail.portfolio.books.typed_stresses import parse_stress
from tests.support.books import NASDAQ, OIL, SP, held, wandering
from tests.support.data import codes, refused

LEHMAN = {"start": "2008-09-15", "end": "2008-10-10"}
AUTUMN = {"start": "2008-07-15", "end": "2008-12-19"}
oil = Position(Series(OIL, "prices", change="absolute"), quantity=1000, name="oil")
YIELD = 3 + 5 * np.log(wandering(SP, 0.005))
bond = Position(Series(YIELD, "prices", change="absolute", unit="%"), -85_000, name="yield")


def stress(positions, as_of=None, **asked):
    found = estimate_portfolio(positions, "historical", stresses=[asked], as_of=as_of)
    return found.stresses[0], codes(found)


def in_unit(name, amount, unit):
    return {"shocks": {name: {"amount": amount, "unit": unit}}}


@pytest.mark.parametrize(
    ("position", "amount", "unit", "loss"),
    [
        (oil, -30, "%", 300 * OIL.iloc[-1]),
        (oil, -30, "points", 30_000),
        (held(SP, quantity=2, name="index"), -30, "%", 0.6 * SP.iloc[-1]),
        (held(SP, quantity=2, name="index"), -100, "points", 200),
        (bond, 25, "bp", 21_250),
        (bond, 0.25, "points", 21_250),
    ],
)
def test_a_shock_means_its_unit(position, amount, unit, loss):
    found, warnings = stress([position], **in_unit(position.name, amount, unit))
    assert found.loss == pytest.approx(loss)
    assert (found.shocks[0].amount, found.shocks[0].unit) == (amount, unit)
    assert "shock_unit_assumed" not in warnings


def test_a_bare_number_keeps_its_meaning_and_the_reply_says_which():
    found, warnings = stress(
        [oil, held(SP, 100, name="index")], shocks={"oil": -0.3, "index": -0.3}
    )
    assert found.by_position == pytest.approx((300, 30))
    assert [(x.amount, x.unit) for x in found.shocks] == [(-0.3, "points"), (-30, "%")]
    assert found.shocks[0].shocked_level == pytest.approx(OIL.iloc[-1] - 0.3)
    assert "shock_unit_assumed" in warnings
    refused("invalid_stress", stress, [bond], **in_unit("yield", 1, "%"))


def test_other_series_can_stay_still():
    rate = Series(100 * wandering(SP, 0.005), "prices")
    abroad = {"currency": "JPY", "quantity": 100}
    positions = [
        held(SP, 1000, name="index"),
        held(NASDAQ, 1000),
        held(SP, **abroad),
        held(SP, **abroad, future=True),
    ]
    book = Book(positions, "USD", rates={"USDJPY": rate})
    value = 100 * SP.iloc[-1] / rate.values[-1]
    found = stress(book, shocks={"index": -0.2, "USDJPY": 0.25}, others="still")[0]
    assert found.by_position == pytest.approx((200, 0, value * (1 - 0.8 * 0.8), value * 0.2 * 0.8))
    assert stress(book, shocks={"index": -0.2})[0].by_position[1] > 150


def test_a_replay_is_in_per_cent_or_in_points():
    then, after, today = OIL["2008-07-14"], OIL["2008-12-19"], OIL["2016-02-11"]
    in_percent = pytest.approx(1000 * today * (1 - after / then))
    found, warnings = stress([oil], "2016-02-11", **AUTUMN)
    assert (found.loss, "replayed_in_percent" in warnings) == (in_percent, True)
    units = Position(oil.series, 1000)
    assert stress([units], "2016-02-11", **AUTUMN)[0].loss == in_percent
    found, warnings = stress([oil], "2016-02-11", **AUTUMN, moves="percent")
    assert (found.loss, "replayed_in_percent" in warnings) == (in_percent, False)
    for position in (oil, held(OIL, quantity=1000)):
        found, warnings = stress([position], "2016-02-11", **AUTUMN, moves="points")
        assert found.loss == pytest.approx(1000 * (then - after))
        assert "negative_price" in warnings
    moved = YIELD["2008-12-19"] - YIELD["2008-07-14"]
    assert stress([bond], **AUTUMN, moves="percent")[0].loss == pytest.approx(85_000 * moved)


@pytest.mark.parametrize("has_proxy", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_a_series_that_had_not_begun_moves_with_its_beta_alone(has_proxy, seed):
    """It is the index and as much noise again, so its expected loss is the index's."""
    young = (SP * wandering(SP, 0.02, seed))["2012":]
    position = held(young, 1e7, name="young", **{"proxy": SP} if has_proxy else {})
    found, warnings = stress([held(SP, 1e6), position], **LEHMAN)
    assert found.by_position[1] == pytest.approx(10 * found.by_position[0], rel=0.15)
    assert (found.filled, "stress_filled" in warnings) == ((1,), True)


def test_a_yield_without_a_unit_still_moves_by_points():
    rates = (OIL / 20).rename("yield")
    unnamed = Position(Series(rates, "prices", change="absolute"), -1e5, name="yield")
    found = stress([unnamed], "2016-02-11", **AUTUMN)[0]
    assert found.loss == pytest.approx(1e5 * (rates["2008-12-19"] - rates["2008-07-14"]))
    assert "shock_unit_assumed" in stress([unnamed], **in_unit("yield", 1, "%"))[1]


def test_a_rate_that_begins_after_a_stress_is_named():
    abroad = [held(SP, 1, fx=wandering(SP, 0.005)["2011":])]
    for asked, is_named in [
        ({}, False),
        ({"stresses": [LEHMAN]}, True),
        ({"stressed": True}, True),
    ]:
        found = estimate_portfolio(abroad, window=500, **asked)
        assert ("short_fx_history" in codes(found)) == is_named


def test_well_known_stresses_are_offered_where_the_data_reach():
    def offered(prices, **asked):
        return [x.name for x in estimate_portfolio([held(prices, 1)], **asked).offered_stresses]

    assert offered(SP["2015-06":]) == ["Brexit vote 2016", "Volatility spike 2018"]
    assert offered(SP, as_of="2008-10-01") == ["September 11th 2001"]
    for name in offered(SP):
        assert stress([held(SP, 1)], name=name)[0].loss > -0.05
    loss = 1 - SP["2008-10-10"] / SP["2008-09-12"]
    assert stress([held(SP, 1)], name="lehman 2008")[0].loss == pytest.approx(loss)


def test_a_book_keeps_its_stresses_and_one_that_fails_costs_no_figure():
    kept = [{"name": "Lehman 2008"}, {"name": "Covid 2020"}]
    book = Book([held(SP, 1, tags={"desk": "a"})], stresses=kept, group_by=["desk", "gone"])
    found = estimate_portfolio(book, what_if=[held(SP, 1)])
    (own,), (traded,) = found.stresses, found.what_if.stresses
    assert traded.loss == pytest.approx(2 * own.loss)
    assert [each.value for each in found.what_if.groups] == ["a", None]
    assert {"stress_left_out", "group_left_out"} <= codes(found)


@pytest.mark.parametrize(("horizon", "levels"), [(1, [0.99, 0.975]), (1, [0.95]), (10, [0.99])])
def test_stressed_figures_are_those_of_a_brute_force_search(horizon, levels):
    gains = (1e6 * SP.pct_change(horizon) - 7e5 * NASDAQ.pct_change(horizon)).dropna()
    counts = [int(round((1 - level) * 250, 6)) for level in levels]
    years = [np.sort(gains[first : first + 250]) for first in range(len(gains) - 249)]
    worst = min(years, key=lambda each: (each[counts[0] - 1], each[: counts[0]].sum()))
    book = [held(SP, 1e6), held(NASDAQ, -7e5)]
    found = estimate_portfolio(book, stressed=True, levels=levels, horizon=horizon, window=500)
    period = np.sort(gains[str(found.stressed.start) : str(found.stressed.end)])
    assert (len(period), *period[: counts[0]]) == (250, *worst[: counts[0]])
    for row, count in zip(found.stressed.risk, counts, strict=True):
        expected = -period[count - 1], -period[:count].mean()
        assert (row.value_at_risk, row.expected_shortfall) == pytest.approx(expected)


def test_stressed_figures_do_not_look_ahead_and_need_a_year():
    found = estimate_portfolio([held(SP, 1)], stressed=True, as_of="2007-12-31").stressed
    assert found.end.year < 2005
    refused("too_few_observations", estimate_portfolio, [held(SP[-200:], 1)], stressed=True)
    refused("invalid_level", estimate_portfolio, [held(SP, 1)], stressed=True, levels=[0.999])


def test_a_stress_can_be_typed():
    typed = parse_stress("BRK B -20%, us10y +50bp, oil -3 points alone")
    assert {name: (x.amount, x.unit) for name, x in typed.shocks.items()} == {
        "BRK B": (-20, "%"),
        "us10y": (50, "bp"),
        "oil": (-3, "points"),
    }
    assert typed.others == "still"
    assert parse_stress("2008-09-15 to 2008-10-10 in points").moves == "points"
    refused("invalid_request", parse_stress, "a crash")
