"""Stored portfolios: their revisions, estimates and backtests."""

import uuid

import pytest

from quantail import Book, Position, estimate_portfolio
from tests.support.books import NASDAQ, OIL, SP, held, wandering
from tests.support.data import as_json, codes
from tests.support.server import problem

RATE = wandering(OIL, 0.005)


def stored(api, *columns):
    return [api.store(**as_json(each["2013":], "prices")) for each in columns]


def new_path():
    name = f"b{uuid.uuid4().hex[:12]}"
    return name, f"/v1/portfolios/{name}"


def estimated(api, name, **asked):
    return api.post("/v1/portfolios/estimates", portfolio_name=name, window=1000, **asked)


def test_revisions_hold_from_their_dates(api):
    (a,), (name, path) = stored(api, SP), new_path()

    def put(exposure, **fields):
        body = {"positions": [{"series_name": a, "exposure": exposure}], **fields}
        reply = api.http.put(path, json=body)
        return reply.status_code, reply.json()["revision"], reply.json()["effective_date"]

    def exposure(**asked):
        return estimated(api, name, **asked)["contributions"][0]["exposure"]

    assert [put(1, currency="USD"), put(1)] == [(201, 1, None), (200, 1, None)]
    assert put(2) == (200, 2, "2018-12-31")
    assert [put(3, effective_date="2018-06-01") for _ in range(2)] == [(200, 3, "2018-06-01")] * 2
    assert put(4, effective_date="2018-06-01")[1] == 4
    assert put(5, effective_date="2999-01-01")[1] == 5
    assert [exposure(as_of=x) for x in ("2018-05-31", "2018-06-01", None)] == [1, 4, 2]
    assert exposure(revision=5) == 5
    assert api.get(path, revision=3)["positions"][0]["exposure"] == 3
    assert api.get(f"{path}/revisions")["total"] == 5
    assert name in [each["name"] for each in api.get("/v1/portfolios")["items"]]
    assert estimated(api, name)["currency"] == "USD"

    body = {"positions": [{"series_name": a, "exposure": 9}]}
    problem(api.http.put(path, json=body, headers={"If-Match": '"old"'}), 412)
    problem(api.http.put(path, json={**body, "currency": "EUR"}), 409)
    assert "portfolios" in problem(api.http.delete(f"/v1/series/{a}"), 409)["detail"]
    assert api.http.delete(
        path, headers={"If-Match": api.http.get(path).headers["ETag"]}
    ).is_success
    assert problem(api.http.get(path), 404)["code"] == "portfolio_not_found"
    assert api.http.delete(f"/v1/series/{a}").is_success


def test_a_stored_book_is_the_library_s_and_follows_its_prices(api):
    (a, b, fx, oil), (name, path) = stored(api, SP, NASDAQ["2017":], RATE, OIL), new_path()
    par = api.store(**as_json(SP[-10:] * 0 + 1, "prices"))
    positions = [
        {"series_name": a, "quantity": 400, "fx_series_name": fx, "tags": {"desk": "x"}},
        {"series_name": b, "exposure": -4e5, "proxy_series_name": a},
        {"cash": True, "exposure": 1e6},
        {"series_name": par, "quantity": 1e6},
    ]
    api.put(path, positions=positions)
    asked = {"group_by": ["desk"], "horizon": 5, "draws": 2000, "as_of": "2018-12-27"}
    stresses = [{"start": "2015-08-24"}, {"shocks": {oil: -0.3}}]
    trades = [{"series_name": oil, "quantity": 1000}]
    served = estimated(api, name, what_if=trades, stresses=stresses, **asked)
    book = [
        held(SP["2013":], quantity=400, fx=RATE["2013":], tags={"desk": "x"}),
        held(NASDAQ["2017":], -4e5, proxy=SP["2013":]),
        *[Position(None, 1e6)] * 2,
    ]
    trade = held(OIL["2013":], quantity=1000)
    more = {"what_if": [trade], "stresses": stresses, "factors": {oil: trade.series}}
    expected = estimate_portfolio(Book(book), window=1000, **more, **asked).model_dump(mode="json")
    inline = api.post("/v1/portfolios/estimates", positions=positions, window=1000, **asked)
    for field in ("risk", "groups", "stresses", "tail_days"):
        assert served[field] == expected[field]
    assert served["what_if"]["risk"] == expected["what_if"]["risk"]
    assert inline["contributions"] == served["contributions"]

    before = estimated(api, name)
    assert before == estimated(api, name)
    api.post(f"/v1/series/{a}/observations", dates=["2018-12-27"], values=[2000])
    assert estimated(api, name)["risk"][0]["value_at_risk"] > 2 * before["risk"][0]["value_at_risk"]


def test_a_stored_book_takes_a_copula(api):
    (a, b), (name, path) = stored(api, SP, NASDAQ), new_path()
    positions = [{"series_name": a, "exposure": 1e6}, {"series_name": b, "exposure": -4e5}]
    api.put(path, positions=positions)
    asked = {"copula": {"family": "gaussian"}, "draws": 2000}
    inline = api.post("/v1/portfolios/estimates", positions=positions, window=1000, **asked)
    assert estimated(api, name, **asked) == {**inline, "portfolio_name": name, "revision": 1}


def test_a_backtest_has_each_day_s_positions_and_the_estimate_s_figure(api):
    (a, b), (name, path) = stored(api, SP, NASDAQ), new_path()
    api.put(path, positions=[{"series_name": a, "quantity": 100}], currency="USD", label="<b>Ours")
    api.put(path, positions=[{"series_name": b, "exposure": -1e6}], effective_date="2018-12-20")
    job = api.post("/v1/backtests?wait=120", portfolio_name=name, days=10)
    assert (job["status"], job["portfolio_name"], job["unit"]) == ("succeeded", name, "USD")
    daily = api.get(f"/v1/backtests/{job['id']}/forecasts")
    losses = [*(-100 * SP.diff())[-10:-6], *(1e6 * NASDAQ.pct_change())[-6:]]
    assert daily["losses"] == pytest.approx(losses)
    figures = [estimated(api, name, as_of=x)["risk"][0]["value_at_risk"] for x in daily["dates"]]
    assert daily["models"][0]["levels"][0]["value_at_risk"][1:] == pytest.approx(figures[:-1])
    assert "&lt;b&gt;Ours: backtest" in api.http.get(f"/v1/backtests/{job['id']}/report").text
    assert problem(api.http.delete(path), 409)["code"] == "in_use"

    fixed = api.post("/v1/backtests?wait=120", portfolio_name=name, days=10, revision=1)
    daily = api.get(f"/v1/backtests/{fixed['id']}/forecasts")
    assert (daily["losses"], codes(fixed)) == (pytest.approx(list(-100 * SP.diff()[-10:])), set())


def test_a_bad_portfolio_is_refused_whole(api):
    (a,), (name, path) = stored(api, SP), new_path()
    undated = api.store(kind="prices", values=SP.tolist())
    returns = api.store(**as_json(SP.pct_change().dropna(), "returns"))
    for position, status, said in [
        ({"series_name": "nowhere", "exposure": 1}, 404, "nowhere"),
        ({"series_name": undated, "exposure": 1}, 422, "needs dates"),
        ({"series_name": returns, "quantity": 1}, 422, "Position 1"),
        ({"series_name": a, "exposure": 1, "fx_series_name": returns}, 422, "exchange rate"),
        ({"series_name": a}, 422, "exposure or a quantity"),
        ({"exposure": 1}, 422, "cash"),
    ]:
        body = {"positions": [{"series_name": a, "exposure": 1}, position]}
        assert said in problem(api.http.put(path, json=body), status)["detail"]
    for route in ("portfolios/estimates", "backtests"):
        problem(api.http.post(f"/v1/{route}", json={"portfolio_name": name}), 404)
        problem(api.http.post(f"/v1/{route}", json={}))
