"""Results in a notebook: each prints as a short table with its warnings, and gives a DataFrame."""

import numpy as np
import pandas as pd
import pytest

import quantail as q
from tests.support.data import dated, garch_returns, gpd_over, payroll_flows

SERIES = q.Series(dated(garch_returns(1200)), "returns")
OTHER = q.Series(dated(garch_returns(1200) + garch_returns(1200, seed=1)), "returns")
FLOWS = q.Series(payroll_flows(), "cash_flows", unit="EUR")
# How to make each result, and a cell of its frame with the field that it must equal.
RESULTS = {
    "estimate": (
        lambda: q.estimate(SERIES, levels=[0.99, 0.99999], interval={}, exposure=1e6),
        (0.99, "money_value_at_risk", lambda r: r.risk[0].money.value_at_risk),
    ),
    "horizon": (
        lambda: q.estimate(FLOWS, horizon=5, paths=2000, buffer=20, scenario_losses=[30]),
        (0.99, "peak_value_at_risk", lambda r: r.risk[0].peak.value_at_risk),
    ),
    "fit": (
        lambda: q.fit(SERIES),
        ((0, "gjr", "beta"), "estimate", lambda r: r.pairs[0].volatility.beta),
    ),
    "compare": (
        lambda: q.compare(SERIES, ["pot", "pot", "normal", gpd_over(99)]),
        (("normal", 0.99), "value_at_risk", lambda r: r.results[2].risk[0].value_at_risk),
    ),
    "return_levels": (
        lambda: q.return_levels(q.fit(SERIES, "pot"), [1, 100]),
        (100, "interval_lower", lambda r: r.return_levels[1].interval.lower),
    ),
    "return_periods": (
        lambda: q.return_periods(q.fit(SERIES, "pot"), [3]),
        (3, "years", lambda r: r.return_periods[0].years),
    ),
    "describe": (lambda: q.describe(SERIES), ("skewness", "value", lambda r: r.skewness)),
    "diagnose": (
        lambda: q.diagnose(q.fit(SERIES, "garch-t")),
        ("innovations_chi_square", "p_value", lambda r: r.innovations.chi_square.p_value),
    ),
    "extremal_index": (
        lambda: q.extremal_index(SERIES),
        ("runs", "cluster_size", lambda r: r.methods[2].cluster_size),
    ),
    "explore_thresholds": (
        lambda: q.explore_thresholds(SERIES, thresholds=np.arange(100) / 50),
        (0, "shape", lambda r: r.thresholds[0].shape),
    ),
    "paths": (
        lambda: q.simulate({"alpha": 0.5}, paths=30),
        (999, 29, lambda r: r.losses[29][999]),
    ),
    "study": (
        lambda: q.simulate({"alpha": 1.5}, paths=5, block_sizes=[20]),
        (20, "shape_mean", lambda r: r.studies[0].shape.mean),
    ),
    "backtest": (
        lambda: q.backtest(SERIES, ["pot", gpd_over(99)], levels=[0.9, 0.999]).report,
        (("pot", 0.9), "breaches", lambda r: r.results[0].levels[0].breaches),
    ),
    "validate": (
        lambda: q.validate([0, 3, 0], [2, 2, 2], 0.99),
        ("independence", "p_value", lambda r: r.tests.independence.simulated_p_value),
    ),
    "compare_copulas": (
        lambda: q.compare_copulas([SERIES, OTHER], ["frank"], volatility={"type": "ewma"}),
        ("frank", "aic", lambda r: r.fits[0].aic),
    ),
    "estimate_portfolio": (
        lambda: q.estimate_portfolio([q.Position(SERIES, 1), q.Position(OTHER, -2)], draws=2000),
        ((0.99, 1), "contribution", lambda r: r.contributions[1].expected_shortfall),
    ),
    "evolve": (
        lambda: q.evolve(SERIES, "value_at_risk", population=20, generations=3),
        (3, "best_fitness", lambda r: r.report.history[2].best_fitness),
    ),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_prints_briefly_with_its_warnings_and_gives_a_frame(name):
    make, (row, column, field) = RESULTS[name]
    result = make()
    lines = repr(result).splitlines()
    assert str(result) == repr(result)
    assert 2 < len(lines) < 45
    assert max(map(len, lines)) <= 100
    assert all(f"({each.code})" in str(result) for each in getattr(result, "warnings", ()))
    assert result.to_frame().loc[row, column] == field(result)


def test_an_estimate_shows_its_figures_and_one_that_does_not_exist():
    heavy = q.Series(np.random.default_rng(0).pareto(0.5, 2000), "losses")
    result = q.estimate(heavy, "pot", levels=[0.95])
    title, _, _, figures, *_ = str(result).splitlines()
    assert title == "VaR for one period: pot on 2,000 losses"
    assert figures.split() == ["0.95", f"{result.risk[0].value_at_risk:.5g}", "n/a"]
    assert "\nWarning (infinite_shortfall): " in str(result)
    assert np.isnan(result.to_frame().loc[0.95, "expected_shortfall"])


def test_a_comparison_in_which_every_model_fails_still_prints_why():
    result = q.compare(SERIES, [gpd_over(99)])
    assert "gpd failed (threshold_above_data)" in str(result)
    assert result.to_frame().empty


def test_a_backtest_prints_its_report_and_gives_each_day():
    tested = q.backtest(SERIES, ["pot", "normal"], levels=[0.9, 0.999])
    daily = tested.to_frame().query("model_name == 'normal' and level == 0.9")
    assert "Warning (few_expected_breaches): pot: " in str(tested)
    assert daily["value_at_risk"].tolist() == tested.value_at_risk[1, :, 0].tolist()
    assert daily["breach"].sum() == tested.report.results[1].levels[0].breaches
    assert daily["date"].iloc[-1] == pd.Timestamp(tested.report.last_date)
