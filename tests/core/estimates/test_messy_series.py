"""No model gives a wild figure for a messy series without naming what is wrong with it."""

import os

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from quantail import QuantailError, Series, estimate
from tests.support.data import PRESETS, codes, dated, garch_returns

FORMS = [
    {"type": "ewma", "power": 1, "asymmetry": 0.4, "anchor": 0.3},
    {"type": "garch", "mean": "zero", "initial_variance": "mean_square"},
    {"type": "gjr", "innovations": "normal"},
    {"type": "garch", "p": 3, "q": 0},
    {"type": "garch", "p": 2, "q": 2, "mean": "ar"},
    {"type": "gjr", "innovations": "skewt"},
    {"type": "egarch"},
    {"type": "egarch", "innovations": "normal", "q": 2},
]
DAYS = 700
# Warnings that name each fault, and errors that say what could not be fitted and what to look for.
NAMED_BY = {
    "halt": {"stale_run", "stale_values"},
    "outlier": {"outlier", "sudden_jump", "reversing_spike", "extreme_residual"},
    "scale": {"scale_break", "outlier", "sudden_jump", "extreme_residual"},
    "break": {"mean_break", "looks_like_levels", "large_mean", "sudden_jump", "extreme_residual"},
}
ERRORS = {"degenerate_volatility", "no_likelihood_maximum", "degenerate_fit", "too_few_exceedances"}
START = st.one_of(st.integers(0, DAYS - 1), st.integers(DAYS - 40, DAYS - 1))
FAULT = st.one_of(
    st.tuples(st.just("halt"), START, st.sampled_from([6, 15, 60, 400])),
    st.tuples(st.just("outlier"), START, st.sampled_from([-1e5, -60, 25, 1000])),
    st.tuples(st.just("scale"), START, st.sampled_from([1e-3, 0.1, 5, 100])),
    st.tuples(st.just("break"), START, st.sampled_from([-30, -3, 3, 30])),
)


def spoilt(seed, faults):
    values = garch_returns(DAYS, seed)
    for name, start, size in faults:
        if name == "halt":
            values[start : start + size] = 0
        elif name == "outlier":
            values[start] = size
        else:
            values[start:] = values[start:] * size if name == "scale" else values[start:] + size
    return Series(dated(values), "pnl")


def value_at_risk(series, model):
    try:
        return estimate(series, model).risk[0].value_at_risk
    except QuantailError:
        return np.nan


@pytest.mark.parametrize("model", [*PRESETS, *({"volatility": each} for each in FORMS)], ids=str)
@settings(max_examples=int(os.environ.get("QUANTAIL_TEST_EXAMPLES", "5")) * 3)
@given(st.integers(0, 99), st.lists(FAULT, min_size=1, max_size=2))
def test_var_is_near_a_yardstick_or_the_fault_is_named(model, seed, faults):
    series = spoilt(seed, faults)
    try:
        result = estimate(series, model)
    except QuantailError as error:
        result = error
    if isinstance(result, QuantailError):
        assert result.code in ERRORS
        return
    figure = result.risk[0].value_at_risk
    yardsticks = [value_at_risk(series, each) for each in ("gjr-evt", "historical")]
    if not any(each != 0 and 1 / 5 <= figure / each <= 5 for each in yardsticks):
        assert codes(result) & set().union(*(NAMED_BY[name] for name, *_ in faults)), (
            figure,
            yardsticks,
        )
