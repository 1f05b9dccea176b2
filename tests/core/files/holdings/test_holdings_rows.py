"""Which rows are holdings: totals, lots, days, accounts and cash."""

from datetime import date

import pytest

from tests.support.holdings import codes, read, reasons, refusal, table

HEADER = "Name,Quantity,Price,Value\n"
TWO = "Alder,10,50,500\nBirch,5,120,600\n"


@pytest.mark.parametrize(
    "rows",
    [
        TWO + "Total,,,1100",
        TWO + "Total,15,,1100",
        TWO + ",,,1100",
        "Alder,10,50,500\nTOTAL,10,50,500\nBirch,5,120,600",
        TWO + "Technology,,,1100",
        TWO + "Total value:,1100",
        "Grand Total,,,1100\n" + TWO,
        "Technology,,,1100\n" + TWO,
        "Alder,10,50,500\nAlder Total,,,500\nBirch,5,120,600\nSubtotal,,,600\nTotal,,,1100",
    ],
)
def test_totals_are_left_out(rows):
    found = read(HEADER + rows)
    assert (table(found), found.market_value) == ([("Alder",), ("Birch",)], 1100)
    assert ({*reasons(found).values()}, found.warnings) == ({"total"}, [])


@pytest.mark.parametrize("total", ["Total,,,1700", ",,,1700", "Total value:,1700"])
def test_a_total_that_disagrees_is_told(total):
    [warning] = read(HEADER + TWO + total).warnings
    assert warning.code == "total_disagrees"
    assert "1,700.00" in warning.message
    assert "1,100.00" in warning.message


def test_holdings_that_only_look_like_totals_are_kept():
    assert len(read(HEADER + TWO + "Total,20,60,1200").holdings) == 3
    assert len(read(HEADER + "Cash,,,1100\n" + TWO + "Cash,,,1100").holdings) == 4
    assert len(read("Name,Value\nAlder,50\nOak Total Market Fund,50\nTotal SA,70").holdings) == 3
    assert len(read("series,exposure\nALDR,50\nBRCH,60\nTOTAL,70").holdings) == 3


def test_groups_in_a_table_of_values_alone():
    found = read("Name,Value\nEquities,30\nAlder,10\nBirch,20\nBund,5\nTotal Bonds,5\nTotal,35")
    assert table(found, "exposure") == [("Alder", 10), ("Birch", 20), ("Bund", 5)]
    assert not found.warnings


def test_lots_count_only_where_they_have_no_summary():
    found = read("Symbol,Level,Qty\nA,Summary,10\nA,Lot,6\nA,Lot,4\nB,Lot,1\nB,Lot,2")
    assert table(found, "quantity") == [("A", 10), ("B", 1), ("B", 2)]


@pytest.mark.parametrize("name", ["", "A"])
def test_unmarked_lots_have_the_day_of_their_purchase(name):
    text = f"""
        Symbol,Date Acquired,Qty,Price,Value
        A,,10,5,50
        {name},2023-01-05,6,5,30
        {name},2023-02-05,4,5,20
        B,2023-01-05,3,5,15
        B,2023-02-05,3,5,15
    """
    found = read(text)
    assert table(found, "quantity") == [("A", 10), ("B", 3), ("B", 3)]
    assert reasons(found) == {3: "lot", 4: "lot"}


def test_tables_that_repeat_another_are_left_out():
    found = read(f"""Description,Market Value\nEquities and funds,1100\nCash,40\n\n{HEADER}{TWO}
Name,Cost,Quantity\nAlder,40,6\nAlder,45,4\nBirch,100,5""")
    assert table(found, "quantity") == [("cash", 40), ("Alder", 10), ("Birch", 5)]
    assert reasons(found) == {2: "summary", 10: "lot", 11: "lot", 12: "lot"}


def test_two_lists_of_one_whole_need_a_choice():
    one = "Name,Shares,Weight\nAlder,1,60\nBirch,2,40\n"
    assert refusal(one + one.replace("Alder", "Elm")).choices == ("table=1", "table=2")
    assert table(read(one + one.replace("Alder", "Elm"), table=2)) == [("Elm",), ("Birch",)]


def test_a_row_of_words_does_not_end_the_table():
    found = read(HEADER + "Alder,10,50,500\nCurrency,,Rate,Total\nBirch,5,120,600")
    assert table(found) == [("Alder",), ("Birch",)]


ACCOUNTS = f"Growth Fund\n{HEADER}{TWO}\nPension ...202\n{HEADER}Alder,1,50,50"


@pytest.mark.parametrize("wanted", ["account:Pension ...202", "account:202", "Account:pension"])
def test_a_section_s_account_is_a_tag_and_a_filter(wanted):
    assert [each.tags for each in read(ACCOUNTS).holdings][1:] == [
        {"account": "Growth Fund"},
        {"account": "Pension ...202"},
    ]
    found = read(ACCOUNTS, where=[wanted])
    assert (found.market_value, reasons(found)) == (50, {3: "filtered_out", 4: "filtered_out"})


def test_a_filter_that_finds_nothing_says_what_there_is():
    assert refusal(ACCOUNTS, where=["account:9"]).choices[0] == "where=account:Growth Fund"
    assert refusal(ACCOUNTS, where=["desk:a"]).code == "unknown_column"


def test_a_caption_may_make_its_rows_short():
    found = read(f"{HEADER}Long positions\nAlder,10,50,500\nSecurities sold short\nBirch,5,120,600")
    assert table(found, "quantity", "market_value") == [("Alder", 10, 500), ("Birch", -5, -600)]


def test_short_rows_may_be_grouped_and_end_with_their_total():
    rows = "Sold short\nEquities\nTimber\nAlder,10,50,500\nPaper\nBirch,5,120,600\n"
    found = read(f"{HEADER}{rows}Total sold short,,,1100\nElm,1,5,5")
    assert table(found, "quantity") == [("Alder", -10), ("Birch", -5), ("Elm", 1)]
    assert not found.warnings


def test_a_row_that_stops_short_of_its_value_is_kept():
    found = read(f"{HEADER}{TWO}Elm Inc,3\nOak Total Bond,4,,")
    assert table(found, "quantity")[2:] == [("Elm Inc", 3), ("Oak Total Bond", 4)]


@pytest.mark.parametrize("title", ["Date", "As of", "Stichtag"])
def test_the_latest_day_counts(title):
    rows = "20.03.2024,A,3\n20.03.2024,B,4\n19.03.2024,A,1\n19.03.2024,B,2\n19.03.2024,C,2"
    found = read(f"{title},Name,Qty\n{rows}")
    assert (table(found, "quantity"), found.as_of) == ([("A", 3), ("B", 4)], date(2024, 3, 20))


def test_sections_may_each_have_a_day():
    found = read(f"As of 2024-03-19\n{HEADER}{TWO}As of 2024-03-20\n{HEADER}Alder,1,50,50")
    assert (found.market_value, found.as_of) == (50, date(2024, 3, 20))


def test_dates_of_purchases_drop_no_row():
    found = read("Date,Name,Qty\n2024-01-05,A,1\n2024-02-05,B,2")
    assert (len(found.holdings), found.as_of, found.warnings) == (2, None, [])


def test_dates_that_may_be_either_are_refused():
    text = "Date,Name,Qty\n2024-01-05,A,1\n2024-02-05,B,2\n2024-03-05,A,4"
    assert refusal(text).choices == ("date_column=none", "date_column=Date")
    assert len(read(text, date_column="none").holdings) == 3
    assert table(read(text, date_column="Date"), "quantity") == [("A", 4)]


def test_dates_of_prices_drop_no_row():
    text = "Name,Qty,As Of\nA,1,2024-03-20\nB,2,2024-02-29"
    assert refusal(text).choices == ("date_column=none", "date_column=As Of")
    assert len(read(text, date_column="As Of").holdings) == 1
    found = read(f"Holdings as of 2024-03-21\n{text}")
    assert (len(found.holdings), found.as_of, found.warnings) == (2, date(2024, 3, 21), [])


def test_day_against_month():
    one = f"As of 03/04/2024\n{HEADER}{TWO}"
    assert (read(one).as_of, codes(read(one))) == (None, ["ambiguous_date"])
    assert read(one, date_order="dmy").as_of == date(2024, 4, 3)
    assert refusal("As of,Name,Qty\n03/04/2024,A,1\n04/03/2024,A,2").code == "ambiguous_date"


def test_an_account_with_no_rows_on_the_latest_day_is_told():
    rows = "2024-03-19,x,A,1\n2024-03-19,y,A,1\n2024-03-20,x,A,2"
    assert codes(read(f"As of,Account,Name,Qty\n{rows}")) == ["dates_differ"]


@pytest.mark.parametrize(
    ("row", "is_cash"),
    [
        ("CASH,,,,900", True),
        ("CASH,,900,1,900", True),
        ("-,US DOLLAR,900,,", True),
        ("EUR,Euro,900,1.08,972", True),
        ("SWEEP1,Insured bank deposit,900,1.00,900", True),
        (",Other assets less liabilities,,,-12", True),
        (",COLOMBIAN PESO,4000000,0.0003,1000", True),
        ("CASH,Pathward,20,45,900", False),
        ("CASH,Pathward Financial Inc,20,,", False),
        ("COWZ,Cash Cows 100 ETF,20,45,900", False),
        ("USD,Ultra Semiconductors,20,45,900", False),
        ("CCV,Cash Converters Ltd,900,1.00,900", False),
        ("PENY,Penny Mines,900,1.00,900", False),
    ],
)
def test_cash_is_told_from_shares(row, is_cash):
    found = read(f"Ticker,Description,Shares,Price,Value\nALDR,Alder,1,50,50\n{row}")
    assert found.holdings[1].is_cash is is_cash


def test_foreign_cash_that_is_known_only_as_converted_is_an_exposure():
    found = read("Name,Quantity,Currency,Value (USD)\nAlder,1,USD,50\nCash,,EUR,108")
    assert table(found, "quantity", "exposure", "currency")[1] == ("cash", None, 108, "EUR")


def test_cash_with_a_quantity_of_one_has_its_value():
    found = read("Investment,Quantity,Price,Value (£)\nCash GBP,1,1,5000.00")
    assert table(found, "quantity", "currency") == [("cash", 5000, "GBP")]


@pytest.mark.parametrize("title", ["Units", "Value"])
@pytest.mark.parametrize("rows", ["Elm Inc,many\nOak Inc,2", "Elm Inc,1O0"])
def test_a_size_that_is_no_number_is_refused(title, rows):
    assert refusal(f"Name,{title}\nAsh Inc,1\nFir Inc,3\n{rows}").message.startswith("Line 4")


def test_a_footer_may_hold_the_separator():
    assert len(read(f"{HEADER}{TWO}Number of positions,2").holdings) == 2
    assert len(read("Name,Units\nAsh Inc,1\nPrinted by Ann, in Leeds").holdings) == 1


def test_closed_and_unsized_rows():
    found = read("Ticker,Shares,Price,Value\nA,1,5,5\nB,0,5,0\nC,,5,")
    assert (table(found), reasons(found)) == ([("A",)], {3: "closed"})
    assert codes(found) == ["rows_skipped"]
