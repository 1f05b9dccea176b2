"""A daily-refitted garch-evt backtest against arch plus scipy, and how it scales."""

from functools import partial

import numpy as np

from benchmarks.measure import finish, peak_megabytes, report, seconds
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


def over_http(url):
    with Server(url) as api:
        api.put("/v1/series/dax", **as_json(reference("dax").iloc[-6001:], "prices"))
        ours = seconds(lambda: run_jobs(api, 1), 3)
    theirs = 5000 * seconds_per_garch_evt(panel()["dax"].losses().values)
    report("POST to result: seconds", ours)
    report("POST to result: times faster", theirs / ours, at_least=100)
    with Server(url, "--no-worker") as api, Worker(url):
        one = seconds(lambda: run_jobs(api, 10), 2)
        with Worker(url):
            two = seconds(lambda: run_jobs(api, 10), 2)
    report("two workers: times sooner than one", one / two, at_least=1.6)


if __name__ == "__main__":
    warm_up()
    with Cluster() as cluster:
        over_http(cluster.url)
    on_one_core()
    other_presets()
    growth()
    finish()
