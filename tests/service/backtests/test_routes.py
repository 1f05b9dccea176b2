import io

import pandas as pd
import pytest

from quantail import Series, backtest, validate
from tests.support.data import gpd_over, sp500_prices
from tests.support.server import eventually, problem

SLOW = {"series_name": "sp500", "models": [{"volatility": {"type": "egarch", "p": 2}}]}


def test_a_job_gives_what_the_library_gives(api):
    asked = {"models": [{"preset": "garch-evt"}, {"preset": "historical"}], "levels": [0.975, 0.99]}
    reply = api.http.post(
        "/v1/backtests?wait=60", json={"series_name": "sp500", "days": 1500, **asked}
    )
    job, expected = reply.json(), backtest(Series(sp500_prices(), "prices"), days=1500, **asked)
    assert (reply.status_code, job["status"], job["progress"]) == (202, "succeeded", 1)
    assert job["results"] == expected.report.model_dump(mode="json")["results"]

    path = f"{reply.headers['location']}/forecasts"
    daily = api.get(path, offset=1490)
    assert (
        daily["models"][1]["levels"][0]["value_at_risk"]
        == expected.value_at_risk[1, 1490:, 0].tolist()
    )
    table = pd.read_csv(io.StringIO(api.http.get(path, headers={"Accept": "text/csv"}).text))
    rows = table.query("model_name == 'garch-evt' and level == 0.99")
    assert rows["breach"].sum() == job["results"][0]["levels"][1]["breaches"]
    assert rows["date"].iloc[-1] == daily["dates"][-1] == "2018-12-31"


def test_a_job_can_be_cancelled_and_frees_the_workers(api):
    path = f"/v1/backtests/{api.post('/v1/backtests', **SLOW)['id']}"
    eventually(lambda: api.get(path, wait=0.05)["status"] == "running")
    assert problem(api.http.get(f"{path}/forecasts"), 409)["code"] == "no_result"
    assert api.post(f"{path}/cancel")["status"] == "cancelled"
    quick = api.post("/v1/backtests?wait=30", series_name="sp500", days=5)
    assert (quick["status"], api.get(path)["status"]) == ("succeeded", "cancelled")
    assert api.post(f"/v1/backtests/{quick['id']}/cancel")["status"] == "succeeded"


def test_a_job_that_fails_says_why(api):
    job = api.post("/v1/backtests?wait=60", series_name="sp500", models=[gpd_over(3)], days=5)
    assert (job["status"], job["problem"]["code"]) == ("failed", "threshold_above_data")


def test_a_hopeless_request_is_refused_at_once(api):
    reply = api.http.post("/v1/backtests", json={"series_name": "sp500", "window": 9000})
    assert problem(reply)["code"] == "invalid_window"
    reply = api.http.post(
        "/v1/backtests", json={**SLOW, "models": SLOW["models"] * 20, "expanding": True}
    )
    assert problem(reply)["code"] == "too_much_work"


def test_validations_are_stored(api):
    asked = {"losses": [1, 3, 0.5], "value_at_risk": [2, 2, None], "level": 0.99}
    stored = api.post("/v1/validations", **asked)
    assert api.get(f"/v1/validations/{stored['id']}") == stored
    assert stored["tests"] == validate(**asked).model_dump(mode="json")["tests"]


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"value_at_risk": [2]}, "length_mismatch"),
        ({"expected_shortfall": [3, 1]}, "shortfall_below_var"),
    ],
)
def test_bad_validations_are_refused(sqlite_api, fields, code):
    asked = {"losses": [1, 3], "value_at_risk": [2, 2], "level": 0.99, **fields}
    assert problem(sqlite_api.http.post("/v1/validations", json=asked))["code"] == code


def test_a_validation_takes_dates_missing_losses_a_horizon_and_rivals(sqlite_api):
    days = [f"2024-01-{day:02}" for day in range(1, 8)]
    body = {"losses": [3, None, 0, 0, 0, 0][::-1], "dates": days[:6][::-1], "level": 0.99}
    forecasts = {"value_at_risk": [1, 9, 9, 9, 9, 9, 9], "forecast_dates": days}
    found = sqlite_api.post("/v1/validations", **body, **forecasts, rivals={"<b>": [4] * 7})
    assert (found["breaches"], found["missing_losses"], found["traffic_light"]["breaches"]) == (
        1,
        1,
        2,
    )
    assert (found["rivals"][0]["name"], found["ranking"]["ranks"][0]["model"]) == ("<b>", 1)
    assert sqlite_api.get(f"/v1/validations/{found['id']}") == found
    assert sqlite_api.post("/v1/validations", **body, **forecasts, horizon=3)["days"] == 2


def test_theoretical_losses_add_the_attribution_test_to_the_reply_and_the_page(app):
    losses = [(7 * day) % 250 for day in range(250)]
    asked = {"losses": losses, "value_at_risk": [248] * 250, "level": 0.99}
    made = app.post("/v1/validations", **asked, theoretical_losses=[x + 25 for x in losses])
    assert made["attribution_test"] == {"spearman": 1, "ks": 0.1, "zone": "amber", "days": 250}
    assert "Amber" in app.http.get(f"/ui/validations/{made['id']}").text
    table = "Loss,Model,VaR\n" + "".join(f"{x},{-x - 25},248\n" for x in losses)
    query = {"level": 0.99, "theoretical_pnl_column": "Model"}
    read = app.http.post("/v1/validations/file", params=query, content=table).json()
    assert read["attribution_test"] == made["attribution_test"]
