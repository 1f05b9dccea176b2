"""Positions by their deltas and gammas, against the formula worked out by hand."""

import numpy as np
import pytest

from quantail import Book, Position, Sensitivity, Series, backtest, estimate_portfolio
from tests.support.books import SP, figures, held, wandering
from tests.support.data import codes, refused

INDEX = SP["2013":]
RATE = 3 + 10 * np.log(wandering(INDEX, 0.005, 3))
index, rate = Series(INDEX, "prices"), Series(RATE, "prices", change="absolute", unit="%")
BOND = Position(sensitivities=[Sensitivity(rate, -850, gamma=1.5, bump=0.01, name="rate")])


def option(delta, gamma, **fields):
    greeks = Sensitivity(index, delta, gamma=gamma, bump=0.01, name="index")
    return Position(sensitivities=[greeks], **fields)


def gains(days, delta, gamma):
    """Of `BOND` and one option, kept for so many days."""
    x, y = INDEX.pct_change(days) / 0.01, RATE.diff(days) / 0.01
    return (delta * x + gamma * x**2 / 2 - 850 * y + 1.5 * y**2 / 2).dropna()


def test_the_replayed_losses_are_those_of_the_formula():
    found = estimate_portfolio([BOND, option(1000, -400, quantity=3)], "historical", window=1000)
    worst = np.sort(-gains(1, 3000, -1200)[-1000:])[-10:]
    assert figures(found)[0] == pytest.approx([worst[0], worst.mean()])
    assert sum(each.value_at_risk for each in found.contributions) == pytest.approx(worst[0])
    assert [each.exposure for each in found.contributions] == [0, pytest.approx(300_000)]


def test_a_delta_nets_with_its_hedge():
    assert not figures(estimate_portfolio([option(1000, 0), held(INDEX, -100_000)])).any()


def test_contributions_group_by_factor():
    book = [BOND, option(1000, -400), held(INDEX, 50_000, name="index")]
    found = estimate_portfolio(book, group_by=["factor"], window=1000)
    groups = {each.value: each for each in found.groups}
    assert {name: each.positions for name, each in groups.items()} == {
        "rate": (0,),
        "index": (1, 2),
    }
    total = sum(each.value_at_risk for each in found.groups)
    assert total == pytest.approx(found.risk[0].value_at_risk)
    alone = estimate_portfolio(book[1:], window=1000).risk[0].value_at_risk
    assert groups["index"].standalone.value_at_risk == pytest.approx(alone)


def test_a_large_book_s_positions_stand_alone_by_all_their_legs():
    """Past 100 positions they are not fitted. A hedge within one must still cancel."""
    flat = Position(sensitivities=[Sensitivity(index, x, bump=0.01) for x in (500, -500)])
    whole = Position(sensitivities=[Sensitivity(index, x, bump=0.01) for x in (300, 200)])
    found = estimate_portfolio([flat, whole, *[held(INDEX, 50_000)] * 100], window=500)
    alone = [each.standalone.value_at_risk for each in found.contributions[:3]]
    assert alone == [0, pytest.approx(alone[2]), alone[2]]


@pytest.mark.parametrize("horizon", [1, 10])
def test_an_outcome_squares_the_whole_move(horizon):
    book = Book([BOND, option(1000, -400)])
    found = backtest(book, "historical", window=500, days=100, horizon=horizon).to_frame()
    expected = -gains(horizon, 1000, -400)[-100:][horizon - 1 :: horizon]
    assert found["loss"].to_numpy() == pytest.approx(expected.to_numpy())


def test_a_horizon_s_figure_is_that_of_a_gamma_that_is_kept():
    """On normal moves of 1%, ten days' loss is 10 times a chi-square with one degree of freedom."""
    calm = Series(wandering(SP, 0.01, 5), "prices")
    sold = Position(sensitivities=[Sensitivity(calm, 0, gamma=-2, bump=0.01)])
    found = estimate_portfolio([sold], "historical", horizon=10).risk[0].value_at_risk
    assert found == pytest.approx(66.3, rel=0.12)


def test_stresses_and_trades_take_the_same_legs():
    stresses = [
        {"start": "2018-02-02", "end": "2018-02-08"},
        {"shocks": {"index": -0.1, "rate": {"amount": 50, "unit": "bp"}}},
    ]
    found = estimate_portfolio([BOND], what_if=[option(1000, -400)], stresses=stresses)
    replayed, shocked = (each.loss for each in found.what_if.stresses)
    assert replayed == pytest.approx(-gains(5, 1000, -400)["2018-02-08"])
    assert shocked == pytest.approx(850 * 50 - 0.75 * 50**2 + 1000 * 10 + 200 * 10**2)
    both = estimate_portfolio([BOND, option(1000, -400)])
    assert found.what_if.risk[0].value_at_risk == pytest.approx(both.risk[0].value_at_risk)


def test_a_gamma_sees_its_factor_s_move_over_a_holiday_whole():
    sparse = Series(INDEX[INDEX.index.day != 15], "prices")
    found = estimate_portfolio([Position(sparse, 1e9), option(0, -2)], stressed=True, horizon=2)
    tiny = estimate_portfolio([Position(sparse, 1e9)], stressed=True, horizon=2)
    assert found.observations == tiny.observations == len(sparse) - 1
    stress = {"start": "2018-10-15", "end": "2018-10-16"}
    loss = estimate_portfolio([Position(sparse, 1e9), option(0, -2)], stresses=[stress])
    move = INDEX["2018-10-16"] / INDEX["2018-10-12"] - 1
    assert loss.stresses[0].by_position[1] == pytest.approx((100 * move) ** 2)


def test_a_parabola_that_turns_round_is_warned_of():
    def is_warned(position, **asked):
        return "gamma_turns_round" in codes(estimate_portfolio([position], **asked))

    assert is_warned(option(1000, 600))  # a bought call would gain from a fall of 4%
    assert not is_warned(option(1000, 100))
    assert is_warned(option(1000, 100), stresses=[{"shocks": {"index": -0.3}}])
    assert not is_warned(option(20, -600))  # a straddle is meant to
    assert not is_warned(BOND)


def test_a_foreign_bond_s_market_value_bears_currency_risk():
    euro = Series(wandering(INDEX, 0.006, 1), "prices")
    bond = Position(sensitivities=BOND.sensitivities, currency="EUR", market_value=1e6)
    as_cash = [BOND, Position(quantity=1e6, currency="EUR")]
    found, expected = (
        estimate_portfolio(Book(each, "USD", rates={"EURUSD": euro})) for each in ([bond], as_cash)
    )
    assert figures(found) == pytest.approx(figures(expected))
    assert found.net_value == pytest.approx(1e6 * euro.values[-1])
    long_ago = Book([bond], "USD", rates={"EURUSD": euro}, valued_on="2014-06-30")
    assert figures(estimate_portfolio(long_ago)) == pytest.approx(figures(expected))
    bare = Book(
        [Position(sensitivities=BOND.sensitivities, currency="EUR")], "USD", rates=long_ago.rates
    )
    assert "principal_unknown" in codes(estimate_portfolio(bare))


def test_bad_sensitivities_are_refused_or_warned_of():
    refused("invalid_request", Sensitivity, index, 1, bump=0)
    refused("invalid_request", Sensitivity, index, np.nan, bump=1)
    refused("invalid_request", Position, index, sensitivities=BOND.sensitivities)
    refused("invalid_request", Position, None, 5, sensitivities=BOND.sensitivities)
    refused("invalid_request", estimate_portfolio, [BOND], copula="t")
    for unit, name, is_warned in [("%", None, True), (None, "us10y", True), (None, "F", False)]:
        as_a_price = Sensitivity(Series(RATE + 9, "prices", unit=unit), -850, bump=0.01, name=name)
        found = estimate_portfolio([Position(sensitivities=[as_a_price])])
        assert ("bump_is_relative" in codes(found)) == is_warned
