import pytest

from tests.support.data import codes, gpd_over, heavy_tailed
from tests.support.server import problem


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
