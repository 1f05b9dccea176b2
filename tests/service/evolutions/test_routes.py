import pytest

from tests.support.data import LONG_SEARCH, as_json, codes, dated, heavy_tailed
from tests.support.server import eventually, problem


def test_an_evolved_formula_works_wherever_a_model_does(api):
    scale = dated(1 + 3.0 * (heavy_tailed(1501, seed=1) > 0))
    omen = api.store(**as_json(scale, "losses"))
    name = api.store(**as_json(scale.shift(1)[1:] * heavy_tailed(1500, nu=30), "pnl"))
    extras = {"feature_names": [omen], "volume_name": omen, "level": 0.95}
    job = api.post("/v1/evolutions?wait=60", target="value_at_risk", series_name=name, **extras)
    assert (len(job["history"]), "better" in job["verdict"]) == (30, True)
    asked = {"series_name": name, "levels": [0.95]}
    model = {"evolved": job["model_id"]}
    risk = api.post("/v1/estimates", **asked, model=model)["risk"]
    assert api.get(f"/v1/models/{job['model_id']}/risk", level=0.95)["risk"] == risk
    assert api.put(f"/v1/monitors/{name}", **asked, model=model)["risk"] == risk
    api.post(f"/v1/series/{name}/observations", dates=["2021-01-04"], values=[0.1])
    assert not eventually(
        lambda: (m := api.get(f"/v1/monitors/{name}/latest"))["revision"] > 1 and m
    )["stale"]
    tested = api.post("/v1/backtests?wait=60", **asked, models=[model], window=500, refit_every=200)
    assert codes(tested["results"][0]) == {"training_days"}
    assert tested["results"][0]["levels"][0]["breaches"] == pytest.approx(50, abs=20)
    wrong = api.http.post("/v1/estimates", json={"series_name": name, "model": model})
    assert "0.95" in problem(wrong)["detail"]


def test_an_evolution_shows_progress_and_can_be_cancelled_but_not_made_endless(sqlite_api):
    asked = {"target": "value_at_risk", "series_name": "sp500", **LONG_SEARCH}
    path = f"/v1/evolutions/{sqlite_api.post('/v1/evolutions', **asked)['id']}"
    assert eventually(lambda: sqlite_api.get(path)["history"])[0]["mean_length"] > 1
    assert sqlite_api.post(f"{path}/cancel")["status"] == "cancelled"
    endless = sqlite_api.http.post("/v1/evolutions", json={**asked, "population": 20_000})
    assert problem(endless)["code"] == "too_much_work"
