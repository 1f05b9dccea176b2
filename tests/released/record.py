"""Record a release: `python -m tests.released.record FOLDER`, with that release installed.

It fills a SQLite and a Postgres database from the demo data, over HTTP, and leaves work queued in
each. It saves them with the replies that they give, before and after that work is done. It also
saves models fitted by the library, with their estimates.
"""

import json
import lzma
import re
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import psycopg

import quantail
from tests.released import surface
from tests.support.data import (
    LONG_SEARCH,
    PRESETS,
    dated,
    garch_returns,
    gev_of,
    gpd_over,
    payroll_flows,
)
from tests.support.postgres import Cluster, find_binaries, fresh_database
from tests.support.server import Server, eventually, run

DAYS, HELD_BACK = 700, 6
SEARCH = {"population": 100, "generations": 3, "level": 0.95}
WEEKS = {"horizon": 5, "paths": 2000}
MODELS = [
    *({"preset": preset} for preset in PRESETS if preset != "calendar-evt"),
    gev_of(10, estimator="pwm"),
    gpd_over(0.005, decluster={"run_length": 2}),
    {"tail": {"type": "gpd", "basis": "loss_days", "estimator": "ols"}},
    {"tail": {"type": "gpd", "threshold": {"method": "average"}}},
    {"volatility": {"type": "egarch"}},
    {"volatility": {"type": "garch", "innovations": "skewt"}, "tail": {"type": "innovations"}},
    {"volatility": {"type": "garch", "mean": "ar", "p": 2}},
]
MONITORS = {
    "index": {"model": {"preset": "gjr-evt"}, "levels": [0.9, 0.99], "exposure": 1e6, "limit": 5e4},
    "undated": {"model": {"preset": "pot"}},
    "flows": {"model": {"preset": "calendar-evt"}, "holidays": ["2018-12-25"]},
}
BONUS = {"date": "2018-12-21", "amount": -12, "label": "Bonus"}
MONTH = {"series_name": "flows", "horizon": 10, "levels": [0.95], "buffer": 60, "by_day": True}
# `auto` may improve, so whatever will be fitted by it again has that word in its name.
FOLLOWERS = {
    "short-week": {
        "series_name": "index",
        "model": {"preset": "garch-t"},
        "horizon": 5,
        "exposure": -1e6,
    },
    "month": {**MONTH, "model": {"preset": "cash-flow-evt"}, "known_flows": [BONUS]},
    "month-auto": MONTH,
    "book": {"portfolio_name": "book", "model": {"preset": "gjr-evt"}, "limit": 9e4},
    "book-week": {"portfolio_name": "book", "model": {"preset": "ewma-normal"}, "horizon": 5},
    "book-auto": {"portfolio_name": "book"},
}
BOOK = [
    {"series_name": "index", "quantity": 400, "tags": {"desk": "Index"}},
    {"series_name": "other", "exposure": -3e5, "fx_series_name": "rate", "tags": {"desk": "Hedge"}},
    {"series_name": "young", "exposure": 2e5, "proxy_series_name": "other"},
    {"series_name": "index-put-pnl", "quantity": -100, "tags": {"desk": "Index", "side": "Short"}},
    {"cash": True, "quantity": 1e5, "fx_series_name": "rate"},
    {"cash": True, "exposure": 5e4},
]


def settled(api):
    eventually(lambda: not any(each["refreshing"] for each in api.get("/v1/monitors")["items"]))


def ask(api, method, path, body=None, headers=None):
    reply = api.http.request(method, path, json=body, headers=headers)
    assert reply.is_success, f"{path}: {reply.text}"
    is_json = reply.headers["content-type"] == "application/json"
    request = {"method": method, "path": path, "body": body, "headers": headers}
    return {"request": request, "reply": reply.json() if is_json else reply.text}


def pages_of(api, monitor):
    return [ask(api, "GET", f"/v1/monitors/{monitor}/{page}") for page in ("latest", "history")]


class Recording:
    def __init__(self, url):
        self.url, self.requests, self.queued, self.data = url, [], [], {}

    def fill(self):
        with Server(self.url, "--demo") as api:
            self.series(api)
            self.books(api)
            self.monitors(api)
            self.models(api)
            self.results(api)
            self.results_of_books(api)
        keys = {
            name: run(
                "keys", "create", name, "--scope", scope, database_url=self.url
            ).stdout.strip()
            for name, scope in [("read", "read"), ("write", "write"), ("revoked", "write")]
        }
        run("keys", "revoke", "revoked", database_url=self.url)
        self.keys, self.headers = keys, {"Authorization": f"Bearer {keys['write']}"}
        with Server(self.url, "--no-worker") as api:
            api.http.headers.update(self.headers)
            self.leave_queued(api)
            self.stored = [ask(api, *request) for request in self.requests]

    def go_on(self):
        with Server(self.url) as api:
            api.http.headers.update(self.headers)
            later = [ask(api, "GET", f"{path}?wait=120") for path in self.queued]
            for name in MONITORS:
                settled(api)
                later.append(ask(api, "POST", *self.observations(name, -1, None)))
                settled(api)
                later += pages_of(api, name)
            later += [page for name in FOLLOWERS for page in pages_of(api, name)]
        return {"keys": self.keys, "stored": self.stored, "later": later}

    def get(self, *paths):
        self.requests += [("GET", path) for path in paths]

    def observations(self, name, first, end):
        part = {key: column and column[first:end] for key, column in self.data[name].items()}
        return f"/v1/series/{name}/observations", part

    def append(self, api, name, first, end):
        ask(api, "POST", *self.observations(name, first, end))

    def series(self, api):
        for name, source, kind in [
            ("index", "sp500", "prices"),
            ("other", "nasdaq", "prices"),
            ("undated", "nasdaq", "prices"),
            ("flows", "simulated-cash-flows", "cash_flows"),
        ]:
            found = api.get(f"/v1/series/{source}/observations")
            dates = None if name == "undated" else found["dates"][-DAYS:]
            self.data[name] = {"values": found["values"][-DAYS:], "dates": dates}
            part = self.observations(name, 0, -HELD_BACK)[1]
            api.put(f"/v1/series/{name}", kind=kind, unit="USD", label=name.title(), **part)
        api.put("/v1/series/other", kind="prices", **self.observations("other", 50, None)[1])

    def books(self, api):
        """Two revisions, with a foreign position, a young one, a P&L vector and cash."""
        dates, oil = self.data["index"]["dates"], api.get("/v1/series/crude-oil/observations")
        rate = [1 + price / 500 for price in oil["values"][-DAYS:]]
        api.put("/v1/series/rate", kind="prices", dates=dates, values=rate)
        young = {"dates": dates[-200:], "values": oil["values"][-200:], "calendar": "XNYS"}
        api.put("/v1/series/young", kind="prices", **young)
        for positions, day in [(BOOK[:3], dates[-100]), (BOOK, dates[-12])]:
            api.put("/v1/portfolios/book", positions=positions, currency="USD", effective_date=day)
        self.get("/v1/portfolios", "/v1/portfolios/book/revisions", "/v1/portfolios/trading-book")
        self.get("/v1/portfolios/book", "/v1/portfolios/book?revision=1")

    def monitors(self, api):
        """Backfilled, published, late and restated days, and a monitor that has failed."""
        for name, spec in FOLLOWERS.items():
            api.put(f"/v1/monitors/{name}", window=500, backfill_days=12, paths=2000, **spec)
        for name, spec in MONITORS.items():
            api.put(f"/v1/monitors/{name}", series_name=name, window=400, backfill_days=20, **spec)
            for first, end in [(-6, -5), (-5, -2)]:
                self.append(api, name, first, end)
                settled(api)
        path, wrong = self.observations("index", -5, -4)
        api.post(path, dates=wrong["dates"], values=[0.97 * wrong["values"][0]])
        api.put("/v1/series/changed", kind="prices", **self.observations("other", -300, None)[1])
        api.put("/v1/monitors/failed", series_name="changed", model={"preset": "normal"})
        api.put("/v1/series/changed", kind="balances", **self.observations("other", -300, None)[1])
        settled(api)
        self.get("/v1/monitors/demo-trading-book/latest")
        for name in ("index", "undated", "failed", "demo-treasury", *FOLLOWERS):
            pages = ("", "/latest", "/history", "/changes")
            self.get(*(f"/v1/monitors/{name}{page}" for page in pages))
        for name in ("index", "other", "undated"):
            revisions = api.get(f"/v1/series/{name}/revisions")["total"]
            self.get(f"/v1/series/{name}/revisions")
            self.get(
                *(f"/v1/series/{name}/observations?revision={r + 1}" for r in range(revisions))
            )

    def models(self, api):
        asked = [{"series_name": "index", "window": 600, "model": model} for model in MODELS]
        asked += [{"series_name": name} for name in ("flows", "undated")]
        asked += [{"series": {"kind": "prices", **self.observations("other", 0, 200)[1]}}]
        ids = [api.post("/v1/models", **body)["id"] for body in asked]
        old = api.post("/v1/models", series_name="index", revision=1, window=600)["id"]
        ids.append(api.post(f"/v1/models/{old}/roll")["id"])
        for model in ids:
            risk = f"/v1/models/{model}/risk?level=0.95&level=0.99&exposure=1000&scenario_loss=0.03"
            self.get(f"/v1/models/{model}", risk)
            if "loss_days" not in api.http.get(f"/v1/models/{model}").text:
                self.get(f"{risk}&horizon=5&paths=2000&buffer=0.05")
        for model in (ids[PRESETS.index("pot")], ids[PRESETS.index("block-maxima")]):
            self.get(f"/v1/models/{model}/return-levels?years=5")

    def results(self, api):
        tested = {"series_name": "index", "window": 400, "days": 100, "levels": [0.9, 0.99]}
        job = api.post("/v1/backtests?wait=120", **tested, models=[MODELS[0], MODELS[1]])
        path = f"/v1/backtests/{job['id']}"
        self.get(path, f"{path}/forecasts", f"{path}/forecasts?format=csv")
        failed = api.post("/v1/backtests?wait=120", **tested, models=[gpd_over(1)])
        long = api.post(
            "/v1/evolutions", series_name="sp500", target="value_at_risk", **LONG_SEARCH
        )
        api.post(f"/v1/evolutions/{long['id']}/cancel")
        self.get(f"/v1/backtests/{failed['id']}", f"/v1/evolutions/{long['id']}")

        daily = api.get(f"{path}/forecasts")
        own = {"losses": daily["losses"], **daily["models"][0]["levels"][0]}
        repeated = ("POST", "/v1/validations", own, {"Idempotency-Key": "recorded"})
        self.get(f"/v1/validations/{ask(api, *repeated)['reply']['id']}")
        self.repeated = repeated

        pair = {"series_name": ["index", "other"]}
        copulas = [api.post("/v1/copulas", **pair)["id"]]
        three = {"series_name": ["index", "other", "flows"], "families": ["t", "vine"]}
        self.get(f"/v1/copulas/{api.post('/v1/copulas', **three)['id']}")
        for target, data in [
            ("value_at_risk", {"series_name": "index", "feature_names": ["other"]}),
            ("expected_shortfall", {"series_name": "index"}),
            ("distribution", {"series_name": "index"}),
            ("copula", pair),
        ]:
            job = api.post("/v1/evolutions?wait=120", target=target, **data, **SEARCH)
            assert job["status"] == "succeeded", job
            self.get(f"/v1/evolutions/{job['id']}")
            if target == "copula":
                copulas.append(job["model_id"])
            else:
                self.get(f"/v1/models/{job['model_id']}/risk?level=0.95")
                evolved = {"model": {"evolved": job["model_id"]}, "levels": [0.95]}
                self.requests.append(("POST", "/v1/estimates", {"series_name": "index", **evolved}))
        book = [
            {"series_name": "index", "exposure": 1e6},
            {"series_name": "other", "exposure": 4e5},
        ]
        for copula in copulas:
            self.get(f"/v1/copulas/{copula}")
            asked = {"positions": book, "model": {"preset": "pot"}, "draws": 2000}
            self.requests.append(
                ("POST", "/v1/portfolios/estimates", {**asked, "copula": {"id": copula}})
            )

    def results_of_books(self, api):
        tested = {"portfolio_name": "book", "window": 500, "days": 40}
        for more in ({}, WEEKS):
            job = api.post("/v1/backtests?wait=120", **tested, **more)
            self.get(f"/v1/backtests/{job['id']}", f"/v1/backtests/{job['id']}/forecasts")
        explained = {
            "portfolio_name": "book",
            "window": 500,
            "group_by": ["desk"],
            "what_if": [{"series_name": "other", "exposure": 1e5}],
            "stresses": [{"start": "2018-02-02", "end": "2018-02-08"}, {"shocks": {"index": -0.2}}],
        }
        pair = [{"series_name": "sp500", "exposure": 1e6}, {"series_name": "other", "exposure": -1}]
        for asked in [
            {**explained, "model": {"preset": "gjr-evt"}},
            {**explained, "model": {"preset": "historical"}, "horizon": 5, "draws": 2000},
            {"positions": pair, "window": 500, "model": {"preset": "garch-evt"}},
        ]:
            self.requests.append(("POST", "/v1/portfolios/estimates", asked))

    def leave_queued(self, api):
        """Backtests of a series, a book and a horizon, an evolution, and monitors' refreshes."""
        models = [{"preset": "garch-evt"}, {"preset": "historical"}]
        for kind, body in [
            ("backtests", {"series_name": "sp500", "models": models}),
            ("backtests", {"portfolio_name": "book", "models": models, "window": 500, "days": 60}),
            ("backtests", {"series_name": "index", "models": models, "window": 500, **WEEKS}),
            ("evolutions", {"series_name": "index", "target": "value_at_risk", **SEARCH}),
        ]:
            self.queued.append(f"/v1/{kind}/{api.post(f'/v1/{kind}', **body)['id']}")
        self.append(api, "flows", -2, -1)
        self.get(*self.queued, "/v1/jobs", "/v1/series")
        self.requests.append(self.repeated)


def save(path, content):
    path.write_bytes(lzma.compress(content, preset=9 | lzma.PRESET_EXTREME))


def record_sqlite(folder, scratch, kind=Recording):
    recording = kind(f"sqlite:///{scratch}/live.db")
    recording.fill()
    with closing(sqlite3.connect(scratch / "live.db")) as connection:
        connection.execute("VACUUM INTO ?", [str(scratch / "copy.db")])
    save(folder / "sqlite.db.xz", (scratch / "copy.db").read_bytes())
    save(folder / "sqlite.json.xz", json.dumps(recording.go_on()).encode())


def record_postgres(folder, kind=Recording):
    with Cluster() as cluster, fresh_database(cluster.url) as url:
        recording = kind(url)
        recording.fill()
        options = ["--inserts", "--no-owner", "--no-privileges"]
        dump = subprocess.check_output([find_binaries() / "pg_dump", *options, url])
        # Without psql's own commands, any driver can load it.
        save(folder / "postgres.sql.xz", re.sub(rb"(?m)^\\(un)?restrict .*$", b"", dump))
        save(folder / "postgres.json.xz", json.dumps(recording.go_on()).encode())


def later_days(kind):
    """The series that the library's models are fitted to, but for its last ten days."""
    if kind == "cash_flows":
        return quantail.Series(payroll_flows(520), kind)
    return quantail.Series(dated(garch_returns(520)), kind)


def estimates_of(fitted):
    """For one day and over a horizon, as it was fitted and when it has been rolled forward."""
    rolled = quantail.roll_forward(fitted, later_days(fitted.losses.kind))
    found = [quantail.estimate(x, **asked) for x in (fitted, rolled) for asked in ({}, WEEKS)]
    return [each.risk[0].model_dump(mode="json") for each in found]


def record_models(folder):
    egarch = {"volatility": {"type": "egarch", "innovations": "skewt", "mean": "ar"}}
    lines = []
    for kind, model in [("cash_flows", "auto"), ("pnl", "auto"), ("pnl", egarch)]:
        series = later_days(kind)
        fitted = quantail.fit(series, model, as_of=series.dates[-11].item())
        risk = estimates_of(fitted)
        stored = {"value_at_risk": risk[0]["value_at_risk"], "risk": risk}
        lines.append(json.dumps({**stored, "fitted": fitted.model_dump(mode="json")}) + "\n")
    (folder / "models.jsonl").write_text("".join(lines))


def restore(release, url):
    """Fill the empty database, and give the replies that were recorded with it."""
    if url.startswith("sqlite"):
        name, content = "sqlite", lzma.decompress((release / "sqlite.db.xz").read_bytes())
        Path(url.removeprefix("sqlite:///")).write_bytes(content)
    else:
        name = "postgres"
        with psycopg.connect(url) as connection:
            connection.execute(lzma.decompress((release / "postgres.sql.xz").read_bytes()))
    return json.loads(lzma.decompress((release / f"{name}.json.xz").read_bytes()))


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    save(folder / "openapi.json.xz", run("openapi").stdout.encode())
    save(folder / "surface.json.xz", json.dumps(surface.of_programs()).encode())
    record_models(folder)
    with tempfile.TemporaryDirectory() as scratch:
        record_sqlite(folder, Path(scratch))
    record_postgres(folder)
