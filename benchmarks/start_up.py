"""The command line against the script that it replaces, and the service against its imports."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measure import finish, report, seconds, seconds_in_turn
from quantail.warmup import warm_up
from tests.support.data import sp500_prices
from tests.support.server import QUANTAIL, Server

DEPENDENCIES = "alembic.command, dbos, fastapi, numba, pandas, scipy.stats, sqlalchemy.orm, uvicorn"
SCRIPT = """
import sys
import numpy as np, pandas as pd
from arch import arch_model
from scipy import stats

prices = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True).iloc[:, 0]
fitted = arch_model(100 * np.log(prices).diff().dropna(), dist="t").fit(disp="off")
worst = np.sort(-fitted.std_resid)[-len(prices) // 10 - 1 :]
tail = stats.genpareto.fit(worst[1:] - worst[0], floc=0)
sigma = fitted.forecast().variance.iloc[-1, 0] ** 0.5
print(sigma * (worst[0] + stats.genpareto.ppf(0.9, *tail)) - fitted.params["mu"])
"""


def run(command):
    subprocess.run(command, check=True, capture_output=True)


def command_line(folder):
    file = str(Path(folder) / "prices.csv")
    sp500_prices().to_csv(file)
    commands = [
        [sys.executable, "-c", SCRIPT, file],
        [*QUANTAIL, "estimate", file],
        [*QUANTAIL, "--help"],
        [sys.executable, "-c", "import quantail"],
    ]
    script, *ours = seconds_in_turn(run, commands, 7)
    report("the script: seconds", script)
    report("estimate FILE over the script", ours[0] / script, at_most=1)
    report("--help over the script", ours[1] / script, at_most=0.25)
    report("import quantail over the script", ours[2] / script)


def service(folder):
    importing = seconds(lambda: run([sys.executable, "-c", f"import {DEPENDENCIES}"]), 3)
    with Server("", command=QUANTAIL, folder=folder) as server:
        starts = []
        for _ in range(3):
            server.kill()
            began = time.perf_counter()
            server.start()
            starts.append(time.perf_counter() - began)
    report("second start: seconds", min(starts))
    report("second start over importing the dependencies", min(starts) / importing, at_most=2)


if __name__ == "__main__":
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        command_line(scratch)
        service(scratch)
    finish()
