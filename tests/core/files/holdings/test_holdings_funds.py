"""The lists that funds publish: look-throughs, foreign prices, options, bonds and odd cash."""

import pytest

from tests.support.holdings import codes, read, reasons, refusal, table

TITLE = 'Alder Fund\nHoldings as of,"Mar 28, 2024"\nShares Outstanding,"5,000.00"\n'
HEADER = "Ticker,Name,Market Value,Weight (%),Shares,Currency\n"
OWN = f"{TITLE}{HEADER}ELM,Elm ETF,600,60,6,USD\nFIR,Fir ETF,400,40,8,USD\n"
INNER = f"{TITLE}{HEADER}OAK,Oak,820,80,2,USD\nXBT,A coin,205,20,1,XBT\n"


def test_a_fund_of_funds_is_read_as_what_it_holds():
    found = read(OWN + INNER)
    assert (table(found), found.market_value, codes(found)) == ([("ELM",), ("FIR",)], 1000, [])
    assert reasons(found) == {11: "filtered_out", 12: "filtered_out"}
    assert table(read(OWN + INNER, table=2)) == [("OAK",), ("XBT",)]


def test_two_funds_of_different_sizes_need_a_choice():
    assert refusal(OWN + INNER.replace("820", "8200")).code == "ambiguous_table"


def test_pages_under_one_title_are_all_read():
    pages = (f"{TITLE}{HEADER}{x},{x} Inc,500,50,5,USD\n" for x in ("ELM", "FIR"))
    found = read("".join(pages))
    assert (found.market_value, codes(found)) == (1000, [])


@pytest.mark.parametrize(
    ("row", "currency", "warnings"),
    [
        ("1234 JP,100,3000,2000", "JPY", []),
        ("BRCH LN Equity,100,500,630", "GBp", []),
        ("BRCH GY,100,50,5400", "EUR", []),
        ("1234 JP,100,20,2000", None, []),
        ("1234 JP,100,3000,90000", None, ["rows_do_not_add_up"]),
    ],
)
def test_a_tickers_market_gives_the_currency_that_its_value_bears_out(row, currency, warnings):
    found = read(f"Ticker,Shares,Price,Market Value\nALDR,10,50,500\n{row}")
    assert (found.holdings[1].currency, found.holdings[1].multiplier) == (currency, None)
    assert codes(found) == warnings
    assert found.market_value == 500 + float(row.rpartition(",")[2])


@pytest.mark.parametrize(
    ("rows", "multiplier"),
    [
        ("ALDR Feb 15 '30 $41 Call,-35,0.22,-927.50", 100),
        ("ALDR Feb 15 '30 $41 Call,2,4.00,1200", 150),
        ("ALDR  300215C00041000,3,0,0", 100),
        ("IDX 15FEB30 900 P,3,0.01,0\nIDX 15FEB30 950 P,2,4.00,400", 50),
    ],
)
def test_an_option_with_a_stale_price_or_no_value_has_its_multiplier(rows, multiplier):
    found = read(f"Symbol,Quantity,Price,Value\n{rows}")
    assert (found.holdings[0].multiplier, codes(found)) == (multiplier, [])


def test_a_foreign_option_has_its_currency_and_its_size():
    found = read("Ticker,Shares,Price,Value\nALDR US 09/20/30 C50,-2,0.50,-139.90")
    assert (table(found, "currency", "multiplier")[0][1:], codes(found)) == (("USD", 100), [])


def test_an_option_does_not_keep_its_underlyings_ticker():
    found = read("Ticker,Name,Shares,Put/Call\nALDR,ALDR US 09/20/30 C50,-2,Call")
    assert found.holdings[0].identifiers == ("ALDR CALL", "ALDR US 09/20/30 C50")


def test_a_worthless_option_with_nothing_to_size_it_is_warned_of():
    found = read("Symbol,Quantity,Price,Value\nIDX 15FEB30 900 P,3,0,0")
    assert codes(found) == ["multiplier_unknown"]


def test_an_index_option_is_no_future():
    found = read("Product,Quantity,Price,Value\nOIDX C2500.00 17JUL30,-4,84,-1680")
    assert table(found, "multiplier", "future")[0][1:] == (5, False)


@pytest.mark.parametrize("text", ["Ticker,Holdings\nA,14", "Ticker,Shares,Quoted Price\nA,14,3"])
def test_a_bare_list_of_quantities_is_read(text):
    assert (table(read(text), "quantity"), codes(read(text))) == ([("A", 14)], [])


def test_a_days_low_is_not_the_value_of_single_shares():
    found = read("Symbol,Price,Low,Quantity\nA,50,49.9,1.0\nB,20,19.9,1.0\nC,30,29.9,4.0")
    assert (found.market_value, codes(found)) == (None, [])


@pytest.mark.parametrize("nothing", ["n/d", "N/D", "Not Priced"])
def test_a_holding_with_no_figure_is_told_of(nothing):
    found = read(f"ISIN;Contravalor EUR\nLU0000000017;{nothing}\nLU0000000025;1.500,50")
    assert (found.market_value, found.currency, codes(found)) == (1500.5, "EUR", ["rows_skipped"])


BONDS = "Ticker,Asset Class,Market Value,Par Value,Price,Maturity,Market Currency,Effective Date\n"


def test_bonds_of_one_issuer_are_not_daily_lists():
    rows = (f"GOV,Bond,990,1000,99,{2030 + x}-05-15,USD,{2010 + x}-05-15\n" for x in range(3))
    found = read(BONDS + "".join(rows))
    assert (found.market_value, codes(found)) == (2970, [])


def test_daily_lists_of_bonds_give_the_latest():
    rows = (f"GOV,Bond,990,1000,99,203{x}-05-15,USD,2024-03-2{y}\n" for y in "67" for x in "01")
    assert read(BONDS + "".join(rows)).market_value == 1980


@pytest.mark.parametrize("terms", ["1000000,0.66,JPY", "1000000,99,JPY", "100000000,0.01,IDR"])
def test_a_foreign_bond_is_per_100_whether_or_not_its_price_is_converted(terms):
    header = "Name,Asset Class,Market Value (USD),Par Value,Price,Market Currency"
    found = read(f"{header}\nState,Bond,6650.00,{terms}")
    assert (table(found, "multiplier"), codes(found)) == ([("State", 0.01)], [])


@pytest.mark.parametrize(
    ("row", "sizes"),
    [
        ("GBP,GBP CASH,Cash,0.25,0,123.68,GBP", (None, 0.25)),
        ("USD,USD CASH,Cash,8205.35,82,100,USD", (8205.35, None)),
        ("GBP,GBP CASH,Cash,1236.80,1000,123.68,GBP", (1000, None)),
    ],
)
def test_cash_is_sized_by_its_value_where_its_quantity_is_no_amount(row, sizes):
    found = read(f"Ticker,Name,Asset Class,Value (USD),Shares,Price,Market Currency\n{row}")
    assert table(found, "quantity", "exposure") == [("cash", *sizes)]


def test_cash_and_futures_are_known_without_prices():
    found = read("""
        Symbol,Quantity,Name,Currency
        USD,500,US DOLLAR,USD
        ABCXX,300,GOVERNMENT MM,USD
        EUR,200,Euro,USD
        XYM4,3,INDEX MINI JUN 24,USD
        XYZ4 Comdty,2,A METAL DEC24,USD
    """)
    expected = [
        ("cash", None),
        ("cash", None),
        ("EUR", None),
        ("XYM4", True),
        ("XYZ4 Comdty", True),
    ]
    assert table(found, "future") == expected
    text = "Name,Ticker,Shares Held,Currency\nGOV MONEY MARKET CLASS,-,70.5,{}"
    assert [read(text.format(x)).holdings[0].is_cash for x in ("USD", "EUR")] == [True, False]


@pytest.mark.parametrize(
    ("row", "is_cash"),
    [
        (",ELM GOVT INSTL 80,900.41,900.41", True),
        ("ELMXX,ELM TR & AG MGMT,900,900.27", True),
        (",TREASURY BILL,9000,9000", False),
    ],
)
def test_a_money_fund_is_cash_without_a_price(row, is_cash):
    assert read(f"Ticker,Name,Shares,Market Value\n{row}").holdings[0].is_cash == is_cash


def test_a_few_yen_do_not_give_the_fund_its_currency():
    found = read("""
        Name,Price,Shares,Market Value
        Alder,50,100,5000
        EURO,1.12,150,168.12
        JAPANESE YEN,0.01,450,2.89
    """)
    assert found.currency is None
    assert table(found, "currency") == [("Alder", None), ("cash", "EUR"), ("cash", "JPY")]


def test_a_bond_without_interest_does_not_give_the_fund_its_currency():
    found = read("""
        Name,Asset Class,Market Value,Weight (%),Par Value,Price,Market Currency
        Canada,Bond,7000,41.18,10000,69.00,CAD
        Holland,Bond,10000,58.82,10000,100.00,EUR
    """)
    assert (found.currency, found.market_value, codes(found)) == (None, 17_000, [])


def test_a_table_of_values_that_the_weights_need_is_no_summary():
    found = read("""
        Name of Fund Manager,Value (AUD),Weighting (%)
        Elm Managers,"$2,000",20%
        Name/kind of investment item,Units held,Value (AUD),Weighting (%)
        Alder Ltd,100,"$8,000",80%
    """)
    assert (found.market_value, codes(found)) == (10_000, [])
