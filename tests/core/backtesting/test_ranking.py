import numpy as np
import pytest
from scipy import optimize, stats

from quantail.backtesting.ranking import rank
from tests.support.data import codes


def equally_good(law, level, low_share):
    """A VaR below the true one, and the one above it that has the same expected quantile loss."""

    def score(quantile):
        return (1 - level) * quantile + law.expect(lambda x: x - quantile, lb=quantile)

    best = law.ppf(level)
    low = low_share * best
    return low, optimize.brentq(lambda high: score(high) - score(low), best, 3 * best)


@pytest.mark.parametrize(
    ("law", "level", "days", "low_share"),
    [(stats.norm(), 0.99, 250, 0.9), (stats.t(4), 0.99, 250, 0.8), (stats.t(4), 0.975, 1000, 0.9)],
)
def test_neither_of_two_equally_good_models_wins_more_often_than_it_should(
    law, level, days, low_share
):
    rng, wins, dropped, runs = np.random.default_rng(0), np.zeros(2), 0, 300
    quantiles = {i: np.full(days, x) for i, x in enumerate(equally_good(law, level, low_share))}
    for _ in range(runs):
        ranking = rank(law.rvs(days, random_state=rng), quantiles, level)
        first, second = ranking.ranks
        wins[first.model] += second.diebold_mariano.p_value < 0.05
        dropped += not second.in_confidence_set
    assert (wins / runs <= 0.045).all()
    assert dropped / runs <= 0.12
    assert codes(ranking) == ({"too_few_breaches_to_rank"} if days == 250 else set())


def test_a_clearly_worse_model_still_loses():
    losses = np.random.default_rng(0).normal(size=2500)
    ranking = rank(losses, {i: np.full(2500, x) for i, x in enumerate([1.6, 2.33, 4.5])}, 0.99)
    assert {x.model: x.in_confidence_set for x in ranking.ranks} == {0: False, 1: True, 2: False}
