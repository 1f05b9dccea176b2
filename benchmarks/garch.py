"""The GARCH kernel and the path simulation against arch, and the service's start-up."""

import subprocess
import sys
import tempfile
import time
import warnings

from arch import arch_model

from benchmarks.measure import finish, report, seconds
from quantail import Series, estimate, fit
from quantail.warmup import warm_up
from tests.support.data import panel
from tests.support.server import QUANTAIL, Server

DEPENDENCIES = "alembic.command, dbos, fastapi, numba, pandas, scipy.stats, sqlalchemy.orm, uvicorn"


def within_constraints(model):
    """arch's fit. Its optimiser can overshoot a constraint, and is then moved back onto it."""
    result = model.fit(disp="off")
    found = result.params.copy()
    if "gamma[1]" in found:
        found["gamma[1]"] = max(found["gamma[1]"], -found["alpha[1]"])
    excess = found["alpha[1]"] + found.get("gamma[1]", 0) / 2 + found["beta[1]"] - 1
    found["beta[1]"] -= max(excess, 0)
    return result if found.equals(result.params) else model.fix(found)


def likelihoods():
    for kind, innovations in [("garch", "t"), ("gjr", "t"), ("garch", "normal"), ("gjr", "normal")]:
        gains = []
        for series in panel().values():
            returns = -series.losses().values
            for start in range(0, len(returns) - 1000, 90):
                window = returns[start : start + 1000]
                window = window / window.std()
                theirs = within_constraints(
                    arch_model(window, o=int(kind == "gjr"), dist=innovations)
                )
                spec = {"type": kind, "innovations": innovations}
                model = {"volatility": spec, "tail": {"type": "innovations"}}
                ours = fit(Series(window, "returns"), model).pairs[0].volatility
                gains.append(ours.log_likelihood - theirs.loglikelihood)
        name = f"{kind}-{innovations}, {len(gains)} windows: least log-likelihood over arch's"
        report(name, min(gains), at_least=-0.001)


def speed():
    windows = [-100 * series.losses(window=1000).values for series in panel().values()]
    theirs = seconds(lambda: [arch_model(each, dist="t").fit(disp="off") for each in windows])
    ours = seconds(lambda: [fit(Series(each, "returns"), "garch-t") for each in windows])
    report("cold GARCH(1,1)-t fit: milliseconds", 1e3 * ours / len(windows))
    report("cold GARCH(1,1)-t fit: times faster", theirs / ours, at_least=25)

    peer = arch_model(windows[0], dist="t").fit(disp="off")
    theirs = seconds(lambda: peer.forecast(horizon=10, method="simulation", simulations=100_000))
    for preset in ("garch-t", "garch-evt"):
        fitted = fit(Series(windows[0], "returns"), preset)
        ours = seconds(lambda fitted=fitted: estimate(fitted, horizon=10))
        report(f"100,000 ten-day {preset} paths: times faster", theirs / ours, at_least=3)


def start_up():
    importing = seconds(lambda: subprocess.run([sys.executable, "-c", f"import {DEPENDENCIES}"]), 3)
    with (
        tempfile.TemporaryDirectory() as folder,
        Server("", command=QUANTAIL, folder=folder) as server,
    ):
        starts = []
        for _ in range(3):
            server.kill()
            began = time.perf_counter()
            server.start()
            starts.append(time.perf_counter() - began)
    report("second start: seconds", min(starts))
    report("second start over importing the dependencies", min(starts) / importing, at_most=2)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    warm_up()
    speed()
    start_up()
    likelihoods()
    finish()
