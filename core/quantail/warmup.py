"""Compile every kernel, or load it from the cache, before anyone waits for it.

`python -m quantail.warmup` fills the cache on two cores, in halves that take about as long.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

from quantail.backtesting.report import backtest
from quantail.base import Array
from quantail.estimates import estimate
from quantail.evolution.run import evolve
from quantail.models.fitted import fit, roll_forward
from quantail.portfolio.copulas.conditionals import conditionals
from quantail.portfolio.copulas.multivariate import EllipticalCopula
from quantail.series import Series

# The least population allowed, and two generations so that breeding runs too. At this level the 600
# days used below hold enough breaches for a search.
SMALLEST_SEARCH: dict[str, Any] = {"level": 0.9, "population": 10, "generations": 2}
_IMPORTED_WHEN_USED = ("scipy.ndimage", "scipy.optimize", "scipy.signal", "scipy.stats")
_EGARCH = {"volatility": {"type": "egarch"}, "tail": {"type": "student_t"}}


@cache
def warm_up() -> None:
    """Once in a process is enough, and a second call does nothing."""
    for name in _IMPORTED_WHEN_USED:
        import_module(name)
    _warm_garch()
    _warm_the_rest()


def _warm_garch() -> None:
    for model in ("garch-evt", _EGARCH):
        _use(model)


def _warm_the_rest() -> None:
    rng, returns = np.random.default_rng(0), _returns()
    days = np.datetime64("2020-01-01") + np.arange(300)
    account = Series(returns[:300] - 20 * (np.arange(300) % 14 == 0), "cash_flows", dates=days)
    estimate(account, horizon=2, paths=1000, forecast_date=(days[-1] + 3).item())
    evolve(Series(np.resize(returns, 600), "returns"), "value_at_risk", **SMALLEST_SEARCH)
    EllipticalCopula.fit(rng.random((20, 2)), "t").sample(rng, 2)
    conditionals("gumbel", 0, (2.0,))[0].rank(rng.random(2), rng.random(2))
    for model in ("block-maxima", "ewma-normal", "auto"):
        _use(model)


def _use(model: Any) -> None:
    series = Series(_returns(), "returns")
    fitted = roll_forward(fit(series, model), series)
    estimate(fitted, horizon=2, paths=1000)
    has_profile = all(pair.tail.has_likelihood for pair in fitted.model.pairs)
    estimate(fitted, interval={} if has_profile else None, scenario_losses=[9])
    backtest(series, [model], window=498)


def _returns() -> Array:
    return np.random.default_rng(0).standard_t(4, 500)


if __name__ == "__main__":
    with ProcessPoolExecutor(1) as other_core:
        garch = other_core.submit(_warm_garch)
        _warm_the_rest()
        garch.result()
