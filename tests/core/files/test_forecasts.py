"""Tables of forecasts that were made elsewhere."""

import numpy as np
import pandas as pd
import pytest

from quantail import InputError, validate
from quantail.backtesting.outside import ValidationQuestion, validate_file
from quantail.files.forecasts import ForecastOptions
from tests.support.data import dated, garch_returns, refused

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
