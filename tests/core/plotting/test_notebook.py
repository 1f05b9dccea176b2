import pytest

from quantail import Series, backtest, diagnose, fit, plot
from tests.support.data import PRESETS, dated, garch_returns, refused

SERIES = Series(dated(garch_returns(1200)), "returns")


@pytest.mark.parametrize("preset", PRESETS)
def test_a_fitted_model_gives_figures_of_its_diagnostics(preset):
    fitted = fit(SERIES, preset, window=600)
    figures = plot(fitted, 0.975)
    assert list(figures["The tail, on log axes"].data[1].y) == diagnose(fitted).tail.fitted
    assert ("Volatility" in figures) == fitted.is_conditional
    assert figures["97.5% VaR by threshold"].layout.title.text == "97.5% VaR by threshold"


def test_a_backtest_gives_figures_for_each_model_and_level():
    tested = backtest(SERIES, ["pot", "normal"], levels=[0.9, 0.99])
    assert (len(plot(tested)), len(plot(tested, 0.9))) == (8, 4)
    *_, quantiles, breaches = plot(tested)["normal at 90%: Losses against 90% VaR"].data
    assert quantiles.y == pytest.approx(tested.value_at_risk[1, :, 0], rel=1e-5)
    assert len(breaches.x) == tested.report.results[1].levels[0].breaches
    assert "0.99" in refused("invalid_level", plot, tested, 0.95)
    assert refused("invalid_request", plot, SERIES)
