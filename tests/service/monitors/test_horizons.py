"""Monitors and backtests of a month's cash, over HTTP."""

import pandas as pd
import pytest

from tests.support.accounts import account
from tests.support.data import as_json
from tests.support.server import eventually

SERIES = account("the 25th", 30)
FLOWS = pd.Series(SERIES.values, pd.DatetimeIndex(SERIES.dates))[-700:]
PAST, LATER = FLOWS[:"2023-10-31"], FLOWS["2023-11-01":]
ASKED = {"window": 500, "horizon": 10, "paths": 2000, "levels": [0.6, 0.95]}


def peak_after(day, days=10):
    return -FLOWS[day:].iloc[1 : days + 1].cumsum().min()


def push(api, name, column):
    sent = as_json(column, "cash_flows")
    api.post(f"/v1/series/{name}/observations", dates=sent["dates"], values=sent["values"])
    path = f"/v1/monitors/{name}/latest"
    return eventually(lambda: not (found := api.get(path))["refreshing"] and found)


def test_a_monitor_limits_and_judges_the_peak(api):
    name = api.store(**as_json(PAST, "cash_flows", calendar="DE"))
    extras = {"buffer": 20, "by_day": True, "known_flows": [{"date": "2023-11-20", "amount": -3}]}
    path = f"/v1/monitors/{name}"
    api.put(path, series_name=name, limit=50, backfill_days=30, **ASKED, **extras)
    push(api, name, LATER[:1])
    latest = push(api, name, LATER[1:12])
    served = api.post("/v1/estimates", series_name=name, **ASKED, **extras)
    for field in ("risk", "buffer", "outlook", "recurring_payments"):
        assert latest[field] == served[field]
    assert latest["limit_use"] == latest["risk"][0]["peak"]["value_at_risk"] / 50
    assert latest["risk"][0]["survival_days"] == 5

    history = api.get(f"{path}/history")["items"]
    assert [day["outcome"] is None for day in history] == [False] * 33 + [True] * 10
    for day in history[:33]:
        peak = day["risk"][0]["peak"]["value_at_risk"]
        assert day["outcome"]["loss"] == pytest.approx(peak_after(day["as_of"]))
        assert day["outcome"]["date"] == str(FLOWS[day["as_of"] :].index[10].date())
        assert day["verdicts"][0]["value_at_risk"] == peak
        assert day["outcome"]["breached"][0] == (day["outcome"]["loss"] > peak)
    breaches = sum(day["verdicts"][0]["breached"] for day in history[:33])
    light = latest["traffic_light"]
    assert (light["days"], light["breaches"]) == (4, int(breaches / 10 + 0.5))


def test_another_horizon_keeps_the_old_outcomes_and_going_back_restores_the_light(api):
    name = api.store(**as_json(PAST, "cash_flows", calendar="DE"))
    path, spec = f"/v1/monitors/{name}", {"series_name": name, "backfill_days": 40, **ASKED}
    first = api.put(path, **spec)
    old = api.get(f"{path}/history")["items"]
    assert api.put(path, **{**spec, "horizon": 1})["traffic_light"]["days"] == 9
    assert api.get(f"{path}/history")["items"][:31] == old[:31]
    assert api.put(path, **spec)["traffic_light"] == first["traffic_light"]
    push(api, name, LATER[:3])
    for day in api.get(f"{path}/history")["items"][:-10]:
        assert day["outcome"]["loss"] == pytest.approx(peak_after(day["as_of"]))


def test_a_calendar_is_stored_with_each_revision_and_used(api):
    name = api.store(**as_json(FLOWS[:"2023-12-21"], "cash_flows", calendar="DE"))
    assert api.put(f"/v1/monitors/{name}", series_name=name)["forecast_date"] == "2023-12-22"
    assert push(api, name, FLOWS["2023-12-22":][:1])["forecast_date"] == "2023-12-27"
    assert api.get(f"/v1/series/{name}")["calendar"] == "DE"
    sent = api.http.put(
        f"/v1/series/{name}/file?kind=cash_flows&calendar=ECB",
        content=FLOWS.round(2).rename("flow").to_csv(),
    )
    assert sent.json()["calendar"] == "ECB"
    wrong = api.http.put(f"/v1/series/{name}", json=as_json(FLOWS, "cash_flows", calendar="Mars"))
    assert wrong.json()["code"] == "unknown_calendar"


def test_a_backtest_over_a_horizon_and_its_report(api):
    name = api.store(**as_json(FLOWS, "cash_flows", calendar="DE"))
    job = api.post("/v1/backtests?wait=60", series_name=name, **ASKED)
    assert (job["horizon"], job["results"][0]["levels"][0]["days"]) == (10, 20)
    found = api.get(f"/v1/backtests/{job['id']}/forecasts")
    eves = [str(day.date()) for day in FLOWS.index[499:-1:10]]
    assert found["losses"] == pytest.approx([peak_after(day) for day in eves])
    served = api.post("/v1/estimates", series_name=name, as_of=eves[7], **ASKED)["risk"][1]
    assert found["models"][0]["levels"][1]["value_at_risk"][7] == served["peak"]["value_at_risk"]
    assert "10-day peak LaR" in api.http.get(f"/v1/backtests/{job['id']}/report").text
