"""Known flows, the outlook by day, and how long a buffer lasts."""

from datetime import date

import numpy as np
import pytest
from scipy import stats

from quantail import Series, estimate, fit, plot
from tests.support.accounts import account, ordinary_flows, paydays
from tests.support.data import codes, dated, refused, sp500_prices

FLOWS = ordinary_flows("normal", 0)[:"2023-11-30"]
SERIES = Series(FLOWS, "cash_flows", calendar="DE")
TAX = {"date": "2023-12-09", "amount": -30, "label": "Tax"}  # a Saturday


def test_the_outlook_of_a_random_walk_is_its_known_law():
    values = -0.2 + stats.norm.ppf(
        np.random.default_rng(0).permutation(np.arange(0.5, 2000) / 2000)
    )
    found = estimate(
        Series(dated(values), "cash_flows"),
        "normal",
        horizon=25,
        by_day=True,
        buffer=8,
        levels=[0.9, 0.99],
    )
    walks = np.random.default_rng(1).normal(-0.2, 1, (25, 200_000)).cumsum(0)
    run_out = (np.minimum.accumulate(walks) < -8).mean(axis=1)
    for day, chance in zip(found.outlook, run_out, strict=True):
        law = stats.norm(-0.2 * day.day, day.day**0.5)
        assert day.expected_flow == pytest.approx(law.mean(), abs=0.05)
        assert day.buffer_probability == pytest.approx(chance, abs=0.006)
        for band in day.quantiles:
            assert (band.lower, band.upper) == pytest.approx(
                law.ppf([1 - band.level, band.level]), abs=0.2
            )
    for row in found.risk:
        assert abs(row.survival_days - np.sum(run_out <= 1 - row.level)) <= 1


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize(
    "series", [account("the 1st", 10), Series(sp500_prices(), "prices")], ids=["flows", "prices"]
)
def test_the_outlook_ends_on_the_figures_of_the_estimate(series, horizon):
    asked = {"horizon": horizon, "buffer": 0.03, "paths": 5000, "window": 1000}
    found, plain = estimate(series, by_day=True, **asked), estimate(series, **asked)
    assert (found.risk, found.buffer, plain.outlook) == (plain.risk, plain.buffer, None)
    last = found.outlook[-1]
    assert (len(found.outlook_frame()), last.date) == (horizon, found.horizon_end)
    assert last.quantiles[0].lower == pytest.approx(-found.risk[0].value_at_risk)
    assert last.buffer_probability == pytest.approx(found.buffer.probability)
    assert len(plot(found)) == 1


@pytest.mark.parametrize("model", ["auto", "pot"])
def test_a_future_flow_comes_on_its_business_day_and_ends_the_buffer(model):
    asked = {"horizon": 15, "by_day": True, "buffer": 20, "paths": 10_000}
    far = {"date": "2025-01-01", "amount": -1e6}
    before, after = (estimate(SERIES, model, known_flows=x, **asked) for x in ([], [TAX, far]))
    for old, new in zip(before.outlook, after.outlook, strict=True):
        assert new.expected_flow - old.expected_flow == pytest.approx(
            -30 * (new.date >= date(2023, 12, 11))
        )
        assert [x.label for x in new.known_flows] == ["Tax"] * (new.date == date(2023, 12, 11))
    assert (before.risk[0].survival_days, after.risk[0].survival_days) == (15, 6)
    assert after.warnings == before.warnings


@pytest.mark.parametrize("exposure", [1, -1])
def test_tomorrows_known_flow_moves_every_figure_and_interval(exposure):
    asked, flow = {"interval": {}, "exposure": exposure}, {"date": "2023-12-01", "amount": -7}
    before, after = (estimate(SERIES, known_flows=x, **asked).risk[0] for x in ([], [flow, flow]))
    assert after.expected_shortfall - before.expected_shortfall == pytest.approx(14 * exposure)
    assert after.interval.upper - before.interval.upper == pytest.approx(14 * exposure)


@pytest.mark.parametrize("model", ["auto", "normal"])
def test_past_flows_leave_the_fit_of_flows_of_balances_and_of_a_fitted_model(model):
    flows = FLOWS.copy()
    flows[["2021-03-15", "2023-11-30"]] -= 500
    known = [{"date": day, "amount": -500} for day in ("2001-01-01", "2021-03-13", "2023-11-30")]
    clean = estimate(SERIES, model, window=900).risk[0].value_at_risk
    sources = [
        Series(flows, "cash_flows", calendar="DE"),
        Series(flows.cumsum(), "balances", calendar="DE"),
    ]
    found = [estimate(each, model, window=900, known_flows=known) for each in sources]
    found.append(estimate(fit(sources[0], model, window=900), known_flows=known))
    assert [x.risk[0].value_at_risk for x in found] == pytest.approx([clean] * 3)
    assert all(not codes(each) & {"outlier", "known_flow_not_seen"} for each in found)


def test_a_wrong_sign_and_a_payment_counted_twice_are_named_and_the_advice_works():
    series, asked = account("the 25th", 50), {"as_of": "2023-10-24", "levels": [0.51]}
    wrong = estimate(series, known_flows=[{"date": "2023-09-25", "amount": 55}], **asked)
    assert "known_flow_not_seen" in codes(wrong)
    every = [{"date": day, "amount": -50} for day in paydays("the 25th")]
    twice = estimate(series, known_flows=[{"date": "2023-10-25", "amount": -50}], **asked)
    assert "known_flow_counted_twice" in codes(twice)
    once = estimate(series, known_flows=every, **asked)
    assert "known_flow_counted_twice" not in codes(once)
    assert once.risk[0].value_at_risk == pytest.approx(50, abs=1)


def test_what_cannot_be_answered_is_refused():
    prices, undated = Series(sp500_prices(), "prices"), Series(FLOWS.to_numpy(), "cash_flows")
    for series in (prices, undated):
        assert "daily dates" in refused("invalid_request", estimate, series, known_flows=[TAX])
    refused(
        "invalid_request", estimate, SERIES, horizon=5, by_day=True, horizon_method="square_root"
    )
    refused("too_much_work", estimate, SERIES, horizon=250, by_day=True, paths=200_000)
    refused("invalid_request", estimate(SERIES).outlook_frame)
