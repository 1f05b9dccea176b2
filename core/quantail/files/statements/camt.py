"""ISO 20022 statements: camt.053, and the reports and notices (052, 054) that share its entries."""

import io
import re
from collections.abc import Iterator
from datetime import date
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from quantail.errors import InputError
from quantail.files.statements.statement import Balance, Entry, Statement, amount_of, damaged

STATEMENTS = ("Stmt", "Rpt", "Ntfctn")
OPENING, CLOSING = ("OPBD", "PRCD"), ("CLBD",)


def read_camt(text: str) -> list[Statement]:
    try:
        documents = [
            each for each in re.split(r"<\?xml[^>]*\?>", text) if each.strip("\ufeff \r\n\t")
        ]
        return [each for document in documents for each in _statements(document)]
    except DefusedXmlException:
        raise InputError(
            "unreadable_file", "The XML has a DOCTYPE or entities, which no statement needs."
        ) from None
    except (ParseError, ValueError) as error:
        raise damaged("camt", str(error)) from None


def _statements(document: str) -> Iterator[Statement]:
    entries: list[tuple[str | None, Entry | None]] = []
    for _, element in iterparse(io.StringIO(document), forbid_dtd=True):
        element.tag = element.tag.rpartition("}")[2]
        if element.tag == "Ntry":
            entries.append(_entry(element))
            element.clear()
        elif element.tag in STATEMENTS and element.find("Acct") is not None:
            yield from _by_currency(element, entries)
            entries = []
            element.clear()


def _entry(element: Element) -> tuple[str | None, Entry | None]:
    """Its currency, and itself if it is booked. A reversal's mark already gives its sign."""
    status = _text(element, "Sts/Cd", "Sts/Prtry", "Sts") or "BOOK"
    currency, amount = _signed(element)
    if status.upper() != "BOOK":
        return currency, None
    booked, valued = _day(element, "BookgDt"), _day(element, "ValDt")
    if (either := booked or valued) is None:
        raise ValueError("an entry has no date")
    return currency, Entry(either, valued or either, amount)


def _by_currency(
    element: Element, entries: list[tuple[str | None, Entry | None]]
) -> Iterator[Statement]:
    account = _text(element, "Acct/Id/IBAN", "Acct/Id/Othr/Id", "Acct/Id/PrtryAcct/Id") or "unnamed"
    balances = [
        (_text(each, "Tp/CdOrPrtry/Cd", "Tp/Cd"), *_signed(each), _day(each, "Dt"))
        for each in element.findall("Bal")
    ]
    own = _text(element, "Acct/Ccy") or next((each[1] for each in balances), None)
    for currency in dict.fromkeys([x or own for x, _ in entries] or [own]):
        opening, closing = (
            [
                Balance(day, x)
                for code, unit, x, day in balances
                if code in codes and day and unit in (currency, None)
            ]
            for codes in (OPENING, CLOSING)
        )
        listed = [entry for unit, entry in entries if (unit or own) == currency]
        yield Statement(
            account,
            currency,
            next(iter(opening), None),
            next(reversed(closing), None),
            [each for each in listed if each],
            listed.count(None),
        )


def _signed(element: Element) -> tuple[str | None, float]:
    amount, mark = element.find("Amt"), _text(element, "CdtDbtInd")
    if amount is None or mark not in ("CRDT", "DBIT"):
        raise ValueError("an entry or a balance lacks its amount, or CRDT or DBIT")
    return amount.get("Ccy"), abs(amount_of(amount.text)) * (1 if mark == "CRDT" else -1)


def _day(element: Element, name: str) -> date | None:
    """The local day, as it is written."""
    text = _text(element, f"{name}/Dt", f"{name}/DtTm")
    return date.fromisoformat(text[:10]) if text else None


def _text(element: Element, *paths: str) -> str | None:
    return next((found for path in paths if (found := element.findtext(path, "").strip())), None)
