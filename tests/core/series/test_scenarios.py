"""A vector that is repriced each day changes forecasts from its own day on, and no outcome."""

from functools import reduce

import numpy as np
import pytest

import quantail
from quantail import Series
from tests.support.data import codes, refused
from tests.support.repricing import MOVES, in_force, normal_var, record_of, vector

DAYS = [day for day in range(300, 340) if day % 7 not in (2, 3)]


def fed(vectors):
    return reduce(Series.repriced, vectors[1:], Series(vectors[0], "pnl", scenarios=True))


@pytest.fixture(params=[None, 250], ids=["growing", "rolling"])
def vectors(request):
    return [vector(day, request.param) for day in DAYS]


def test_each_day_is_estimated_from_the_vector_in_force(vectors):
    series = fed(vectors)
    assert series.record().losses().values.tolist() == (-record_of(vectors)).tolist()
    assert series.vector().values.tolist() == vectors[-1].tolist()
    for day in MOVES.index[295 : DAYS[-1] + 1]:
        found = quantail.estimate(series, "normal", as_of=day, window=200)
        assert found.as_of == day.date()
        expected = normal_var(in_force(vectors, day), 200)
        assert found.risk[0].value_at_risk == pytest.approx(expected)


@pytest.mark.parametrize("model", ["normal", "garch-t"])
@pytest.mark.parametrize(
    "asked", [{}, {"short": True}, {"horizon": 5, "paths": 2000}, {"expanding": True}], ids=str
)
def test_a_backtest_sets_each_days_own_vector_against_the_record(vectors, model, asked):
    tested = quantail.backtest(fed(vectors), model, window=240, days=45, refit_every=9, **asked)
    record, horizon = record_of(vectors), asked.get("horizon", 1)
    sign, window = -1 if asked.get("short") else 1, None if asked.get("expanding") else 240
    outcomes = -sign * record[-45:].to_numpy().reshape(-1, horizon).sum(axis=1)
    assert tested.losses.values == pytest.approx(outcomes)
    question = {"window": window, "exposure": sign, "horizon": horizon, "paths": 2000}
    expected = [
        quantail.estimate(Series(in_force(vectors, eve), "pnl"), model, **question).risk[0]
        for eve in record.index[-46:-1:horizon]
    ]
    assert tested.value_at_risk.ravel() == pytest.approx([x.value_at_risk for x in expected], 1e-4)
    assert "refitted_daily" in codes(tested.report)


def test_a_vector_with_the_same_last_date_corrects_that_day_alone():
    first, second = vector(300), vector(303)
    series = fed([first, second, 2 * second])
    expected = record_of([first, second])
    expected.iloc[-1] *= 2
    assert series.values.tolist() == expected.tolist()
    assert series.vector().values.tolist() == (2 * second).tolist()
    assert series.vector(first.index[-1]).values.tolist() == first.tolist()


def test_a_late_vector_holds_only_until_the_next():
    late, series = fed([vector(305), vector(310), vector(302)]), fed([vector(305), vector(310)])
    assert late.vector(MOVES.index[302]).values.tolist() == vector(302).tolist()
    assert late.vector(MOVES.index[305]).values.tolist() == vector(305).tolist()
    assert np.flatnonzero(late.values != series.values).tolist() == [302]


def test_a_copula_joins_the_vector_in_force():
    vectors, other = (
        [vector(300), vector(320), vector(340)],
        Series(MOVES**3 + MOVES[::-1].values, "pnl"),
    )
    found, expected = (
        quantail.compare_copulas([each, other], as_of=MOVES.index[320], families=["gaussian"])
        for each in (fed(vectors), Series(vectors[1], "pnl"))
    )
    assert found.fits == expected.fits


def test_what_cannot_be_repriced_is_refused():
    series = Series(vector(300), "pnl", unit="EUR", scenarios=True)
    refused("mixed_units", series.repriced, Series(vector(301), "pnl", unit="USD"))
    refused("dates_required", series.repriced, Series([1, 2], "pnl"))
    refused("invalid_request", Series(vector(300), "pnl").repriced, vector(301))


def test_a_model_is_not_rolled_over_a_new_vector(vectors):
    series = fed(vectors)
    old = quantail.fit(series, "normal", as_of=vectors[0].index[-1], window=200)
    assert "Fit it again" in refused("series_mismatch", quantail.roll_forward, old, series)
    early = quantail.fit(series, "normal", as_of=vectors[0].index[-4], window=200)
    assert quantail.roll_forward(early, series, as_of=vectors[0].index[-1]).rolled_over == 3
