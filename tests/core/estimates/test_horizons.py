import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from quantail import Series, estimate, fit
from tests.support.data import (
    PRESETS,
    codes,
    dated,
    garch_returns,
    heavy_tailed,
    payroll_flows,
    refused,
)


def normal_flows():
    values = np.random.default_rng(0).normal(size=1000)
    return fit(Series((values - values.mean()) / values.std(ddof=1), "cash_flows"), "normal")


def test_a_normal_walk_matches_its_known_laws():
    result = estimate(normal_flows(), horizon=100, buffer=25)
    risk, error = result.risk[0], result.risk[0].monte_carlo_error
    assert risk.value_at_risk == pytest.approx(23.263, abs=3 * error.value_at_risk)
    assert risk.expected_shortfall == pytest.approx(26.652, abs=3 * error.expected_shortfall)
    # The reflection principle, with Siegmund's correction of 0.5826 for steps of one day.
    assert risk.peak.value_at_risk == pytest.approx(25.758 - 0.5826, rel=0.015)
    expected = 2 * stats.norm.sf(25.5826 / 10)
    assert result.buffer.probability == pytest.approx(
        expected, abs=3 * result.buffer.monte_carlo_error
    )


def test_the_monte_carlo_error_is_the_spread_between_seeds():
    rows = [estimate(normal_flows(), horizon=5, paths=10_000, seed=s).risk[0] for s in range(80)]
    for name in ("value_at_risk", "expected_shortfall"):
        stated = np.mean([getattr(row.monte_carlo_error, name) for row in rows])
        assert np.std([getattr(row, name) for row in rows]) == pytest.approx(stated, rel=0.25)


def test_ten_days_of_garch_match_archs_simulation():
    returns = garch_returns()
    theirs = arch_model(returns, o=1, dist="t").fit(disp="off")
    rng = np.random.default_rng(1)
    nu = theirs.params["nu"]
    paths = theirs.forecast(
        horizon=10,
        method="simulation",
        simulations=200_000,
        rng=lambda size: rng.standard_t(nu, size) * np.sqrt(1 - 2 / nu),
    ).simulations.values[-1]
    model = {"volatility": {"type": "gjr"}, "tail": {"type": "innovations"}}
    ours = estimate(Series(returns, "returns"), model, horizon=10).risk[0].value_at_risk
    assert ours == pytest.approx(np.quantile(-paths.sum(axis=1), 0.99), rel=0.025)


@pytest.mark.parametrize("preset", PRESETS)
def test_every_model_has_a_repeatable_horizon(preset):
    fitted = fit(Series(dated(garch_returns()), "cash_flows"), preset)
    day, days = (estimate(fitted, horizon=each, paths=20_000).risk[0] for each in (1, 10))
    assert 2.2 < days.value_at_risk / day.value_at_risk < 4.2
    assert days.peak.value_at_risk > days.value_at_risk
    assert estimate(fitted, horizon=10, paths=20_000).risk[0] == days


def test_simple_changes_compound():
    prices = 100 * np.exp(np.cumsum(heavy_tailed() / 30))
    log, simple = (
        estimate(Series(prices, "prices", change=each), "historical", horizon=60).risk[0]
        for each in ("log", "simple")
    )
    assert simple.value_at_risk == pytest.approx(-np.expm1(-log.value_at_risk), rel=1e-3)


def test_the_horizon_skips_holidays_and_meets_payday():
    fitted = fit(Series(payroll_flows()[:"2018-10-24"], "cash_flows"), "calendar-evt")
    short = estimate(fitted, horizon=5, buffer=18)
    stretched = estimate(fitted, horizon=5, buffer=18, holidays=["2018-10-26"])
    assert (str(short.horizon_end), str(stretched.horizon_end)) == ("2018-10-31", "2018-11-01")
    assert short.buffer.probability < 0.02 < 0.4 < stretched.buffer.probability


def test_square_root_of_time_comes_with_a_warning():
    result = estimate(normal_flows(), horizon=9, horizon_method="square_root")
    assert result.risk[0].value_at_risk == pytest.approx(3 * 2.326348)
    assert "square_root_of_time" in codes(result)


def test_a_simulation_hides_no_infinite_mean_and_needs_enough_paths():
    series = Series(heavy_tailed(2000, nu=0.7), "losses")
    assert estimate(series, "pot", horizon=5).risk[0].expected_shortfall is None
    assert refused("too_few_paths", estimate, series, "pot", horizon=5, levels=[0.99999])
