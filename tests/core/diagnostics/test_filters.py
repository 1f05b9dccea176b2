import numpy as np
import pytest

from quantail import Series, diagnose, fit, simulate
from tests.support.data import (
    garch_returns,
)


def test_residual_checks_tell_a_good_filter_from_a_bad_one():
    series = Series(garch_returns(3000, nu=4.5), "returns")
    good, bad = (diagnose(fit(series, preset)) for preset in ("garch-t", "garch-normal"))
    assert good.autocorrelation.squared_residuals.ljung_box.p_value > 0.05
    assert bad.innovations.chi_square.p_value < 0.001 < 0.05 < good.innovations.chi_square.p_value


def test_simulated_moments_match_the_theory():
    process = {"omega": 0.2, "alpha": 0.05, "gamma": 0.1, "beta": 0.6, "nu": 14}
    result = simulate(process, days=5000, paths=200)
    losses = np.array(result.losses)
    assert losses.var() == pytest.approx(result.theory.variance, rel=0.01)
    assert np.mean(losses**4) / losses.var() ** 2 == pytest.approx(result.theory.kurtosis, rel=0.03)
    assert simulate({"alpha": 3.5}, days=1, burn_in=0).theory.strictly_stationary
    assert not simulate({"alpha": 3.6}, days=1, burn_in=0).theory.strictly_stationary
