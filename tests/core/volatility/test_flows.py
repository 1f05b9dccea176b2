"""The ordinary flows of an account, and its filter in every use."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from scipy import signal

import quantail
from quantail import FittedModel, Position, Series, estimate, fit, roll_forward
from quantail.series.schedule import Rhythm, upcoming
from quantail.volatility.flows.pattern import QUARTER_END, WIDTH, Ridge, dummies_of
from quantail.volatility.flows.workdays import Workdays
from tests.support.accounts import HABITS, STYLES, account, ordinary_flows
from tests.support.data import codes, dated, heavy_tailed, reference, refused
from tests.support.flow_cases import CASES


def test_the_ridge_equals_a_dense_one_that_leaves_each_day_out():
    dates = pd.bdate_range("2020-01-01", periods=300).to_numpy("datetime64[D]")
    rhythm = Rhythm.of(dates, None)
    dummies = dummies_of(Workdays.around(dates, rhythm), np.array(rhythm.weekmask))
    table = np.array(
        [np.bincount(row[:count], minlength=WIDTH) for row, count in zip(*dummies, strict=True)]
    )
    table[:, QUARTER_END] = 0
    rng = np.random.default_rng(0)
    target, weights = (
        table @ rng.normal(size=WIDTH) + rng.normal(size=300),
        rng.uniform(0.5, 2, 300),
    )

    def dense(kept):
        weighted = table[kept].T * weights[kept]
        penalty = np.diag([0] + [3] * (WIDTH - 1))
        return np.linalg.solve(weighted @ table[kept] + penalty, weighted @ target[kept])

    coefficients, predictions = Ridge(dummies, weights, 3.0).fit(target)
    assert coefficients == pytest.approx(dense(slice(None)))
    for day in (0, 22, 299):
        assert predictions[day] == pytest.approx(table[day] @ dense(np.arange(300) != day))


@pytest.mark.parametrize(
    ("moving", "auto"),
    [([1, 0], [1, 0]), ([1, 0], [1, -0.6]), ([1, -1], [1, -0.7])],
    ids=["noise", "runs", "reversion"],
)
def test_a_month_carries_runs_and_reversion(moving, auto):
    """Against the exact law of the process, given its past."""
    ratios = []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        past, state = signal.lfilter(moving, auto, rng.normal(size=1000), zi=[0])
        shocks, states = rng.normal(size=(20_000, 20)), np.tile(state, (20_000, 1))
        peaks = signal.lfilter(moving, auto, shocks, zi=states)[0].cumsum(axis=1).max(axis=1)
        series = Series(dated(-past), "cash_flows")
        found = estimate(series, horizon=20, levels=[0.95], paths=20_000).risk[0].peak
        ratios.append(found.value_at_risk / np.quantile(peaks, 0.95))
    assert np.mean(ratios) == pytest.approx(1, abs=0.25)  # independent days would give 2.8, or 0.5


def test_a_season_and_a_drift_are_carried_through_the_horizon():
    flows = ordinary_flows("normal", 0) + 0.3
    flows[flows.index.month == 12] -= 1.5
    series = Series(flows, "cash_flows", calendar="DE")
    for as_of, expected in [("2023-05-31", 0.3 * 15), ("2023-12-01", -1.2 * 15)]:
        found = estimate(series, as_of=as_of, horizon=15, by_day=True, paths=10_000)
        assert found.outlook[-1].expected_flow == pytest.approx(expected, abs=5)


def test_quiet_weekends_and_outflows_only():
    series = Series(ordinary_flows("seven days", 0), "cash_flows", calendar="DE")
    saturday, monday = (
        estimate(series, as_of=x, levels=[0.9, 0.99]) for x in ("2023-11-10", "2023-11-12")
    )
    assert saturday.risk[0].value_at_risk == 0
    assert saturday.risk[1].value_at_risk == pytest.approx(1.28, rel=0.35)
    assert monday.risk[1].value_at_risk == pytest.approx(2.33, rel=0.35)
    paying = estimate(Series(ordinary_flows("outflows", 0), "cash_flows"), horizon=5, by_day=True)
    assert all(day.quantiles[0].upper <= 0 for day in paying.outlook)


@settings(max_examples=15)
@given(
    st.sampled_from([*HABITS]),
    st.sampled_from(STYLES),
    st.sampled_from([2.0**-30, 2.0**40]),
    st.integers(1000, 1900),
    st.sampled_from([1, 10]),
)
def test_scale_order_and_no_look_ahead(habit, style, factor, count, horizon):
    series = account(habit, 10, style)
    asked = {"levels": [0.9, 0.99], "horizon": horizon, "paths": 2000}
    found = estimate(series, as_of=series.dates[count - 1], **asked).risk
    cut = series.with_observations(factor * series.values[:count], series.dates[:count])
    assert found[0].value_at_risk <= found[1].value_at_risk
    for row, scaled in zip(found, estimate(cut, **asked).risk, strict=True):
        assert row.expected_shortfall >= row.value_at_risk <= row.peak.value_at_risk
        assert scaled.value_at_risk / factor == pytest.approx(row.value_at_risk, rel=1e-4, abs=1e-6)


ODD_ACCOUNTS = {
    "still": account("the 25th", 50, "still"),
    "one flow": Series(dated(np.arange(400) == 300) * -5.0, "cash_flows"),
    "a fixed fee": Series(dated(-5.0 - 100 * (np.arange(400) % 10 == 0)), "cash_flows"),
    "two values": Series(dated(np.sign(heavy_tailed(400))), "cash_flows"),
    "short": Series(dated(heavy_tailed(100)), "cash_flows"),
    "dormant lately": Series(dated(heavy_tailed(600) * (np.arange(600) < 300)), "cash_flows"),
    "payday": account("third Wednesday", 20).last(610),
}


@pytest.mark.parametrize("name", ODD_ACCOUNTS)
def test_every_use_of_an_odd_account_gives_an_answer(name):
    series = ODD_ACCOUNTS[name]
    fitted = fit(series)
    assert fitted.model.volatility.type == "cash_flow"
    asked = {"horizon": 20, "paths": 2000, "by_day": True, "buffer": 1, "exposure": -1}
    assert estimate(FittedModel.model_validate_json(fitted.model_dump_json()), **asked) == estimate(
        series, **asked
    )
    found = estimate(fitted, interval={"resamples": 50}, scenario_losses=[1], measured_from="mean")
    assert abs(found.risk[0].value_at_risk) <= 3 * np.abs(series.values).max()
    assert quantail.plot(fitted)
    assert quantail.compare(series, ["auto"]).results[0].error is None
    assert quantail.estimate_portfolio([Position(series, 1)], draws=2000).risk


def test_a_model_that_is_rolled_on_knows_its_paydays():
    series = account("the 25th", 50)
    rolled = roll_forward(fit(series, as_of="2023-06-30"), series, as_of="2023-10-24")
    refitted = estimate(series, as_of="2023-10-24").risk[0].value_at_risk
    assert estimate(rolled).risk[0].value_at_risk == pytest.approx(refitted, rel=0.02)
    assert np.abs(rolled.pairs[0].track.residuals(rolled.losses).values).max() < 8


def test_a_sparse_real_account_is_covered():
    series = Series(reference("flows_us_charity_sparse"), "cash_flows")
    tested = quantail.backtest(series, window=500, levels=[0.95, 0.99], refit_every=5)
    assert all(row.tests.kupiec.p_value > 0.01 for row in tested.report.results[0].levels)


def test_the_calendar_filter_warns_of_a_payment_that_it_flattens():
    assert "payment_flattened" in codes(estimate(account("the 25th", 50), "calendar-evt"))
    plain = Series(ordinary_flows("normal", 0), "cash_flows")
    assert "payment_flattened" not in codes(estimate(plain, "calendar-evt"))
    refused("dates_required", estimate, Series(heavy_tailed(), "cash_flows"), "cash-flow-evt")


def test_results_of_the_calendar_filter_name_its_replacement():
    series = account("the 25th", 3).last(300)
    for model, is_superseded in [("calendar-evt", True), ("auto", False)]:
        stored = FittedModel.model_validate_json(fit(series, model).model_dump_json())
        tested = quantail.backtest(series, model, window=295).report.results[0]
        for result in (estimate(stored), tested):
            messages = [x.message for x in result.warnings if x.code == "superseded_model"]
            assert ["cash_flow" in each for each in messages] == [True] * is_superseded


def test_only_a_stored_model_without_a_block_share_replays_past_residuals():
    fitted = fit(Series(ordinary_flows("normal", 0), "cash_flows"))
    stored = fitted.model_dump(mode="json")
    del stored["pairs"][0]["volatility"]["block_share"]
    older, days = FittedModel.model_validate_json(json.dumps(stored)), upcoming(fitted.losses, 2)
    for model, share in [(fitted, 0), (older, 0.5)]:
        past, rng = np.full(10, 100.0), np.random.default_rng(0)
        losses = model.pairs[0].volatility.paths(np.zeros((2, 100)), days, past, rng)
        assert np.mean(losses[0] > 10) == share


@pytest.mark.parametrize("part", CASES)
def test_the_case_that_a_part_is_kept_for(part):
    case = CASES[part]
    assert case.measure() == pytest.approx(case.truth, abs=case.tolerance), case.title
