"""Compile every kernel, or load it from the cache, before anyone waits for it."""

import numpy as np

from quantail.backtesting.report import backtest
from quantail.estimates import estimate
from quantail.fitted import fit, roll_forward
from quantail.series import Series


def warm_up() -> None:
    series = Series(np.random.default_rng(0).standard_t(4, 300), "returns")
    for preset in ("block-maxima", "auto", "garch-evt"):
        fitted = roll_forward(fit(series, preset), series)
        estimate(fitted, horizon=2, paths=1000)
        estimate(fitted, interval={}, scenario_losses=[9])
        backtest(series, [preset], window=298)
