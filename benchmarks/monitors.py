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


def set_up(api):
    markets = [-series.losses().values for series in panel().values()]

    def create(index):
        returns = markets[index % 10][45 * (index // 10) :][:1000]
        api.put(f"/v1/series/s{index}", **as_json(dated(returns), "returns"))
        api.put(f"/v1/monitors/m{index}", series_name=f"s{index}", **SPEC)

    with ThreadPoolExecutor(2) as pool:
        list(pool.map(create, range(MONITORS)))


def refreshing(api, day, in_one_call):
    """In peer fits, from sending a new day for each of the series until every monitor shows it."""
    new = {f"s{index}": {"dates": [day], "values": [-0.01]} for index in range(MONITORS)}
    peer = seconds_per_garch_evt(panel()["dax"].losses().values)
    began = time.perf_counter()
    if in_one_call:
        api.post("/v1/observations", series=new)
    else:
        for name, observations in new.items():
            api.post(f"/v1/series/{name}/observations", **observations)
    while api.get("/v1/monitors/m999/latest")["as_of"] != day:  # the last in name order
        assert time.perf_counter() - began < 300
        time.sleep(0.1)
    eventually(lambda: 'state="due"} 0.0' in api.http.get("/metrics").text)
    took = time.perf_counter() - began
    shown = api.get("/v1/monitors", limit=2 * MONITORS)["items"]
    assert sum(each["as_of"] == day for each in shown) == MONITORS
    print(f"{took:.1f} s, where a peer fit takes {1e3 * peer:.0f} ms")
    return took / peer


if __name__ == "__main__":
    with Cluster() as cluster, Server(cluster.url, "--demo") as server:
        set_up(server)
        report(
            "1,000 monitors, fed in one call", refreshing(server, "2018-11-01", True), at_most=200
        )
        report("1,000 monitors, fed in 1,000 calls", refreshing(server, "2018-11-02", False))
        polling(server)
    finish()
