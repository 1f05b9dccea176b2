"""The book model against the series' own estimate, known laws, and sums done by hand."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

from quantail import Book, Position, Series, estimate, estimate_portfolio
from tests.support.books import NASDAQ, OIL, SP, figures, held, step_at, wandering
from tests.support.data import codes, dated, garch_returns, refused


def of(*positions, **asked):
    return estimate_portfolio(Book(positions), **{"window": 1000, **asked})


@pytest.mark.parametrize("as_of", ["2006-06-01", "2008-10-15"])
def test_a_tight_hedge_is_right_in_calm_and_in_crisis(as_of):
    for seed in range(5):
        tracker = SP * wandering(SP, 2e-4, seed)
        found = of(held(SP, 1e8), held(tracker, -1e8), as_of=as_of)
        assert figures(found)[0, 0] == pytest.approx(stats.norm.ppf(0.99) * 2e4, rel=0.25)


@pytest.mark.parametrize("exposure", [1e6, -1e6])
@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("model", ["auto", "historical", "garch-t"])
def test_one_position_is_its_series(exposure, horizon, model):
    asked = {"model": model, "as_of": "2008-10-15", "horizon": horizon, "levels": [0.975, 0.99]}
    alone = estimate(Series(SP, "prices"), exposure=exposure, window=1000, **asked).risk
    found = of(held(SP, exposure), **asked)
    for row, own in zip(found.risk, alone, strict=True):
        assert row.value_at_risk == pytest.approx(own.money.value_at_risk, rel=1e-6)
        assert row.expected_shortfall == pytest.approx(own.money.expected_shortfall, rel=1e-6)
        assert row.diversification_gain.value_at_risk == pytest.approx(0, abs=1)


@pytest.mark.parametrize(
    "series",
    [
        Series(dated(garch_returns()), "pnl"),
        Series(garch_returns(), "returns", unit="%"),
        Series(SP, "prices", change="absolute"),
        Series(SP, "prices", change="simple"),
    ],
    ids=["pnl", "undated per cent", "absolute", "simple"],
)
def test_so_is_one_of_any_kind(series):
    alone = estimate(series, exposure=-3, window=1000).risk[0].money
    expected = [alone.value_at_risk, alone.expected_shortfall]
    assert figures(of(Position(series, -3)))[0] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("net_to_gross", [0, 0.01, 0.33, -0.51])
def test_no_figure_jumps_as_a_hedge_grows(net_to_gross):
    """At 0 the book turns from long to short. At the others, a ratio in fiftieths would step."""
    assert step_at(net_to_gross, "2009-12-31") == pytest.approx(1, rel=1e-5)


SMALL = {
    "a young listing": held(OIL["2009-06-01":], 1),
    "one that is three days old": held(OIL["2010-04-13":], 1),
    "one that trades at weekends": held(wandering(OIL["2009":].asfreq("D").ffill(), 0.05), 1),
    "an old one": held(wandering(dated(np.ones(9000), "1980-01-01"), 0.01), 1),
    "cash": Position(None, 5e6),
    "a pegged price": held(SP[-700:] * 0 + 1, 5e6),
}


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("window", [None, 1000])
@pytest.mark.parametrize("other", [1e6, -1e6])
def test_a_tiny_position_or_cash_moves_nothing(name, window, other):
    book, asked = [held(SP, 1e6), held(NASDAQ, other)], {"as_of": "2010-04-15", "window": window}
    before, after = of(*book, **asked), of(*book, SMALL[name], **asked)
    assert (after.first_date, after.observations) == (before.first_date, before.observations)
    assert figures(after) == pytest.approx(figures(before), rel=1e-3)
    shares = [[each.expected_shortfall for each in x.contributions[:2]] for x in (before, after)]
    assert shares[1] == pytest.approx(shares[0], rel=1e-3)


def test_a_foreign_position_is_its_prices_converted_by_hand():
    rate = 1.2 * wandering(OIL, 0.006)  # on other days than the prices
    by_hand = (SP * rate.reindex(SP.index, method="ffill")).dropna()
    asked, rest = {"as_of": "2015-06-01"}, held(NASDAQ, -4e5)
    value = 500 * by_hand["2015-06-01"]
    expected = figures(of(held(by_hand, value), rest, **asked))
    assert figures(of(held(SP, value, fx=rate), rest, **asked)) == pytest.approx(expected)
    by_units = of(held(SP, quantity=500, fx=rate), rest, **asked)
    assert figures(by_units) == pytest.approx(expected)
    assert by_units.contributions[0].exposure == pytest.approx(value)
    returns = Position(Series(SP.pct_change(), "returns"), value, fx=Series(rate, "prices"))
    assert figures(of(returns, rest, **asked)) == pytest.approx(expected, rel=0.01)


def test_foreign_cash_and_pnl_are_converted():
    rate = 1.2 * wandering(SP, 0.006)
    fx, today = Series(rate, "prices"), rate.iloc[-1]
    cash = of(Position(None, quantity=1e6, fx=fx))
    assert figures(cash) == pytest.approx(figures(of(held(rate, 1e6 * today))))
    pnl = Series(SP.diff(), "pnl")
    assert figures(of(Position(pnl, 2, fx=fx))) == pytest.approx(
        figures(of(Position(pnl, 2 * today)))
    )
    in_euros = [Position(Series(SP, "prices", unit="EUR"), 1e6)]
    assert "missing_fx" in codes(estimate_portfolio(Book(in_euros, "USD"), window=1000))
    assert "missing_fx" not in codes(estimate_portfolio(Book(in_euros, "EUR"), window=1000))


def test_a_holiday_neither_drops_nor_stretches_the_other_days():
    closed = NASDAQ.drop(NASDAQ.index[-995:-5:20])
    found = of(held(SP, 1e6), held(closed, 1e6), model="historical")
    prices = pd.concat([SP, closed], axis=1, sort=True).ffill()
    by_hand = np.sort(-1e6 * prices.pct_change().sum(axis=1)[-1000:])
    assert (str(found.first_date), found.dropped) == (str(SP.index[-1000].date()), (0, 0))
    assert figures(found)[0, 0] == pytest.approx(by_hand[-10])
    assert [(x.position, x.carried_days, x.filled_days) for x in found.filled] == [(1, 50, 0)]


@pytest.mark.parametrize("proxy", [{}, {"proxy": SP}], ids=["book", "proxy"])
@pytest.mark.parametrize("other", [1e6, -1e6])
def test_a_young_series_gets_its_past(proxy, other):
    """2008 is in the window, and NASDAQ is known only from the calm after it."""
    asked = {"model": "historical", "as_of": "2010-12-31", "levels": [0.975]}
    whole = of(held(SP, other), held(NASDAQ, 1e6), **asked)
    young = of(held(SP, other), held(NASDAQ["2009-07":], 1e6, **proxy), **asked)
    assert figures(young) == pytest.approx(figures(whole), rel=0.25 if other < 0 else 0.1)
    (filled,) = young.filled
    assert (filled.filled_days, filled.filled_from) == (621, "proxy" if proxy else "book")
    assert "filled_history" in codes(young)


def test_a_young_hedge_of_a_young_position_stays_tight():
    tracker = (OIL * wandering(OIL, 2e-4))["2018-03":]
    found = of(held(SP, 1e5), held(OIL["2017":], 1e7), held(tracker, -1e7), model="historical")
    whole = of(
        held(SP, 1e5), held(OIL, 1e7), held(OIL * wandering(OIL, 2e-4), -1e7), model="historical"
    )
    assert figures(found) == pytest.approx(figures(whole), rel=0.25)


def test_a_proxy_gives_a_new_listing_a_whole_window():
    found = of(held(NASDAQ[-5:], 1e6, proxy=SP))
    assert figures(found) == pytest.approx(figures(of(held(SP, 1e6))), rel=0.15)
    refused("invalid_window", of, held(NASDAQ[-5:], 1e6))


def test_a_late_price_is_waited_for_and_then_named():
    def late_by(days, **asked):
        return of(held(SP, 1e6), held(NASDAQ[:-days], -1e6, name="tech"), **asked)

    waiting, gone_on = late_by(2), late_by(4)
    assert (str(waiting.as_of), waiting.late) == ("2018-12-27", ())
    assert "waiting_for_prices" in codes(waiting)
    assert str(gone_on.as_of) == "2018-12-31"
    assert [(x.name, str(x.last_date)) for x in gone_on.late] == [("tech", "2018-12-24")]
    assert "late_prices" in codes(late_by(2, as_of="2018-12-31"))
    assert late_by(100).filled[0].filled_days == 100


def test_a_named_holiday_is_not_late():
    def as_of(calendar):
        us = Position(Series(SP[:"2018-11-21"], "prices", calendar=calendar), 1e6)
        abroad = wandering(dated(np.ones(2000), "2012-01-02")[:"2018-11-22"], 0.01)
        found = of(us, held(abroad, 1e6))
        return str(found.as_of), found.late

    assert (as_of("XNYS"), as_of(None)) == (("2018-11-22", ()), ("2018-11-21", ()))


def test_closes_hours_apart_are_warned_of_and_allowed_for_over_a_horizon():
    rng = np.random.default_rng(0)
    news, own = 0.006 * rng.normal(size=(3001, 3)), 0.003 * rng.normal(size=(2, 3000))
    first, late = news[1:].sum(axis=1), news[:-1, 1:].sum(axis=1) + news[1:, 0]

    def book(second, sign, horizon):
        legs = [Series(dated(x), "returns") for x in (first + own[0], second + own[1])]
        asked = {"model": "normal", "horizon": horizon, "window": 3000}
        return of(Position(legs[0], 1), Position(legs[1], sign), **asked)

    for sign in (1, -1):
        assert "asynchronous_closes" in codes(book(late, sign, 1))
        assert "asynchronous_closes" not in codes(book(first, sign, 1))
        daily = 2 * 0.003**2 + (1 + sign) ** 2 * 3 * 0.006**2
        ends = -sign * 4 * 0.006**2  # the late news of the first day and of the last
        expected = stats.norm.ppf(0.99) * np.sqrt(10 * daily + ends)
        assert figures(book(late, sign, 10))[0, 0] == pytest.approx(expected, rel=0.15)


def test_a_book_without_risk_has_none():
    for book in ([held(SP, 1e6), held(SP, -1e6)], [held(SP, 1e6), held(3 * SP, -1e6)]):
        found = of(*book)
        assert figures(found).tolist() == [[0, 0]]
        assert found.contributions[0].standalone.value_at_risk > 1e4
        assert not of(*book, levels=[0.99999]).warnings


@settings(max_examples=15)
@given(
    st.lists(st.integers(-9, 9).filter(bool), min_size=3, max_size=3),
    st.sampled_from([2.0**-20, 2.0**40]),
    st.integers(1200, 5000),
)
def test_scale_order_sums_and_no_look_ahead(exposures, factor, count):
    columns, day = (SP, NASDAQ, OIL["2003":]), SP.index[count]
    asked = {"levels": [0.95, 0.99], "as_of": day.date()}
    found = of(*map(held, columns, exposures), **asked)
    cut = [held(x[:day], factor * e) for x, e in zip(columns, exposures, strict=True)]
    assert figures(of(*cut, **asked)) == pytest.approx(factor * figures(found), rel=1e-5)
    assert (np.diff(figures(found), axis=0) > 0).all()
    assert (np.diff(figures(found), axis=1) > 0).all()
    shares = [[x.value_at_risk, x.expected_shortfall] for x in found.contributions]
    assert np.reshape(shares, (2, 3, 2)).sum(axis=1) == pytest.approx(figures(found))


def test_bad_books_are_refused():
    prices, bad = Series(SP, "prices"), SP.copy()
    bad.iloc[-300] = -1
    refused("invalid_request", Position, prices)
    refused("invalid_request", Position, prices, 1, quantity=1)
    refused("invalid_request", Position, Series(SP.pct_change(), "returns"), quantity=1)
    refused("invalid_request", Position, prices, 1, fx=Series(SP.diff(), "pnl"))
    refused("dates_required", of, held(SP, 1), held(SP.to_numpy(), 1))
    refused("as_of_before_series", of, held(SP, 1), as_of="1990-01-01")
    refused("no_common_dates", of, held(SP[:100], 1, fx=SP[200:]))
    assert "Position 1 (odd)" in refused(
        "non_positive_price", of, held(SP, 1), held(bad, 1, name="odd")
    )
    assert of(held(bad, 1), window=250).observations == 250
    refused("invalid_request", estimate_portfolio, [held(SP, quantity=1)], copula="t")


@pytest.mark.parametrize("daily", [2e5, 5e6])
def test_a_monthly_series_makes_the_whole_book_monthly(daily):
    ends = [each.resample("ME").last() for each in (SP, NASDAQ)]
    traded = SP.groupby(SP.index.to_period("M")).tail(1)
    aligned = of(held(ends[0], daily), held(ends[1], 1e6), window=None)
    for other in (SP, traded):
        mixed = of(held(other, daily), held(ends[1], 1e6), window=None)
        assert mixed.observations == aligned.observations
        assert figures(mixed) == pytest.approx(figures(aligned), rel=0.01)
        assert ("many_dates_dropped" in codes(mixed)) == (other is SP)


def test_a_series_that_ended_long_ago_is_no_perfect_hedge():
    asked = {"model": "historical", "window": 500}
    ended = of(held(SP, 1e6), held(OIL[:"2012"], -1e6), **asked)
    whole = of(held(SP, 1e6), held(OIL, -1e6), **asked)
    assert 0.8 < figures(ended)[0, 0] / figures(whole)[0, 0] < 2  # oil was wilder in its own years
    assert "series_ends_early" in codes(ended)


def test_a_short_exchange_rate_costs_no_price_and_a_proxy_is_of_its_series_kind():
    found = of(held(SP, 1e6, fx=wandering(SP, 1e-5)[-25:]))
    assert figures(found) == pytest.approx(figures(of(held(SP, 1e6))), rel=0.01)
    assert "short_fx_history" in codes(found)
    refused(
        "invalid_request", of, Position(Series(SP, "prices"), 1, proxy=Series(SP.diff(), "pnl"))
    )
