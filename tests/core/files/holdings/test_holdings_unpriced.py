"""A fund's whole file becomes a book, though some of its lines have no prices."""

import numpy as np
import pandas as pd
import pytest

import quantail

FUND = """\
Fund Holdings as of,"Mar 28, 2024"
Ticker,Name,Asset Class,Market Value,Notional Value,Shares,Price,Currency,FX Rate,Market Currency
ALDR,ALDER,Equity,90000,90000,900,100,USD,1,USD
BRCH,BIRCH,Equity,6000,6000,50,120,USD,1,USD
USD,USD CASH,Cash,3000,3000,3000,100,USD,1,USD
MARGIN,CASH COLLATERAL USD,Cash Collateral and Margins,1200,1200,1200,100,USD,1,USD
-,ACCRUED EXPENSES,Other,-150,-,-,-,USD,1,USD
-,OTHER ASSETS,Other,-30,-,-,-,USD,1,USD
EUR,EUR/USD,FX,-20,-1080,-1000,1.08,USD,1,USD
IXM4,INDEX JUN 24,Futures,0,5000,1,100,USD,1,USD
"""


@pytest.mark.parametrize(
    ("unpriced", "exposures"),
    [("leave_out", {0: 90_000}), ("proxy:ALDR", {0: 90_000, 1: 6000, 7: 5000})],
)
def test_it_ties_to_the_files_total(tmp_path, unpriced, exposures):
    (path := tmp_path / "fund.csv").write_text(FUND)
    walk = np.exp(np.random.default_rng(1).normal(0, 0.01, 600).cumsum())
    prices = pd.Series(100 * walk / walk[-1], pd.bdate_range(end="2024-03-28", periods=600))
    book = quantail.read_book(path, {"ALDR": quantail.Series(prices, "prices")}, unpriced=unpriced)
    found = quantail.estimate_portfolio(book)
    at_risk = {x.position: x.exposure for x in found.contributions if x.value_at_risk}
    assert at_risk == pytest.approx(exposures)
    assert found.net_value == pytest.approx(100_000)
