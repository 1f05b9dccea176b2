"""Published peaks-over-threshold figures, through a real server on both databases."""

import pytest

from tests.support.data import as_json, codes, gpd_over, printed, reference
from tests.support.server import problem


def dax(as_of, model, **fields):
    series = as_json(reference("dax")["2003":"2008"], "prices", periods_per_year=250)
    asked = {"as_of": as_of, "window": 1000, "model": model, "levels": [0.99, 0.999]}
    return {"series": series, **asked, **fields}


def figures(reply):
    return [row["value_at_risk"] for row in reply["risk"]]


@pytest.mark.parametrize(
    ("as_of", "threshold", "count", "shape", "scale", "risk", "loss", "years"),
    [
        ("2008-01-18", 0.0175, 41, "-0.2093", "0.00624", "0.02512 0.03360", 0.07433, None),
        ("2008-01-18", 0.02, 25, "-0.3590", "0.00707", "0.02552 0.03349", 0.07433, None),
        ("2008-10-15", 0.015, 78, "0.3488", "0.00641", "0.03424 0.08059", 0.050371, "1.113"),
        ("2008-10-15", 0.02, 39, "0.4951", "0.00678", "0.03318 0.09036", 0.050371, "1.086"),
        ("2008-10-15", 0.025, 19, "0.3428", "0.01197", "0.03360 0.08591", 0.050371, "1.035"),
    ],
)
def test_pohl_2011_table_2(api, as_of, threshold, count, shape, scale, risk, loss, years):
    reply = api.post("/v1/estimates", **dax(as_of, gpd_over(threshold), scenario_losses=[loss]))
    tail = reply["fit"]["tail"]
    assert (tail["exceedances"], tail["shape"]) == (count, printed(shape))
    assert tail["scale"] == printed(scale)
    assert figures(reply) == [printed(each) for each in risk.split()]
    assert reply["scenarios"][0]["return_period_years"] == (years and printed(years))
    assert ("bounded_tail" in codes(reply)) == (years is None)
    assert ("few_exceedances" in codes(reply)) == (count < 30)


@pytest.mark.parametrize(
    ("threshold", "code"), [(0.025, "no_likelihood_maximum"), (0.03, "too_few_exceedances")]
)
def test_fits_that_pohl_prints_do_not_exist(api, threshold, code):
    reply = api.http.post("/v1/estimates", json=dax("2008-01-18", gpd_over(threshold)))
    assert problem(reply)["code"] == code


@pytest.mark.parametrize(
    ("preset", "risk"), [("normal", "0.02797 0.03720"), ("historical", "0.03418 0.07433")]
)
def test_dax_yardsticks(api, preset, risk):
    reply = api.post("/v1/estimates", **dax("2008-10-15", {"preset": preset}))
    assert figures(reply) == [printed(each) for each in risk.split()]


def test_treasury_liquidity_at_risk(api):
    stored = api.store(**as_json(reference("us_treasury_net_cash_flow"), "cash_flows"))
    model = api.post("/v1/models", series_name=stored, model={"preset": "pot"})
    reply = api.get(f"/v1/models/{model['id']}/risk", level=[0.99, 0.999])
    tail = reply["fit"]["tail"]
    assert reply["measure"] == "LaR"
    assert (reply["observations"], tail["threshold"], tail["exceedances"]) == (2428, 29675, 243)
    assert (tail["shape"], tail["scale"]) == (printed("0.11387"), printed("18658.4"))
    assert figures(reply) == [printed("78,816"), printed("142,669")]


def test_danish_fire_losses(api):
    series = {"kind": "losses", "values": reference("danish_fire").tolist()}
    reply = api.post("/v1/estimates", series=series, model=gpd_over(10))
    tail, risk = reply["fit"]["tail"], reply["risk"][0]
    assert tail["exceedances"] == 109
    assert (tail["shape"], tail["scale"]) == (printed("0.49699"), printed("6.9755"))
    assert risk["value_at_risk"] == printed("27.290")
    assert risk["expected_shortfall"] == printed("58.240")


def test_coles_rainfall(api):
    reply = api.post(
        "/v1/estimates", series=as_json(reference("rain"), "losses"), model=gpd_over(30)
    )
    tail = reply["fit"]["tail"]
    assert (tail["exceedances"], tail["log_likelihood"]) == (152, printed("-485.1"))
    assert (tail["shape"], tail["scale"]) == (printed("0.184"), printed("7.44"))
