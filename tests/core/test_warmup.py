import numpy as np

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
from tests.support.kernels import compiled


def test_after_the_warm_up_nothing_is_compiled():
    """The shared fixtures have warmed up, and hold every other file of tests to the same."""
    warm = compiled()
    series = Series(dated(garch_returns(1200)), "returns")
    skewed = {"volatility": {"type": "gjr", "innovations": "skewt", "mean": "ar"}}
    for preset in [*PRESETS, skewed]:
        fitted = fit(series, preset, window=600)
        estimate(fitted, horizon=3, paths=1000, exposure=1, scenario_losses=[3])
        diagnose(fitted)
        backtest(series, [preset], days=3, refit_every=2)
    estimate_portfolio([Position(series, -1)], draws=1000)
    pair = [Position(Series(dated(garch_returns(300, seed=seed)), "pnl"), 1) for seed in (1, 2, 3)]
    estimate_portfolio(pair, copula="t", draws=1000)
    assert np.isfinite(
        simulate({"alpha": 0.5}, paths=2, block_sizes=[20], returned_paths=1).losses
    ).all()
    evolve(series, "expected_shortfall", level=0.9, population=20, generations=2)
    assert compiled() == warm != set()
