"""Jobs outlive their workers and their database."""

from functools import cache

import pytest

from quantail import Series, backtest
from tests.support.data import as_json, dated, garch_returns, missing
from tests.support.postgres import Cluster, find_binaries
from tests.support.server import Server, Worker, eventually, problem

COLUMN = dated(garch_returns(11_000), "1970-01-01")
MODELS = [{"preset": "garch-evt"}]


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


def test_a_killed_sqlite_server_resumes_its_job(tmp_path):
    with Server(f"sqlite:///{tmp_path}/quantail.db", worker_threads=1, max_queued_jobs=1) as api:
        path = begin(api)
        second = api.http.post("/v1/backtests", json={"series": as_json(COLUMN, "returns")})
        api.kill()
        assert problem(second, 503)["code"] == "queue_full"
        api.start()
        assert_finishes_once(api, path, jobs=1)
