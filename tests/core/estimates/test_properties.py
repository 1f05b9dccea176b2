"""Laws that hold for every preset."""

from itertools import pairwise

import pytest
from hypothesis import given, strategies as st

from quantail import FittedModel, Series, estimate, fit
from tests.support.data import PRESETS, dated, heavy_tailed

pytestmark = pytest.mark.parametrize("preset", PRESETS)
samples = st.builds(heavy_tailed, st.integers(800, 1500), st.integers(0, 999), st.floats(3, 10))


def figures(result):
    return [each for row in result.risk for each in (row.value_at_risk, row.expected_shortfall)]


@given(samples, st.sampled_from([1e-6, 1e9]))
def test_answers_scale_with_the_series(preset, values, factor):
    plain, scaled = (
        figures(estimate(Series(dated(values * each), "pnl"), preset, levels=[0.95, 0.995]))
        for each in (1, factor)
    )
    assert scaled == pytest.approx([each * factor for each in plain], rel=1e-6, abs=0)


@given(samples, st.lists(st.floats(0.51, 0.998), max_size=10))
def test_figures_rise_with_the_level_and_shortfall_covers_var(preset, values, levels):
    levels = sorted([*levels, 0.899, 0.9, 0.901])
    risk = estimate(Series(dated(values), "pnl"), preset, levels=levels).risk
    assert all(row.expected_shortfall >= row.value_at_risk for row in risk)
    for lower, higher in pairwise(risk):
        assert lower.value_at_risk <= higher.value_at_risk + 1e-9
        assert lower.expected_shortfall <= higher.expected_shortfall + 1e-9


def test_the_probability_of_var_is_one_less_the_level(preset):
    fitted = fit(Series(dated(heavy_tailed(5000)), "pnl"), preset)
    at_risk = estimate(fitted, levels=[0.98]).risk[0].value_at_risk
    scenario = estimate(fitted, scenario_losses=[at_risk]).scenarios[0]
    assert scenario.probability == pytest.approx(0.02, abs=2.1e-4)


def test_data_after_as_of_change_nothing(preset):
    column = dated(heavy_tailed(1200))
    changed = column.copy()
    changed.iloc[1000:] *= 50
    before, after = (
        estimate(Series(each, "pnl"), preset, as_of=column.index[999]) for each in (column, changed)
    )
    assert before.model_dump() == after.model_dump()


def test_a_fitted_model_survives_json(preset):
    fitted = fit(Series(dated(heavy_tailed()), "pnl"), preset)
    loaded = FittedModel.model_validate_json(fitted.model_dump_json())
    asked = {"levels": [0.7, 0.99], "scenario_losses": [0.5, 4]}
    assert estimate(loaded, **asked).model_dump() == estimate(fitted, **asked).model_dump()
