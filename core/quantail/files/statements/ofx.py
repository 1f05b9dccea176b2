"""OFX and QFX statements of bank and card accounts, with their tags closed or not."""

import re
from collections.abc import Iterator
from datetime import date

from quantail.errors import InputError
from quantail.files.statements.statement import Balance, Entry, Statement, amount_of, damaged

OUTFLOWS = ("DEBIT", "CHECK", "FEE", "SRVCHG", "DIRECTDEBIT", "CASH")
_TAG = re.compile(r"<([\w.]+)>\s*([^<]*)")


def read_ofx(text: str) -> list[Statement]:
    text = text.upper()
    try:
        if text.count("<OFX>") != text.count("</OFX>") or "</OFX>" not in text:
            raise ValueError("it ends too early")
        statements = [_statement(each) for each in _blocks(text, "(?:CC|INV)?STMTRS")]
    except ValueError as error:
        raise damaged("OFX", str(error)) from None
    if not statements:
        raise InputError("empty_series", "The OFX file holds no statement of an account.")
    return statements


def _statement(text: str) -> Statement:
    own = _fields(text.partition("<STMTTRN>")[0])
    listed = [*map(_fields, _blocks(text, "STMTTRN"))]
    is_signed = any(each.get("TRNAMT", "").startswith("-") for each in listed)
    entries = [_entry(each, is_signed) for each in listed]
    if len(entries) != text.count("<TRNAMT>") - (pending := text.count("<STMTTRNP>")):
        raise ValueError("an entry has lost its tags")
    ledger = _fields(next(_blocks(text, "LEDGERBAL"), ""))
    closing = None
    if ledger.get("BALAMT") and ledger.get("DTASOF"):
        closing = Balance(_day(ledger["DTASOF"]), amount_of(ledger["BALAMT"]))
    return Statement(
        own.get("ACCTID") or "unnamed", own.get("CURDEF") or None, None, closing, entries, pending
    )


def _entry(fields: dict[str, str], is_signed: bool) -> Entry:
    posted, amount = _day(fields.get("DTPOSTED", "")), amount_of(fields.get("TRNAMT"))
    if not is_signed and fields.get("TRNTYPE") in OUTFLOWS:  # some banks leave the sign to the type
        amount = -abs(amount)
    valued = _day(fields["DTAVAIL"]) if fields.get("DTAVAIL") else posted
    return Entry(posted, valued, amount, fields.get("FITID") or None)


def _blocks(text: str, name: str) -> Iterator[str]:
    opened = None
    for tag in re.finditer(f"<(/?){name}>", text):
        if bool(tag[1]) == (opened is None):
            raise ValueError(f"{tag[0]} is out of place")
        if opened is not None:
            yield text[opened : tag.start()]
        opened = None if tag[1] else tag.end()
    if opened is not None:
        raise ValueError("a tag is never closed")


def _fields(text: str) -> dict[str, str]:
    """The first of each."""
    return {name: value.strip() for name, value in reversed(_TAG.findall(text))}


def _day(stamp: str) -> date:
    """The local day, as it is written."""
    if not re.match(r"\d{8}", stamp):
        raise ValueError(f"{stamp[:30]!r} is no date")
    return date.fromisoformat(stamp[:8])
