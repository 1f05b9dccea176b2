"""A third kind of subject needs nothing new from the estimator or the backtester."""

import numpy as np
import pytest

from quantail import Model, Series, backtest, estimate
from quantail.backtesting.plan import Plan
from quantail.estimates.answering import estimate_of
from quantail.estimates.questions import Question
from quantail.estimates.subjects import SeriesSubject, Subject, Window
from tests.support.data import dated, garch_returns, payroll_flows


class Pooled(Subject):
    """Two accounts taken together, whose past is summed anew for each day."""

    is_redrawn = True

    def __init__(self, columns, kind):
        self.columns, self.kind = columns, kind
        self.losses = Series(sum(columns), kind).losses()

    def window(self, day, size):
        return Window(Series(sum(x[:day] for x in self.columns), self.kind).losses(window=size))

    def _outcomes_over(self, days, horizon):
        return SeriesSubject(self.losses).outcomes(days, horizon)

    def plan(self, spec, as_of):
        return Plan.of(spec, self)


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize(
    ("kind", "make"),
    [("cash_flows", payroll_flows), ("pnl", lambda *given: dated(garch_returns(*given)))],
)
def test_it_has_the_figures_of_the_series_that_it_stands_for(kind, make, horizon):
    columns, asked = [make(620, seed) for seed in (0, 1)], {"horizon": horizon, "paths": 2000}
    pooled, series = Pooled(columns, kind), Series(sum(columns), kind)
    found = estimate_of(Model(), pooled.window(620, 600), Question(**asked))
    assert found == estimate(series, window=600, **asked)
    ours, theirs = (backtest(each, window=600, **asked) for each in (pooled, series))
    assert np.isfinite(ours.expected_shortfall).all()
    assert ours.expected_shortfall == pytest.approx(theirs.expected_shortfall, rel=1e-8)
    assert ours.losses.values.tolist() == theirs.losses.values.tolist()
