"""Tables under the names of a position's own fields; limits; and junk."""

import math
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings, strategies as st

from quantail.errors import InputError, TooLargeError
from quantail.files.holdings.content import Holding
from tests.support.holdings import codes, read, refusal, table


def test_each_field():
    found = read("""
        series_name,exposure,quantity,fx,proxy,kind,change,multiplier,currency,label,market_value,future
        fdax,,2,eur_usd,dax,prices,absolute,25,EUR,June,0,true
        cash,1000
    """)
    assert found.holdings == [
        Holding(
            2,
            ("fdax", "June"),
            "June",
            quantity=2,
            multiplier=25,
            currency="EUR",
            market_value=0,
            value_currency="EUR",
            future=True,
            fx_series_name="eur_usd",
            proxy_series_name="dax",
            kind="prices",
            change="absolute",
            tags={"currency": "EUR", "label": "June", "future": "true"},
        ),
        Holding(3, label="cash", is_cash=True, exposure=1000),
    ]


@pytest.mark.parametrize("name", ["EUR", "cash_pnl", "NA", "total", "price", "bonds", "007", "x"])
@pytest.mark.parametrize("size", [0, 10, 20])
def test_a_series_may_have_any_name_and_size(name, size):
    found = read(f"series,exposure\na,10\n{name},{size}\nb,10")
    assert table(found, "exposure") == [("a", 10), (name, size), ("b", 10)]


def test_other_columns_stay_tags_even_if_they_are_numbers():
    found = read("ticker,exposure,Shares,bucket,Name,Trade Date,Type\nA,5,2,3,Alder,2024-01-05,-")
    tags = {"Shares": "2", "bucket": "3", "Name": "Alder", "Trade Date": "2024-01-05", "Type": "-"}
    assert table(found, "exposure", "quantity", "tags") == [("A", 5, None, tags)]


def test_figures_that_change_daily_are_no_tags():
    found = read("Date,Symbol,Quantity,Price,Value,Gain,Desk\n2024-03-20,A,2,5,10,1,x")
    assert found.holdings[0].tags == {"Desk": "x"}


def test_rows_under_several_dates_are_all_kept_unless_they_are_daily_lists():
    found = read("series,quantity,date\na,1,2024-01-05\nb,2,2024-02-05\na,4,2024-03-05")
    assert (len(found.holdings), codes(found)) == (3, ["ambiguous_date"])
    assert found.holdings[0].tags == {"date": "2024-01-05"}


def test_tags_keep_within_the_limits():
    titles = ",".join(f"{'t' * 110}"[: 90 + each] + "abcdefghij"[each % 10] for each in range(25))
    cells = ",".join([f'"a\tb{"c" * 300}"'] * 25)
    [holding] = read(f"series,exposure,{titles},{titles.upper()}\nA,1,{cells},{cells}").holdings
    assert (len(holding.tags), max(map(len, holding.tags))) == (20, 100)
    assert {*holding.tags.values()} == {"a b" + "c" * 197}


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ("b,abc", "unreadable_number"),
        ("b,1,000", "ragged_row"),
        ("b,", "invalid_request"),
        ("b", "invalid_request"),
        (",7", "invalid_request"),
        ("b,1e200", "unreadable_number"),
    ],
)
def test_a_faulty_row_is_refused_by_its_line(rows, code):
    error = refusal(f"series,exposure\na,5\n{rows}\nc,6")
    assert (error.code, error.message[:6]) == (code, "Line 3")


def test_too_many_rows_or_headers():
    assert isinstance(refusal("Name,Qty\na,1\n" * 10_001), TooLargeError)
    assert isinstance(refusal("series,exposure\n" + "a,1\n" * 100_000), TooLargeError)


TITLES = """Symbol,Name,Quantity,Price,Value,Currency,Side,Multiplier,Weight,Date,As of,Type,delta,
bump,factor,DV01,FX Rate,Local Value,Value (EUR),Notional,Par,Account,exposure,Level,Position,"""
CELLS = """;;A;Total;Cash;EUR;GBp;JPY;Short;Lot;Bond;Future;0;1;-1;100;0.01;1,000;(5);5%;$3;1e29;
1e-29;1e999;--;2024-03-20;03/04/2024;31.02.2024;Account: 7;Price;Header;Data;\x00"""
SEEDED = settings(derandomize=True, max_examples=300, deadline=None, database=None)


def is_read_or_refused(content):
    with suppress(InputError):
        found = read(content)
        sizes = [(x.quantity, x.exposure, x.multiplier, x.market_value) for x in found.holdings]
        assert all(math.isfinite(x or 0) for each in sizes for x in each)
        assert all(
            (x.quantity is not None) + (x.exposure is not None) + bool(x.sensitivities) == 1
            for x in found.holdings
        )


@SEEDED
@given(st.data())
def test_junk_under_real_headers_is_read_or_refused(data):
    titles = st.sampled_from([each.strip() for each in TITLES.split(",")])
    header = ["Symbol", *data.draw(st.lists(titles, min_size=1, max_size=7))]
    cells = st.sampled_from([each.strip() for each in CELLS.split(";")])
    row = st.lists(cells, min_size=len(header), max_size=len(header)) | st.just(header)
    rows = [header, *data.draw(st.lists(row, max_size=5))]
    is_read_or_refused("\n".join(map(";".join, rows)).encode())


@SEEDED
@given(
    st.sampled_from(sorted((Path(__file__).parent / "cases").glob("[b-fst]*.csv"))),
    st.integers(0, 600),
    st.integers(0, 30),
    st.binary(max_size=6),
)
def test_a_damaged_file_is_read_or_refused(path, start, length, junk):
    content = path.read_bytes()
    is_read_or_refused(content[:start] + junk + content[start + length :])
