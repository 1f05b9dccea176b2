import numpy as np
import pytest

from quantail import Series, estimate
from tests.support.data import (
    garch_returns,
    heavy_tailed,
    payroll_flows,
)


@pytest.mark.parametrize(
    ("series", "filters"),
    [
        (Series(garch_returns(), "returns"), ["gjr", "ewma"]),
        (Series(garch_returns(200), "returns"), ["ewma"]),
        (Series(garch_returns(30), "returns"), ["none"]),
        (Series(heavy_tailed(), "returns"), ["none"]),
        (Series(np.append(np.zeros(60), garch_returns()), "returns"), ["gjr", "ewma"]),
        (Series(np.abs(garch_returns()), "losses"), ["none"]),
        (Series(payroll_flows(), "cash_flows"), ["calendar"]),
        (Series(payroll_flows().to_numpy(), "cash_flows"), ["none"]),
    ],
)
def test_auto_says_what_it_chose(series, filters):
    model = estimate(series).model
    assert (model.preset, [pair.volatility.type for pair in model.pairs]) == ("auto", filters)
