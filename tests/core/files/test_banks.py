"""Lists of entries and statements, and tables of many series."""

import gzip
import io
from collections import Counter
from datetime import date, timedelta
from itertools import accumulate

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from quantail import QuantailError
from quantail.files.content import Asked
from quantail.files.options import FileOptions
from quantail.files.reader import read_file, read_many
from tests.support import banks
from tests.support.data import codes, refused

FORMATS = banks.STATEMENTS | banks.TABLES
FIRST = date(2023, 12, 18)
ENTRIES = st.lists(
    st.tuples(
        st.integers(0, 30).map(lambda x: FIRST + timedelta(x)),
        st.integers(-(10**9), 10**9).filter(bool),
    ),
    min_size=1,
    max_size=25,
).map(lambda each: sorted(each, key=lambda x: x[0]))
SOME = [(FIRST + timedelta(x // 2), (-1) ** x * 1234 * (x + 1)) for x in range(9)]


def read(content, kind="cash_flows", *choices, calendar=None):
    options = {}
    for name, _, value in (each.partition("=") for each in choices):
        options[name] = [*options.get(name, []), value] if name in ("where", "outflows") else value
    content = content.encode() if isinstance(content, str) else content
    return read_file(content, kind, FileOptions(**options), None, calendar)


def by_day(found):
    return dict(zip(found.dates, found.values, strict=True))


@settings(max_examples=60)
@given(ENTRIES)
@pytest.mark.parametrize("name", FORMATS)
def test_random_entries_come_back_as_daily_sums_and_balances(name, entries):
    sums, content = Counter(), FORMATS[name](entries)
    for day, cents in entries:
        sums[day] += cents
    flows = read(content, "cash_flows", "quiet_days=zero")
    assert by_day(flows) == dict.fromkeys(flows.dates, 0) | {d: x / 100 for d, x in sums.items()}
    assert {*pd.bdate_range(min(sums), max(sums)).date} <= {*flows.dates}
    assert "balances_do_not_add_up" not in codes(flows)
    closing = [(banks.OPENING + x) / 100 for x in accumulate(sums.values())]
    assert read(content, "balances", "quiet_days=skip").values == closing


@pytest.mark.parametrize("name", banks.STATEMENTS)
def test_a_statement_that_is_cut_short_is_refused(name):
    content = banks.STATEMENTS[name](SOME)
    for end in range(20, len(content) - 16, 7):
        with pytest.raises(QuantailError):
            read(content[:end])


@settings(max_examples=600)
@given(st.sampled_from([*FORMATS]), st.integers(0, 999), st.binary(max_size=3), st.integers(0, 9))
def test_a_garbled_file_never_crashes(name, place, noise, cut):
    content = FORMATS[name](SOME)
    place = len(content) * place // 1000
    for kind in ("cash_flows", "balances"):
        try:
            found = read(content[:place] + noise + content[place + cut :], kind)
        except QuantailError:
            continue
        assert np.isfinite(found.numbers).all()


def table(header, *rows):
    return "\n".join([header, *(f"2024-03-{11 + i // 2},{row}" for i, row in enumerate(rows))])


DOUBTS = {
    "a sign in Swahili": (
        table("Tarehe,Kiasi,Aina", "5,kutoa", "7,kuweka", "2,kutoa"),
        "outflows=Aina:kutoa",
        [2, -2],
    ),
    "two columns in Swahili": (
        table("Tarehe,Kutoa,Kuweka", "5,", ",7", "2,"),
        "debit_column=Kutoa",
        [2, -2],
    ),
    "a card's debt": (
        table("Date,Amount,Balance", "5,95", "-7,102", "2,100", "1,99"),
        "outflows=positive",
        [2, -3],
    ),
    "two accounts": (
        table("Date,Account,Amount", "a,-5", "b,7", "a,2", "a,1"),
        "where=Account:a",
        [-5, 3],
    ),
    "their sum": (
        table("Date,Account,Amount", "a,-5", "b,7", "a,2", "a,1"),
        "where=Account:*",
        [2, 3],
    ),
    "two desks": (table("date,desk,flow", *["a,-5", "b,7"] * 3), "where=desk:b", [7, 7, 7]),
    "two files": (
        banks.zipped(a=table("Date,Amount", "-5"), b=table("Date,Amount", "7")),
        "member=b",
        [7],
    ),
    "two tables": (
        table("Date,Amount", "-5", "1", "2") + "\n\nDate,Fee\n2024-03-11,3",
        "table=1",
        [-4, 2],
    ),
    "two statements": (
        banks.camt(SOME[:1]) + banks.camt(SOME[:2], "CH02", "CHF"),
        "where=account:CH02",
        [-12.34],
    ),
}


@pytest.mark.parametrize(("content", "choice", "values"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_is_refused_and_every_choice_works(content, choice, values):
    with pytest.raises(QuantailError) as doubt:
        read(content)
    assert all(read(content, "cash_flows", each).values for each in doubt.value.choices)
    assert choice in doubt.value.choices
    assert read(content, "cash_flows", choice).values == values


@pytest.mark.parametrize(
    "content",
    [
        table("Date,Payee,Amount", "a,-5", "b,7", "c,2"),
        table("Buchungstag,Umsatz,Soll/Haben,Saldo", "5,S,95", "7,H,102", "2,H,104"),
        table("Date,Paid out,Paid in,Balance", "5,,95", ",7,102", ",2,104"),
    ],
)
def test_an_export_that_is_read_for_prices_asks_for_its_kind(content):
    with pytest.raises(QuantailError) as doubt:
        read(content, "prices")
    assert doubt.value.choices == ("kind=cash_flows",)
    assert read(content, "cash_flows").values == [2, 2]
    trades = table("Date,Price,Amount", "5,1", "7,2", "2,3")
    assert "cash_flows" not in refused("repeated_date", read, trades, "prices")


def test_the_running_balance_gives_signs_and_fees_and_finds_a_lost_row():
    unsigned = table("Date,Amount,Aina,Balance", "5,x,95", "7,y,102", "2,x,100", "1,y,101")
    assert read(unsigned).values == [2, -1]
    assert read(table("Date,Amount,Fee,Balance", "-5,0,95", "-7,1,87", "2,0,89")).values == [-13, 2]
    assert "balances_do_not_add_up" in codes(read(table("Date,Amount,Balance", "-5,95", "-7,80")))


def test_what_is_left_out_is_counted_and_a_holiday_is_no_quiet_day():
    rows = ["03-27,Opening balance,900,", "03-27,Balance Yoga,-5,Posted", "03-28,Rent,-9,Pending"]
    lines = [f"2024-{each}" for each in (*rows, "04-02,Sale,7,Posted")]
    found = read("\n".join(["Date,Text,Amount,Status", *lines]), calendar="ECB")
    assert ([x.day for x in found.dates], found.values) == ([27, 28, 2], [-5, 0, 7])
    skipped = {each.reason: each.lines for each in found.reading.skipped}
    assert skipped == {"above_the_data": [1], "not_booked": [4], "balance_row": [2]}


def test_value_dates():
    listed = "Buchungstag;Valuta;Betrag\n11.03.2024;13.03.2024;-5,00"
    assert [
        read(listed, "cash_flows", f"dates={x}").dates[0].day for x in ("booking", "value")
    ] == [11, 13]


@pytest.mark.parametrize(
    ("content", "code", "named"),
    [
        (b"%PDF-1.7", "unreadable_file", "PDF"),
        (b"!Type:Bank\nD1/2'24", "unreadable_file", "QIF"),
        (b'<?xml version="1.0"?><a/>', "unreadable_file", "XML"),
        (banks.zipped(**{"content.xml": "x"}), "unreadable_file", "OpenDocument"),
        (b"PAR1broken", "unreadable_file", "Parquet"),
        (
            banks.camt(SOME).replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'),
            "unreadable_file",
            "DOCTYPE",
        ),
        (gzip.compress(bytes(2**27 + 1), 1), "file_too_large", "unpacks"),
        (table("Date,Amount", "5 MIO", "2 MIO"), "unreadable_number", "MIO"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 20 else "",
)
def test_another_format_is_refused_by_its_name(content, code, named):
    assert named in refused(code, read, content)


def test_excel_s_errors_are_counted_and_a_huge_duration_is_no_crash():
    book = openpyxl.Workbook()
    for cell in ("P&L", 1.5, "#DIV/0!", -2.5):
        book.active.append([cell])
    book.save(file := io.BytesIO())
    assert (
        read(file.getvalue(), "pnl").values,
        "rows_skipped" in codes(read(file.getvalue(), "pnl")),
    ) == ([1.5, -2.5], True)
    book.active["A3"], book.active["A3"].number_format = 1e18, "[h]:mm:ss"
    book.save(file := io.BytesIO())
    with pytest.raises(QuantailError):
        read(file.getvalue(), "pnl")


@pytest.mark.parametrize("count", [3, 40])
def test_wide_long_and_two_headed_tables_give_the_same_series(count):
    days = pd.bdate_range("2024-01-01", periods=30, name="Date")
    prices = pd.DataFrame(
        np.random.default_rng(0).uniform(1, 900, (30, count)).round(3), days
    ).add_prefix("s")
    prices.iloc[:9, 1] = np.nan
    long = prices.reset_index().melt("Date", var_name="Ticker", value_name="Close").dropna()
    bars = pd.concat({"Close": prices, "Volume": 7 * prices}, axis=1, names=["Price", "Ticker"])
    german = prices.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")
    for text in (prices.to_csv(), german, long.to_csv(index=False), bars.to_csv()):
        found = read_many(text.encode(), Asked("prices", FileOptions()))[0]
        expected = {name: dict(prices[name].dropna().rename(lambda x: x.date())) for name in prices}
        assert {name: by_day(each) for name, each in found.items()} == expected


READ_RIGHTLY = {
    "a word beside signed amounts": (
        table("Date,Product,Amount", "Deposits,-20", "Deposits,-10", "Deposits,300"),
        [-30, 300],
    ),
    "a refund": (table("Date,Type,Amount", "Debit,-20", "Debit,5", "Credit,30"), [-15, 30]),
    "a reversal in the debits": (table("Date,Debit,Credit", "-500,", "5,", ",9"), [-495, 9]),
    "ledger accounts": (
        table("Date,Amount,Debit Account,Credit Account", "-20,1000,4000", "5,12,10"),
        [-15],
    ),
    "balances and totals": (
        table(
            "Date,Text,Debit,Credit", "Opening Ledger Balance,,900", "A,20,", "B,,5", "Total,20,5"
        ),
        [-20, 5],
    ),
    "no header": ("2024-03-13,-5,A,75\n2024-03-12,100,B,80\n2024-03-11,-20,C,-20", [-20, 100, -5]),
    "a limit": (table("Date,Amount,Credit limit,Debit interest", "9,500,0", "-5,500,0"), [4]),
    "a pending flag": (table("Date,Pending,Amount", "false,-20", "true,-9"), [-20]),
    "months by name": (
        "Date,Month,Net\n2024-01-31,January,9\n2024-02-29,February,-5\n2024-03-31,March,7",
        [9, -5, 7],
    ),
    "quotes in a name": ('"Date","Text","Amount"\n"2024-03-11","UAB "N"","-5"', [-5]),
    "totals alone": (
        "01,B,C,240101,0600,1,,,2/\n02,C,B,1,240311,,USD,2/\n03,1,USD,100,10000,1,,400,2000,1/\n49,0,0/\n99,0/",
        [80],
    ),
}


@pytest.mark.parametrize(("content", "values"), READ_RIGHTLY.values(), ids=READ_RIGHTLY)
def test_what_only_looks_like_a_sign_or_an_entry(content, values):
    assert read(content).values == values


def test_a_reversal_does_not_make_amounts_signed_and_an_entry_s_sign_is_not_the_balance_s():
    refused(
        "ambiguous_sign", read, table("Date,Debit/Credit,Amount", "D,20", "C,100", "D,30", "RC,-9")
    )
    listed = table("Date,Amount,Balance,Dr/Cr", "20,120,CR", "20,100,DR", "200,300,CR")
    assert read(listed, "balances").values == [100, 300]


def test_a_long_table_is_read_alike_with_quotes_and_without():
    entries = [(FIRST + timedelta(x // 40), (-1) ** x * (x + 1)) for x in range(12_000)]
    bare = banks.two_columns(entries)
    assert by_day(read(bare)) == by_day(read(bare.replace("Details", '"Details"')))
    assert "Line 9" in refused("unreadable_number", read, bare.replace("Payee 11992,", "x,1x", 1))
