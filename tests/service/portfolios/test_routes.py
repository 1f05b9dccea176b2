from tests.support.server import problem

PAIR = ["sp500", "nasdaq"]

BOOK = [{"series_name": "sp500", "exposure": 1e6}, {"series_name": "nasdaq", "exposure": -4e5}]

SMALL = {"population": 100, "generations": 4}


def test_a_stored_copula_serves_a_portfolio(api):
    stored = api.post("/v1/copulas", series_names=PAIR, window=800, families=["gaussian", "t"])
    assert api.get(f"/v1/copulas/{stored['id']}") == stored
    asked = {"positions": BOOK, "window": 800, "model": {"preset": "pot"}, "draws": 5000}
    by_id, by_family = (
        api.post("/v1/portfolios/estimates", **asked, copula=each)
        for each in ({"id": stored["id"], "family": "gaussian"}, {"family": "gaussian"})
    )
    assert by_id == by_family
    swapped = {**asked, "positions": BOOK[::-1], "copula": {"id": stored["id"]}}
    assert (
        problem(api.http.post("/v1/portfolios/estimates", json=swapped))["code"]
        == "copula_mismatch"
    )


def test_an_evolved_copula_serves_a_portfolio(api):
    job = api.post("/v1/evolutions?wait=60", target="copula", series_name=PAIR, window=600, **SMALL)
    reply = api.post(
        "/v1/portfolios/estimates", positions=BOOK, copula={"evolved": job["model_id"]}
    )
    assert reply["copula"] == api.get(f"/v1/copulas/{job['model_id']}")["fits"][0]["copula"]
    assert problem(api.http.delete(f"/v1/copulas/{job['model_id']}"), 409)["code"] == "in_use"
