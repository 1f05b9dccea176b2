"""Forecasts from elsewhere, as they really come."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from quantail import validate
from tests.support.data import codes, refused, sp500_prices

LOSSES = -sp500_prices().pct_change()["2007":"2008"]
FORECASTS = 2.33 * LOSSES.ewm(alpha=0.06).std().shift().bfill()
RIGHT = validate(LOSSES.to_numpy(), FORECASTS.to_numpy(), 0.99)


def figures(result):
    return result.breaches, result.quantile_loss, result.traffic_light, result.tests


def test_dates_decide_whatever_the_order():
    shuffled = LOSSES.sample(frac=1, random_state=0)
    for given in [
        validate(LOSSES[::-1], FORECASTS[::-1], 0.99),
        validate(shuffled, FORECASTS[::-1], 0.99),
        validate(LOSSES[::-1], FORECASTS.to_numpy()[::-1], 0.99),
        validate(
            list(shuffled),
            list(FORECASTS),
            0.99,
            dates=shuffled.index,
            forecast_dates=FORECASTS.index,
        ),
    ]:
        assert (figures(given), given.warnings) == (figures(RIGHT), ())


def test_only_the_common_span_is_tested():
    found = validate(LOSSES[:-1], FORECASTS[1:], 0.99)
    assert figures(found) == figures(validate(LOSSES[1:-1], FORECASTS[1:-1], 0.99))
    assert (codes(found), found.first_date) == ({"dates_differ"}, LOSSES.index[1].date())
    assert refused("no_common_dates", validate, LOSSES["2007"], FORECASTS["2008"], 0.99)
    assert refused("length_mismatch", validate, LOSSES, FORECASTS.to_numpy()[1:], 0.99)


def test_a_missing_loss_counts_as_a_breach_in_the_light_alone():
    calm = LOSSES["2008"].index[(LOSSES < FORECASTS)["2008"]][20:23]
    for losses in (LOSSES.drop(calm), LOSSES.mask(LOSSES.index.isin(calm))):
        found = validate(losses, FORECASTS, 0.99)
        assert (found.missing_losses, found.days, found.breaches) == (
            3,
            RIGHT.days - 3,
            RIGHT.breaches,
        )
        assert found.traffic_light.breaches == RIGHT.traffic_light.breaches + 3


@pytest.mark.parametrize("factor", [1e6, 100, 0.01])
def test_var_in_other_units_is_noticed(factor):
    assert "units_look_different" in codes(validate(LOSSES, factor * FORECASTS, 0.99))
    assert validate(factor * LOSSES, factor * FORECASTS, 0.99).warnings == ()


@pytest.mark.parametrize(("horizon", "level"), [(10, 0.99), (3, 0.95)])
def test_overlapping_losses_fail_a_perfect_model_no_more_than_they_should(horizon, level):
    def tested(seed, **asked):
        days = np.random.default_rng(seed).normal(size=499 + horizon)
        quantiles = np.full(500, stats.norm.ppf(level) * horizon**0.5)
        return validate(np.convolve(days, np.ones(horizon), "valid"), quantiles, level, **asked)

    runs = [tested(seed, horizon=horizon) for seed in range(200)]
    assert np.mean([run.tests.kupiec.p_value < 0.05 for run in runs]) < 0.08
    assert np.mean([run.tests.independence.simulated_p_value < 0.05 for run in runs]) < 0.08
    assert not any("overlapping_losses" in codes(run) for run in runs)
    assert all("overlapping_losses" in codes(tested(seed)) for seed in range(20))
    assert tested(0, horizon=horizon, overlapping=False).days == 500


def test_rivals_are_tested_and_ranked():
    table = pd.DataFrame({"flat": 0.02, "twin": FORECASTS}, LOSSES.index)[::-1]
    found = validate(LOSSES, FORECASTS, 0.99, rivals=table)
    assert [(x.model, x.in_confidence_set) for x in found.ranking.ranks] == [
        (0, True),
        (2, True),
        (1, False),
    ]
    assert [(x.name, x.breaches) for x in found.rivals] == [
        ("flat", (LOSSES > 0.02).sum()),
        ("twin", RIGHT.breaches),
    ]
    assert "3. flat" in str(found)
    assert "rivals" in refused("invalid_value", validate, LOSSES, table, 0.99)
