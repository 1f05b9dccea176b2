"""Polling a monitor, and refreshing a thousand, on Postgres over loopback. It needs wrk."""

import re
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.measure import finish, report
from benchmarks.peers import seconds_per_garch_evt
from tests.support.data import as_json, dated, panel
from tests.support.postgres import Cluster
from tests.support.server import Server, eventually

MONITORS = 1000
SPEC = {"model": {"preset": "garch-evt"}, "window": 1000}
SECONDS = {"us": 1e-6, "ms": 1e-3, "s": 1}


def load(api, path, connections):
    """Requests a second, the 99th percentile in seconds, and the number of errors."""
    command = ["wrk", "-t1", f"-c{connections}", "-d4s", "--latency", api.url + path]
    text = subprocess.check_output(command, text=True)
    slow, unit = re.search(r"99%\s+([\d.]+)(\w+)", text).groups()
    errors = re.findall(r"(?:responses:|connect|read|write|timeout) (\d+)", text)
    rate = float(re.search(r"Requests/sec:\s+([\d.]+)", text)[1])
    return rate, float(slow) * SECONDS[unit], sum(map(int, errors))


def polling(api):
    path = "/v1/monitors/m0/latest"
    health, (rate, _, errors) = load(api, "/healthz", 64)[0], load(api, path, 64)
    report("/latest: requests a second", rate)
    report("/latest over /healthz", rate / health, at_least=0.25)
    report("/latest: errors at 64 connections", errors, at_most=0)
    idle = {connections: load(api, path, connections)[1] for connections in (64, 4)}
    job = api.post(
        "/v1/backtests", series_name="sp500", models=[SPEC["model"]] * 20, expanding=True
    )
    for connections, calm in idle.items():
        busy = load(api, path, connections)[1]
        report(f"p99 at {connections} connections, idle: milliseconds", 1e3 * calm)
        report(f"p99 at {connections} connections, backtest over idle", busy / calm, at_most=5)
    assert api.post(f"/v1/backtests/{job['id']}/cancel")["status"] == "cancelled"


def refreshing(api, prefix, series_count, peer):
    """From the first append of the new day until every monitor shows it."""
    markets = [-series.losses().values for series in panel().values()]

    def set_up(index):
        name = f"{prefix}{index % series_count}"
        if index < series_count:
            returns = markets[index % 10][45 * (index // 10) :][:1000]
            api.put(f"/v1/series/{name}", **as_json(dated(returns), "returns"))
        api.put(f"/v1/monitors/{prefix}{index}", series_name=name, **SPEC)

    def append(index):
        api.post(f"/v1/series/{prefix}{index}/observations", dates=["2018-11-01"], values=[-0.01])

    for index in range(MONITORS):
        set_up(index)
    began = time.perf_counter()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(append, range(series_count)))
    appended = time.perf_counter() - began
    eventually(lambda: 'state="due"} 0.0' in api.http.get("/metrics").text)
    took = time.perf_counter() - began
    shown = [
        each for each in api.get("/v1/monitors", limit=5000)["items"] if each["name"][0] == prefix
    ]
    assert [each["as_of"] for each in shown] == ["2018-11-01"] * MONITORS
    print(f"{series_count} series: {took:.2f} s, of which {appended:.2f} s until the last append")
    report(f"1,000 monitors on {series_count} series, in peer fits", took / peer, at_most=200)


if __name__ == "__main__":
    one_fit = seconds_per_garch_evt(panel()["dax"].losses().values)
    with Cluster() as cluster, Server(cluster.url, "--demo") as server:
        refreshing(server, "m", 100, one_fit)
        refreshing(server, "n", 1000, one_fit)
        polling(server)
    finish()
