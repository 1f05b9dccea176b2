import numpy as np
import pytest

from tests.support.data import as_json, codes, gpd_over, heavy_tailed, sp500_prices
from tests.support.server import eventually, problem


@pytest.mark.parametrize(
    ("fields", "code", "named"),
    [
        ({"levels": [99]}, "invalid_level", "send 0.99"),
        ({"levels": [0.01]}, "invalid_level", "send 0.99"),
        ({"model": gpd_over(2)}, "threshold_above_data", "largest loss"),
        ({"model": gpd_over(0.085)}, "too_few_exceedances", "at least 10"),
        ({"model": {"preset": "best"}}, "invalid_request", "historical"),
        ({"window": 10**6}, "invalid_window", "5030"),
        ({"as_of": "1990-01-01"}, "as_of_before_series", "1999-01-04"),
        ({"series": {"kind": "pnl", "values": [1, 2]}}, "invalid_request", "either"),
    ],
)
def test_bad_questions_name_their_cause(api, fields, code, named):
    found = problem(api.http.post("/v1/estimates", json={"series_name": "sp500", **fields}))
    assert found["code"] == code
    assert named in found["detail"]


def test_only_gains_give_a_negative_var(api):
    gains = {"kind": "pnl", "values": (100 + heavy_tailed()).tolist()}
    for model in ({}, {"preset": "pot"}, {"preset": "historical"}):
        assert (
            api.post("/v1/estimates", series=gains, model=model)["risk"][0]["value_at_risk"] < -90
        )


def test_the_resolved_model_can_be_sent_back(api):
    first = api.post("/v1/estimates", series_name="sp500")
    assert api.post("/v1/estimates", series_name="sp500", model=first["model"]) == first


def test_explorer_extremal_index_and_comparison(api):
    rows = api.post("/v1/thresholds", series_name="sp500", thresholds=[0.02, 0.5])
    plain = api.post("/v1/estimates", series_name="sp500", model=gpd_over(0.02))
    assert [row["value_at_risk"] for row in rows["thresholds"]] == [
        plain["risk"][0]["value_at_risk"]
    ]
    assert codes(rows) == {"thresholds_left_out"}
    methods = api.post("/v1/extremal-index", series_name="sp500")["methods"]
    assert [each["extremal_index"] < 0.8 for each in methods] == [True] * 4
    models = [gpd_over(0.5), gpd_over(0.02)]
    failed, good = api.post("/v1/comparisons", series_name="sp500", models=models)["results"]
    assert (failed["error"]["code"], good["risk"]) == ("threshold_above_data", plain["risk"])


def test_a_stored_series_is_checked_in_its_window_by_every_route(sqlite_api):
    prices = sp500_prices().copy()
    prices.iloc[-300:] /= 2
    asked = {"series_name": sqlite_api.store(**as_json(prices, "prices"))}
    for window, expected in [(250, False), (600, True)]:
        asked["window"] = window
        replies = [
            *(
                sqlite_api.post(f"/v1/{path}", **asked)
                for path in ("estimates", "models", "descriptions")
            ),
            sqlite_api.post("/v1/backtests?wait=60", **asked, days=10),
            sqlite_api.put(f"/v1/monitors/{asked['series_name']}", **asked),
        ]
        assert ["sudden_jump" in codes(each) for each in replies] == [expected] * 5


def test_a_short_is_the_same_estimated_stored_or_monitored(sqlite_api):
    prices = sp500_prices()
    name = sqlite_api.store(**as_json(prices[:-1], "prices"))
    asked, path = {"series_name": name, "window": 1000}, f"/v1/monitors/{name}"
    risk = sqlite_api.post("/v1/estimates", **asked, exposure=-1e6)["risk"]
    model = sqlite_api.post("/v1/models", **asked)["id"]
    assert sqlite_api.get(f"/v1/models/{model}/risk", exposure=-1e6)["risk"] == risk
    sqlite_api.put(path, **asked, exposure=1e6, backfill_days=1)
    latest = sqlite_api.put(path, **asked, exposure=-1e6, limit=1e5)
    assert (latest["risk"], latest["limit_use"]) == (risk, risk[0]["money"]["value_at_risk"] / 1e5)
    sqlite_api.post(f"/v1/series/{name}/observations", dates=["2018-12-31"], values=[3000])
    eventually(lambda: sqlite_api.get(f"{path}/latest")["revision"] == 2)
    when_long, when_short, _ = sqlite_api.get(f"{path}/history")["items"]
    assert when_long["outcome"]["loss"] == pytest.approx(np.log(prices.iloc[-3] / prices.iloc[-2]))
    assert when_short["outcome"]["loss"] == pytest.approx(np.log(3000 / prices.iloc[-2]))
    assert when_short["verdicts"][0]["value_at_risk"] == risk[0]["value_at_risk"]
