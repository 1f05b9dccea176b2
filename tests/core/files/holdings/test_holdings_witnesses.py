"""What the rest of a file says against its holdings is told, and a sound file brings no warning."""

import pytest

from tests.support.holdings import codes, read, refusal, table

TABLE = "Symbol,Name,Quantity,Price,Value\nALDR,Alder,10,50,500\nBRCH,Birch,5,120,600\n"
WEIGHTED = "Ticker,Name,Shares,Market Value,Weight\n"


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        ('Total value:,"5,000.00"\n' + TABLE, "total_disagrees", "5,000.00"),
        ("Net assets: 550\n" + TABLE, "total_disagrees", "550.00"),
        ("Net assets (thousands),5.5\n" + TABLE, "total_disagrees", "5,500.00"),
        ("Owner,Net Account Value,Fees\nAda,2200,3\n" + TABLE, "total_disagrees", "2,200.00"),
        ("Cash available,3900\n" + TABLE, "rows_skipped", "3,900.00"),
        (TABLE + "\nCash balance:,-250", "rows_skipped", "-250.00"),
        (TABLE + "Fund,Class,Bid,Worth\nCedar,100,2.5,250", "rows_skipped", "line 5"),
        ("Papier,Kenn,Nom,Stand\nCedar,DE000CEDAR01,7,9\n" + TABLE, "rows_skipped", "line 2"),
        (WEIGHTED + "A,Alder,10,500,25\nB,Birch,5,600,30", "weights_disagree", "55"),
        (WEIGHTED + "A,Alder,1,50,50\nB,Birch,5,50,50\nC,Elm,2,60,60", "weights_disagree", "160"),
        (
            WEIGHTED + "A,Alder,10,500,25\nB,Birch,5,600,30\n7203,Kiri,50,135000,45",
            "weights_disagree",
            "Line 4",
        ),
        (
            "Name,Qty,Price,Ccy,Value EUR\nAlder,10,50,USD,450\nElm,5,20,USD,90\nOak,4,50,USD,360",
            "rows_do_not_add_up",
            "Line 4",
        ),
        (
            "Contract,Long,Trade Price,Settlement Price,Open Trade Equity\nIXM4,2,5200,5250,5000",
            "multiplier_unknown",
            "IXM4",
        ),
        ("Symbol,Qty,Cost Currency\nA,1,CAD\nB,2,USD", "column_not_understood", "Cost Currency"),
        ("Name,Value,FX Rate\nAlder,500,1\nBirch,600,1.16", "column_not_understood", "FX Rate"),
        ("Action,Symbol,Quantity\nYOU BOUGHT ALDER,A,2", "column_not_understood", "Action"),
        ("Name,Type,Value\nAlder,Equity,5\nIndex,Futures,0", "rows_skipped", "Line 3"),
        ("Date,Ticker,Type,Quantity\n2024-03-01,A,BUY - LIMIT,3", "column_not_understood", "Type"),
    ],
)
def test_what_speaks_against_the_holdings_is_told(text, code, words):
    [warning] = read(text).warnings
    assert warning.code == code
    assert words in warning.message


@pytest.mark.parametrize(
    "text",
    [
        "Net assets,1110\nTotal cost,4000\nNet asset value,11.1\n" + TABLE,
        "Total value (EUR),1000\n" + TABLE.replace("Value", "Value (USD)"),
        "Cash,0.00\nNet deposits,900\nPrinted 10:30\n" + TABLE,
        "Units,NAV,Fund size\n100,11,1100\n" + TABLE,
        TABLE + "Symbol,Action,Quantity,Price,Proceeds\nCEDR,Sell,4,5,20",
        WEIGHTED + "A,Alder,10,500,0.45\nB,Birch,5,600,0.55",
        WEIGHTED + "A,Alder,10,1300,130\nB,Birch,-5,-300,-30",
        WEIGHTED + "A,Alder,10,500,25\nB,Birch,5,600,30\n,Total,,1100,55",
        WEIGHTED + "A,Alder,1,1000,100\nS,INDEX SWAP,2,2000,200",
        WEIGHTED + "A,Alder,1,6000,60\n" + "".join(f"S{n},Small,1,40,0\n" for n in range(100)),
        "Account," + WEIGHTED + "X,A,Alder,1,50,100\nY,A,Alder,9,450,75\nY,B,Birch,5,150,25",
        "Name,Qty,Ccy,Base Price,Local Price,Base Value,Local Value\nKiri,10,JPY,20,3000,200,30000",
        "series,exposure,weight\nALDR,500,3\nBRCH,600,4",
        "Name,Market Value(NOK),Ownership\nAlder,500,1.5%\nBirch,600,0.2%",
    ],
)
def test_a_sound_file_brings_no_warning(text):
    assert read(text).warnings == []


def test_cash_in_a_summary_above_counts_if_its_total_ties():
    found = read("Owner,Cash,Total Value\nAda,400,1500\n" + TABLE)
    assert (table(found, "market_value")[-1], codes(found)) == (("cash", 400), [])


def test_a_part_that_was_chosen_is_not_set_against_the_whole():
    text = "Total value,1100\n" + WEIGHTED + "A,Alder,10,500,45\nB,Birch,5,600,55"
    assert read(text, where=["name:Alder"]).warnings == []


def test_figures_below_a_funds_grand_total_are_no_holdings():
    found = read("""
        Name of the Instrument,ISIN,Quantity,Market Value (Rs. in Lakhs),% to Net Assets
        Neem Limited,INE000A01011,1000,90.00,90.00
        Reverse Repo / TREPS,,,,
        Clearing House Ltd,,,12.00,12.00
        Net Receivables / (Payables),,,(2.00),-2.00
        GRAND TOTAL,,,100.00,100.00
        NAV of the growth plan,,70.12,74.55,
        Turnover ratio,,,0.25,
        Bonus declared,,None,,3
    """)
    assert table(found, "market_value") == [("INE000A01011", 9e6), ("cash", 12e5), ("cash", -2e5)]
    assert found.warnings == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Symbol,Qty,Price,Value,Current Value\nA,10,50,450,500", [("A", 10, 500)]),
        ("Symbol,Qty,Units,Price,Value\nA,2,10,50,500", [("A", 10, 500)]),
        (
            "Symbol,Shares,Contracts,Price,Value\nA,10,0,50,500\nB,0,2,40,80",
            [("A", 10, 500), ("B", 2, 80)],
        ),
        ("(Amounts in thousands)\nSecurity,Shares,Value\nAlder,100,5", [("Alder", 100, 5000)]),
        ("Fees in thousands\nSecurity,Shares,Price,Value\nAlder,9,5,45", [("Alder", 9, 45)]),
        ("Ticker,Shares,Market Value\nA,3,=DOLLAR(12.5)", [("A", 3, 12.5)]),
        ("name,balance,units,valUSD\nAlder,10,NS,500", [("Alder", 10, 500)]),
        (
            "Ticker,Shares,Worth,Fund Weight\nA,7,500,50\nB,5,300,30\nC,9,200,20",
            [("A", 7, 500), ("B", 5, 300), ("C", 9, 200)],
        ),
        (
            "Fund Name,Sec Name,Kenn,Shares\nOak,Alder,DE000ALDER01,3\nOak,Birch,DE000BIRCH01,4",
            [("DE000ALDER01", 3, None), ("DE000BIRCH01", 4, None)],
        ),
        ("Ticker,Type,Quantity\nA,Buy,3\nB,Sell,4", [("A", 3, None), ("B", -4, None)]),
    ],
)
def test_columns_are_chosen_by_their_evidence(text, expected):
    found = read(text)
    assert (table(found, "quantity", "market_value"), found.warnings) == (expected, [])


def test_a_code_of_a_currency_names_no_holding():
    found = read("""
        Security Description 1,Shares/Par,Local Currency Code,Local Price,Base Market Value
        KIRI MOTOR,1000,JPY,3000,20000
        ALDER INC,10,USD,50,500
        EURO CURRENCY,100,EUR,1,108
    """)
    assert table(found, "currency") == [
        ("KIRI MOTOR", "JPY"),
        ("ALDER INC", "USD"),
        ("cash", "EUR"),
    ]


def test_a_put_does_not_take_the_names_of_its_share():
    found = read("""
        NAME OF ISSUER,CUSIP,VALUE (x$1000),SHRS OR PRN AMT,SH/PRN,PUT/CALL
        ALDER INC,000000AA1,500,10000,SH,
        ALDER INC,000000AA1,250,5000,SH,Put
        BIRCH INC,000000BB2,980,1000000,PRN,
    """)
    assert found.holdings[1].identifiers == ("000000AA1 PUT", "ALDER INC PUT")
    assert [each.multiplier for each in found.holdings] == [None, None, 0.01]


def test_a_bond_near_par_is_not_cash_for_its_issuers_name():
    found = read("""
        Full list,CUSIP,Shares,Market Value
        OAK AUTO RECEIVABLES 4.6% 2027,000000AA1,385000,384100
        CORE BIRCH 5% 2030,000000BB2,1000,1001
    """)
    assert table(found, "multiplier") == [("000000AA1", 0.01), ("000000BB2", 0.01)]


def test_a_forwards_gain_shows_no_multiplier():
    found = read("""
        Ticker,Name,Asset Class,Market Value,Notional Value,Shares,Price
        EUR,EUR/USD,FX,-10.80,-1080,-1000,1.08
        ALDR,ALDER,Equity,0,500,10,50
    """)
    assert table(found, "quantity", "multiplier", "future", "market_value", "notional") == [
        ("EUR", -1000, None, True, -10.8, None),
        ("ALDR", 10, None, True, 0, 500),
    ]


def test_a_short_contract_for_difference_keeps_the_sign_of_its_gain():
    found = read("Instrument,L/S,Type,Value (EUR),Exposure (EUR)\nAlder,Short,CFD,20,900")
    assert table(found, "exposure", "exposure_currency", "market_value") == [
        ("Alder", -900, "EUR", 20)
    ]


def test_trades_are_known_by_their_rows():
    text = "Datum;Typ;Name;Stück;Kurs\n2024-01-15;Kauf;Erle;10;90\n2024-03-01;Verkauf;Erle;4;95"
    assert "trades" in refusal(text).message
