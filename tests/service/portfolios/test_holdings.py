"""Real holdings through the service: files, names, rates, dates, and what a book keeps."""

import json
import uuid
from pathlib import Path

import pytest

from tests.support.books import NASDAQ, SP, wandering
from tests.support.data import as_json, codes
from tests.support.server import Server, eventually, problem

CASES = Path(__file__).parents[2] / "core/files/holdings/cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


@pytest.fixture(scope="module")
def priced(tmp_path_factory):
    """A server of its own, since a currency finds any rate that is stored."""
    with Server(f"sqlite:///{tmp_path_factory.mktemp('holdings')}/q.db") as server:
        server.http.post("/v1/observations/file", content=(CASES / "prices.csv").read_bytes())
        yield server


def new_name():
    return f"b{uuid.uuid4().hex[:12]}"


def upload(api, name, content, **query):
    return api.http.put(f"/v1/portfolios/{name}/file", content=content, params=query)


def estimated(api, name, **asked):
    return api.post("/v1/portfolios/estimates", portfolio_name=name, **asked)


def latest(api, name):
    eventually(lambda: not api.get(f"/v1/monitors/{name}/latest")["refreshing"])
    return api.get(f"/v1/monitors/{name}/latest")


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["file"])
def test_each_file_is_valued_rightly(priced, case):
    reply = upload(priced, name := new_name(), (CASES / case["file"]).read_bytes(), currency="USD")
    if "refusal" in case:
        named = [word for word in case["refusal"].split() if word.isupper()]
        assert reply.is_client_error
        assert all(word in reply.json()["detail"] for word in named)
        problem(priced.http.get(f"/v1/portfolios/{name}"), 404)
        return
    found, exposures = estimated(priced, name), {}
    assert (
        codes(found) & {"value_mismatch"} == codes(reply.json()) == {case.get("warning")} - {None}
    )
    for row in (each for each in found["contributions"] if each["standalone"]["value_at_risk"]):
        exposures[row["name"]] = exposures.get(row["name"], 0) + row["exposure"]
    assert exposures == pytest.approx(case.get("exposures", exposures), abs=0.01)


def test_the_preview_and_the_estimate_tie_to_the_file_s_total(priced):
    content = (CASES / "broker_sections.csv").read_bytes()
    preview = priced.http.post("/v1/files/preview?kind=positions", content=content).json()
    assert [each["reason"] for each in preview["left_out"]].count("total") == 2
    assert (preview["market_value"], len(preview["positions"])) == (49_200.5, 4)
    stored = upload(priced, name := new_name(), content, currency="USD").json()
    assert (stored["effective_date"], stored["receipt"]["dated_by"]) == ("2024-03-20", "file")
    for found in (stored["receipt"], estimated(priced, name)):
        assert [found["net_value"], found["gross_value"]] == pytest.approx([49_200.5, 73_200.5])
    refusal = priced.http.post("/v1/files/preview?kind=positions", content=b"a,b\n1,2").json()
    assert refusal["refusal"]["code"]


def test_a_stored_book_can_be_put_back_and_its_rate_is_kept_from_deletion(priced):
    upload(priced, name := new_name(), (CASES / "currency.csv").read_bytes(), currency="USD")
    positions = priced.get(path := f"/v1/portfolios/{name}")["positions"]
    assert priced.put(path, positions=positions)["revision"] == 1
    found = estimated(priced, name, what_if=[{"cash": True, "quantity": 9e4, "currency": "GBP"}])
    assert {x["currency"]: x["formula"] for x in found["rates"]} == {
        "EUR": "EURUSD",
        "JPY": "1 / USDJPY",
    }
    assert found["what_if"]["risk"][0]["change"]["value_at_risk"] > 100
    problem(priced.http.delete("/v1/series/USDJPY"), 409)


def test_a_file_s_doubts_go_with_every_figure(priced):
    stored = upload(priced, name := new_name(), "Symbol,Quantity,Pool Factor X\nALDR,1000,0.35")
    assert "column_not_understood" in codes(stored.json()) & codes(estimated(priced, name))


def test_a_rate_s_name_says_which_way_up_it_is(priced):
    position = {"series_name": "7203", "quantity": 500, "fx_series_name": "USDJPY"}
    found = priced.post("/v1/portfolios/estimates", positions=[position], currency="USD")
    assert (found["net_value"], "rate_turned" in codes(found)) == (pytest.approx(10_000), True)


def test_a_holding_finds_its_series_by_any_name(api):
    tag, prices = new_name().upper(), SP["2017":]
    rows = "".join(f"{day:%Y-%m-%d},{x},{2 * x}\n" for day, x in prices.items())
    api.http.post("/v1/observations/file", content=f"Date,{tag} B,{tag}X\n{rows}")
    api.patch(f"/v1/series/{tag}X", aliases=[f"isin-{tag}"])
    names = [f"{tag} B", f"{tag.lower()}.b", f"ISIN-{tag}"]
    shock = {"shocks": {names[1]: -0.5}, "others": "still"}
    positions = [{"series_name": each, "quantity": 1} for each in names]
    found = api.post("/v1/portfolios/estimates", positions=positions, stresses=[shock])
    assert found["net_value"] == pytest.approx(4 * prices.iloc[-1])
    assert found["stresses"][0]["loss"] == pytest.approx(prices.iloc[-1])
    twice = {"positions": positions, "stresses": [{"shocks": dict.fromkeys(names[:2], -0.1)}]}
    assert "twice" in problem(api.http.post("/v1/portfolios/estimates", json=twice))["detail"]
    api.patch(f"/v1/series/{found['contributions'][0]['name']}", aliases=[f"isin-{tag}"])
    reply = api.http.post("/v1/portfolios/estimates", json={"positions": positions[2:]})
    assert problem(reply)["code"] == "ambiguous_series"


def test_holdings_without_prices_give_a_coverage_until_their_prices_come(api):
    index, late, name = api.store(**as_json(SP["2016":], "prices")), new_name(), new_name()
    positions = [
        {"series_name": index, "exposure": 8e5},
        {"series_name": late, "quantity": 80, "market_value": 2e5},
    ]
    path = f"/v1/portfolios/{name}"
    assert late in problem(api.http.put(path, json={"positions": positions}), 404)["detail"]
    assert api.put(path, positions=positions, unpriced="leave_out")["coverage"] == 0.8
    api.put(f"/v1/monitors/{name}", portfolio_name=name)
    left_out = estimated(api, name)
    assert left_out["coverage"] == latest(api, name)["coverage"] == 0.8
    api.put(path, positions=positions, unpriced=f"proxy:{index}")
    ratio = latest(api, name)["risk"][0]["value_at_risk"] / left_out["risk"][0]["value_at_risk"]
    assert (ratio, "unpriced_holdings" in codes(latest(api, name))) == (pytest.approx(1.25), True)
    api.put(f"/v1/series/{late}", **as_json(SP["2016":], "prices"))
    assert api.put(path, positions=positions)["coverage"] == latest(api, name)["coverage"] == 1


def test_positions_may_come_before_their_prices(api):
    prices, name = SP["2016":], new_name()
    index = api.store(**as_json(prices[:-1], "prices"))

    def holdings(day, quantity):
        return upload(api, name, f"As of,Symbol,Quantity\n{day},{index},{quantity}").json()

    holdings("2018-12-28", 100)
    api.put(f"/v1/monitors/{name}", portfolio_name=name, window=500)
    before = latest(api, name)["risk"][0]["value_at_risk"]
    assert codes(holdings("2018-12-31", 300)) == set()
    for found in (latest(api, name), estimated(api, name, window=500)):
        assert found["risk"][0]["value_at_risk"] == pytest.approx(before)
        assert "positions_pending" in codes(found)
    api.post(f"/v1/series/{index}/observations", dates=["2018-12-31"], values=[prices.iloc[-1]])
    now = latest(api, name)
    figure = now["risk"][0]["value_at_risk"]
    assert figure == pytest.approx(estimated(api, name, window=500)["risk"][0]["value_at_risk"])
    assert now["attribution"]["from_positions"] == pytest.approx(figure * 2 / 3)
    assert not any(x["restated"] for x in api.get(f"/v1/monitors/{name}/history")["items"])
    undated = api.put(f"/v1/portfolios/{name}", positions=[{"series_name": index, "quantity": 5}])
    assert (undated["effective_date"], codes(undated)) == ("2018-12-31", {"restates_figures"})
    assert undated["receipt"]["dated_by"] == "latest_price"


def test_a_sale_without_its_day_s_price_is_told_until_that_comes(api):
    kept, name = api.store(**as_json(SP["2016":], "prices")), new_name()
    sold = api.store(**as_json(NASDAQ["2016":][:-1], "prices"))
    rows = [f"2018-12-28,{each},100" for each in (kept, sold)]
    upload(api, name, "\n".join(["As of,Symbol,Quantity", *rows]))
    api.put(f"/v1/monitors/{name}", portfolio_name=name, window=500)
    turned = upload(api, name, "\n".join(["As of,Symbol,Quantity", *rows[::-1]]))
    assert "restates_figures" not in codes(turned.json())
    upload(api, name, f"As of,Symbol,Quantity\n2018-12-31,{kept},100")
    assert "outcome_unpriced" in codes(latest(api, name))
    api.post(f"/v1/series/{sold}/observations", dates=["2018-12-31"], values=[NASDAQ.iloc[-1]])
    assert "outcome_unpriced" not in codes(latest(api, name))


def test_a_value_ahead_of_its_price_may_have_moved(api):
    index = api.store(**as_json(SP["2017"], "prices"))
    content = f"As of,Symbol,Quantity,Market Value\n2018-01-02,{index},1,{0.85 * SP['2017-12-29']}"
    told = upload(api, new_name(), content).json()["warnings"]
    assert (
        "may have moved since" in next(x for x in told if x["code"] == "value_mismatch")["message"]
    )


def test_a_monitor_follows_the_stresses_and_groups_that_its_book_keeps(api):
    index, other = (api.store(**as_json(each["2016":], "prices")) for each in (SP, NASDAQ))
    kept = {"stresses": [{"shocks": {other: -0.1}}], "group_by": ["desk"], "stressed": True}
    name, held = new_name(), {"series_name": index, "tags": {"desk": "a"}}
    api.put(f"/v1/portfolios/{name}", positions=[{**held, "exposure": 1e6}], **kept)
    api.put(f"/v1/monitors/{name}", portfolio_name=name)
    first = latest(api, name)["stresses"][0]["loss"]
    api.put(f"/v1/portfolios/{name}", positions=[{**held, "exposure": 2e6}])
    followed, found = latest(api, name), estimated(api, name, what_if=[{**held, "exposure": 1e6}])
    assert followed["stresses"][0]["loss"] == pytest.approx(2 * first)
    assert all(followed[each] == found[each] for each in ("stresses", "groups", "stressed"))
    assert found["what_if"]["stresses"][0]["loss"] == pytest.approx(3 * first)
    assert api.get(f"/v1/portfolios/{name}")["group_by"] == ["desk"]
    api.put(f"/v1/portfolios/{name}", positions=[{**held, "exposure": 2e6}], stresses=[])
    assert latest(api, name)["stresses"] == []


def test_a_dv01_needs_a_yield_that_moves_by_differences(api):
    rates, name = 3 * wandering(SP["2016":], 0.01), new_name()
    as_price, as_yield = (
        api.store(**as_json(rates, "prices"), change=x) for x in (None, "absolute")
    )
    table = "Position,Series,DV01\nbond,{},850"
    assert problem(upload(api, name, table.format(as_price)))["code"] == "invalid_change"
    assert upload(api, name, table.format(as_yield)).status_code == 201
    shocks = {as_yield: {"amount": 10, "unit": "bp"}}
    found = estimated(api, name, stresses=[{"shocks": shocks}])
    assert found["stresses"][0]["loss"] == pytest.approx(8500)
    job = api.post("/v1/backtests?wait=120", portfolio_name=name, window=500, days=20)
    assert job["status"] == "succeeded"


def test_a_book_of_only_cash_has_no_risk(api):
    api.put(f"/v1/portfolios/{(name := new_name())}", positions=[{"cash": True, "exposure": 9}])
    found = estimated(api, name)
    assert (found["risk"][0]["value_at_risk"], found["net_value"]) == (0, 9)
