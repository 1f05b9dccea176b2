"""A daily-refitted garch-evt backtest against arch plus scipy, and how it scales.

`python -m benchmarks.backtests over_http on_one_core` runs only the parts that it names.

The peer fits the same two models to a sample of the same windows, each from a cold start as we do,
on one thread. Its time for a whole backtest is that mean times the number of days.
"""

from functools import partial

import numpy as np

from benchmarks.measure import chosen_parts, finish, peak_megabytes, report, seconds
from benchmarks.peers import seconds_per_garch_evt
from quantail import Series, backtest
from quantail.warmup import warm_up
from tests.support.data import as_json, garch_returns, panel, reference
from tests.support.postgres import Cluster
from tests.support.server import Server, Worker

MODELS = [{"preset": "garch-evt"}]


def on_one_core():
    ratios = {}
    for name, series in panel().items():
        ours = seconds(lambda series=series: backtest(series, MODELS), 2) / 5000
        ratios[name] = seconds_per_garch_evt(series.losses().values, 25) / ours
        print(f"{name}: {1e6 * ours:.0f} microseconds a window, {ratios[name]:.0f} times faster")
    report("panel: times faster per window", 1 / np.mean([1 / r for r in ratios.values()]), 300)


def other_presets():
    def took(preset):
        return sum(seconds(partial(backtest, each, [preset]), 2) for each in panel().values())

    usual = took("garch-evt")
    for preset in ("auto", "student-t", "block-maxima"):
        report(f"{preset}: a window over garch-evt's", took(preset) / usual)


def growth():
    costs = []
    for days in (5000, 50_000):
        series = Series(np.resize(garch_returns(6000), 1000 + days), "returns")

        def run(series=series):
            return backtest(series, MODELS)

        costs.append(np.array([seconds(run, 2), peak_megabytes(run)]))
    report("time for ten times the days", (costs[1] / costs[0])[0], at_most=12)
    report("memory for ten times the days", (costs[1] / costs[0])[1], at_most=12)


def run_jobs(api, count):
    jobs = [api.post("/v1/backtests", series_name="dax", models=MODELS) for _ in range(count)]
    for job in jobs:
        assert api.get(f"/v1/backtests/{job['id']}", wait=300)["status"] == "succeeded"


def store_dax(api):
    api.put("/v1/series/dax", **as_json(reference("dax").iloc[-6001:], "prices"))


def over_http():
    """The threads are those that fit. The API and Postgres may use another core beside them."""
    theirs = 5000 * seconds_per_garch_evt(panel()["dax"].losses().values)
    report("arch plus scipy, 1 thread: seconds", theirs)
    with Cluster() as cluster:
        for threads, name in {1: "1 thread", 2: "2 threads"}.items():
            with Server(cluster.url, worker_threads=threads) as api:
                store_dax(api)
                ours = seconds(partial(run_jobs, api, 1), 3)
            report(f"POST to result, {name}: seconds", ours)
            report(f"POST to result, {name} against 1: times faster", theirs / ours, at_least=100)


def two_workers():
    with Cluster() as cluster, Server(cluster.url, "--no-worker") as api, Worker(cluster.url):
        store_dax(api)
        one = seconds(lambda: run_jobs(api, 10), 2)
        with Worker(cluster.url):
            two = seconds(lambda: run_jobs(api, 10), 2)
    report("two workers of 1 thread each: times sooner than one", one / two, at_least=1.6)


if __name__ == "__main__":
    chosen = chosen_parts(over_http, two_workers, on_one_core, other_presets, growth)
    warm_up()
    for part in chosen:
        part()
    finish()
