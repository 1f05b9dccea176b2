import numpy as np
import pytest
from scipy import stats

from quantail.series import Losses
from quantail.tails.adaptive import AdaptiveTail
from quantail.tails.sums import SumLaw, Summand
from tests.support.data import heavy_tailed


@pytest.mark.parametrize("spreads", [(1, 1), (1, 0.01), (1, 50), (1, 2, 3, 0.5)])
@pytest.mark.parametrize("level", [0.6, 0.95, 0.99, 0.9999])
def test_a_sum_of_normal_losses_is_normal(spreads, level):
    law = SumLaw.of([Summand(stats.norm(10, s).isf, 1, s) for s in spreads], has_mean=True)
    exact = stats.norm(10 * len(spreads), np.linalg.norm(spreads))
    near = {"abs": 0.035 * exact.std()}
    assert law.quantile(level) == pytest.approx(exact.ppf(level), **near)
    assert law.shortfall(level) == pytest.approx(
        exact.expect(lb=exact.ppf(level), conditional=True), **near
    )
    assert law.survival(exact.ppf(level)) == pytest.approx(1 - level, rel=0.12)


def test_a_loss_that_may_not_come_leaves_an_atom_at_zero():
    law = SumLaw.of([Summand(stats.expon.isf, 0.02, 1)], has_mean=True)
    assert (law.quantile(0.95), law.survival(0)) == (0, pytest.approx(0.02))
    assert law.shortfall(0.95) == pytest.approx(0.02 / 0.05, rel=0.01)
    assert law.quantile(0.999) == pytest.approx(np.log(20), rel=0.02)


@pytest.mark.parametrize(
    ("values", "kind", "exceedances"),
    [
        (heavy_tailed(300), "gpd_predictive", 30),
        (heavy_tailed(60), "gpd_predictive", 15),
        (heavy_tailed(30), "student_t", None),
        (np.zeros(300), "student_t", None),
        (np.empty(0), "student_t", None),
    ],
)
def test_the_adaptive_tail_takes_what_the_sample_bears(values, kind, exceedances):
    law = AdaptiveTail().fit(Losses(values=values))
    assert (law.type, getattr(law, "exceedances", None)) == (kind, exceedances)
    assert law.shortfall(0.99) > law.quantile(0.99) > 0
