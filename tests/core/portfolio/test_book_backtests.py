"""A book in the backtester."""

import numpy as np
import pytest

from quantail import Book, Position, Series, backtest, estimate_portfolio
from tests.support.books import NASDAQ, OIL, SP, figures, held, positions_of, wandering
from tests.support.data import book_panel, codes, refused

FIRST = [held(SP, quantity=500), held(NASDAQ["2017-06":], -8e5, proxy=SP)]
SECOND = [held(SP, -1e6), held(OIL, quantity=1e4, fx=wandering(SP, 0.005))]
BOOK = Book(FIRST, "USD").revised(SECOND, "2018-10-31")


@pytest.mark.parametrize(
    ("model", "horizon"), [("auto", 1), ("historical", 1), ("block-maxima", 1), ("auto", 5)]
)
def test_a_forecast_is_the_estimate_for_that_day(model, horizon):
    tested = backtest(BOOK, model, days=90, horizon=horizon, paths=2000)
    days = np.union1d(*(x.index.to_numpy("datetime64[D]") for x in (SP, OIL)))
    for row in range(0, len(tested.losses), 7 // horizon):
        eve = days[days.searchsorted(tested.losses.dates[row]) - 1].item()
        found = estimate_portfolio(BOOK, model, as_of=eve, window=1000, horizon=horizon, draws=2000)
        forecast = [tested.value_at_risk[0, row, 0], tested.expected_shortfall[0, row, 0]]
        assert forecast == pytest.approx(figures(found)[0], rel=1e-6)


@pytest.mark.parametrize("model", ["auto", "pot", "student-t", "ewma-normal"])
@pytest.mark.parametrize("hedge", [0, -8e5, -3e6])
def test_the_quick_way_gives_the_shortfall_in_money_at_any_level(model, hedge):
    """0.8 is below the threshold of a GPD, and 0.9999 is far beyond the window."""
    book = Book([held(SP, 1e6), held(NASDAQ, hedge)])
    for levels in ([0.975, 0.9999], [0.8]):
        tested = backtest(book, model, days=3, as_of="2008-10-16", levels=levels)
        found = estimate_portfolio(book, model, as_of="2008-10-15", window=1000, levels=levels)
        forecast = np.transpose([tested.value_at_risk[0, -1], tested.expected_shortfall[0, -1]])
        assert forecast == pytest.approx(figures(found), rel=1e-6)


def test_each_day_is_judged_by_the_positions_held_then():
    book = Book([held(SP, quantity=100)]).revised([held(NASDAQ, -1e6)], "2018-10-31")
    losses = backtest(book, "historical", days=100).to_frame().set_index("date")["loss"]
    before, after = losses[:"2018-10-31"], losses["2018-11-01":]
    assert before.tolist() == pytest.approx((-100 * SP.diff())[before.index].tolist())
    assert after.tolist() == pytest.approx((1e6 * NASDAQ.pct_change())[after.index].tolist())
    weekly = backtest(Book([held(SP, 1e6)]), "historical", days=10, horizon=5, paths=1000)
    assert weekly.losses.values == pytest.approx(-1e6 * SP[-11::5].pct_change().dropna())


def test_a_book_that_ends_in_cash_is_still_tested_under_the_models_named():
    book = Book([held(SP, 1e6)]).revised([Position(None, 1e6)], "2018-12-14")
    tested = backtest(book, ["auto", "historical"], days=30)
    assert [each.model.preset for each in tested.report.results] == ["auto", "historical"]
    assert (tested.value_at_risk[:, 0] > 0).all()
    assert not tested.value_at_risk[:, -1].any()


def test_one_position_is_tested_as_its_series_is():
    own = backtest(Series(SP, "prices"), days=300).value_at_risk
    assert backtest(Book([held(SP, 1)]), days=300).value_at_risk == pytest.approx(-np.expm1(-own))


def test_what_a_book_s_test_warns_of_and_refuses():
    ended = backtest(Book([held(SP, 1), held(NASDAQ[:"2016"], 1)]), days=50, refit_every=5).report
    assert str(ended.last_date) == "2016-12-30"
    assert {"series_ends_early", "refitted_daily"} <= codes(ended)
    assert "earlier_positions" in codes(backtest(BOOK, days=20, as_of="2018-06-01").report)
    refused("invalid_request", backtest, BOOK, short=True)
    refused("invalid_window", backtest, BOOK, window=9000)


@pytest.mark.parametrize("name", ["long_5_1", "gs_ms"])
def test_real_books_beat_garch_evt_on_their_own_pnl(name):
    prices, exposures = book_panel()[name]
    ours = backtest(Book(positions_of(prices, exposures))).report.results[0].levels[0]
    pnl = Series(prices.pct_change().dropna() @ exposures, "pnl")
    assert ours.quantile_loss < backtest(pnl, "garch-evt").report.results[0].levels[0].quantile_loss
    assert ours.tests.kupiec.p_value > 0.05


def test_a_trade_on_the_new_positions_holiday_and_a_position_without_prices():
    closed = NASDAQ.drop(["2018-12-20"])
    book = Book([held(SP, 1e6)]).revised([held(closed, 1e6)], "2018-12-20")
    rows = backtest(book, days=10).to_frame().set_index("date")
    assert rows["loss"]["2018-12-20"] == pytest.approx(-1e6 * SP.pct_change()["2018-12-20"])
    assert rows["loss"]["2018-12-21"] == pytest.approx(-1e6 * closed.pct_change()["2018-12-21"])
    served = estimate_portfolio(book, as_of="2018-12-20", window=1000)
    assert rows["value_at_risk"]["2018-12-21"] == pytest.approx(figures(served)[0, 0])
    sold = Book([held(SP, 1), held(NASDAQ[:"2018-09"], 1)]).revised([held(SP, 1)], "2018-12-03")
    assert "unpriced_days" in codes(backtest(sold, days=60).report)


@pytest.mark.parametrize(("priced_until", "is_told"), [("2018-12-03", True), ("2018-12-04", False)])
def test_a_holding_that_is_sold_without_its_last_price_is_told(priced_until, is_told):
    kept = [held(SP, 1e6)]
    book = Book([*kept, held(NASDAQ[:priced_until], 1e6)]).revised(kept, "2018-12-04")
    assert ("outcome_unpriced" in codes(backtest(book, days=60).report)) == is_told
