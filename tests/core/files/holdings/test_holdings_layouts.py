"""Invented holdings in the layouts of brokers, custodians and funds."""

# ruff: noqa: E501

import gzip
import io
import json
from datetime import date

import openpyxl
import pytest

from tests.support.holdings import codes, read, reasons, refusal, table


def workbook(**sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out)
    return out.getvalue()


def test_a_fund_that_converts_its_prices_keeps_each_market_s_currency():
    found = read("""
        Example World Fund
        Fund Holdings as of,"Mar 20, 2024"
        Inception Date,"Jan 10, 2012"

        Ticker,Name,Asset Class,Market Value,Weight (%),Notional Value,Shares,Price,Currency,FX Rate,Market Currency
        ALDR,ALDER INC,Equity,"60,000.00",60.00,"60,000.00","1,200.00",50.00,USD,1.00,USD
        7203,KIRI MOTOR,Equity,"20,000.00",20.00,"20,000.00","1,000.00",20.00,USD,100.00,JPY
        JPY,JPY CASH,Cash,"15,000.00",15.00,"15,000.00","1,500,000.00",1.00,USD,100.00,JPY
        XLIQ,BLK LIQ FND,Money Market,"5,000.00",5.00,"5,000.00","5,000.00",1.00,USD,1.00,USD
        ESM4,INDEX JUN 24,Futures,0.00,0.00,"520,000.00",2.00,"5,200.00",USD,1.00,USD
    """)
    assert table(found, "quantity", "multiplier", "currency", "future") == [
        ("ALDR", 1200, None, "USD", None),
        ("7203", 1000, None, "JPY", None),
        ("cash", 1_500_000, None, "JPY", None),
        ("cash", 5000, None, "USD", None),
        ("ESM4", 2, 50, "USD", True),
    ]
    assert (found.as_of, found.currency, found.market_value) == (date(2024, 3, 20), "USD", 100_000)
    assert not found.warnings


def test_weights_show_that_values_are_in_one_currency_and_cash_shows_which():
    found = read("""
        Ticker,Name,Market Value,Weight (%),Shares,Price,Market Currency
        ALDR,Alder,600.00,60,12,50.00,USD
        CDAR,Cedar,300.00,30,3,100.00,CHF
        EUR,EUR CASH,100.00,10,100,100.00,EUR
    """)
    assert (found.market_value, found.currency) == (1000, "EUR")


def test_an_account_of_type_cash_holds_shares_and_a_sweep_fund_is_cash():
    found = read("""
        Account Number,Symbol,Description,Quantity,Last Price,Last Price Change,Current Value,Today's Gain/Loss Dollar,Percent Of Account,Type
        X1,ABCXX**,HELD IN MONEY MARKET,,,,$500.25,,5%,Cash,
        X1,PENY,PENNY MINES,300,$1.00,+$0.01,$300.00,+$3.00,3%,Cash,
        X1, -ALDR240621C55,ALDR JUN 21 2024 $55 CALL,-2,$1.30,+$0.60,-$260.00,-$120.00,-2%,Margin,
        X1,Pending Activity,,,,,-$40.00,,,,

        "Date downloaded 03/04/2024 4:10 PM ET"
    """)
    assert table(found, "quantity", "multiplier", "future") == [
        ("cash", 500.25, None, None),
        ("PENY", 300, None, None),
        ("-ALDR240621C55", -2, 100, False),
        ("cash", -40, None, None),
    ]
    assert (found.as_of, found.market_value, found.warnings) == (date(2024, 3, 4), 500.25, [])


def test_a_report_in_parts_gives_its_open_positions_and_closing_cash():
    found = read("""
        Statement,Header,Field Name,Field Value
        Statement,Data,Period,"January 1, 2024 - March 20, 2024"
        Account Information,Data,Account,U7
        Account Information,Data,Base Currency,EUR
        Cash Report,Header,Currency Summary,Currency,Total
        Cash Report,Data,Starting Cash,USD,5
        Cash Report,Data,Ending Cash,Base Currency Summary,190
        Cash Report,Data,Ending Cash,EUR,100
        Cash Report,Data,Ending Cash,USD,98
        Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,Mult,Cost Price,Close Price,Value
        Open Positions,Data,Summary,Stocks,USD,ALDR,100,1,40,50,5000
        Open Positions,Data,Lot,Stocks,USD,ALDR,100,1,40,50,5000
        Open Positions,Total,,Stocks,USD,,,,,,5000
        Open Positions,Total,,Stocks,EUR,,,,,,4600
        Open Positions,Data,Summary,Bonds,USD,T 4 02/15/34,10000,1,99,98.5,9850
        Open Positions,Data,Summary,Futures,USD,ESM4,-1,50,5100,5200,-260000
        Trades,Header,DataDiscriminator,Asset Category,Currency,Symbol,Quantity,T. Price,Proceeds
        Trades,Data,Order,Stocks,USD,BRCH,7,120,-840
    """)
    assert table(found, "quantity", "multiplier", "currency", "future") == [
        ("ALDR", 100, 1, "USD", None),
        ("T 4 02/15/34", 10_000, 0.01, "USD", False),
        ("ESM4", -1, 50, "USD", True),
        ("cash", 100, None, "EUR", None),
        ("cash", 98, None, "USD", None),
    ]
    assert (found.as_of, found.currency, found.market_value) == (date(2024, 3, 20), "EUR", None)
    assert {each.tags["account"] for each in found.holdings} == {"U7"}
    assert not found.warnings


@pytest.mark.parametrize("local", ['USD,"500,00"', '"USD 500.00",'])
def test_a_local_value_has_its_currency_beside_it_or_in_it(local):
    found = read(f"""
        Product,Symbool/ISIN,Aantal,Slotkoers,Lokale waarde,,Waarde in EUR
        ALDER INC,US0000000001,10,"50,00",{local},"460,00"
        CASH & CASH FUND & FTX CASH (USD),,,,{local},"460,00"
    """)
    assert table(found, "quantity", "multiplier", "currency", "market_value", "value_currency") == [
        ("US0000000001", 10, None, "USD", 460, "EUR"),
        ("cash", 500, None, "USD", 460, "EUR"),
    ]


def test_each_sum_may_have_a_column_of_currencies():
    text = """
        Depotübersicht vom 20.03.2024 21:28
        Depotnummer;0012

        ISIN;Wertpapiername;Stück/Nominale;Einstandskurs;Währung;Bewertungskurs;Währung;Zeit;Kurswert;Währung
        US0000000001;ALDER DL-,01;1.000;40,00;EUR;50,00;USD;21:28 Uhr;46.000,00;EUR
        DE0000000002;BUND 34;20.000;99,00;%;98,50;%;21:28 Uhr;19.700,00;EUR
        ;;;Depot-Gesamtwert;;;;;65.700,00;EUR
    """
    found = read(text, "cp1252")
    assert table(found, "quantity", "multiplier", "currency") == [
        ("US0000000001", 1000, None, "USD"),
        ("DE0000000002", 20_000, 0.01, "EUR"),
    ]
    assert (found.market_value, found.holdings[0].tags) == (65_700, {"account": "0012"})
    assert not found.warnings


def test_pence_in_a_header_and_cash_in_the_title():
    text = """
        Spreadsheet created at,04-03-2024 17:00
        Stock value:,"5,000.00"
        Total cash:,"250.00"
        Total value:,"5,250.00"

        Code,Stock,Units held,Price (pence),Value (£),Cost (£),Gain/loss (%)
        GORS,Gorse plc Ordinary 25p,"2,000",250.00,"5,000.00","4,000.00",25
        ,Totals,,,"5,000.00","4,000.00",
    """
    found = read(text, "cp1252")
    assert table(found, "quantity", "currency") == [("GORS", 2000, "GBp"), ("cash", 250, "GBP")]
    assert (found.as_of, found.market_value, found.warnings) == (date(2024, 3, 4), 5250, [])


def test_a_japanese_statement_with_totals_between_its_tables():
    text = """
        保有証券一覧
        株式(特定預り)合計
        評価額合計,評価損益合計
        120000,+20000
        株式(特定預り)
        銘柄コード,銘柄名称,保有株数,売却注文中,取得単価,現在値,取得金額,評価額,評価損益
        "0111","桐食品",100,,1000,1200,100000,120000,+20000
        投資信託(特定預り)合計
        評価額合計,評価損益合計
        250000,+50000
        投資信託(特定預り)
        ファンド名,保有口数,売却注文中,取得単価,基準価額,取得金額,評価額,評価損益
        "桐ファンド",100000口,,20000,25000,200000,250000,+50000
    """
    found = read(text, "cp932")
    assert table(found, "quantity", "multiplier") == [
        ("0111", 100, None),
        ("桐ファンド", 1e5, 1e-4),
    ]
    assert (found.market_value, found.warnings) == (370_000, [])


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Libellé;Quantité;Cours;Valorisation;Prix de revient", "cp1252"),
        ("Producto;Cantidad;Precio;Valor de mercado;Precio medio", "cp1252"),
        ("Titolo;Quantità;P.zo di mercato;Valore di mercato;Valore di carico", "utf-8"),
        ("Ativo;Quantidade;Preço de Fechamento;Valor Atualizado;Preço médio", "cp1252"),
        ("Navn;Antall;Siste kurs;Verdi;GAV", "utf-16"),
        ("证券名称;证券数量;当前价;最新市值;成本价", "gb18030"),
        ("Your Investments;Quantity;Last Price;Total Value;Gain", "utf-8"),
        ("Name;Shares;Price;Worth today;Gain", "utf-8"),
        ("Name;In custody;Price;Value;Gain", "utf-8"),
        ("Name;Amount;Price;Value;Gain", "utf-8"),
    ],
)
def test_headers_in_other_words(header, encoding):
    found = read(f"{header}\nAlder;1.200;50,25;60.300,00;41,00", encoding)
    assert table(found, "quantity", "market_value") == [("Alder", 1200, 60_300)]
    assert not found.warnings


def test_a_summary_above_and_trades_below_are_no_holdings():
    found = read("""
        Account,Net Account Value,Total Gain $
        Brokerage -1234,5050.00,1000

        Symbol,Security type(s),Sort by
        ,All,Symbol
        Symbol,Last Price $,Change $,Quantity,Price Paid $,Value $
        ALDR,50.00,1.00,100,40.00,5000.00
        CASH,,,,,50.00
        TOTAL,,,,,5050.00

        Trade Date,Transaction Type,Symbol,Shares,Share Price,Net Amount
        2024-03-01,Buy,ALDR,100,40,-4000
    """)
    assert table(found, "quantity") == [("ALDR", 100), ("cash", 50)]
    assert "account" not in found.holdings[0].tags
    assert not found.warnings


def test_a_list_of_trades_is_refused():
    text = "Trade Date,Action,Symbol,Shares,Price,Commission\n2024-03-01,Buy,ALDR,100,40,1"
    assert "lists trades" in refusal(text).message


def test_a_custodian_s_workbook_with_a_header_in_two_lines_and_groups():
    rows = [
        ["Statement of holdings"],
        ["Valuation date", date(2024, 3, 20)],
        ["Base currency", "USD"],
        ["Security", "Security", None, "Local", "Market", "Market Value", None],
        ["ID", "Description", "Quantity", "Currency", "Price", "Local", "Base"],
        ["Equities"],
        [7203, "Kiri Motor", 500, "JPY", 3000, 1_500_000, 10_000],
        ["0700", "Larch Holdings", 100, "HKD", 390, 39_000, 5000],
        [None, "Total Equities", None, None, None, None, 15_000],
        ["Bonds"],
        ["B1", "Bund 2034", 10_000, "EUR", 98.5, 9975, 10_773],
        [None, "Total", None, None, None, None, 25_773],
    ]
    found = read(workbook(Notes=[["Read me"]], Holdings=rows))
    assert table(found, "multiplier", "currency", "market_value", "tags") == [
        ("7203", None, "JPY", 10_000, {"Local Currency": "JPY", "section": "Equities"}),
        ("0700", None, "HKD", 5000, {"Local Currency": "HKD", "section": "Equities"}),
        ("B1", 0.01, "EUR", 10_773, {"Local Currency": "EUR", "section": "Bonds"}),
    ]
    assert (found.as_of, found.currency, found.market_value) == (date(2024, 3, 20), "USD", 25_773)
    assert (reasons(found), found.warnings) == ({9: "total", 12: "total"}, [])


def test_cash_in_a_table_of_its_own_is_read_and_on_another_sheet_is_told():
    found = read("Name,Units,Value\nAlder,2,100\n\nCurrency,Balance\nEUR,40\nUSD,-5")
    assert table(found, "quantity", "currency")[1:] == [("cash", 40, "EUR"), ("cash", -5, "USD")]
    apart = workbook(Held=[["Name", "Units"], ["x", 1]], Cash=[["Currency", "Balance"], ["EUR", 4]])
    assert codes(read(apart)) == ["rows_skipped"]


def test_two_sheets_of_holdings_need_a_choice():
    content = workbook(A=[["Name", "Units"], ["x", 1]], B=[["Name", "Units"], ["y", 2]])
    assert refusal(content).choices == ("sheet=A", "sheet=B")
    assert table(read(content, sheet="B"), "quantity") == [("y", 2)]


def test_the_first_sheet_of_a_position_s_own_fields_is_read_with_a_warning():
    content = workbook(A=[["series", "exposure"], ["x", 1]], B=[["series", "exposure"], ["y", 2]])
    assert (table(read(content)), codes(read(content))) == ([("x",)], ["ambiguous_sheet"])


def test_json_xml_html_and_gzip():
    records = [{"symbol": "ALDR", "qty": "10", "marketValue": 500}, {"symbol": "BRCH", "qty": "-2"}]
    xml = """<Report><Statement accountId="U7"><OpenPositions>
        <OpenPosition symbol="ALDR" position="10" markPrice="50" reportDate="20240320"/>
        <OpenPosition symbol="BRCH" position="-2" markPrice="120" reportDate="20240320"/>
        </OpenPositions><Trades><Trade symbol="ALDR" quantity="3" tradePrice="4" proceeds="12"/>
        <Trade symbol="ALDR" quantity="7" tradePrice="4" proceeds="28"/></Trades>
        </Statement></Report>"""
    html = "<table><tr><th>Symbol<th>Qty<tr><td>ALDR<td>10<tr><td>BRCH<td>(2)</table>"
    zipped = gzip.compress(b"Symbol,Qty\nALDR,10\nBRCH,2-")
    for each in (json.dumps({"asOf": "2024-03-20", "positions": records}), xml, html, zipped):
        assert table(read(each), "quantity") == [("ALDR", 10), ("BRCH", -2)]
    assert read(xml).as_of == date(2024, 3, 20)


def test_a_document_s_one_position_takes_nothing_from_the_lists_beside_it():
    found = read("""<Report><Statement accountId="U7">
        <Cash><Balance currency="CHF" stock="2350"/></Cash><OpenPositions>
        <OpenPosition currency="USD" symbol="ALDR" position="10"/></OpenPositions>
        </Statement></Report>""")
    assert table(found, "identifiers", "currency", "tags") == [
        ("ALDR", ("ALDR",), "USD", {"currency": "USD", "accountId": "U7"})
    ]


@pytest.mark.parametrize("title", ["AccountTicker", "Symbol"])
def test_the_fund_s_own_ticker_names_no_holding_and_a_swap_has_only_a_value(title):
    found = read(f"""
        {title},StockTicker,Description,Asset Class,Shares,Price,MarketValue
        LEVX,ALDR,Alder,Equity,10,50,500
        LEVX,IDX,Index swap,,0,0,9000
        LEVX,,Treasury bill,Cash,1000,99.45,994.50
    """)
    assert table(found, "quantity", "multiplier", "exposure") == [
        ("ALDR", 10, None, None),
        ("IDX", None, None, 9000),
        ("Treasury bill", 1000, 0.01, None),
    ]


def test_many_title_lines_do_not_hide_the_separator():
    title = "".join(f"Seite {each}, Abschnitt 2\n" for each in range(5))
    assert table(read(f"{title}Name;Stück\nAlder;5"), "quantity") == [("Alder", 5)]


OFX = """OFXHEADER:100

<OFX><INVSTMTMSGSRSV1><INVSTMTTRNRS><INVSTMTRS><DTASOF>20240320160000<CURDEF>USD
<INVACCTFROM><ACCTID>007</INVACCTFROM><INVPOSLIST>{}</INVPOSLIST>
<INVBAL><AVAILCASH>{}<MARGINBALANCE>0<SHORTBALANCE>0</INVBAL></INVSTMTRS></INVSTMTTRNRS>
</INVSTMTMSGSRSV1><SECLISTMSGSRSV1><SECLIST>
<STOCKINFO><SECINFO><SECID><UNIQUEID>001</SECID><SECNAME>Alder &amp; Co<TICKER>ALDR</SECINFO></STOCKINFO>
<OPTINFO><SECINFO><SECID><UNIQUEID>002</SECID><SECNAME>Alder call<TICKER>ALDRC</SECINFO>
<SHPERCTRCT>100<SECID><UNIQUEID>001</SECID></OPTINFO>
<MFINFO><SECINFO><SECID><UNIQUEID>004</SECID><SECNAME>Prime Money Market</SECINFO></MFINFO>
</SECLIST></SECLISTMSGSRSV1></OFX>"""


def position(kind, number, side, units, price, value, more=""):
    return (
        f"<POS{kind}><INVPOS><SECID><UNIQUEID>00{number}</SECID><POSTYPE>{side}<UNITS>{units}"
        f"<UNITPRICE>{price}<MKTVAL>{value}{more}</INVPOS></POS{kind}>"
    )


def test_ofx_positions():
    listed = [
        position("STOCK", 1, "SHORT", 100, 50, 5000),
        position("OPT", 2, "LONG", 3, 2.5, 750),
        position("DEBT", 3, "LONG", 10_000, 98.5, 9850),
        position("STOCK", 5, "LONG", 10, 108, 1080, "<ORIGCURRENCY><CURRATE>1.08<CURSYM>EUR"),
    ]
    found = read(OFX.format("".join(listed), 20.5))
    assert table(found, "quantity", "multiplier", "currency", "market_value") == [
        ("ALDR", -100, None, "USD", -5000),
        ("ALDRC", 3, 100, "USD", 750),
        ("003", 10_000, 0.01, "USD", 9850),
        ("005", 10, None, "EUR", 1080),
        ("cash", 20.5, None, "USD", 20.5),
    ]
    assert found.holdings[0].identifiers == ("ALDR", "001", "ALDER & CO")
    assert (found.as_of, found.market_value, found.warnings) == (date(2024, 3, 20), 6700.5, [])
    assert found.holdings[0].tags["account"] == "007"


def test_ofx_amounts_under_currency_are_in_that_currency():
    listed = position("STOCK", 1, "LONG", 10, 100, 1000, "<CURRENCY><CURRATE>1.08<CURSYM>EUR")
    found = read(OFX.format(listed, 5))
    assert table(found, "currency", "value_currency")[0] == ("ALDR", "EUR", "EUR")
    assert (found.market_value, found.currency) == (None, "USD")


def test_ofx_cash_that_is_the_sweep_fund_counts_once():
    found = read(OFX.format(position("MF", 4, "LONG", 300, 1, 300), 300))
    assert table(found, "quantity") == [("cash", 300)]


def test_an_ofx_statement_that_comes_twice_counts_once():
    assert read(2 * OFX.format(position("STOCK", 1, "LONG", 2, 50, 100), 0)).market_value == 100


def test_ofx_that_is_cut_short_is_refused():
    assert refusal(OFX.format("", 1)[:-30]).code == "unreadable_file"
