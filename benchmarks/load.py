"""A server with years of daily appends, and one under abandoned heavy requests. All on loopback."""

import statistics
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil

from benchmarks.measure import finish, report
from quantail_service.monitors.sweeping import Sweeper
from quantail_service.storage.database import Database
from quantail_service.web.context import SYSTEM, Context
from tests.support.data import as_json, dated, garch_returns
from tests.support.postgres import Cluster, fresh_database
from tests.support.server import Server, eventually

START, APPENDS, ROUNDS = 1600, (500, 5000), 48
COLUMN = dated(garch_returns(START + max(APPENDS) + ROUNDS), "1990-01-01")
HEAVY = {"series_name": "sp500", "interval": {"method": "bootstrap", "resamples": 5000}}
CLIENTS, PATIENCE = 40, 3  # seconds


def took(action):
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def append(api, name, day):
    new = as_json(COLUMN[day : day + 1], "pnl")
    api.post(f"/v1/series/{name}/observations", dates=new["dates"], values=new["values"])


def ageing(kind, url):
    """Both series are in one database and are timed in turn, so that drift falls on both."""
    with Server(url, "--no-worker") as api:
        sweeper, times = Sweeper(Context(Database(url), SYSTEM)), {}
        for count in APPENDS:
            name = f"after{count}"
            api.put(f"/v1/series/{name}", **as_json(COLUMN[:START], "pnl"))
            api.put(f"/v1/monitors/{name}", series_name=name, window=1000, backfill_days=500)
            for day in range(START, START + count):
                append(api, name, day)
                if day % 20 == 19:
                    sweeper.sweep()
        for step in range(ROUNDS):
            for count in APPENDS:
                for what, action in one_day(api, sweeper, count, step).items():
                    times.setdefault(what, {}).setdefault(count, []).append(took(action))
        assert api.get("/v1/monitors/after5000/history", limit=1)["total"] == 5501 + ROUNDS
    for what, by_count in times.items():
        young, old = (statistics.median(by_count[count]) for count in APPENDS)
        report(
            f"{kind}, {what} ({1e3 * young:.1f} ms): 5,000 appends over 500",
            old / young,
            at_most=1.5,
        )


def one_day(api, sweeper, count, step):
    name, day = f"after{count}", START + count + step

    def get(path, **query):
        return lambda: api.http.get(path, params=query).raise_for_status()

    return {
        "an append": lambda: append(api, name, day),
        "a refresh": sweeper.sweep,
        "the last 1,000 observations": get(f"/v1/series/{name}/observations", offset=day - 999),
        "the last 1,000 days of history": get(
            f"/v1/monitors/{name}/history", offset=count + step - 498
        ),
        "the monitor's page": get(f"/ui/monitors/{name}"),
    }


def processor_seconds(api):
    server = psutil.Process(api.process.pid)
    total = 0.0
    for each in [server, *server.children(recursive=True)]:
        with suppress(psutil.NoSuchProcess):
            total += sum(each.cpu_times()[:2])
    return total


def share_of_a_core(api):
    before = processor_seconds(api)
    time.sleep(1)
    return processor_seconds(api) - before


def flood(kind, url):
    with Server(url, "--demo") as api, ThreadPoolExecutor(CLIENTS) as clients:
        fed = api.store(kind="pnl", values=garch_returns().tolist())
        probes = {
            "/readyz": lambda: api.get("/readyz"),
            "/latest": lambda: api.get("/v1/monitors/demo-treasury/latest"),
            "an append": lambda: api.post(f"/v1/series/{fed}/observations", values=[0.1]),
            "a quick estimate": lambda: api.post("/v1/estimates", series_name="sp500", window=1000),
        }

        def timings(seconds):
            found, end = {name: [] for name in probes}, time.monotonic() + seconds
            while time.monotonic() < end:
                for name, probe in probes.items():
                    found[name].append(took(probe))
            return found

        def abandon():
            with suppress(httpx.TimeoutException):
                return heavy.post("/v1/estimates", json=HEAVY).status_code

        heavy = httpx.Client(base_url=api.url, timeout=PATIENCE, trust_env=False)
        timings(1)
        idle, calm = timings(PATIENCE), share_of_a_core(api)
        sent = [clients.submit(abandon) for _ in range(CLIENTS)]
        eventually(lambda: any(each.done() for each in sent))  # the first refusal: the lane is full
        busy, statuses = timings(PATIENCE), [each.result() for each in sent]
        assert set(statuses) == {503, None}
        for name in probes:
            for label, measure in [("median", statistics.median), ("95th percentile", percentile)]:
                ratio = measure(busy[name]) / measure(idle[name])
                report(f"{kind}, {name}: {label} in the flood over idle", ratio, at_most=10)
        time.sleep(4)
        report(f"{kind}, share of a core when idle", calm)
        report(
            f"{kind}, share of a core 5 s after the clients left",
            share_of_a_core(api),
            at_most=calm + 0.1,
        )


def percentile(times):
    return statistics.quantiles(times, n=20)[-1]


if __name__ == "__main__":
    with Cluster() as cluster:
        for measure in (flood, ageing):
            with tempfile.TemporaryDirectory() as folder, fresh_database(cluster.url) as url:
                measure("SQLite", f"sqlite:///{folder}/quantail.db")
                measure("Postgres", url)
    finish()
