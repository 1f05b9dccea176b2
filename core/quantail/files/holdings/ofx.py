"""The positions and cash of OFX investment statements, as the rows of a table."""

import html
from collections.abc import Iterator
from datetime import date

from quantail.errors import InputError
from quantail.files.statements.ofx_markup import Fields, blocks, day_of, fields_of, money_of, plain
from quantail.files.statements.statement import damaged
from quantail.files.tables.grid import Cell, Row

HEADER = (
    *("Ticker", "Security ID", "Name", "account", "Security Type", "Side", "Units", "Price"),
    *("Multiplier", "Market Value", "Price Currency", "Value Currency", "FX Rate", "As Of"),
)
_CLASSES = {"POSSTOCK": "Stock", "POSMF": "Fund", "POSDEBT": "Bond", "POSOPT": "Option"}


def rows_of_ofx(text: str) -> list[Row]:
    """A line is a position's number, from 1."""
    text = plain(text)
    try:
        if text.count("<OFX>") != text.count("</OFX>") or "</OFX>" not in text:
            raise ValueError("it ends too early")
        described = (fields_of(x) for _, x in blocks(text, "(?:STOCK|MF|DEBT|OPT|OTHER)INFO"))
        securities = {each.get("UNIQUEID"): each for each in described}
        # Of two statements of one account and day, the later stands.
        statements = {_account_and_day(each): each for _, each in blocks(text, "INVSTMTRS")}
        table = [x for each in statements.values() for x in _statement(each, securities)]
    except (ValueError, ArithmeticError) as error:
        raise damaged("OFX", str(error)) from None
    if not table:
        raise InputError(
            "empty_series", "The OFX file lists no positions. Download it with them included."
        )
    title = [Row(0, ["Base currency", fields_of(text).get("CURDEF", "")]), Row(0, [*HEADER])]
    return title + [
        Row(line, [each.get(name, "") for name in HEADER]) for line, each in enumerate(table, 1)
    ]


def _account_and_day(text: str) -> tuple[str | None, date | None]:
    own = fields_of(text)
    return own.get("ACCTID"), day_of(own.get("DTASOF"))


def _statement(text: str, securities: dict[str | None, Fields]) -> Iterator[dict[str, Cell]]:
    own = fields_of(text)
    currency = own.get("CURDEF", "")
    common: dict[str, Cell] = {
        "account": own.get("ACCTID", ""),
        "As Of": day_of(own.get("DTASOF")) or "",
        "Price Currency": currency,
        "Value Currency": currency,
    }
    listed = blocks(text, "POS(?:STOCK|MF|DEBT|OPT|OTHER)")
    positions = [common | _position(name, each, securities) for name, each in listed]
    yield from positions
    if not positions and "<INVPOSLIST>" not in text and "<INVTRAN>" in text:
        return  # the positions were not asked for, so its cash is not the whole account
    balances = fields_of(text, "INVBAL")
    cash, margin = (money_of(balances.get(x, "0"), None) for x in ("AVAILCASH", "MARGINBALANCE"))
    # The standard has available cash include sweep funds, which may be among the positions too.
    swept = [float(str(x["Market Value"])) for x in positions if x["Price"] == 1]
    if any(abs(each - cash) < 0.01 for each in (*swept, sum(swept))):
        cash = 0.0
    owed = margin if margin < 0 and margin != cash else 0.0
    for name, amount in (("Cash", cash), ("Margin balance", owed)):
        if amount:
            yield common | {"Name": name, "Security Type": "Cash", "Market Value": amount}


def _position(name: str, text: str, securities: dict[str | None, Fields]) -> dict[str, Cell]:
    own = fields_of(text)
    security = securities.get(own.get("UNIQUEID"), {})
    numbers = {"Units": "UNITS", "Price": "UNITPRICE", "Market Value": "MKTVAL"}
    found: dict[str, Cell] = {title: money_of(own.get(x), None) for title, x in numbers.items()}
    found |= {
        "Ticker": html.unescape(security.get("TICKER", "")),
        "Security ID": own.get("UNIQUEID", ""),
        "Name": html.unescape(security.get("SECNAME", "")),
        "Security Type": _CLASSES.get(name, "Other"),
        "Side": "Short" if own.get("POSTYPE") == "SHORT" else "",
    }
    if "SHPERCTRCT" in security:
        found["Multiplier"] = money_of(security["SHPERCTRCT"], None)
    if "CURSYM" in own:  # under ORIGCURRENCY, the amounts have been converted already
        found["Price Currency"] = own["CURSYM"]
        found["FX Rate"] = money_of(own.get("CURRATE", "0"), None)
        if "<ORIGCURRENCY>" not in text:
            found["Value Currency"] = own["CURSYM"]
    return found
