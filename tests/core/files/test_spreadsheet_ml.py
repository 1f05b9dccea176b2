"""Excel 2003 XML, as Excel writes it and as funds do."""

from datetime import date

import pytest

from quantail.errors import InputError, TooLargeError
from quantail.files.tables.workbook import read_workbook
from tests.support.holdings import read, table

SPACE = "urn:schemas-microsoft-com:office:spreadsheet"


def workbook(before="", **sheets):
    parts = (
        f'<ss:Worksheet ss:Name="{name}"><ss:Table>{rows}</ss:Table></ss:Worksheet>'
        for name, rows in sheets.items()
    )
    start = f'<?xml version="1.0"?>{before}\n<ss:Workbook xmlns:ss="{SPACE}">'
    styles = "<ss:Styles>" + '<ss:Style ss:ID="a"/>' * 500 + "</ss:Styles>"
    return f"{start}{styles}{''.join(parts)}</ss:Workbook>".encode()


def cell(value, attributes=""):
    kind = "String" if isinstance(value, str) else "Number"
    return f'<ss:Cell {attributes}><ss:Data ss:Type="{kind}">{value}</ss:Data></ss:Cell>'


def rows(*lines):
    return "\n".join(f"<ss:Row>{''.join(map(cell, each))}</ss:Row>" for each in lines)


def cells(content):
    return [(row.line, row.cells) for row in read_workbook(content, None)[0].rows()]


def test_a_funds_workbook_is_read_though_it_is_not_well_formed():
    content = b"\xef\xbb\xbf" * 2 + workbook(
        Disclaimers=rows(["<p>S&P is a <b>mark</b><br>"]),
        Holdings=rows(
            ["Fund Holdings as of", "Mar 28, 2024"],
            ["Ticker", "Name", "Market Value", "Quantity", "Price"],
            ["ALDR", "A&T &amp; Sons", 500.5, 10, 50.05],
            ["BRCH", "<![CDATA[<Birch>]]>", 600, 5, 120],
        ),
        Historical=rows(["As Of", "NAV per Share", "Shares Outstanding"], ["Mar 28, 2024", 11, 99]),
    )
    found = read(content)
    assert table(found, "label", "quantity") == [("ALDR", "A&T & Sons", 10), ("BRCH", "<Birch>", 5)]
    assert (found.as_of, found.market_value, found.warnings) == (date(2024, 3, 28), 1100.5, [])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_indices_merges_comments_and_dates(encoding):
    content = f"""<Workbook xmlns="{SPACE}" xmlns:ss="{SPACE}"><Worksheet ss:Name="A"><Table>
        <Row><Cell ss:MergeAcross="1"><Data ss:Type="String">é</Data></Cell><Cell/>
        <Cell><Data ss:Type="Number">1E3</Data><Comment><ss:Data>no</ss:Data></Comment></Cell></Row>
        <!-- <Row><Cell><Data>no</Data></Cell></Row> --><Row ss:Span="1"/>
        <Row><Cell><Data ss:Type="String"/></Cell><Cell><Data ss:Type="Number">nan</Data></Cell>
        </Row><Row ss:Index="9"><Cell ss:Index="3">
        <Data ss:Type="DateTime">2024-03-28T00:00:00.000</Data></Cell></Row>
        </Table></Worksheet></Workbook>"""
    assert cells(content.encode(encoding)) == [
        (1, ["é", "", "", 1000]),
        (4, ["", "nan", "", ""]),
        (9, ["", "", date(2024, 3, 28), ""]),
    ]


def test_a_declared_entity_stays_text():
    content = workbook('<!DOCTYPE a [<!ENTITY own "more">]>', A=rows(["&own;"]))
    assert cells(content) == [(1, ["&own;"])]


def test_a_note_in_the_far_corner_costs_no_cells():
    far = f"""<ss:Row ss:Index="1000000">{cell("note", 'ss:Index="16000"')}</ss:Row>"""
    assert cells(workbook(A=rows([1]) + far)) == [(1, [1, "", ""]), (1_000_000, ["", "", "note"])]


@pytest.mark.parametrize(
    ("content", "error", "words"),
    [
        (workbook(A=rows([1], [2]))[:-60], InputError, "cut short"),
        (workbook(A='<ss:Row ss:Index="-1"/>'), InputError, "damaged"),
        (workbook(A=rows(range(2001))), TooLargeError, "2,000 columns"),
        (workbook(A="<ss:Row/>" * 4_000_000), TooLargeError, "4,000,000 tags"),
    ],
    ids=["cut", "index", "wide", "long"],
)
def test_what_is_damaged_or_too_large_is_refused(content, error, words):
    with pytest.raises(error, match=words):
        read_workbook(content, None)
