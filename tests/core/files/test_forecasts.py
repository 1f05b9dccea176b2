"""Tables of forecasts that were made elsewhere."""

import numpy as np
import pandas as pd
import pytest

from quantail import InputError, validate
from quantail.backtesting.outside import ValidationQuestion, validate_file
from quantail.files.forecasts import ForecastOptions
from tests.support.data import codes, dated, garch_returns, refused

PNL = dated(garch_returns(300)).round(3)
VAR = pd.Series(np.linspace(1.5, 2, 300), PNL.index).round(3)
RIGHT = validate(-PNL, VAR, 0.99)


def validated(columns, index=True, **options):
    content = pd.DataFrame(columns).rename_axis("date").to_csv(index=index).encode()
    return validate_file(content, ForecastOptions(**options), ValidationQuestion(level=0.99))


@pytest.mark.parametrize(
    "columns",
    [
        {"P&L": PNL, "VaR 99%": VAR},
        {"var_99": VAR[::-1], "Loss": -PNL[::-1]},
        {"Desk": "rates", "Profit and loss": PNL, "Value at Risk": VAR, "Limit": 5},
        {"Gain (Loss)": PNL, "VaR": VAR, "VaR limit": 5, "Stop loss": 9},
        {"Trading revenue (loss)": PNL, "YTD P&L": PNL.cumsum(), "VaR": VAR},
        {"Actual loss (EUR)": -PNL, "VaR": VAR},
    ],
)
def test_headers_tell_the_columns_and_their_signs(columns):
    found = validated(columns)
    assert (found.breaches, found.tests) == (RIGHT.breaches, RIGHT.tests)


@pytest.mark.parametrize(
    ("columns", "choice"),
    [
        ({"pnl": PNL, "var": -VAR}, "var_sign=negative"),
        ({"Ergebnis": PNL, "VaR": VAR}, "pnl_column=Ergebnis"),
        ({"APL": 2 * PNL, "HPL": PNL, "VaR": VAR}, "pnl_column=HPL"),
        ({"pnl": PNL, "VaR 97.5": VAR / 2, "VaR 99": VAR}, "var_column=VaR 99"),
        ({"pnl": PNL, "Prognose": VAR}, "var_column=Prognose"),
        ({"pnl": PNL, "Risk 99%": VAR, "VaR limit": 5}, "var_column=Risk 99%"),
        ({"Result": PNL, "VaR": VAR, "Stop loss": 9}, "pnl_column=Result"),
        ({"Surplus or loss": PNL, "VaR": VAR}, "pnl_column=Surplus or loss"),
        ({"Loss (gain)": -PNL, "VaR": VAR}, "loss_column=Loss (gain)"),
    ],
)
def test_a_doubt_offers_the_option_that_settles_it(columns, choice):
    with pytest.raises(InputError) as doubt:
        validated(columns)
    assert choice in doubt.value.choices
    assert validated(columns, **dict([choice.split("=")])).tests == RIGHT.tests


def test_a_shortfall_is_taken_unasked_only_at_the_level_of_the_var():
    assert validated({"pnl": PNL, "VaR 99": VAR, "ES 97.5": VAR + 1}).fz0_loss is None
    found = validated({"pnl": PNL, "VaR 99": VAR, "ES 99": VAR + 1})
    assert found.fz0_loss == pytest.approx(validate(-PNL, VAR, 0.99, VAR + 1).fz0_loss)


def test_empty_cells_are_missing_days_and_never_shift_a_column():
    holed = {"pnl": PNL.mask(PNL.index == PNL.index[200]), "var": VAR.mask(VAR.iloc[100] == VAR)}
    found, right = validated(holed), validate(-holed["pnl"], holed["var"], 0.99)
    assert (found.missing_losses, found.missing_forecasts) == (1, 1)
    assert found.traffic_light == right.traffic_light
    assert refused("dates_required", validated, holed, index=False)


def test_a_day_with_every_cell_empty_is_missing_too():
    holed = pd.DataFrame({"pnl": PNL, "var": VAR}).mask(VAR.iloc[100] == VAR, axis=0)
    assert validated(holed).missing_losses == 1
    assert (
        validated(holed[100:]).traffic_light
        == validate(-holed.pnl[100:], holed["var"][100:], 0.99).traffic_light
    )


def test_rivals_are_ranked_under_their_headers():
    found = validated({"pnl": PNL, "var": 9 * VAR, "Vendor": VAR}, rival_columns=["Vendor"])
    assert [found.names[each.model] for each in found.ranking.ranks] == ["Vendor", "var"]


def test_losses_beside_a_negative_var_may_be_negative_too():
    columns = {"Loss": PNL.clip(upper=0), "VaR": -VAR}
    assert "pnl_column=Loss" in refused("ambiguous_column", validated, columns, var_sign="negative")
    assert validated(columns, var_sign="negative", pnl_column="Loss").breaches == RIGHT.breaches
    assert "signs_look_reversed" in codes(validated({**columns, "VaR": VAR}))


def test_blank_weekends_are_no_days_but_a_blank_weekday_is_named():
    grid = pd.DataFrame({"pnl": PNL, "var": VAR}).asfreq("D")
    found = validated(grid)
    assert (found.traffic_light, found.warnings) == (RIGHT.traffic_light, RIGHT.warnings)
    grid.loc[PNL.index[-9]] = np.nan
    assert validated(grid).traffic_light.missing_losses == 1
    assert "missing_days_counted" in codes(validated(grid))


@pytest.mark.parametrize(
    ("header", "disagrees"),
    [
        *((x, True) for x in ["VaR 95%", "var_975", "VaR 0.999", "VaR 10d", "99% 10-day VaR"]),
        *((x, False) for x in ["VaR99", "VaR 0.99", "1d VaR 99.0%", "HS 250d VaR", "VaR 1996"]),
    ],
)
def test_a_header_that_names_another_level_or_horizon_is_noticed(header, disagrees):
    assert ("header_disagrees" in codes(validated({"pnl": PNL, header: VAR}))) == disagrees
