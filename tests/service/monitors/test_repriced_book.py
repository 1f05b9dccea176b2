"""A hedged option book, as a repriced vector or as greeks, through the crash of 2020."""

from functools import cache
from itertools import pairwise
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import quantail
from quantail import Position, Series
from quantail_service.series import vectors as stored_vectors
from tests.support.data import as_json, reference, reference_file
from tests.support.operations import Things, new_name
from tests.support.repricing import MOVES, vector

STRIKE, EXPIRY, SOLD, WINDOW = 27_000, pd.Timestamp("2020-09-18"), 100, 500
ASKED = {"model": {"preset": "historical"}, "window": WINDOW}


@cache
def market():
    index = pd.read_csv(reference_file("data/ranges/djia.csv"), index_col=0, parse_dates=True)
    table = pd.DataFrame({"index": index["close"], "volatility": reference("vix") / 100})
    return table.dropna()["2017":"2020-04"]


def put_option(price, volatility, day):
    """Black and Scholes' value and delta, without interest."""
    spread = volatility * np.sqrt((EXPIRY - day).days / 365)
    upper = np.log(price / STRIKE) / spread + spread / 2
    return STRIKE * norm.cdf(spread - upper) - price * norm.cdf(-upper), norm.cdf(upper) - 1


def scenarios(day):
    """What one put, as it stands at that day's close, would have made on each of the last days."""
    past, (price, volatility) = market()[:day][-WINDOW - 21 :], market().loc[day]
    moves = (past / past.shift())[1:]
    moved = put_option(price * moves["index"], volatility * moves["volatility"], day)[0]
    return moved - put_option(price, volatility, day)[0]


def hedge(day):
    return round(SOLD * put_option(*market().loc[day], day)[1], 2)


class Book:
    def __init__(self, api, first):
        self.api, self.name = api, new_name()
        self.index = api.store(**as_json(market()["index"][:first], "prices"))
        self.option = api.store(**as_json(scenarios(first), "pnl"), scenarios=True)
        self.send_positions(first)
        api.put(f"/v1/monitors/{self.name}", portfolio_name=self.name, **ASKED)

    def positions(self, day):
        return [
            {"series_name": self.option, "quantity": -SOLD},
            {"series_name": self.index, "quantity": hedge(day)},
        ]

    def send_positions(self, day):
        dated = {"positions": self.positions(day), "effective_date": str(day.date())}
        self.api.put(f"/v1/portfolios/{self.name}", **dated)

    def send_price(self, day):
        added = {"dates": [str(day.date())], "values": [market()["index"][day]]}
        self.api.post(f"/v1/series/{self.index}/observations", **added)

    def send_vector(self, day):
        self.api.put(f"/v1/series/{self.option}", **as_json(scenarios(day), "pnl"))

    def figure(self, **asked):
        asked = asked if "positions" in asked else {"portfolio_name": self.name, **asked}
        return self.api.post("/v1/portfolios/estimates", **ASKED, **asked)

    def history(self):
        self.api.sweep()
        return self.api.get(f"/v1/monitors/{self.name}/history")["items"]


@cache
def plain_figure(day):
    """Of a book that has only ever had that day's vector."""
    index = Series(market()["index"][:day], "prices")
    held = [
        Position(Series(scenarios(day), "pnl"), quantity=-SOLD),
        Position(index, quantity=hedge(day)),
    ]
    return quantail.estimate_portfolio(held, **ASKED).risk[0].value_at_risk


def value_at_risk(reply):
    return reply["risk"][0]["value_at_risk"]


def test_each_outcome_stays_as_first_recorded_and_the_breaches_are_those_by_hand(app):
    days, prices = market()["2020-01-31":].index, market()["index"]
    book, first_seen = Book(app, days[0]), []
    steps = book.send_price, book.send_vector, book.send_positions
    orders = [(0, 1, 2), (2, 0, 1), (2, 1, 0), (1, 2, 0)]
    for count, day in enumerate(days[1:]):
        for step in orders[count % len(orders)]:
            steps[step](day)
            app.sweep()
        first_seen.append(book.history()[-2]["outcome"]["loss"])
    history = book.history()
    by_hand, replayed = [], []
    for eve, day in pairwise(days):
        by_hand.append(SOLD * scenarios(day)[day] - hedge(eve) * (prices[day] - prices[eve]))
        returns = prices[:eve].pct_change()[-WINDOW:]
        losses = SOLD * scenarios(eve)[-WINDOW:] - hedge(eve) * prices[eve] * returns
        replayed.append(np.sort(losses)[-5])  # the 99% quantile of 500
    assert [x["outcome"]["loss"] for x in history[:-1]] == first_seen == pytest.approx(by_hand)
    assert not any(x["era"] or x["outcome_editions"][1:] for x in history)
    figures = np.array([x["verdicts"][0]["value_at_risk"] for x in history[:-1]])
    assert figures == pytest.approx(replayed)
    breaches = [x["verdicts"][0]["breached"] for x in history[:-1]]
    assert breaches == np.greater(by_hand, replayed).tolist()
    assert any(breaches)
    changes = app.get(f"/v1/monitors/{book.name}/changes", limit=500)["items"]
    assert {each["kind"] for each in changes} == {"created", "positions_changed"}

    asked = {"models": [ASKED["model"]], "window": WINDOW, "days": len(by_hand)}
    job = app.post("/v1/backtests", portfolio_name=book.name, **asked)["id"]
    tested = app.get(f"/v1/backtests/{Things(app, app.database).run(job)}/forecasts")
    assert tested["losses"] == pytest.approx(by_hand)
    assert tested["models"][0]["levels"][0]["value_at_risk"] == pytest.approx(figures)
    filled = {"portfolio_name": book.name, "backfill_days": 10, **ASKED}
    app.put(later := f"/v1/monitors/{new_name()}", **filled)
    found = [*map(value_at_risk, app.get(f"{later}/history")["items"])]
    assert found[:-1] == pytest.approx(figures[-10:])


def greeks(day):
    """One put's delta and gamma for 1% of the index, and its vega for a point of volatility."""
    price, volatility = market().loc[day]
    down, middle, up = (put_option(price * x, volatility, day)[0] for x in (0.99, 1, 1.01))
    low, high = (put_option(price, volatility + x, day)[0] for x in (-0.01, 0.01))
    return (up - down) / 2, up + down - 2 * middle, (high - low) / 2


def test_the_same_book_by_its_greeks_keeps_its_outcomes_too(app):
    days, name, first_seen = market()["2020-01-31":].index, new_name(), []
    prices, volatilities = market()["index"], market()["volatility"]
    index = app.store(**as_json(prices[: days[0]], "prices"))
    implied = app.store(**as_json(volatilities[: days[0]], "prices"), change="absolute")

    def send_positions(day):
        delta, gamma, vega = greeks(day)
        own = [
            {"series_name": index, "delta": delta, "gamma": gamma, "bump": 0.01},
            {"series_name": implied, "delta": vega, "bump": 0.01},
        ]
        held = [{"sensitivities": own, "quantity": -SOLD}]
        held += [{"series_name": index, "quantity": hedge(day)}]
        app.put(f"/v1/portfolios/{name}", positions=held, effective_date=str(day.date()))

    def sender(series, values):
        path = f"/v1/series/{series}/observations"
        return lambda day: app.post(path, dates=[str(day.date())], values=[values[day]])

    def losses(eve):
        """Of that close's positions, on every day's moves."""
        (delta, gamma, vega), x = greeks(eve), prices.pct_change() / 0.01
        put = delta * x + gamma * x**2 / 2 + vega * volatilities.diff() / 0.01
        return SOLD * put - hedge(eve) * prices[eve] * x / 100

    send_positions(days[0])
    app.put(f"/v1/monitors/{name}", portfolio_name=name, **ASKED)
    steps = sender(index, prices), sender(implied, volatilities), send_positions
    for count, day in enumerate(days[1:]):
        for step in [(0, 1, 2), (2, 0, 1), (1, 2, 0)][count % 3]:
            steps[step](day)
            app.sweep()
        history = app.get(f"/v1/monitors/{name}/history")["items"]
        first_seen.append(history[-2]["outcome"]["loss"])
    by_hand = [losses(eve)[day] for eve, day in pairwise(days)]
    figures = [np.sort(losses(eve)[:eve][-WINDOW:])[-5] for eve in days[:-1]]
    assert [x["outcome"]["loss"] for x in history[:-1]] == first_seen == pytest.approx(by_hand)
    assert not any(x["era"] or x["outcome_editions"][1:] for x in history)
    verdicts = [x["verdicts"][0] for x in history[:-1]]
    assert [x["value_at_risk"] for x in verdicts] == pytest.approx(figures)
    assert [x["breached"] for x in verdicts] == np.greater(by_hand, figures).tolist()
    assert any(x["breached"] for x in verdicts)


def test_an_estimate_takes_the_vector_of_its_own_day_and_reads_no_other(app):
    days = market()["2020-03-02":"2020-03-10"].index
    book = Book(app, days[0])
    for day in days[1:-1]:
        book.send_price(day)
        book.send_vector(day)
        book.send_positions(day)
    with mock.patch.object(stored_vectors, "Vector", wraps=stored_vectors.Vector) as read:
        for day in days[[3, 1, 0]]:
            found = book.figure(as_of=str(day.date()))
            assert value_at_risk(found) == pytest.approx(plain_figure(day))
        assert read.call_count == 3
    book.send_vector(days[-1])  # the book now waits for the index
    closing = [{"series_name": book.option, "quantity": SOLD}]
    alone = book.figure(positions=book.positions(days[-2])[1:])
    for asked in ({}, {"positions": book.positions(days[-2])}):
        found = book.figure(**asked, what_if=closing)
        assert value_at_risk(found) == pytest.approx(plain_figure(days[-2]))
        assert value_at_risk(found["what_if"]) == pytest.approx(value_at_risk(alone))


@pytest.mark.parametrize("length", [None, 250])
@pytest.mark.parametrize("unit", ["EUR", "%"])
def test_the_librarys_book_is_the_plain_book_of_the_vector_in_force(length, unit):
    series = Series(vector(300, length), "pnl", unit=unit, scenarios=True)
    series = series.repriced(vector(320, length)).repriced(vector(340, length))
    other = Position(Series(100 + MOVES[::-1].set_axis(MOVES.index).cumsum() / 2, "prices"), 300)
    rate = Series(1.2 + MOVES.abs().cumsum() / 1e3, "prices")
    found, expected = (
        quantail.estimate_portfolio([Position(x, 2, fx=rate), other], as_of=MOVES.index[320])
        for x in (series, Series(vector(320, length), "pnl", unit=unit))
    )
    assert found.risk[0].value_at_risk == pytest.approx(expected.risk[0].value_at_risk)


@pytest.mark.parametrize("scale", [1, 0])
@pytest.mark.parametrize("is_alone", [True, False])
def test_stresses_and_flat_days_are_those_of_the_plain_book_too(app, scale, is_alone):
    repriced = app.store(**as_json(vector(300, 280), "pnl"), scenarios=True)
    sent = vector(320, 280)
    for each in (scale * sent, vector(340, 280)):
        app.put(f"/v1/series/{repriced}", **as_json(each, "pnl"))
    index = app.store(**as_json(100 + MOVES[:330].cumsum() / 2, "prices"))
    episode = {"start": "2015-06-01", "end": "2015-06-30"}

    def estimate(option, quantity):
        held = [{"series_name": option, "quantity": quantity}]
        held += [] if is_alone else [{"series_name": index, "exposure": 300}]
        stresses = [episode, {"shocks": {index: -0.1}}]
        asked = {"as_of": str(sent.index[-1].date()), "stresses": stresses, "stressed": True}
        return app.post("/v1/portfolios/estimates", positions=held, **asked)

    found, expected = estimate(repriced, 2), estimate(app.store(**as_json(sent, "pnl")), 2 * scale)
    assert value_at_risk(found) == pytest.approx(value_at_risk(expected))
    assert found["stressed"] == expected["stressed"]
    losses = [[each["loss"] for each in reply["stresses"]] for reply in (found, expected)]
    assert losses[0] == pytest.approx(losses[1])


def test_a_vector_may_also_come_with_the_request(app):
    sent = as_json(vector(300), "pnl", scenarios=True)
    inline, stored = (
        app.post("/v1/portfolios/estimates", positions=[{**source, "quantity": 2}])
        for source in ({"series": sent}, {"series_name": app.store(**sent)})
    )
    assert inline["risk"] == stored["risk"]
