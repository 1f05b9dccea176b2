import sys

import numpy as np
from numba.core.dispatcher import Dispatcher

from quantail import (
    Position,
    Series,
    backtest,
    diagnose,
    estimate,
    estimate_portfolio,
    evolve,
    fit,
    simulate,
)
from tests.support.data import PRESETS, dated, garch_returns


def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("quantail.")]
    kernels = [x for module in modules for x in vars(module).values() if isinstance(x, Dispatcher)]
    return {(kernel.py_func, signature) for kernel in kernels for signature in kernel.signatures}


def test_after_the_warm_up_nothing_is_compiled():
    """conftest has warmed up, and other tests may have run since: none may have added a kernel."""
    series = Series(dated(garch_returns(1200)), "returns")
    for preset in PRESETS:
        fitted = fit(series, preset, window=600)
        estimate(fitted, horizon=3, paths=1000, exposure=1, scenario_losses=[3])
        diagnose(fitted)
        backtest(series, [preset], days=3, refit_every=2)
    estimate_portfolio([Position(series, -1)], draws=1000)
    assert np.isfinite(
        simulate({"alpha": 0.5}, paths=2, block_sizes=[20], returned_paths=1).losses
    ).all()
    evolve(series, "expected_shortfall", level=0.9, population=20, generations=2)
    assert compiled() - WARM == set()


WARM = compiled()  # at collection, before any test has run
