"""Signs, numbers, multipliers, currencies, weights and sensitivities."""

import pytest

from quantail.files.holdings.content import StatedSensitivity
from tests.support.holdings import codes, read, refusal, table


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Side,Quantity,Value\nA,Short,5,50",
        "Symbol,L/S,Quantity,Value\nA,S,-5,50",
        "Symbol,Position,Shares,Value\nA,Short,5,-50",
        "Symbol,Type,Shares,Value\nA,Short,5,50",
        "Symbol,Long,Short,Value\nA,1,(6),50",
        "Symbol,Quantity,Value\nA,(5),($50.00)",
        "Symbol,Quantity,Price,Value\nA,5,10,-50",
    ],
)
def test_ways_to_be_short(text):
    assert table(read(text), "quantity", "market_value") == [("A", -5, -50)]


@pytest.mark.parametrize("row", ["B,Long,-5", "B,Flat-ish,5"])
def test_a_side_in_doubt_is_refused(row):
    assert refusal(f"Symbol,Side,Quantity\nA,Short,1\n{row}").code == "ambiguous_sign"


@pytest.mark.parametrize(
    ("row", "quantity"),
    [
        ("1,000;50.00;50,000.00", 1000),
        ("1,000;50,00;50,00", 1),
        ("1,000;50;50000", 1000),
        ("1,000;50;50", 1),
        ("1.000;50;50000", 1000),
        ("1,500;2,000;3", 1.5),
        ("1'000;50.25;50'250.00", 1000),
        ("1 000 Stk.;50,25 €;50 250,00 €", 1000),
    ],
)
def test_quantity_times_price_settles_a_mark(row, quantity):
    found = read(f"Name;Quantity;Price;Value\nA;{row}")
    assert table(found, "quantity", "multiplier") == [("A", quantity, None)]


def test_a_mark_that_nothing_settles_is_refused():
    text = "Name;Quantity;Price;Value\nA;1,000;50;50,000"
    assert refusal(text).choices == ("decimal=.", "decimal=,")
    assert read(text, decimal=",").holdings[0].quantity == 1


def test_values_in_thousands():
    found = read("Name,Shares,Price,Value (USD 000)\nA,1000,50,50")
    assert table(found, "multiplier", "market_value") == [("A", None, 50_000)]


@pytest.mark.parametrize(
    ("row", "multiplier", "currency", "future"),
    [
        ("Bond,USD,10000,98.5,9850", 0.01, "USD", False),
        ("Bond,USD,10000,98.5,10075", 0.01, "USD", False),  # with interest
        ("Bond,EUR,10000,98.5,10638", 0.01, "EUR", False),
        ("Bond,JPY,1000000,98.5,6567", 0.01, "JPY", False),
        ("Bond,GBP,10000,98.5,12510", 0.01, "GBP", False),
        ("Bond,USD,10000,,9850", 0.01, "USD", False),
        ("Fixed Income,USD,100,72.5,7250", None, "USD", None),  # a fund of bonds
        ("Equity,GBP,2000,250,6350", None, "GBp", None),
        ("Equity,GBX,2000,250,6350", None, "GBX", None),
        ("Equity,ZAR,2000,2500,2700", None, "ZAc", None),
        ("Equity,GBP,2000,2.5,6350", None, "GBP", None),
        ("Equity,JPY,500,3000,15000", None, "JPY", None),  # at 100 yen to the dollar
        (",INR,500,3000,18000", None, "INR", None),
        ("Option,USD,3,2.5,750", 100, "USD", False),
        ("Option,EUR,3,2.5,810", 100, "EUR", False),
        ("Option,USD,3,2.5,75", 10, "USD", False),
        ("Future,USD,2,5200,520000", 50, "USD", True),
        (",USD,2,5200,520000", 50, "USD", None),
    ],
)
def test_a_value_shows_the_multiplier(row, multiplier, currency, future):
    found = read(f"Name,Asset Class,Currency,Quantity,Price,Market Value (USD)\nA,{row}")
    assert table(found, "multiplier", "currency", "future") == [("A", multiplier, currency, future)]
    assert not found.warnings


def test_a_foreign_contract_s_size_needs_the_file_s_own_rate():
    header = "Name,Type,Currency,Quantity,Price,FX Rate,Value (USD)\n"
    assert read(header + "A,Future,EUR,2,18000,1.08,972000").holdings[0].multiplier == 25
    assert codes(read(header + "A,Future,EUR,2,18000,,972000")) == ["multiplier_unknown"]


@pytest.mark.parametrize("value", [14_500, 10_000, 225_000_000, 1_875_000])
def test_an_exchange_rate_is_no_multiplier_even_without_currencies(value):
    found = read(f"Name,Quantity,Price,Value\nA,500,3000,{value}")
    assert (found.holdings[0].multiplier, codes(found)) == (None, ["rows_do_not_add_up"])


def test_the_rows_that_need_no_rate_show_the_currency_of_the_values():
    found = read("Name,Ccy,Qty,Price,Value\nA,EUR,10,80,800\nB,USD,10,50,460\nC,GBP,10,250,29.25")
    assert table(found, "currency", "value_currency") == [
        ("A", "EUR", "EUR"),
        ("B", "USD", "EUR"),
        ("C", "GBp", "EUR"),
    ]
    assert found.market_value == 1289.25


def test_values_in_their_own_currencies_have_no_total():
    found = read("Name,Ccy,Qty,Price,Value\nA,EUR,10,80,800\nC,GBP,10,250,25")
    assert table(found, "currency", "value_currency") == [("A", "EUR", "EUR"), ("C", "GBp", "GBP")]
    assert (found.market_value, found.currency) == (None, None)


@pytest.mark.parametrize("value", [0, 1250, -1250, 5200])
def test_a_future_s_value_may_be_only_its_gain(value):
    found = read(f"Symbol,Side,Quantity,Multiplier,Price,Value\nESM4,Short,2,50,5200,{value}")
    assert table(found, "quantity", "multiplier", "future", "market_value") == [
        ("ESM4", -2, 50, True, value)
    ]
    assert not found.warnings


def test_a_future_of_unknown_size_is_taken_at_its_notional():
    found = read("Name,Type,Contracts,Notional,Market Value\nIndex Jun 24,Future,-2,520000,0")
    assert table(found, "quantity", "exposure", "future") == [
        ("Index Jun 24", None, -520_000, True)
    ]


def test_an_exposure_that_is_a_stated_value_keeps_its_currency():
    found = read("Name,Market Value,Currency\nA,5,EUR\nB,7,CHF")
    assert table(found, "exposure", "exposure_currency") == [("A", 5, "EUR"), ("B", 7, "CHF")]
    found = read("series,exposure,currency\nA,5,EUR")
    assert table(found, "currency", "exposure_currency") == [("A", "EUR", None)]
    assert "not both" in refusal("series,exposure,quantity\nA,5,1").message


def test_a_bond_with_no_value_to_show_its_multiplier_is_doubted():
    assert codes(read("Symbol,Type,Quantity\nT2034,Bond,100000")) == ["multiplier_unknown"]
    assert not read("Symbol,Type,Quantity\nBND,Bond,1250").warnings


def test_a_side_inside_a_quantity_is_refused():
    assert refusal("Symbol,Position,Value\nA,3 Short,18").code == "unreadable_number"


def test_a_column_of_face_values_is_per_100():
    assert read("CUSIP,Par Value\n912828,1000000").holdings[0].multiplier == 0.01
    assert table(read("Name,Face Value,Quantity\nA,10,7"), "quantity", "multiplier") == [
        ("A", 7, None)
    ]


def test_an_unknown_currency_is_refused_by_its_line():
    error = refusal("Symbol,Quantity,Currency\nA,1,USD\nB,1,EUR\nC,1,EUX")
    assert (error.code, error.message[:6]) == ("unknown_currency", "Line 4")


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        ("Pool Factor", 0.8),
        ("Lot Size", 75),
        ("Zahl", 3),
        ("Delta", 0.5),
        ("Stance", "Short"),
        ("Listed in", "JPY"),
        ("Multiplier", "x50"),
        ("Currency", "doubloons"),
        ("Side", "under"),
    ],
)
def test_a_column_that_may_change_a_size_is_named(title, cell):
    [warning] = read(f"Symbol,Quantity,{title}\nA,5,{cell}").warnings
    assert warning.code == "column_not_understood"
    assert title in warning.message


def test_ordinary_columns_bring_no_warning():
    titles = "Cost Basis,Avg Price,Unrealized P&L,Day Change %,Yield,Beta,Sector,P/E Ratio,Fees"
    assert not read(f"Name,Quantity,{titles}\nA,5,1,2,3,4%,5,6,Energy,7,8").warnings


def test_an_amount_alone_may_be_units_or_money():
    assert refusal("Symbol,Amount\nA,5").choices == ("column=Amount",)
    assert table(read("Symbol,Amount\nA,5", column="Amount"), "quantity") == [("A", 5)]
    assert table(read("Symbol,Amount\nA,$5"), "exposure") == [("A", 5)]


@pytest.mark.parametrize("weights", [(60, 40), (0.6, 0.4), ("60%", "40%")])
def test_weights_alone_need_a_total(weights):
    text = "Ticker,Weight\nA,{}\nB,{}".format(*weights)
    assert "total_value" in refusal(text).message
    for found in (read(text, total_value=500), read(f'Net Assets,"$500.00"\n{text}')):
        assert table(found, "exposure") == [("A", pytest.approx(300)), ("B", pytest.approx(200))]


def test_weights_of_no_evident_scale_and_a_needless_total_are_refused():
    assert refusal("Ticker,Weight\nA,5\nB,4", total_value=9).code == "ambiguous_number"
    assert "Remove" in refusal("Ticker,Shares\nA,5", total_value=9).message


def test_a_long_table_of_sensitivities_among_ordinary_rows():
    found = read("""
        position,series,quantity,delta,gamma,bump,desk
        ,ALDR,100,,,,equity
        straddle,spx,,-120,-900,0.01,options
        ladder,y2,,-850,,0.01,rates
        straddle,vix,,-4000,,1,options
    """)
    assert table(found, "quantity", "sensitivities", "tags") == [
        ("ALDR", 100, (), {"desk": "equity"}),
        (
            "straddle",
            None,
            (StatedSensitivity("spx", -120, -900, 0.01), StatedSensitivity("vix", -4000, 0, 1)),
            {"position": "straddle", "desk": "options"},
        ),
        (
            "ladder",
            None,
            (StatedSensitivity("y2", -850, 0, 0.01),),
            {"position": "ladder", "desk": "rates"},
        ),
    ]
    assert not found.warnings


@pytest.mark.parametrize(
    "text",
    [
        "Position,Risk Factor,DV01\nladder,2Y,850\nladder,10Y,-300\n,Total,550",
        "Name,DV01 2Y,DV01 5Y,10Y DV01,Total DV01\nladder,850,0,-300,550\nTotal,850,0,-300,550",
        "Key rate DV01 report\nName,2Y,10Y\nladder,850,-300",
    ],
)
def test_dv01s(text):
    found = read(text)
    expected = [StatedSensitivity(x, y, 0, 0.01, True) for x, y in (("2Y", -850), ("10Y", 300))]
    assert (table(found, "sensitivities"), found.warnings) == ([("ladder", (*expected,))], [])


def test_a_dv01_beside_a_bond_s_own_size_is_only_a_remark():
    found = read("Name,Par,Price,Value,DV01\nT 4% 2034,10000,98.5,9850,8")
    assert table(found, "quantity", "sensitivities") == [("T 4% 2034", 10_000, ())]


def test_dv01s_of_an_unlikely_sign_are_doubted():
    assert codes(read("Name,Curve,PV01\na,y2,-850\nb,y5,-20")) == ["signs_look_reversed"]
    assert codes(read("Name,Curve,Side,DV01\na,y2,Short,850")) == ["signs_look_reversed"]
    assert not read("Name,Curve,Side,DV01\na,y2,Short,-850").warnings


def test_a_vega_beside_deltas_is_named():
    assert codes(read("name,series,delta,bump,vega\na,spx,5,0.01,9")) == ["column_not_understood"]


@pytest.mark.parametrize(
    "text",
    [
        "position,series,delta\na,spx,5",
        "position,series,delta,bump\na,spx,5,0",
        "series,quantity,delta,bump\nspx,3,0.5,1",
        "Name,DV01\nBund,850",
    ],
)
def test_sensitivities_in_doubt_are_refused(text):
    assert refusal(text).code == "ambiguous_sensitivity"
