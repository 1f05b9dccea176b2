import numpy as np
import pytest

from tests.support.data import (
    PRESETS,
    as_json,
    codes,
    dated,
    garch_returns,
    gpd_over,
    heavy_tailed,
    sp500_prices,
)
from tests.support.server import Server, problem


def test_a_failed_fit_stores_nothing(api):
    before = api.get("/v1/models")["total"]
    problem(api.http.post("/v1/models", json={"series_name": "sp500", "model": gpd_over(2)}))
    assert api.get("/v1/models")["total"] == before


def test_a_misspelt_parameter_is_refused(api):
    path = f"/v1/models/{api.post('/v1/models', series_name='sp500')['id']}/risk"
    assert "level," in problem(api.http.get(path, params={"levels": 0.999}))["detail"]
    assert problem(api.http.get(path, params={"level": 99}))["code"] == "invalid_level"
    assert problem(api.http.get(path, params={"level": "nan"}))["code"] == "invalid_request"


def test_a_stored_model_outlives_a_correction_and_a_restart(database_url):
    with Server(database_url) as api:
        name = api.store(**as_json(dated(heavy_tailed()), "pnl"))
        asked = {"series_name": name, "levels": [0.8, 0.999]}
        path = f"/v1/models/{api.post('/v1/models', series_name=name)['id']}/risk"
        before = api.post("/v1/estimates", **asked)
        api.post(f"/v1/series/{name}/observations", dates=["2015-06-01"], values=[-40])
        api.kill()
        api.start()
        assert api.get(path, level=asked["levels"]) == before
        assert api.post("/v1/estimates", **asked, revision=1) == before
        assert api.post("/v1/estimates", **asked)["risk"] != before["risk"]


def test_a_model_that_estimates_nothing_has_no_interval(sqlite_api):
    model = {"preset": "ewma-normal"}
    reply = sqlite_api.post("/v1/estimates", series_name="sp500", model=model, interval={})
    assert (reply["risk"][0]["interval"], "no_interval" in codes(reply)) == (None, True)


@pytest.mark.parametrize("preset", [each for each in PRESETS if each != "ewma-normal"])
def test_every_model_answers_every_question(sqlite_api, preset):
    api = sqlite_api
    model = api.post("/v1/models", series_name="sp500", window=1500, model={"preset": preset})
    path = f"/v1/models/{model['id']}"
    (level,) = api.get(f"{path}/return-levels", years=2, resamples=50)["return_levels"]
    assert level["interval"]["lower"] <= level["level"] <= level["interval"]["upper"]
    (period,) = api.get(f"{path}/return-periods", loss=level["level"], resamples=50)[
        "return_periods"
    ]
    assert period["years"] == pytest.approx(2, rel=0.6 if "historical" in preset else 1e-6)
    (risk,) = api.get(f"{path}/risk", confidence=0.9, resamples=50)["risk"]
    assert risk["interval"]["lower"] < risk["value_at_risk"] < risk["interval"]["upper"]
    found = api.get(f"{path}/diagnostics")
    assert found["autocorrelation"]["squared_losses"]["ljung_box"]["p_value"] < 1e-6
    assert (found["goodness_of_fit"] is None) == ("historical" in preset)


@pytest.mark.parametrize("has_dates", [True, False])
def test_a_stored_model_rolls_forward_without_a_refit(api, has_dates):
    prices = sp500_prices()[-1003:]
    whole = as_json(prices if has_dates else prices.reset_index(drop=True), "prices")
    dates = whole["dates"]
    name = api.store(kind="prices", values=whole["values"][:-2], dates=dates and dates[:-2])
    old = api.post("/v1/models", series_name=name, model={"preset": "garch-evt"})
    path = f"/v1/models/{old['id']}/roll"
    assert problem(api.http.post(path))["code"] == "no_new_observations"
    api.post(
        f"/v1/series/{name}/observations", values=whole["values"][-2:], dates=dates and dates[-2:]
    )
    new = api.post(path)
    garch, variance = old["fit"]["volatility"], old["fit"]["volatility"]["next_sigma"] ** 2
    for change in np.diff(np.log(whole["values"][-3:])):
        shock = change - garch["mu"]
        variance = garch["omega"] + garch["alpha"] * shock**2 + garch["beta"] * variance
    assert new["fit"]["volatility"] == {**garch, "next_sigma": pytest.approx(variance**0.5)}
    assert (new["revision"], new["rolled_over"]) == (2, 2)
    assert api.get(f"/v1/models/{old['id']}") == old


def test_a_stored_model_that_is_rolled_daily_steps_over_a_halt(sqlite_api):
    name = sqlite_api.store(kind="pnl", values=garch_returns(700).tolist())
    model = sqlite_api.post("/v1/models", series_name=name, model={"preset": "ewma-normal"})
    found = []
    for _ in range(11):
        found.append(sqlite_api.get(f"/v1/models/{model['id']}/risk")["risk"][0]["value_at_risk"])
        sqlite_api.post(f"/v1/series/{name}/observations", values=[0.0])
        model = sqlite_api.post(f"/v1/models/{model['id']}/roll")
    assert found[9] < 0.8 * found[0]
    assert found[10] == pytest.approx(found[0], rel=1e-10)


def test_simulations_and_horizons_from_a_stored_model(sqlite_api):
    model = sqlite_api.post("/v1/models", series_name="sp500", model={"preset": "garch-t"})
    paths = sqlite_api.post("/v1/simulations", model_id=model["id"], days=10, paths=20_000)[
        "losses"
    ]
    risk = sqlite_api.get(f"/v1/models/{model['id']}/risk", horizon=10, level=0.95)["risk"][0]
    assert np.quantile(np.sum(paths, axis=1), 0.95) == pytest.approx(
        risk["value_at_risk"], rel=0.04
    )


def test_the_report_judges_the_filters_own_law_only_where_it_is_used(sqlite_api):
    for preset, is_used in [("auto", False), ("garch-t", True)]:
        model = sqlite_api.post(
            "/v1/models", series_name="sp500", window=1000, model={"preset": preset}
        )
        page = sqlite_api.http.get(f"/v1/models/{model['id']}/report").text
        assert ("Innovations, chi-square" in page) == is_used
