"""From statements to an account's daily flows or balances."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from quantail.base import Array, Days
from quantail.errors import Caveat, InputError
from quantail.files.content import Asked, FileContent
from quantail.files.daily import HALF_A_CENT, daily_sums, last_of_each_day, rounded, with_quiet_days
from quantail.files.options import Reading, Skipped
from quantail.files.statements.statement import Statement
from quantail.formatting import amount
from quantail.series import Kind

Account = tuple[str, str | None]  # and its currency


def by_account(statements: list[Statement], where: list[str]) -> dict[Account, list[Statement]]:
    """Those that `where` keeps, oldest first. What comes twice is taken once."""
    accounts: dict[Account, list[Statement]] = defaultdict(list)
    for each in statements:
        accounts[each.account, each.currency].append(each)
    kept = list(accounts)
    for condition in where:
        name, _, value = (_plain(each) for each in condition.partition(":"))
        place = {"account": 0, "currency": 1}.get(name)
        if place is None or not (
            kept := [x for x in kept if value in ("*", _plain(x[place] or ""))]
        ):
            raise _several(list(accounts), f"No statement matches where={condition}.")
    return {account: _once_each(accounts[account]) for account in kept}


def one_account(
    accounts: dict[Account, list[Statement]], asked: Asked, format_name: str
) -> FileContent:
    if asked.kind != "balances":  # an account without entries has no flows to mix up
        accounts = {
            k: own for k, own in accounts.items() if any(x.entries for x in own)
        } or accounts
    is_summed = "account:*" in map(_plain, asked.options.where) and asked.kind != "balances"
    if len({currency for _, currency in accounts}) > 1 or (len(accounts) > 1 and not is_summed):
        raise _several(list(accounts), "The file holds several accounts or currencies.")
    if asked.kind not in ("prices", "cash_flows", "balances"):  # prices is only the default
        raise InputError(
            "invalid_kind",
            "A bank statement gives `kind=cash_flows` or `kind=balances`.",
            ["kind=cash_flows", "kind=balances"],
        )
    statements = [each for own in accounts.values() for each in own]
    are_levels = asked.kind == "balances"
    active, values = _balances(statements, asked) if are_levels else _flows(statements, asked)
    days, values = with_quiet_days(active, values, asked)
    (account, currency), pending = next(iter(accounts)), sum(x.not_booked for x in statements)
    reading = Reading.model_validate(
        {
            **dict.fromkeys(("date_format", "decimal", "symbol")),
            "format": format_name,
            "column": "balance" if are_levels else "amount",
            "date_column": f"{asked.options.dates} date",
            "newest_first": False,
            "skipped": [Skipped(reason="not_booked", rows=pending, lines=[])] * bool(pending),
            "entries": sum(len(each.entries) for each in statements),
            "quiet_days": len(days) - len(active),
            "account": account if len(accounts) == 1 else None,
            "currency": currency,
        }
    )
    warnings = [each for own in accounts.values() for each in _caveats(own)]
    first, last = statements[0], statements[-1]
    covered = (first.opening.day if first.opening else _first_day(first), _last_day(last))
    has_entries = are_levels or any(each.entries for each in statements)
    kind: Kind = "balances" if are_levels else "cash_flows"
    return FileContent(
        kind, values, days, reading, warnings, active[: len(active) * has_entries], covered
    )


def _entries(statements: list[Statement], asked: Asked) -> tuple[Days, Array]:
    entries, by_value = (
        [x for each in statements for x in each.entries],
        asked.options.dates == "value",
    )
    days = np.array([each.valued if by_value else each.booked for each in entries], "datetime64[D]")
    return days, np.array([each.amount for each in entries], np.float64)


def _flows(statements: list[Statement], asked: Asked) -> tuple[Days, Array]:
    days, amounts = _entries(statements, asked)
    if days.size:
        return daily_sums(days, amounts)
    if not (closed := [each.closing.day for each in statements if each.closing]):
        raise InputError("empty_series", "The statements hold no booked entry.")
    return daily_sums(np.array(closed, "datetime64[D]"), np.zeros(len(closed)))


def _balances(statements: list[Statement], asked: Asked) -> tuple[Days, Array]:
    """Each is worked back from its statement's closing balance, or on from its opening one."""
    days, levels = [], []
    for each in statements:
        own, amounts = _entries([each], asked)
        if each.closing is not None:
            start = each.closing.amount - amounts.sum()
        elif each.opening is not None:
            start = each.opening.amount
        else:
            raise InputError(
                "no_values",
                "A statement gives no balance. Set `kind=cash_flows`.",
                ["kind=cash_flows"],
            )
        own, sums = (
            daily_sums(own, amounts)
            if own.size
            else (np.array([_last_day(each)], own.dtype), np.zeros(1))
        )
        days.append(own)
        levels.append(start + sums.cumsum())
    if asked.options.dates == "value" and any(each.entries for each in statements):
        # An entry may be valued before an earlier statement's, so all are put in order together.
        own, sums = daily_sums(*_entries(statements, asked))
        days, levels = [own], [levels[-1][-1] - sums.sum() + sums.cumsum()]
    every = np.concatenate(levels)
    largest = np.abs(every).max() + np.abs(_entries(statements, asked)[1]).max(initial=0)
    return last_of_each_day(np.concatenate(days), rounded(every, largest))


def _once_each(statements: list[Statement]) -> list[Statement]:
    kept, seen, known = [], set(), set()
    for each in sorted(
        statements, key=lambda x: (_last_day(x), x.opening.day if x.opening else date.max)
    ):
        if (whole := (each.opening, each.closing, *each.entries)) in seen and each.closing:
            continue
        seen.add(whole)
        kept.append(replace(each, entries=[x for x in each.entries if x not in known]))
        known |= {entry for entry in each.entries if entry.identity}
    return kept


def _first_day(statement: Statement) -> date:
    return min((each.booked for each in statement.entries), default=_last_day(statement))


def _last_day(statement: Statement) -> date:
    ends = [each.day for each in (statement.closing or statement.opening,) if each]
    return max(ends or [each.booked for each in statement.entries], default=date.min)


def _caveats(statements: list[Statement]) -> Iterator[Caveat]:
    gaps = [
        (
            each.closing.day,
            each.closing.amount - each.opening.amount - sum(x.amount for x in each.entries),
        )
        for each in statements
        if each.opening and each.closing
    ]
    if wrong := [each for each in gaps if abs(each[1]) >= HALF_A_CENT]:
        yield Caveat(
            code="balances_do_not_add_up",
            message=f"The balances do not add up in {len(wrong)} of {len(gaps)} statements: that "
            f"of {wrong[0][0]} closes {amount(wrong[0][1], 9)} away from its opening balance plus "
            "its entries. Some may be missing.",
        )
    for earlier, later in pairwise(statements):
        if (
            earlier.closing
            and later.opening
            and abs(earlier.closing.amount - later.opening.amount) >= HALF_A_CENT
        ):
            yield Caveat(
                code="statement_missing",
                message=f"The statement after {earlier.closing.day} does not open with the balance "
                "of that day. One may be missing, or two may overlap.",
            )
            return


def _several(accounts: list[Account], cause: str) -> InputError:
    choices = [f"where=account:{name}" for name in dict.fromkeys(name for name, _ in accounts)]
    if len(choices) == 1:
        choices = [f"where=currency:{currency}" for _, currency in accounts]
    listed = ", ".join(f"{name} in {currency or 'no currency'}" for name, currency in accounts[:20])
    return InputError(
        "several_accounts",
        f"{cause} It has {listed}. Keep one, as with `{choices[0]}`.",
        choices[:30],
    )


def _plain(text: str) -> str:
    return text.replace(" ", "").casefold()
