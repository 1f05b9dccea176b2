"""A sound request for every operation of the OpenAPI document, and the events that it must leave.

Tests walk the document itself, so a new route fails them until it is entered here. A GET is
entered only if it needs more than its path.
"""

import json
import re
import uuid
from functools import cache, cached_property
from pathlib import Path
from typing import NamedTuple

from quantail_service.jobs.queue import Queue
from quantail_service.jobs.runner import Runner
from quantail_service.jobs.tables import JOBS
from quantail_service.server import TASKS
from quantail_service.web.context import SYSTEM, Context
from tests.support.data import as_json, dated, heavy_tailed

# `test_deployment` holds this file to the routes, which take too long to build for a list of tests.
_DOCUMENT = json.loads((Path(__file__).parents[2] / "docs" / "openapi.json").read_text())
OPERATIONS = {
    operation["operationId"]: (method.upper(), path)
    for path, methods in _DOCUMENT["paths"].items()
    for method, operation in methods.items()
}
CREATED = object()  # stands for the id in the reply
POT = {"preset": "pot"}
APPENDED = ("2016-12-05", "2016-12-06")
DAY = {"dates": ["2017-01-02"], "values": [101]}
ALIAS = {"aliases": ["SPX Index"]}
TABLE = "date,close\n2017-01-02,101\n2017-01-03,102"
FORECASTS = {"losses": [1, 3], "value_at_risk": [2, 2], "level": 0.99}
SEARCH = {"target": "value_at_risk", "level": 0.9, "population": 50, "generations": 2}


@cache
def prices(seed):
    return as_json(100 * (1 + 0.01 * dated(heavy_tailed(500, seed))).cumprod(), "prices")


def new_name():
    return f"n{uuid.uuid4().hex[:12]}"


class Things:
    """One stored thing of each kind, made when it is first used, on a service with no worker.

    The series is at revision 3 and the portfolio at 2, so that no revision is right by chance.
    """

    def __init__(self, api, database):
        self.api, self.database, self.unused = api, database, new_name()

    @property
    def names(self):
        """Of all that has been stored so far."""
        return {x for key, x in vars(self).items() if isinstance(x, str) and key != "unused"}

    @cached_property
    def series(self):
        name = self.api.store(**prices(0))
        for day in APPENDED:
            self.api.post(f"/v1/series/{name}/observations", dates=[day], values=[100])
        return name

    @cached_property
    def other(self):
        return self.api.store(**prices(1))

    @cached_property
    def portfolio(self):
        path = f"/v1/portfolios/{new_name()}"
        return [self.api.put(path, positions=self.positions(x))["name"] for x in (1, 2)][-1]

    @cached_property
    def monitor(self):
        return self.api.put(f"/v1/monitors/{new_name()}", **self.source, model=POT, limit=1)["name"]

    @cached_property
    def model(self):
        return self.api.post("/v1/models", **self.source, model=POT, as_of="2016-11-01")["id"]

    @cached_property
    def copula(self):
        return self.api.post("/v1/copulas", **self.pair)["id"]

    @cached_property
    def validation(self):
        return self.api.post("/v1/validations", **FORECASTS)["id"]

    @cached_property
    def queued_backtest(self):
        return self.api.post("/v1/backtests", **self.tested)["id"]

    @cached_property
    def queued_evolution(self):
        return self.api.post("/v1/evolutions", **self.source, **SEARCH)["id"]

    @cached_property
    def backtest(self):
        return self.run(self.api.post("/v1/backtests", **self.tested)["id"])

    @cached_property
    def evolution(self):
        return self.run(self.api.post("/v1/evolutions", **self.source, **SEARCH)["id"])

    @property
    def source(self):
        return {"series_name": self.series}

    @property
    def pair(self):
        return {"series_name": [self.series, self.other], "families": ["gaussian"]}

    @property
    def tested(self):
        return {**self.source, "models": [POT], "window": 400, "days": 5}

    def positions(self, exposure):
        return [{**self.source, "exposure": exposure}]

    def run(self, job_id):
        """Do a worker's part, here."""
        context = Context(self.database, SYSTEM)
        runner = Runner(context, Queue(self.database, 1), TASKS)
        for part in range(JOBS.find(context, job_id).parts):
            runner.run_part(job_id, part)
        return job_id

    def in_path(self, path):
        """The thing of the path's collection."""
        collection = path.split("/")[2]
        kinds = {"series": "series", "cash": "series", "books": "portfolio"}
        return getattr(self, kinds.get(collection, collection.removesuffix("s")))


class Call(NamedTuple):
    """`name` goes in the path, and `events` are types with their resources and revisions."""

    name: str | None = None
    body: dict | str | None = None
    events: tuple = ()
    query: dict | None = None

    def send(self, api, method, path, headers=None):
        content = {"content" if isinstance(self.body, str) else "json": self.body}
        path = re.sub(r"\{\w+\}", str(self.name), path.replace("{date}", APPENDED[0]))
        return api.http.request(method, path, params=self.query, headers=headers, **content)


def _on(name, body, revision, *types):
    return Call(name, body, tuple((each, name, revision) for each in types))


def _creating(kind, body, revision, name=None, **query):
    return Call(name, body, ((f"{kind}.created", CREATED, revision),), query)


WRITING = {
    "put_series": lambda x: _on(x.series, prices(2), 4, "series.updated"),
    "patch_series": lambda x: _on(x.series, ALIAS, 4, "series.updated"),
    "patch_many_series": lambda x: Call(
        body={"series": {x.series: ALIAS, x.other: {"pair": "EUR/USD"}}},
        events=(("series.updated", x.series, 4), ("series.updated", x.other, 2)),
    ),
    "upload_series": lambda x: _on(x.unused, TABLE, 1, "series.created"),
    "add_observations": lambda x: _on(x.series, DAY, 4, "series.updated"),
    "add_observations_from_file": lambda x: _on(x.series, TABLE, 4, "series.updated"),
    "add_many_observations": lambda x: Call(
        body={"series": {x.series: DAY, x.other: DAY}},
        events=(("series.updated", x.series, 4), ("series.updated", x.other, 2)),
    ),
    "add_many_from_file": lambda x: Call(
        body=f"date,{x.series},{x.unused}\n2017-01-02,101,5\n2017-01-03,102,6",
        events=(("series.updated", x.series, 4), ("series.created", x.unused, 1)),
    ),
    "withdraw_observation": lambda x: _on(x.series, None, 4, "series.updated"),
    "delete_series": lambda x: _on(x.series, None, 3, "series.deleted"),
    "put_portfolio": lambda x: _on(
        x.portfolio, {"positions": x.positions(3)}, 3, "portfolio.updated"
    ),
    "upload_portfolio": lambda x: _on(
        x.unused, f"series,exposure\n{x.series},5", 1, "portfolio.created"
    ),
    "delete_portfolio": lambda x: _on(x.portfolio, None, 2, "portfolio.deleted"),
    "put_monitor": lambda x: _on(
        x.unused, {**x.source, "model": POT}, 3, "monitor.created", "monitor.published"
    ),
    "delete_monitor": lambda x: _on(x.monitor, None, 3, "monitor.deleted"),
    "create_model": lambda x: _creating("model", {**x.source, "revision": 2, "model": POT}, 2),
    "roll_model": lambda x: _creating("model", {}, 3, x.model),
    "delete_model": lambda x: _on(x.model, None, 3, "model.deleted"),
    "create_copula": lambda x: _creating("copula", x.pair, None),
    "delete_copula": lambda x: _on(x.copula, None, None, "copula.deleted"),
    "create_validation": lambda x: _creating("validation", FORECASTS, None),
    "create_validation_from_file": lambda x: _creating(
        "validation", "date,loss,var\n2017-01-02,1,2\n2017-01-03,3,2", None, level=0.99
    ),
    "delete_validation": lambda x: _on(x.validation, None, None, "validation.deleted"),
    "create_backtest": lambda x: _creating("backtest", x.tested, 3),
    "cancel_backtest": lambda x: _on(x.queued_backtest, None, 3, "backtest.cancelled"),
    "delete_backtest": lambda x: _on(x.backtest, None, 3, "backtest.deleted"),
    "create_evolution": lambda x: _creating("evolution", {**x.source, **SEARCH}, 3),
    "cancel_evolution": lambda x: _on(x.queued_evolution, None, 3, "evolution.cancelled"),
    "delete_evolution": lambda x: _on(x.evolution, None, 3, "evolution.deleted"),
}
ONLY_COMPUTING = {
    "estimate": lambda x: Call(body={**x.source, "model": POT}),
    "compare": lambda x: Call(body={**x.source, "models": [{"preset": "normal"}]}),
    "explore_thresholds": lambda x: Call(body=x.source),
    "estimate_extremal_index": lambda x: Call(body=x.source),
    "describe": lambda x: Call(body=x.source),
    "simulate": lambda x: Call(body={"process": {"alpha": 0.5}, "days": 100, "paths": 2}),
    "estimate_portfolio": lambda x: Call(body={"portfolio_name": x.portfolio, "model": POT}),
    "preview_file": lambda x: Call(body=TABLE),
}
_READING = {"get_return_periods": lambda x: Call(x.model, query={"loss": 0.05})}


def call_of(operation, things):
    method, path = OPERATIONS[operation]
    if make := (WRITING | ONLY_COMPUTING | _READING).get(operation):
        return make(things)
    assert method == "GET", f"Enter {operation} in WRITING, or in ONLY_COMPUTING."
    return reading(path, things)


def reading(path, things):
    return Call(things.in_path(path) if "{" in path else None)
