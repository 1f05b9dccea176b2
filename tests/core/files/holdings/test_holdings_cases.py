"""Each file in cases/ gives the exposures that expected.json states, at the prices beside it."""

import json
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

from quantail.files.holdings.reading import read_holdings
from quantail.files.options import FileOptions

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
PRICES = pd.read_csv(CASES / "prices.csv").iloc[-1]
IN_DOLLARS = {
    None: 1,
    "USD": 1,
    "EUR": PRICES["EURUSD"],
    "GBp": PRICES["GBPUSD"] / 100,
    "JPY": 1 / PRICES["USDJPY"],
}


@pytest.mark.parametrize("case", [x for x in EXPECTED if "exposures" in x], ids=lambda x: x["file"])
def test_a_case_gives_its_exposures(case):
    found = read_holdings((CASES / case["file"]).read_bytes(), FileOptions())
    exposures = Counter()
    for each in (each for each in found.holdings if not each.is_cash):
        name = each.identifiers[0]
        units = each.quantity * (each.multiplier or 1)
        exposures[name] += units * PRICES[name] * IN_DOLLARS[each.currency]
    assert dict(exposures) == pytest.approx(case["exposures"])
    assert not found.warnings
