"""A whole estimate of 100,000 draws through each copula, against the Gaussian one."""

import numpy as np
import pandas as pd

from benchmarks.measure import finish, report, seconds_in_turn
from quantail import Position, Series, estimate_portfolio
from quantail.warmup import warm_up
from tests.support.data import stocks


def positions(count):
    """Real stocks. Past the last one, each is a blend of two with noise of its own."""
    rng, returns = np.random.default_rng(0), np.log(stocks()).diff().dropna().iloc[-1000:]
    columns = [returns[name] for name in returns][:count]
    while len(columns) < count:
        blend = returns[rng.choice(returns.columns, 2, replace=False)].mean(axis=1)
        columns.append(blend + pd.Series(0.007 * rng.standard_t(5, len(blend)), blend.index))
    return [Position(Series(each, "returns", change="log"), 1e6) for each in columns]


def against_gaussian(count, targets):
    book = positions(count)

    def run(family):
        estimate_portfolio(book, copula=family)

    gaussian, *times = seconds_in_turn(run, ["gaussian", *targets], 3)
    report(f"{count} positions, gaussian: seconds", gaussian)
    for (family, target), own in zip(targets.items(), times, strict=True):
        report(f"{count} positions, {family} over gaussian", own / gaussian, at_most=target)


if __name__ == "__main__":
    warm_up()
    against_gaussian(20, dict.fromkeys(["t", "clayton", "gumbel", "frank"], 3) | {"vine": None})
    against_gaussian(100, {"t": 1.5, "frank": None, "vine": None})
    finish()
