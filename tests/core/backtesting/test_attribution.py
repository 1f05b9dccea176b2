"""The P&L attribution test, against scipy and at Basel's boundaries."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from quantail import validate
from quantail.backtesting.attribution import zone_of
from quantail.backtesting.outside import ValidationQuestion, validate_file
from quantail.files.forecasts import ForecastOptions
from tests.support.data import codes, dated, garch_returns, heavy_tailed, refused

LOSSES = dated(garch_returns(400)).round(3)
THEORETICAL = (LOSSES + 0.2 * heavy_tailed(400, 5)).round(3)
VAR = pd.Series(np.linspace(2, 2.5, 400), LOSSES.index)


def validated(theoretical, losses=LOSSES, **asked):
    return validate(losses, VAR[: len(losses)], 0.99, theoretical_losses=theoretical, **asked)


@pytest.mark.parametrize(
    ("scale", "noise", "digits", "zone"),
    [
        (1, 0.1, 9, "green"),
        (1, 0.1, 0, "green"),
        (0.75, 0.4, 9, "amber"),
        (3, 0, 9, "red"),
        (0.3, 0.6, 1, "red"),
    ],
)
def test_the_measures_are_scipys_on_the_last_250_days(scale, noise, digits, zone):
    losses, model = (
        LOSSES.round(digits),
        (scale * LOSSES + noise * heavy_tailed(400, 5)).round(digits),
    )
    found = validated(model, losses).attribution_test
    assert found.spearman == pytest.approx(losses[-250:].rank().corr(model[-250:].rank()))
    assert found.ks == pytest.approx(stats.ks_2samp(losses[-250:], model[-250:]).statistic)
    assert (found.zone, found.days) == (zone, 250)


@pytest.mark.parametrize(
    ("gap", "zone"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_a_gap_of_exactly_twelve_per_cent_is_amber(gap, zone):
    losses = np.random.default_rng(0).permutation(250)
    found = validate(losses, [300] * 250, 0.99, theoretical_losses=losses + gap).attribution_test
    assert (found.spearman, found.ks, found.zone) == (1, gap / 250, zone)


def test_a_correlation_on_a_boundary_is_amber():
    zones = [zone_of(each, 0) for each in (0.801, 0.8, 0.7, 0.699)]
    assert (zones, zone_of(1, 0.09)) == (["green", "amber", "amber", "red"], "amber")


def test_theoretical_losses_are_matched_by_date_and_change_no_other_result():
    plain, whole = validated(None), validated(THEORETICAL)
    shorter = validated(THEORETICAL[100:][::-1])
    assert shorter == whole == plain.model_copy(update={"attribution_test": whole.attribution_test})
    assert "zone green" in str(whole)


def test_doubtful_input_is_warned_of_or_refused():
    assert "attribution_signs_look_reversed" in codes(validated(-THEORETICAL))
    assert "attribution_not_standard" in codes(validated(THEORETICAL[:100], LOSSES[:100]))
    assert "attribution_days_missing" in codes(validated(THEORETICAL.drop(LOSSES.index[-9])))
    flat = validated(0 * LOSSES)
    assert (flat.attribution_test.spearman, flat.attribution_test.zone) == (None, "red")
    assert "attribution_undefined" in codes(flat)
    refused("length_mismatch", validated, [1, 2])
    refused("no_common_dates", validated, THEORETICAL.shift(900, "D"))


def from_a_file(columns, **options):
    content = pd.DataFrame({**columns, "VaR": VAR}).rename_axis("date").to_csv().encode()
    return validate_file(content, ForecastOptions(**options), ValidationQuestion(level=0.99))


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"RTPL": -THEORETICAL, "HPL": -LOSSES}, {}),
        ({"losses": LOSSES, "theoretical_losses": THEORETICAL}, {}),
        ({"Loss": LOSSES, "Risk-theoretical P&L": -THEORETICAL}, {}),
        ({"P&L": -LOSSES, "Theoretical loss": THEORETICAL}, {}),
        ({"P&L": -LOSSES, "Theoretical": -THEORETICAL}, {}),
        ({"APL": LOSSES, "HPL": -LOSSES, "RTPL": -THEORETICAL}, {"pnl_column": "HPL"}),
        ({"P&L": -LOSSES, "Model P&L": -THEORETICAL}, {"theoretical_pnl_column": "Model P&L"}),
        ({"P&L": -LOSSES, "Model": THEORETICAL}, {"theoretical_loss_column": "Model"}),
    ],
)
def test_a_files_header_or_an_option_names_the_column(columns, options):
    found, expected = from_a_file(columns, **options), validated(THEORETICAL)
    assert (found.attribution_test, found.breaches) == (
        expected.attribution_test,
        expected.breaches,
    )
    assert not any(each.startswith("attribution") for each in codes(found))


def test_a_theoretical_column_alone_is_the_outcome():
    assert from_a_file({"RTPL": -LOSSES}).columns["pnl"] == "RTPL"
    refused("ambiguous_column", from_a_file, {"Hypothetical": LOSSES, "RTPL": THEORETICAL})
    against_actual = from_a_file({"APL": -LOSSES, "RTPL": -THEORETICAL})
    assert "attribution_against_actual" in codes(against_actual)
