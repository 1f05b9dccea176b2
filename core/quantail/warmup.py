"""Compile every kernel, or load it from the cache, before anyone waits for it."""

from typing import Any

import numpy as np

from quantail.backtesting.report import backtest
from quantail.estimates import estimate
from quantail.evolution.run import evolve
from quantail.models.fitted import fit, roll_forward
from quantail.series import Series

SMALLEST_SEARCH: dict[str, Any] = {"level": 0.9, "population": 10, "generations": 2}


def warm_up() -> None:
    series = Series(np.random.default_rng(0).standard_t(4, 300), "returns")
    for preset in ("block-maxima", "auto", "garch-evt"):
        fitted = roll_forward(fit(series, preset), series)
        estimate(fitted, horizon=2, paths=1000)
        estimate(fitted, interval={}, scenario_losses=[9])
        backtest(series, [preset], window=298)
    days = np.datetime64("2020-01-01") + np.arange(len(series))
    account = Series(
        series.values - 20 * (np.arange(len(days)) % 14 == 0), "cash_flows", dates=days
    )
    estimate(account, horizon=2, paths=1000, forecast_date=(days[-1] + 3).item())
    evolve(Series(np.tile(series.values, 2), "returns"), "value_at_risk", **SMALLEST_SEARCH)
