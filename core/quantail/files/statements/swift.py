"""SWIFT MT940 statements. Each page is handed to the `mt-940` library, without its free text."""

import io
import logging
import re
from datetime import date
from typing import Any

import mt940

from quantail.files.statements.statement import Balance, Entry, Statement, damaged

_FIELD = re.compile(r"(?:^|(?<=\{4:)):(20|25P?|60[FM]?|61|62[FM]?):(.*)$", re.MULTILINE)
# The library would read what it can of a garbled amount.
_ENTRY = re.compile(
    r"\d{6}(\d{4}| {4})?R?[CD][A-Z]? ?\d{1,15}(,\d*)?[A-Z]", re.ASCII | re.IGNORECASE
)
_BALANCE = re.compile(r"[CD]\d{6}[A-Z]{3}\d{1,15}(,\d*)?\b", re.ASCII)

logging.getLogger("mt940").propagate = False  # its messages quote the statement
logging.getLogger("mt940").addHandler(logging.NullHandler())


def read_mt940(text: str) -> list[Statement]:
    statements, account, page = [], "unnamed", list[str]()
    has_begun = False
    for tag, value in _FIELD.findall(text.replace("\r", "\n")):
        value = value.strip()
        if tag[:2] in ("20", "25", "60") and page:
            raise damaged("MT940", "a page has no closing balance")
        if tag.startswith("25"):
            account = value
        elif tag.startswith("6"):
            value = re.sub(r"(?<=\d)\.(?=\d)", ",", value, count=1)  # some banks write a point
            if not (_ENTRY if tag == "61" else _BALANCE).match(value):
                raise damaged("MT940", f"the field :{tag}:{value[:30]} cannot be read")
            page.append(f":{tag[:2]}{'F' * (tag != '61')}:{value}")
        if has_begun := not tag.startswith("62"):
            continue
        statements.append(_statement(account, page))
        page = []
    if has_begun:
        raise damaged("MT940", "it ends without a closing balance")
    return statements


def _statement(account: str, page: list[str]) -> Statement:
    try:
        parsed = mt940.parse(io.StringIO("\n".join(page)), options=mt940.Options.all())
        entries = [_entry(each.data) for each in parsed]
    except (ArithmeticError, LookupError, RuntimeError, ValueError):
        raise damaged("MT940", f"a date or an amount before {page[-1][:30]} is wrong") from None
    if len(entries) != sum(each.startswith(":61:") for each in page):
        raise damaged("MT940", f"an entry before {page[-1][:30]} cannot be read")
    opening, closing = (parsed.data.get(f"final_{x}_balance") for x in ("opening", "closing"))
    assert closing is not None
    return Statement(
        account, closing.amount.currency, _balance(opening), _balance(closing), entries
    )


def _entry(data: dict[str, Any]) -> Entry:
    booked = data.get("guessed_entry_date") or data.get("entry_date") or data["date"]
    return Entry(_day(booked), _day(data["date"]), float(data["amount"].amount))


def _balance(found: Any) -> Balance | None:
    return None if found is None else Balance(_day(found.date), float(found.amount.amount))


def _day(given: date) -> date:
    """The library takes every year to be of this century."""
    return date(given.year - 100 * (given.year > date.today().year + 10), given.month, given.day)
