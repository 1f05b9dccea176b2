"""The desk's own P&L is judged beside the monitor's, and never moves a figure."""

import numpy as np
import pytest
from scipy import stats

from tests.support.data import as_json, codes, dated, garch_returns, heavy_tailed
from tests.support.operations import new_name
from tests.support.server import problem

PNL = dated(garch_returns(520))
ACTUAL = PNL + 0.1 * heavy_tailed(520, 1)
ACTUAL.iloc[[470, 480, 485, 490, 495]] = -9
NORMAL = {"model": {"preset": "normal"}, "window": 200}


class Desk:
    def __init__(self, api, actual=ACTUAL[:500], subject=None, **spec):
        self.api, self.name = api, api.store(**as_json(PNL[:500], "pnl", unit="EUR"))
        self.actual = api.store(**as_json(actual, "pnl"))
        self.path, subject = f"/v1/monitors/{self.name}", subject or {"series_name": self.name}
        self.spec = {**subject, **NORMAL, "backfill_days": 40, **spec}
        self.first = api.put(self.path, **self.spec, actual_series_name=self.actual)

    def append(self, name, column):
        added = {key: as_json(column, "pnl")[key] for key in ("dates", "values")}
        self.api.post(f"/v1/series/{name}/observations", **added)
        return self.latest()

    def latest(self):
        self.api.sweep()
        return self.api.get(f"{self.path}/latest")

    def history(self):
        return self.api.get(f"{self.path}/history", limit=500)["items"]


def figures(history):
    return np.array([day["risk"][0]["value_at_risk"] for day in history[:-1]])


@pytest.mark.parametrize("is_book", [False, True])
@pytest.mark.parametrize("scale", [1, 0.1])
def test_the_two_are_counted_apart_and_the_greater_count_decides(app, is_book, scale):
    positions = [{"series_name": app.store(**as_json(PNL[:500], "pnl")), "exposure": 1}]
    book = {"portfolio_name": app.put(f"/v1/portfolios/{new_name()}", positions=positions)["name"]}
    desk = Desk(app, scale * ACTUAL[:500], book if is_book else None, backfill_days=250)
    history, found = desk.history(), desk.first["actuals"]
    own, actual = (-each[250:500] > figures(history) for each in (PNL, scale * ACTUAL))
    assert (own.sum() < actual.sum()) == (scale == 1)
    assert (found["hypothetical"]["breaches"], found["actual"]["breaches"]) == (
        own.sum(),
        actual.sum(),
    )
    assert desk.first["traffic_light"] == found["actual" if scale == 1 else "hypothetical"]
    assert [day["verdicts"][0]["actual_breached"] for day in history[:-1]] == actual.tolist()
    assert [day["actual"]["loss"] for day in history[:-1]] == (-scale * ACTUAL[250:500]).tolist()
    both = PNL[250:500], scale * ACTUAL[250:500]
    assert found["attribution_test"] == {
        "spearman": pytest.approx(stats.spearmanr(*both).statistic),
        "ks": pytest.approx(stats.ks_2samp(*both).statistic),
        "zone": "green" if scale == 1 else "red",
        "days": 250,
    }
    page = app.http.get(f"/ui/monitors/{desk.name}").text
    assert "Kolmogorov" in page
    assert ("Latest breaches by the actual" in page) == actual.any()
    corrected = desk.append(desk.actual, 0 * ACTUAL[260:261] - 50)
    assert corrected["actuals"]["actual"]["breaches"] == actual.sum() + 1
    assert not any(day["restated"] for day in desk.history())


def test_a_late_day_waits_for_one_close_and_then_counts_until_it_comes(app):
    desk = Desk(app)
    breaches = desk.first["actuals"]["actual"]["breaches"]
    waiting = desk.append(desk.name, PNL[500:501])
    assert waiting["traffic_light"]["breaches"] == breaches
    assert (waiting["actuals"]["actual"]["days"], waiting["traffic_light"]["days"]) == (40, 41)
    missing = desk.append(desk.name, PNL[501:502])
    assert missing["traffic_light"]["breaches"] == breaches + 1
    assert "actuals_missing" in codes(missing) - codes(waiting)
    before = desk.history()
    assert (before[-3]["verdicts"][0]["actual_breached"], before[-2]["actual"]) == (True, None)
    whole, after = desk.append(desk.actual, 0 * ACTUAL[500:502]), desk.history()
    assert (whole["traffic_light"]["breaches"], codes(whole)) == (breaches, codes(waiting))
    assert [each["loss"] for each in after[-3]["actual_editions"]] == [None, 0]
    for field in ("risk", "published_at", "restated", "outcome_editions"):
        assert [day[field] for day in after] == [day[field] for day in before]
    assert app.get(f"{desk.path}/changes")["total"] == 1


def test_days_before_the_series_are_not_missing_and_a_rolling_export_loses_none(app):
    desk = Desk(app, ACTUAL[475:500])
    assert (desk.first["actuals"]["actual"]["days"], desk.first["traffic_light"]["breaches"]) == (
        25,
        4,
    )
    assert desk.first["actuals"]["attribution_test"]["zone"] is None
    app.put(f"/v1/series/{desk.actual}", **as_json(ACTUAL[492:500], "pnl"))
    assert desk.latest()["actuals"] == desk.first["actuals"]


def test_a_horizon_sums_the_days_and_needs_each(app):
    reported = ACTUAL[:500].drop(ACTUAL.index[490])
    history = Desk(app, reported, horizon=3, paths=1000).history()[:-3]
    sums = -reported.reindex(ACTUAL.index[:500]).rolling(3).sum()[-len(history) :]
    losses = np.array([day["actual"]["loss"] for day in history], float)
    assert losses == pytest.approx(sums.to_numpy(), nan_ok=True)


def test_prices_are_judged_in_money_at_each_days_exposure(app):
    prices = {"series_name": app.store(**as_json(100 * (1 + PNL[:500] / 100).cumprod(), "prices"))}
    desk = Desk(app, subject=prices, exposure=100)
    assert (
        desk.first["traffic_light"]["breaches"]
        == (
            -ACTUAL[460:500]
            > np.array([day["risk"][0]["money"]["value_at_risk"] for day in desk.history()[:-1]])
        ).sum()
        < 10
    )
    spec = {**desk.spec, "actual_series_name": desk.actual}
    assert app.put(desk.path, **spec | {"exposure": 1e6})["actuals"] == desk.first["actuals"]
    assert "exposure" in problem(app.http.put(desk.path, json=spec | {"exposure": None}))["detail"]
    app.put(plain := f"/v1/monitors/{new_name()}", **desk.spec | {"exposure": None})
    assert app.put(plain, **spec)["actuals"]["actual"] is None


def test_naming_another_series_or_none_restates_nothing(app):
    desk = Desk(app)
    other = app.store(**as_json(-PNL[490:500], "losses"))
    changed = app.put(desk.path, **desk.spec, actual_series_name=other)
    assert changed["actuals"]["actual"]["days"] == 10
    assert sum(day["actual"] is not None for day in desk.history()) == 10
    dropped = app.put(desk.path, **desk.spec)
    assert dropped["traffic_light"] == desk.first["actuals"]["hypothetical"]
    assert dropped["actuals"] is None
    assert not any(day["restated"] or day["actual"] for day in desk.history())


def test_a_deleted_series_leaves_the_monitor_stale_until_it_is_back(app):
    desk = Desk(app)
    assert app.http.delete(f"/v1/series/{desk.actual}").status_code == 204
    assert desk.latest()["stale_reason"]["code"] == "series_not_found"
    app.put(f"/v1/series/{desk.actual}", **as_json(ACTUAL[:500], "pnl"))
    assert (desk.latest()["stale"], desk.latest()["actuals"]) == (False, desk.first["actuals"])


@pytest.mark.parametrize(
    ("own", "actual", "code"),
    [
        ({}, {"kind": "returns"}, "invalid_kind"),
        ({}, {"dates": None}, "dates_required"),
        ({"dates": None}, {}, "dates_required"),
        ({"unit": "EUR"}, {"unit": "USD"}, "mixed_units"),
        ({"kind": "cash_flows"}, {}, "invalid_request"),
    ],
)
def test_what_cannot_be_compared_is_refused(app, own, actual, code):
    own, actual = (app.store(**as_json(PNL, "pnl") | each) for each in (own, actual))
    spec = {"series_name": own, "actual_series_name": actual, **NORMAL}
    assert problem(app.http.put(f"/v1/monitors/{own}", json=spec))["code"] == code
    problem(app.http.put(f"/v1/monitors/{own}", json=spec | {"actual_series_name": "none"}), 404)
