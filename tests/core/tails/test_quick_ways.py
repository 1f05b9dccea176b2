"""A tail's quick way through many windows gives what its ordinary fit gives."""

import numpy as np
import pytest
from scipy import stats

from quantail import FitError, Series, backtest, estimate, fit
from quantail.tails.gpd import posterior
from tests.support.data import garch_returns, heavy_tailed

TAILS = [
    {"type": "student_t"},
    {"type": "gev"},
    {"type": "gev", "block": {"size": 30}},
    {"type": "gev", "block": {"size": 1}},
    {"type": "gev", "extremal_index": 0.5},
]


@pytest.mark.parametrize("digits", [0, 1, 9])
@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("tail", TAILS, ids=str)
def test_each_forecast_is_the_estimate(tail, expanding, digits):
    values, levels = (3 * garch_returns(413)).round(digits), [0.975, 0.999]
    tested = backtest(
        Series(values, "pnl"), {"tail": tail}, window=410, expanding=expanding, levels=levels
    )
    for day in range(3):
        window = Series(values[0 if expanding else day : 410 + day], "pnl")
        risk = estimate(window, {"tail": tail}, levels=levels).risk
        assert tested.value_at_risk[0, day] == pytest.approx([x.value_at_risk for x in risk])
        assert tested.expected_shortfall[0, day] == pytest.approx(
            [x.expected_shortfall or np.inf for x in risk]
        )


@pytest.mark.parametrize("size", [12, 100, 2000])
@pytest.mark.parametrize("nu", [0.7, 2, 5, 300])
def test_the_t_likelihood_is_no_lower_than_scipys(nu, size):
    for seed in range(3):
        losses = 7 + 1e-3 * heavy_tailed(size, seed, nu)
        law = fit(Series(losses, "losses"), "student-t").pairs[0].tail
        degrees, location, scale = stats.t.fit(losses, loc=7, scale=1e-3)
        theirs = stats.t.logpdf(losses, np.clip(degrees, 0.5, 1000), location, scale).sum()
        assert stats.t.logpdf(losses, law.nu, law.location, law.scale).sum() > theirs - 1e-6


def test_a_t_law_is_refused_where_most_losses_are_equal():
    with pytest.raises(FitError, match="many losses are equal"):
        fit(Series(np.append(np.zeros(400), heavy_tailed(100)), "pnl"), "student-t")


@pytest.mark.parametrize("shape", [-1.5, -1, -0.5, 0, 0.3, 0.8, 2])
def test_chained_quantiles_are_those_found_one_by_one(shape):
    """A backtest asks for falling probabilities, with repeats, and then for the next level's."""
    survivals = np.tile(np.maximum(np.geomspace(0.5, 1e-13, 49), 1e-12), 2)
    for seed in range(10):
        nodes = posterior.posterior(stats.genpareto(shape).rvs(100, random_state=seed))
        chained, alone = (posterior.invert(nodes, survivals, each) for each in (True, False))
        assert chained[0] == pytest.approx(alone[0], rel=1e-9)
        assert chained[1, :30] == pytest.approx(alone[1, :30], rel=1e-8)
