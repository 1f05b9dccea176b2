"""Multipliers, currencies, reconciliation and holdings without prices, against sums by hand."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from quantail import Book, Position, Series, backtest, estimate_portfolio
from quantail.series.currencies import pair_of
from tests.support.books import NASDAQ, SP, figures, wandering
from tests.support.data import codes, refused

SHARE, OTHER = (each["2015":] / each.iloc[-1] * 50 for each in (SP, NASDAQ))
EURUSD, USDJPY, GBPUSD = (
    level * (x := wandering(SHARE, 0.005, seed)) / x.iloc[-1]
    for seed, level in enumerate((1.08, 150, 1.25))
)
RATES = {"EURUSD": EURUSD, "JPY=X": USDJPY, "gbp_usd": GBPUSD}


def prices(values, **fields):
    return Series(values, "prices", **fields)


def estimated(*positions, currency="USD", rates=RATES, **asked):
    book = Book(positions, currency, rates={name: prices(x) for name, x in rates.items()})
    return estimate_portfolio(book, "historical", **asked)


def by_hand(gains):
    """The 99% VaR of 1,005 days is the tenth largest loss."""
    return np.sort(-gains.dropna())[-10]


def warning(result, code):
    return next(each.message for each in result.warnings if each.code == code)


@pytest.mark.parametrize(
    ("name", "pair"),
    [
        *((x, "USD/JPY") for x in ("USDJPY", "usd_jpy", "USDJPY=X", "JPY=X", "DEXJPUS")),
        *((x, "EUR/USD") for x in ("fx:EURUSD", "EURUSD Curncy", "D.USD.EUR.SP00.A", "DEXUSEU")),
        *((x, "None") for x in ("EURUSD1M", "EURUSD_VOL", "vol_EURUSD", "NASDAQ", "USDUSD")),
    ],
)
def test_a_rate_s_usual_name_gives_its_pair(name, pair):
    assert str(pair_of(name)) == pair


@pytest.mark.parametrize(
    ("currency", "into", "rate", "formula"),
    [
        ("EUR", "USD", EURUSD, "EURUSD"),
        ("JPY", "USD", 1 / USDJPY, "1 / JPY=X"),
        ("GBp", "USD", GBPUSD / 100, "gbp_usd"),
        ("GBX", "EUR", GBPUSD / EURUSD / 100, "gbp_usd / EURUSD"),
        ("EUR", "JPY", EURUSD * USDJPY, "EURUSD x JPY=X"),
        ("JPY", "GBP", 1 / USDJPY / GBPUSD, "1 / JPY=X / gbp_usd"),
    ],
)
def test_a_currency_finds_its_rate(currency, into, rate, formula):
    found = estimated(Position(prices(SHARE), quantity=200, currency=currency), currency=into)
    values = 200 * SHARE * rate
    assert found.net_value == pytest.approx(values.iloc[-1])
    expected = by_hand(values.iloc[-1] * values.pct_change())
    assert found.risk[0].value_at_risk == pytest.approx(expected)
    assert [each.formula for each in found.rates] == [formula]


def test_a_named_rate_is_turned_by_its_pair_or_by_the_currency():
    right = figures(estimated(Position(prices(SHARE), quantity=1, fx=prices(1 / USDJPY))))
    for fields in (
        {"fx": prices(USDJPY, pair="USD/JPY")},
        {"fx": prices(USDJPY), "fx_name": "USDJPY", "currency": "JPY"},
    ):
        found = estimated(Position(prices(SHARE), quantity=1, **fields), rates={})
        assert figures(found) == pytest.approx(right)
    as_stored = estimated(Position(prices(SHARE), quantity=1, fx=prices(USDJPY), fx_name="USDJPY"))
    assert "rate_upside_down" in codes(as_stored)


def test_the_plain_live_rate_is_taken_before_a_volatility_or_a_dead_one():
    rates = {
        "ATM_EURUSD": prices(10 * EURUSD, unit="%"),
        "old_EURUSD": prices(2 * EURUSD),
        "EURJPY": prices((EURUSD * USDJPY)[:-200]),
        **{name: prices(x) for name, x in RATES.items()},
    }
    book = Book([Position(quantity=1, currency="EUR")], "JPY", rates=rates)
    assert [each.formula for each in estimate_portfolio(book).rates] == ["EURUSD x JPY=X"]


def test_a_trade_s_doubts_are_told_beside_the_book_s():
    def wrong(name):
        return Position(prices(SHARE), quantity=1000, market_value=500, name=name)

    found = estimated(wrong("held"), what_if=[wrong("traded")])
    assert "traded" in warning(found.what_if, "value_mismatch")
    assert not estimated(wrong("held"), what_if=[Position(prices(OTHER), 5)]).what_if.warnings


def test_a_foreign_position_is_never_taken_at_par():
    swiss, euro = (Position(prices(SHARE), quantity=1, currency=x) for x in ("CHF", "EUR"))
    assert "CHF" in refused("missing_fx", estimated, swiss)
    refused("currency_required", estimate_portfolio, [swiss, euro])
    refused("currency_required", estimate_portfolio, [swiss, Position(prices(OTHER), 1)])
    by_its_own = Position(prices(SHARE), quantity=1, currency="EUR", fx=prices(EURUSD))
    assert estimate_portfolio(Book([by_its_own])).currency is None
    dollars, yen = (
        Position(prices(SHARE), quantity=1, currency=code, fx=prices(rate, pair=pair))
        for code, rate, pair in (("EUR", EURUSD, "EUR/USD"), ("USD", USDJPY, "USD/JPY"))
    )
    refused("currency_required", estimate_portfolio, [dollars, yen])
    assert estimate_portfolio(Book([swiss])).currency == "CHF"
    wrong = Position(prices(SHARE), quantity=1, currency="CHF", fx=prices(EURUSD, pair="EUR/USD"))
    refused("currency_mismatch", estimated, wrong)
    refused("unknown_currency", Position, prices(SHARE), 1, currency="euros")
    refused("invalid_request", Position, prices(SHARE), 1, multiplier=50)
    refused("invalid_request", Position, prices(SHARE), quantity=1, multiplier=-1)


@pytest.mark.parametrize("change", ["log", "absolute"])
def test_a_bond_has_currency_risk_on_its_principal_and_a_future_only_on_its_gains(change):
    series, turn = prices(SHARE, change=change), EURUSD / EURUSD.shift()
    bond = estimated(Position(series, quantity=1e5, multiplier=0.01, currency="EUR"))
    future = estimated(Position(series, quantity=40, multiplier=25, currency="EUR"))
    value = 1000 * 50 * 1.08
    local = value * SHARE.pct_change() * turn if change == "log" else 1080 * SHARE.diff()
    assert future.risk[0].value_at_risk == pytest.approx(by_hand(local))
    assert bond.risk[0].value_at_risk == pytest.approx(by_hand(local + value * (turn - 1)))
    assert (bond.net_value, future.net_value, future.unvalued) == (pytest.approx(value), 0, (0,))


def test_a_backtest_s_outcomes_are_the_changes_of_the_book_s_value():
    positions = [
        Position(prices(SHARE), quantity=500, currency="JPY"),
        Position(prices(OTHER), quantity=-3, multiplier=25, currency="EUR"),
    ]
    book = Book(positions, "USD", rates={name: prices(x) for name, x in RATES.items()})
    gains = (500 * SHARE / USDJPY).diff() - 75 * OTHER.diff() * EURUSD
    losses = backtest(book, "historical", window=500, days=50).to_frame()["loss"]
    assert losses.to_numpy() == pytest.approx(-gains[-50:].to_numpy())


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"market_value": 500}, "factor of 100"),
        ({"market_value": 5e6}, "factor of 100"),
        ({"market_value": 200_000}, "split"),
        ({"market_value": -50_000}, "signs differ"),
        ({"market_value": 365_000}, "another currency"),
        ({"market_value": 50_000 * 150, "currency": "JPY"}, "rate of JPY"),
        ({"market_value": 50_000, "multiplier": 50}, "multiplier"),
        ({"market_value": 1.25e6, "multiplier": 250, "future": True}, "factor of 10"),
        ({"market_value": 10_500, "multiplier": 25}, "future to true"),
    ],
)
def test_a_stated_value_that_differs_is_told_with_its_cause(fields, cause):
    found = estimated(Position(prices(SHARE), quantity=1000, name="ALDR", **fields))
    assert cause in (message := warning(found, "value_mismatch"))
    assert "ALDR" in message


@pytest.mark.parametrize(
    "fields",
    [
        {"market_value": 50_400},
        {"market_value": 50_000, "currency": "JPY"},
        {"market_value": 333, "currency": "JPY"},
        {"market_value": 500, "currency": "GBp"},
        {"market_value": 54_000 / 1.25, "currency": "EUR", "value_currency": "GBP"},
        {"market_value": -1234, "multiplier": 50, "future": True},
        {"market_value": 0, "multiplier": 50},
        {"market_value": 520, "multiplier": 0.01},
    ],
)
def test_a_stated_value_that_agrees_is_not(fields):
    found = estimated(Position(prices(SHARE), quantity=1000, **fields))
    assert "value_mismatch" not in codes(found)


def test_values_at_the_next_day_s_close_are_seldom_a_mismatch():
    """As when the positions come before their prices."""
    days, alarms = range(300, 1000, 7), 0
    for day in days:
        position = Position(prices(OTHER[:day]), quantity=1, market_value=OTHER.iloc[day])
        alarms += "value_mismatch" in codes(estimated(position, window=250))
    assert alarms <= 0.03 * len(days)


@pytest.mark.parametrize(
    "tags", [{"Side": "Short"}, {"Contract multiplier": "50"}, {"Ccy": "EUR"}, {"currency": "GBp"}]
)
def test_a_tag_that_looks_like_a_size_is_warned_of_and_not_applied(tags):
    tagged, plain = (estimated(Position(prices(SHARE), quantity=10, tags=x)) for x in (tags, {}))
    assert repr(*tags) in warning(tagged, "tag_not_applied")
    assert np.array_equal(figures(tagged), figures(plain))
    harmless = {"Side": "Long", "Multiplier": "1", "Currency": "USD", "duration": "short"}
    assert not codes(estimated(Position(prices(SHARE), quantity=10, tags=harmless)))


def test_holdings_without_prices_are_left_out_or_held_in_a_proxy():
    priced, fields = Position(prices(SHARE), 75_000), {"quantity": 9, "unpriced": True}
    left = estimated(priced, Position(**fields, market_value=-25_000, name="ELMM"))
    assert (left.coverage, left.net_value, left.gross_value) == (0.75, 50_000, 100_000)
    assert np.array_equal(figures(left), figures(estimated(priced)))
    assert "ELMM" in warning(left, "unpriced_holdings")
    stood_in = estimated(priced, Position(**fields, market_value=25_000, proxy=prices(OTHER)))
    both = estimated(priced, Position(prices(OTHER), 25_000))
    assert (figures(stood_in), stood_in.coverage) == (pytest.approx(figures(both)), 0.75)
    assert estimated(priced, Position(**fields)).coverage is None
    short = Position(quantity=-9, unpriced=True, market_value=75_000, proxy=prices(SHARE))
    assert not figures(estimated(priced, short)).any()
    refused("unknown_value", estimated, priced, Position(**fields, proxy=prices(OTHER)))


def test_a_book_of_only_cash_has_no_risk():
    cash = Position(None, 5000, tags={"desk": "a"})
    found = estimated(cash, group_by=["desk"], stresses=[{"name": "Lehman 2008"}], stressed=True)
    assert not figures(found).any()
    assert (found.net_value, found.groups[0].exposure, found.stresses[0].loss) == (5000, 5000, 0)
    assert not figures(estimated(cash, what_if=[cash]).what_if).any()
    abroad = estimated(Position(quantity=5000, currency="EUR"))
    assert abroad.risk[0].value_at_risk == pytest.approx(by_hand(5400 * EURUSD.pct_change()))


def test_exposures_are_summed_only_in_money():
    positions = [
        Position(prices(SHARE), 1000),
        Position(Series(SHARE.diff(), "pnl"), quantity=-7),
        Position(prices(OTHER, change="absolute"), quantity=2),
    ]
    found = estimated(
        *(Position(**vars(x) | {"tags": {"a": "b"}}) for x in positions), group_by=["a"]
    )
    assert [each.exposure for each in found.contributions] == [1000, -7, 2]
    assert found.groups[0].exposure == found.net_exposure == pytest.approx(1100)


def test_positions_that_came_before_their_prices_wait_for_them():
    first, later = ([Position(prices(SHARE), x)] for x in (1000, 3000))
    found = estimate_portfolio(Book(first).revised(later, "2019-01-02"))
    assert (found.contributions[0].exposure, "positions_pending" in codes(found)) == (1000, True)
    assert estimate_portfolio(Book(first).revised(later, "2018-12-31")).net_value == 3000


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(1e-3, 1e3), st.sampled_from(["EUR", "JPY", "GBp"]), st.booleans())
def test_only_the_product_of_quantity_and_multiplier_counts(multiplier, currency, future):
    def found(quantity, times):
        fields = {"multiplier": times, "currency": currency, "future": future}
        return figures(estimated(Position(prices(SHARE), quantity=quantity, **fields)))

    assert found(100 / multiplier, multiplier) == pytest.approx(found(100, 1))
