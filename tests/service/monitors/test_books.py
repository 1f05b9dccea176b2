"""A portfolio's monitor follows its prices and its positions."""

import uuid

import pytest

from tests.support.books import NASDAQ, SP
from tests.support.data import as_json, codes
from tests.support.server import eventually, problem

PRICES = [each["2016":"2018-10-31"] for each in (SP, NASDAQ)]
DAYS = SP["2018-10-31":].index.strftime("%Y-%m-%d").tolist()


class Monitored:
    def __init__(self, api, **spec):
        self.api, self.name = api, f"b{uuid.uuid4().hex[:12]}"
        self.series = [api.store(**as_json(each, "prices")) for each in PRICES]
        self.path = f"/v1/monitors/{self.name}"
        self.spec = {"portfolio_name": self.name, "window": 500}
        self.hold(1e6, -5e5)
        self.first = api.put(self.path, **self.spec, **spec)

    def hold(self, *exposures, **fields):
        positions = [
            {"series_name": x, "exposure": e} for x, e in zip(self.series, exposures, strict=False)
        ]
        self.api.put(f"/v1/portfolios/{self.name}", positions=positions, currency="USD", **fields)

    def push(self, day, legs=(0, 1), factor=1):
        values = [factor * each[DAYS[day]] for each in (SP, NASDAQ)]
        sent = {self.series[x]: {"dates": [DAYS[day]], "values": [values[x]]} for x in legs}
        self.api.post("/v1/observations", series=sent)
        return self.latest()

    def latest(self):
        return eventually(
            lambda: not (x := self.api.get(f"{self.path}/latest"))["refreshing"] and x
        )

    def history(self):
        return {each["as_of"]: each for each in self.api.get(f"{self.path}/history")["items"]}

    def served(self, **asked):
        return pytest.approx(var(self.api.post("/v1/portfolios/estimates", **self.spec, **asked)))


def var(reply):
    return reply["risk"][0]["value_at_risk"]


def loss(day, *exposures, days=1):
    moves = [1 - each[DAYS[day + days]] / each[DAYS[day]] for each in (SP, NASDAQ)]
    return pytest.approx(sum(e * x for e, x in zip(exposures, moves, strict=False)))


def test_each_day_is_judged_by_the_positions_held_then(api):
    book = Monitored(api, limit=20_000, backfill_days=20)
    assert (var(book.first), book.first["unit"]) == (book.served(), "USD")
    assert book.first["limit_use"] == var(book.first) / 20_000
    moved = book.push(1)
    assert moved["attribution"]["from_positions"] == 0
    book.hold(0, 3e6)
    traded = book.latest()
    assert (traded["as_of"], var(traded)) == (DAYS[1], book.served())
    assert traded["attribution"] == pytest.approx(
        {
            "change": var(traded) - var(book.first),
            "from_markets": var(moved) - var(book.first),
            "from_positions": var(traded) - var(moved),
        }
    )
    assert book.push(2)["traffic_light"]["days"] == 22
    before, after = (book.history()[each] for each in DAYS[:2])
    assert (before["outcome"]["loss"], before["restated"]) == (loss(0, 1e6, -5e5), [])
    assert (after["outcome"]["loss"], var(after)) == (loss(1, 0, 3e6), var(moved))
    assert after["verdicts"][0]["value_at_risk"] == var(traded)
    assert after["restated"][0]["cause"] == "Revision 2 changed the positions."
    changes = [each["kind"] for each in api.get(f"{book.path}/changes")["items"]]
    assert changes == ["positions_changed", "created"]


def test_positions_that_are_dated_back_or_ahead(api):
    book = Monitored(api)
    book.hold(2e6, effective_date=DAYS[2])
    assert "positions_pending" in codes(book.push(1))
    book.push(2)
    assert "positions_pending" not in codes(book.push(3))
    book.hold(-1e6, effective_date=DAYS[1])
    assert var(book.latest()) == book.served()
    days = [book.history()[each] for each in DAYS[:3]]
    assert [x["outcome"]["loss"] for x in days] == [loss(0, 1e6, -5e5), loss(1, -1e6), loss(2, 2e6)]
    assert [len(each["restated"]) for each in days] == [0, 1, 0]
    assert days[1]["verdicts"][0]["value_at_risk"] == book.served(as_of=DAYS[1])


def test_it_waits_for_a_late_price_and_then_names_it(api):
    book = Monitored(api)
    waiting = book.push(1, [0])
    assert (waiting["as_of"], var(waiting)) == (DAYS[0], var(book.first))
    said = {each["code"]: each["message"] for each in waiting["warnings"]}
    assert book.series[1] in said["waiting_for_prices"]
    assert book.push(1, [1])["as_of"] == DAYS[1]
    assert [book.push(day, [0])["as_of"] for day in (2, 3, 4, 5)] == [DAYS[1]] * 3 + [DAYS[5]]
    assert "late_prices" in codes(book.latest())
    for day in (2, 3, 4, 5):
        caught_up = book.push(day, [1])
    assert not {"late_prices", "waiting_for_prices"} & codes(caught_up)
    assert var(caught_up) == book.served()
    assert book.history()[DAYS[2]]["outcome"]["loss"] == loss(2, 1e6, -5e5)


def test_a_correction_restates_and_a_flat_book_has_no_risk(api):
    book = Monitored(api)
    wrong = book.push(1, factor=0.9)
    book.push(2)
    book.push(1)
    day = book.history()[DAYS[1]]
    assert (var(day), var(day["restated"][0])) == (var(wrong), book.served(as_of=DAYS[1]))
    assert day["outcome"]["loss"] == loss(1, 1e6, -5e5)
    book.hold(0, 0)
    assert (book.latest()["stale_reason"], var(book.latest()), var(book.push(3))) == (None, 0, 0)
    assert not book.history()[DAYS[2]]["verdicts"][0]["breached"]


def test_a_horizon_and_what_is_refused(api):
    book = Monitored(api, horizon=3, paths=2000)
    assert [book.push(day)["traffic_light"] is None for day in (1, 2, 3)] == [True, True, False]
    assert book.history()[DAYS[0]]["outcome"]["loss"] == loss(0, 1e6, -5e5, days=3)
    assert var(book.latest()) == book.served(horizon=3, draws=2000)
    assert var(api.put(book.path, **book.spec)) == book.served()
    assert book.push(4)["traffic_light"]["days"] == 3
    problem(api.http.put(book.path, json={**book.spec, "exposure": 1}))
    problem(api.http.put(book.path, json={"series_name": book.series[0]}), 409)
    problem(api.http.delete(f"/v1/portfolios/{book.name}"), 409)


def test_going_to_cash_or_replacing_a_series_leaves_the_past_as_it_was(api):
    book = Monitored(api, backfill_days=20)
    outcomes = [day["outcome"] for day in book.history().values()]
    api.put(f"/v1/series/{book.series[0]}", **as_json(PRICES[0] ** 3, "prices"))
    assert "series_replaced" in codes(book.latest())
    sold = api.put(f"/v1/portfolios/{book.name}", positions=[{"cash": True, "exposure": 1e6}])
    assert (sold["effective_date"], var(book.latest()), book.served()) == (DAYS[0], 0, 0)
    assert [day["outcome"] for day in book.history().values()] == outcomes
    trades = [{"series_name": book.series[1], "exposure": 1e6}]
    assert var(api.post("/v1/portfolios/estimates", **book.spec, what_if=trades)["what_if"]) > 1e4
