import fcntl
import os
import sqlite3
from contextlib import closing

import pytest
from hypothesis import settings

from quantail.warmup import warm_up
from tests.support.data import missing
from tests.support.kernels import compiled
from tests.support.postgres import Cluster, find_binaries, fresh_database
from tests.support.server import Server

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

DATABASES = ["sqlite", "postgres"]


def pytest_sessionstart(session):
    warm_up()  # before the workers and servers start, so that the kernels are compiled once


@pytest.fixture(scope="module", autouse=True)
def nothing_is_compiled_after_the_warm_up():
    warm = compiled()
    yield
    assert compiled() - warm == set()


@pytest.fixture(scope="session")
def postgres_server():
    if url := os.environ.get("QUANTAIL_TEST_POSTGRES_URL"):
        yield url
        return
    if not find_binaries():
        missing("Postgres binaries, or QUANTAIL_TEST_POSTGRES_URL")
    with Cluster() as cluster:
        yield cluster.url


@pytest.fixture(params=DATABASES)
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path}/quantail.db"
    else:
        with fresh_database(request.getfixturevalue("postgres_server")) as url:
            yield url


@pytest.fixture(scope="session")
def new_demo(tmp_path_factory):
    """It gives the URL of a new SQLite database with the demo, which all the workers load once."""
    base = tmp_path_factory.getbasetemp()
    loaded = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "demo.db"
    with loaded.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not loaded.exists():
            with Server(f"sqlite:///{loaded}", "--demo", "--no-worker"):
                pass

    def copied():
        path = tmp_path_factory.mktemp("demo") / "quantail.db"
        with closing(sqlite3.connect(loaded)) as source, closing(sqlite3.connect(path)) as target:
            source.backup(target)
        return f"sqlite:///{path}"

    return copied


@pytest.fixture(scope="session")
def sqlite_api(new_demo):
    with Server(new_demo(), "--demo") as server:
        yield server


@pytest.fixture(scope="session")
def postgres_api(postgres_server):
    with fresh_database(postgres_server) as url, Server(url, "--demo") as server:
        yield server


@pytest.fixture(params=DATABASES)
def api(request):
    """A running demo server on each kind of database, shared between tests."""
    return request.getfixturevalue(f"{request.param}_api")
