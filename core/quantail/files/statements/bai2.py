"""BAI2 files: groups of accounts, each group for one day."""

import re
from collections.abc import Iterator
from datetime import date, datetime

from quantail.files.statements.statement import Balance, Entry, Statement, damaged

OPENING, CLOSING = "010", "015"
# The sign of each of BAI2's type codes for money in and money out. Each has three ranges: the
# standard codes, those for loans, and the banks' own.
SIGNS = {
    **dict.fromkeys((*range(100, 400), *range(720, 730), *range(920, 960)), 1),
    **dict.fromkeys((*range(400, 700), *range(760, 800), *range(960, 1000)), -1),
}
# Its code for a record that carries information only.
NO_MONEY = 890
# Its codes for an account's total credits and total debits, each with its sign as a cash flow.
TOTALS = {"100": 1, "400": -1}
# The status of a group that withdraws one sent before.
DELETION = "2"
# Amounts have no decimal point. These currencies imply other than two decimals, by ISO 4217.
DECIMALS = {
    **dict.fromkeys(("JPY", "KRW", "CLP", "ISK", "VND", "XAF", "XOF", "XPF", "PYG", "UGX"), 0),
    **dict.fromkeys(("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"), 3),
}


def read_bai2(text: str) -> list[Statement]:
    statements: list[Statement] = []
    group, own, last, totals = list[str](), None, "", list[Entry]()
    for line, record in _records(text):
        last, *fields = [each.strip() for each in record.split(",")] + [""] * 8
        try:
            if last == "02":
                group = fields
            elif last == "03":
                own, totals = _account(group, fields)
                statements += [own] * (group[2] != DELETION)
            elif last == "16":
                _add_entry(own, _day(group[3]), fields)
            elif last == "49":
                if own is not None and not own.entries:  # the bank sends totals alone
                    own.entries = totals
                own = None
            elif last not in ("01", "98", "99") or own is not None:
                raise ValueError("it is no record, or an account's trailer is missing")
        except (ValueError, IndexError) as error:
            raise damaged("BAI2", f"line {line} cannot be read ({error})") from None
    if last != "99":
        raise damaged("BAI2", "it ends without its trailer")
    return statements


def _records(text: str) -> Iterator[tuple[int, str]]:
    """Record 88 continues the one before, as does a line of a transaction's text."""
    first, parts = 0, list[str]()
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        if not (line := line.strip(" \x1a\t").removesuffix("/")):
            continue
        is_text = parts and parts[0].startswith("16,") and not re.match(r"\d\d,", line)
        if line.startswith("88,") or (is_text and not re.match(r".{0,2},\d{3},\d+,", line)):
            parts.append(line.removeprefix("88,"))
            continue
        if parts:
            yield first, ",".join(parts)
        first, parts = number, [line]
    yield first, ",".join(parts)


def _account(group: list[str], fields: list[str]) -> tuple[Statement, list[Entry]]:
    """With its total credits and debits."""
    currency, day, balances, at = fields[1] or group[5] or "USD", _day(group[3]), {}, 2
    while at + 3 < len(fields) and fields[at]:
        if fields[at + 1]:
            balances[fields[at]] = Balance(day, _amount(fields[at + 1], currency))
        at += 4 + _availability(fields[at + 3 :])
    totals = [
        Entry(day, day, sign * x.amount)
        for code, sign in TOTALS.items()
        if (x := balances.get(code)) and x.amount
    ]
    return Statement(fields[0], currency, balances.get(OPENING), balances.get(CLOSING)), totals


def _availability(fields: list[str]) -> int:
    """The number of fields that follow a funds type."""
    return 1 + 2 * int(fields[1]) if fields[0] == "D" else {"S": 3, "V": 2}.get(fields[0], 0)


def _add_entry(statement: Statement | None, day: date, fields: list[str]) -> None:
    if statement is None:
        raise ValueError("an entry lies outside any account")
    if (code := int(fields[0])) == NO_MONEY:
        return
    if code not in SIGNS:
        raise ValueError(f"the type code {code} is no credit and no debit")
    amount = _amount(fields[1] or "0", statement.currency) * SIGNS[code]
    valued = _day(fields[3]) if fields[2] == "V" and fields[3] else day
    statement.entries.append(Entry(day, valued, amount))


def _amount(text: str, currency: str | None) -> float:
    if not re.fullmatch(r"[-+]?\d{1,24}", text, re.ASCII):
        raise ValueError(f"{text[:30]!r} is no amount")
    return float(int(text) / 10 ** DECIMALS.get(currency or "", 2))


def _day(text: str) -> date:
    if len(text) != 6:
        raise ValueError(f"{text[:30]!r} is no date")
    return datetime.strptime(text, "%y%m%d").date()
