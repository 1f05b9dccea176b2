"""A stored book of thousands of positions, on Postgres, against arch plus scipy."""

import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import finish, report
from benchmarks.peers import seconds_per_garch_evt
from quantail import Series
from quantail_service.series import revising
from quantail_service.storage.database import Database
from quantail_service.web.context import COMMAND_LINE, Context
from tests.support.data import panel
from tests.support.postgres import Cluster
from tests.support.server import Server, eventually

POSITIONS, DAYS, RUNS = 5000, 1000, 3
FACTORS, FACTORS_EACH = 200, 5
DATES = pd.bdate_range(end="2023-12-29", periods=DAYS + 1)


def store_series(url):
    """A real market and their own noise. One in twenty is young, and one in ten has holidays."""
    rng, market = np.random.default_rng(0), -panel()["dax"].losses().values[-DAYS - 1 :]
    with Context(Database(url), COMMAND_LINE).writing() as transaction:
        for index in range(POSITIONS):
            moves = rng.uniform(0.5, 1.5) * market + 0.01 * rng.standard_t(5, DAYS + 1)
            prices = pd.Series(100 * np.exp(moves.cumsum()), DATES)
            if index % 20 == 7:
                prices = prices[rng.integers(DAYS - 50) :]
            if index % 10 == 3:
                prices = prices.drop(DATES[10:-1:30])
            revising.put(transaction, f"s{index}", Series(prices, "prices"))


def timed(api, **asked):
    began = time.perf_counter()
    reply = api.http.post("/v1/portfolios/estimates", json={"window": DAYS, **asked})
    took = time.perf_counter() - began
    assert reply.is_success, reply.text
    return took, reply.json()


def change_a_price(api):
    last = api.get("/v1/series/s0/observations")["values"][-1]
    api.post("/v1/series/s0/observations", dates=["2023-12-29"], values=[last * 1.001])


def book(api, count):
    """The least times of an estimate just after a price has changed, and of a what-if after it."""
    name, rng, times = f"b{count}", np.random.default_rng(1), []
    positions = [
        {"series_name": f"s{i}", "quantity": rng.normal(300, 1000), "tags": {"desk": f"d{i % 10}"}}
        for i in range(count)
    ]
    api.put(f"/v1/portfolios/{name}", positions=positions)
    for run in range(RUNS):
        change_a_price(api)
        cold, found = timed(api, portfolio_name=name, group_by=["desk"])
        trades = [{"series_name": f"s{run}", "exposure": 1e6}]
        tried, traded = timed(api, portfolio_name=name, group_by=["desk"], what_if=trades)
        assert len(found["contributions"]) == count
        assert traded["what_if"]["risk"][0]["change"]["value_at_risk"] != 0
        times.append((cold, tried))
    print(f"{count:,} positions: {np.round(times, 2).tolist()} s")
    return np.min(times, axis=0)


def by_sensitivities(api):
    """The least time of an estimate of as many positions, each on a few of 200 factors."""
    rng, times = np.random.default_rng(2), []
    positions = [
        {
            "sensitivities": [
                {"series_name": f"s{x}", "delta": rng.normal(0, 1e3), "gamma": 20, "bump": 0.01}
                for x in rng.choice(FACTORS, FACTORS_EACH, replace=False)
            ],
            "tags": {"desk": f"d{i % 10}"},
        }
        for i in range(POSITIONS)
    ]
    api.put("/v1/portfolios/greeks", positions=positions)
    for _ in range(RUNS):
        change_a_price(api)
        times.append(timed(api, portfolio_name="greeks", group_by=["desk"])[0])
    print(f"{POSITIONS:,} positions on {FACTORS} factors: {np.round(times, 2).tolist()} s")
    return min(times)


def family(pid):
    children = Path(f"/proc/{pid}/task").glob("*/children")
    return [
        pid,
        *(x for each in children for child in each.read_text().split() for x in family(child)),
    ]


def peak_megabytes(pid):
    """Each process's own peak, less the pages that it shares."""
    total = 0
    for each in family(pid):
        text = (
            Path(f"/proc/{each}/status").read_text()
            + Path(f"/proc/{each}/smaps_rollup").read_text()
        )
        sizes = {x[0]: int(x[1]) for line in text.splitlines() if (x := line.split())[-1] == "kB"}
        total += sizes["VmHWM:"] - sizes["Rss:"] + sizes["Pss:"]
    return total / 1000


def monitor(api):
    """From a price's arrival until the monitor has it."""
    api.put("/v1/monitors/large", portfolio_name=f"b{POSITIONS}", window=DAYS)
    new = {f"s{index}": {"dates": ["2024-01-01"], "values": [100.0]} for index in range(POSITIONS)}
    api.post("/v1/observations", series=new)
    began = time.perf_counter()
    eventually(lambda: api.get("/v1/monitors/large/latest")["as_of"] == "2024-01-01")
    return time.perf_counter() - began


if __name__ == "__main__":
    with Cluster() as cluster, Server(cluster.url) as server:
        store_series(cluster.url)
        small, (large, tried) = book(server, POSITIONS // 10)[0], book(server, POSITIONS)
        peer = seconds_per_garch_evt(panel()["dax"].losses().values)
        print(f"a peer fit takes {1e3 * peer:.0f} ms")
        report("5,000 positions, in peer fits", large / peer, at_most=100)
        report("5,000 positions over 500", large / small, at_most=12)
        report("on 200 factors, over on series", by_sensitivities(server) / large, at_most=1)
        report("a what-if, in peer fits", tried / peer, at_most=20)
        report("a what-if over the estimate", tried / large, at_most=0.2)
        report(
            "megabytes, of all the server's processes",
            peak_megabytes(server.process.pid),
            at_most=1500,
        )
        report("its monitor's refresh, in peer fits", monitor(server) / peer)
    finish()
