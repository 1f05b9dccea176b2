"""Jobs outlive their workers and their database."""

from functools import cache

import pytest

from quantail import Series, backtest, evolve
from tests.support.data import as_json, dated, garch_returns, missing
from tests.support.postgres import Cluster, find_binaries
from tests.support.server import Server, Worker, eventually, problem

COLUMN = dated(garch_returns(11_000), "1970-01-01")
MODELS = [{"preset": "auto"}]


@cache
def undisturbed():
    return backtest(Series(COLUMN, "returns"), MODELS).report.model_dump(mode="json")["results"]


def begin(api):
    job = api.post("/v1/backtests", series=as_json(COLUMN, "returns"), models=MODELS)
    path = f"/v1/backtests/{job['id']}"
    assert eventually(lambda: api.get(path)["progress"]) < 0.9
    return path


def assert_finishes_once(api, path, jobs):
    job = api.get(path, wait=90)
    assert (job["status"], job["results"]) == ("succeeded", undisturbed())
    assert api.get("/v1/backtests")["total"] == jobs


@pytest.fixture
def cluster():
    if not find_binaries():
        missing("Postgres binaries, to restart a cluster")
    with Cluster() as own:
        yield own


def test_a_killed_worker_and_a_database_restart(cluster):
    with Server(cluster.url, "--no-worker") as api, Worker(cluster.url) as doomed:
        path = begin(api)
        doomed.kill()
        with Worker(cluster.url) as heir:
            assert_finishes_once(api, path, jobs=1)
            assert "Took over" in heir.output

            path = begin(api)
            cluster.stop()
            for route in (path, "/readyz"):
                reply = api.http.get(route)
                assert problem(reply, 503)["code"] == "database_unavailable"
                assert reply.headers["retry-after"]
            cluster.start()
            assert_finishes_once(api, path, jobs=2)


def test_a_killed_sqlite_server_resumes_its_jobs(tmp_path):
    search = {"target": "value_at_risk", "generations": 28, "size_penalty": 0, "mutation": 0.3}
    with Server(f"sqlite:///{tmp_path}/quantail.db", worker_threads=2, max_queued_jobs=2) as api:
        evolution = api.post("/v1/evolutions", series=as_json(COLUMN, "returns"), **search)
        evolution_path = f"/v1/evolutions/{evolution['id']}"
        eventually(lambda: api.get(evolution_path)["history"])
        path = begin(api)
        second = api.http.post("/v1/backtests", json={"series": as_json(COLUMN, "returns")})
        api.kill()
        assert problem(second, 503)["code"] == "queue_full"
        api.start()
        assert_finishes_once(api, path, jobs=1)
        resumed, unbroken = (
            api.get(evolution_path, wait=90),
            evolve(Series(COLUMN, "returns"), **search),
        )
        assert resumed["history"] == unbroken.report.model_dump(mode="json")["history"]
        assert (resumed["formula"], api.get("/v1/models")["total"]) == (unbroken.report.formula, 1)
