"""A series' pair and aliases are given once, and last."""

import pytest

import quantail
from tests.support.data import as_json, dated, garch_returns, refused
from tests.support.operations import new_name
from tests.support.server import problem

RATE = as_json(100 * (1 + 0.005 * dated(garch_returns(300))).cumprod(), "prices")
NAMES = {"pair": "USD/JPY", "aliases": ["JPY Curncy", "JPY="]}
TABLE = "date,close\n2016-03-01,101\n2016-03-02,102"


def names_of(info):
    return {name: info[name] for name in NAMES}


def test_the_library_tidies_them_and_refuses_what_cannot_be(tmp_path):
    (path := tmp_path / "yen.csv").write_text(TABLE)
    yen = quantail.read(path, pair="usdjpy", aliases=[" JPY  Curncy", "jpy curncy", "JPY="])
    assert (yen.last(1).pair, yen.last(1).aliases) == ("USD/JPY", ("JPY Curncy", "JPY="))
    assert quantail.Series([1, 2], "prices", aliases="BRK B").aliases == ("BRK B",)
    refused("unknown_currency", lambda: yen.with_description({"pair": "USD/USD"}))
    refused("invalid_request", lambda: yen.with_description({"aliases": [" "]}))
    refused("invalid_request", lambda: yen.with_description({"scenarios": True}))
    refused("invalid_request", lambda: quantail.Series([1, 2], "pnl", pair="EUR/USD"))
    refused("dates_required", lambda: quantail.Series([1, 2], "pnl", scenarios=True))


def test_they_outlast_every_change_of_the_values(app):
    path = f"/v1/series/{app.store(**RATE, pair='usd_jpy', aliases=NAMES['aliases'])}"
    replies = [
        app.post(f"{path}/observations", dates=["2016-02-29"], values=[100]),
        app.post(f"{path}/observations", dates=["2016-02-29"], values=[100.5]),
        app.http.post(f"{path}/observations/file", content=TABLE).json(),
        app.http.delete(f"{path}/observations/2016-03-02").json(),
        app.http.put(f"{path}/file", content=TABLE).json(),
        app.put(path, **RATE),
    ]
    assert [each["revision"] for each in replies] == [2, 3, 4, 5, 6, 7]
    assert all(names_of(each) == NAMES for each in [*replies, app.get(path)])
    assert app.put(path, **RATE)["revision"] == 7
    assert names_of(app.put(path, **RATE, pair=None)) == {**NAMES, "pair": None}
    assert app.put(path, **RATE, aliases=[])["aliases"] == []
    assert names_of(app.http.put(f"{path}/file", params=NAMES, content=TABLE).json()) == NAMES
    assert names_of(app.put(path, **RATE | {"kind": "pnl"})) == {**NAMES, "pair": None}


def test_a_header_that_is_no_name_becomes_an_alias(app):
    prefix = f"{new_name()}:"
    table = "date,BRK B,EUR/USD,AAPL\n2016-03-01,101,1.1,5\n2016-03-02,102,1.2,6"

    def send(**query):
        return app.http.post(
            "/v1/observations/file", params={"prefix": prefix, **query}, content=table
        )

    assert [x["aliases"] for x in send().json()["series"]] == [["BRK B"], ["EUR/USD"], []]
    app.patch(f"/v1/series/{prefix}BRK_B", aliases=["US0846707026"])
    again = send().json()["series"]
    assert again[0]["aliases"] == ["US0846707026", "BRK B"]
    assert (again[1]["revision"], again[1]["pair"]) == (1, None)
    assert "PATCH /v1/series" in problem(send(pair="EUR/USD"))["detail"]


@pytest.mark.parametrize(("fault", "status"), [({"pair": "EUR/USD"}, 422), (None, 404)])
def test_many_are_named_all_or_none(app, fault, status):
    rate, pnl = app.store(**RATE, label="Yen"), app.store(**RATE | {"kind": "pnl"})
    bad = {rate: NAMES, pnl if fault else "unknown": fault or {}}
    problem(app.http.patch("/v1/series", json={"series": bad}), status)
    assert app.get(f"/v1/series/{rate}")["revision"] == 1
    first, second = app.patch("/v1/series", series={rate: NAMES, pnl: {"label": "Desk"}})["series"]
    assert (names_of(first), first["label"], second["label"]) == (NAMES, "Yen", "Desk")
    assert app.get(f"/v1/series/{rate}/observations")["values"] == RATE["values"]


def test_a_monitor_restates_nothing_for_new_names(app):
    name = app.store(**RATE)
    path = f"/v1/monitors/{name}"
    app.put(path, series_name=name, model={"preset": "normal"}, backfill_days=5)
    before = app.get(f"{path}/history")
    app.patch(f"/v1/series/{name}", **NAMES)
    app.sweep()
    assert app.get(f"{path}/latest")["revision"] == 2
    assert app.get(f"{path}/history") == before
    assert [each["kind"] for each in app.get(f"{path}/changes")["items"]] == ["created"]


def test_nor_does_the_monitor_of_a_book(app):
    name = app.store(**RATE)
    app.put(f"/v1/portfolios/{name}", positions=[{"series_name": name, "quantity": 5}])
    path = f"/v1/monitors/{name}"
    app.put(path, portfolio_name=name, model={"preset": "normal"}, backfill_days=5)
    before = app.get(f"{path}/history")
    app.patch(f"/v1/series/{name}", **NAMES)
    app.sweep()
    assert not app.get(f"{path}/latest")["refreshing"]
    assert (app.get(f"{path}/history"), app.get(f"{path}/changes")["total"]) == (before, 1)
