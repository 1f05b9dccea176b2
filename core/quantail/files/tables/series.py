"""From a table to one series: its columns, its rows, their values and dates, and then its days."""

import re
from collections.abc import Iterator

import numpy as np

from quantail.base import Array, Days, Indices
from quantail.errors import Caveat, InputError
from quantail.files.content import Asked, FileContent
from quantail.files.daily import business_days, on_days
from quantail.files.options import FileOptions, Reading
from quantail.files.tables import bank_words, labels, sifting, words
from quantail.files.tables.amounts import Amounts, amounts_of, require_evident_signs, signed
from quantail.files.tables.dates import is_date, runs_backwards
from quantail.files.tables.entries import Account
from quantail.files.tables.grid import Cell, Row, as_text
from quantail.files.tables.layout import Table
from quantail.files.tables.numbers import is_missing, is_number
from quantail.files.tables.roles import Roles, balance_column, date_columns, dates_for
from quantail.files.tables.sifting import Sieve
from quantail.series.losses import is_share, share_of

MISSING_CODES = (-99.99, -999.0, -999.99, -9999.0)
RARE_REPEATS = 0.02  # of the days


def series_of(
    table: Table, roles: Roles, filters: labels.Filters, asked: Asked, rows: Indices | None = None
) -> FileContent:
    texts = sifting.text_columns(table, roles) if asked.is_money and roles.when is not None else []
    sieve = _sifted(table, roles, filters, asked, texts, rows)
    found = _without_codes(sieve, amounts_of(table, roles, sieve.rows, asked), asked)
    _require_rows(sieve, roles, filters)
    texts, facts = [c for c in texts if c not in filters], {}
    if asked.is_money:
        facts["currency"] = labels.one_currency(table, sieve.rows, roles.value)
        found = signed(table, roles, sieve.rows, found, asked, texts)
    if found.symbol == "%" and is_share(asked.unit):  # in the unit that was named
        found = found._replace(values=found.values / share_of(asked.unit))

    days, style, active, values = None, None, None, found.values
    if roles.when is None:
        is_reversed = _is_newest_first(table, sieve.rows, asked.options)
        values = values[::-1] if is_reversed else values
    else:
        days, style = _dates(table, roles, sieve.rows, asked)
        is_reversed = bool(days[0] > days[-1])
        if asked.is_account:
            facts["account"] = labels.one_account(
                table, sieve.rows, filters, asked.kind == "cash_flows"
            )
            found, days, values, is_list = _of_an_account(
                Account(sieve, roles, asked, texts, days), found, filters
            )
            if is_list or asked.options.quiet_days:
                active = days
            if active is not None and asked.options.quiet_days != "skip":
                quiet = business_days(days, days[0], days[-1], asked.calendar)
                days, values = on_days(quiet, days, values, asked.kind == "balances")
        elif asked.kind != "losses":
            _require_one_a_day(table, roles, sieve.rows, days)
            if asked.is_money:
                require_evident_signs(table, roles, sieve.rows, found, asked, texts)
    reading = Reading.model_validate(
        {
            **table.body.source,
            **facts,
            "column": ", ".join(map(table.title, roles.amounts)),
            "date_column": None if roles.when is None else table.title(roles.when),
            "date_format": style,
            "decimal": found.decimal,
            "symbol": found.symbol or None,
            "newest_first": bool(is_reversed),
            "skipped": sieve.skipped,
            "signs": found.signs,
            "entries": None if active is None else len(sieve.rows),
            "quiet_days": 0 if active is None else len(values) - len(active),
        }
    )
    warnings = [
        *_reading_caveats(sieve, days, is_reversed, asked),
        *_header_caveats(table, roles, found, asked),
        *sieve.warnings,
    ]
    return FileContent(asked.kind, values, days, reading, warnings, active)


def _sifted(
    table: Table,
    roles: Roles,
    filters: labels.Filters,
    asked: Asked,
    texts: list[int],
    rows: Indices | None,
) -> Sieve:
    sieve = Sieve(table, np.arange(len(table.body)) if rows is None else rows)
    if asked.is_account and roles.when is not None:
        sifting.drop_unbooked(sieve, roles, texts, {*filters})
        if asked.kind == "cash_flows":
            undated = [] if table.dates(roles.when).is_date.all() else [roles.when]
            sifting.drop_balance_rows(sieve, [*undated, *(c for c in texts if c not in filters)])
    sifting.drop_other_than_data(sieve, roles)
    for column, value in filters.items():
        if rows is None or value != labels.ALL:
            sieve.drop("filtered_out", ~labels.is_labelled(table, column, value)[sieve.rows])
    sifting.drop_missing(sieve, roles, asked)
    _require_rows(sieve, roles, filters)
    return sieve


def _require_rows(sieve: Sieve, roles: Roles, filters: labels.Filters) -> None:
    if not sieve.rows.size:
        title = sieve.table.title(roles.value)
        raise InputError(
            "empty_series", f"No row has a value in {title!r}{' under `where`' * bool(filters)}."
        )


def _without_codes(sieve: Sieve, found: Amounts, asked: Asked) -> Amounts:
    """A number that stands for none is the one named, or a usual one far from all the others."""
    values, named = found.values, asked.options.missing
    is_code = np.isin(values, MISSING_CODES)
    if is_code.any():
        notes = " ".join(as_text(cell) for row in sieve.table.above for cell in row.cells)
        is_noted = any(f"{code:g}" in notes for code in np.unique(values[is_code]))
        is_apart = asked.kind in ("prices", "returns") and values[~is_code].min(initial=0) > -50
        is_code &= is_apart or (is_noted and not asked.is_account)
    if named is not None:
        if not re.fullmatch(r"-?\d+([.,]\d+)?", named):
            raise InputError("invalid_request", f"`missing` is a number, not {named!r}.")
        is_code |= values == float(named.replace(",", "."))
    sieve.drop("missing_value", is_code)
    values = values[~is_code]
    return found._replace(values=values)


def _of_an_account(
    account: Account, found: Amounts, filters: labels.Filters
) -> tuple[Amounts, Days, Array, bool]:
    """Its amounts, each day's value, and whether the table is a list of entries."""
    sieve, roles, asked, texts = account.sieve, account.roles, account.asked, account.texts
    table, repeats = sieve.table, len(account.days) - len(np.unique(account.days))
    if asked.kind == "cash_flows":
        found = account.checked(found, is_whole="filtered_out" not in sieve.left_out)
        _require_rows(sieve, roles, filters)
    require_evident_signs(table, roles, sieve.rows, found, asked, texts)
    is_described = any(
        table.mostly(c, bool) and len({x.at(c) for x in table.sample}) > 2 for c in texts
    )
    may_be_several = repeats and not found.signs and labels.ALL not in filters.values()
    column = (
        labels.series_column(table, texts, sieve.rows, account.days) if may_be_several else None
    )
    if column is not None:
        names, may_sum = labels.labels_in(table, column, sieve.rows), asked.kind == "cash_flows"
        cause = f"The date {_first_repeat(account.days)} is repeated, for several series"
        raise labels.several("repeated_date", cause, table, column, names, may_sum)
    if asked.kind == "balances":
        has_entries = any(
            table.has_numbers(c) for c in table.columns if c not in (*roles.dates, roles.value)
        )
        is_running = balance_column(table, roles.dates) == roles.value and (
            has_entries or is_described
        )
        if not is_running:
            _require_one_a_day(table, roles, sieve.rows, account.days)
        days, values = (
            account.closing_balances(found) if repeats else _in_order(account.days, found.values)
        )
        return found, days, values, bool(is_running and (repeats or (is_described and has_entries)))
    if 0 < repeats <= RARE_REPEATS * len(account.days) and not is_described:
        message = f"A few dates come twice, as {_first_repeat(account.days)}. They were added up."
        sieve.warnings.append(Caveat(code="several_a_day", message=message))
        repeats = 0
    if not (repeats or is_described) and len(np.unique(account.days)) == len(account.days):
        return found, *_in_order(account.days, found.values), False
    return found, *account.flows(found), bool(repeats or is_described)


def _in_order(days: Days, values: Array) -> tuple[Days, Array]:
    order = np.argsort(days)
    return days[order], values[order]


def _dates(table: Table, roles: Roles, rows: Indices, asked: Asked) -> tuple[Days, str]:
    (days, style), *others = (
        table.dates(c).days(rows, asked.options.date_order) for c in roles.dates
    )
    if any((other != days).any() for other, _ in others):
        raise table.doubt(
            "ambiguous_column", "Several columns hold dates.", "date_column", roles.dates
        )
    return days, style


def _first_repeat(days: Days) -> np.datetime64 | None:
    ordered = np.sort(days)
    return next(iter(ordered[1:][ordered[1:] == ordered[:-1]]), None)


def _require_one_a_day(table: Table, roles: Roles, rows: Indices, days: Days) -> None:
    """It offers one remedy, since the others would give a wrong series."""
    if (np.diff(days) > 0).all() or (day := _first_repeat(days)) is None:
        return
    first, second = map(table.body.row, rows[days == day][:2].tolist())
    cause = f"The date {day} is repeated, on lines {first.line} and {second.line}"
    for column, cell in enumerate(first.cells):
        if cell != second.at(column) and _is_a_label(cell):
            names = labels.labels_in(table, column, rows)
            raise labels.several(
                "repeated_date", f"{cause}. There are several series", table, column, names
            )
    if _differ_in_time(first, second, roles.dates[0]):
        message = f"{cause}. To read each row as one period, set `date_column=none`."
        raise InputError("repeated_date", message, ["date_column=none"])
    raise InputError(
        "repeated_date",
        f"{cause}. Keep one row for each date. Separate loss events may share one, as the "
        "kind `losses`.",
    )


def _is_a_label(cell: Cell) -> bool:
    return not (is_number(cell) or is_missing(cell) or is_date(cell) or _is_time(cell))


def _differ_in_time(first: Row, second: Row, when: int) -> bool:
    return first.at(when) != second.at(when) or any(map(_is_time, first.cells))


def _is_time(cell: Cell) -> bool:
    return bool(re.fullmatch(r"\d{1,2}:\d\d(:\d\d)?( ?[AP]M)?", str(cell)))


def _is_newest_first(table: Table, rows: Indices, options: FileOptions) -> bool | None:
    """For rows that are read without dates. Stamps that are set aside still tell their order."""
    if options.row_order:
        return options.row_order == "newest_first"
    for column in dates_for(table, Asked("prices", FileOptions()), date_columns(table), None)[:1]:
        some = np.append(rows[:: len(rows) // 2000 + 1], rows[-1]).tolist()
        return runs_backwards([table.body.row(x).at(column) for x in some], options.date_order)
    return None


def _reading_caveats(
    sieve: Sieve, days: Days | None, is_reversed: bool | None, asked: Asked
) -> Iterator[Caveat]:
    if (missing := sieve.left_out.get("missing_value")) is not None:
        message = (
            f"Rows without a value were skipped: {len(missing)}, the first on line {missing[0]}."
        )
        yield Caveat(code="rows_skipped", message=message)
    if days is None:
        oldest = "last" if is_reversed else "first"
        message = f"The file was read without dates, with its {oldest} row as the oldest."
        if is_reversed is None:
            message += " If it is the newest, set `row_order=newest_first`."
        yield Caveat(code="no_dates", message=message)
    elif asked.kind == "losses" and _first_repeat(days) is not None:
        message = (
            "Rows that share a date were read as separate losses. If they belong to several "
            "series, keep one with `where=COLUMN:VALUE`."
        )
        yield Caveat(code="several_a_day", message=message)


def _header_caveats(table: Table, roles: Roles, found: Amounts, asked: Asked) -> Iterator[Caveat]:
    title, kind = table.title(roles.value), asked.kind
    is_bad = table.names(roles.value) & (words.POSITIVE_IS_BAD | bank_words.OUT)
    if (
        kind in ("returns", "pnl", "cash_flows")
        and is_bad
        and not found.signs
        and found.values.max() > 0
    ):
        remedy = (
            "If these are outflows, set `outflows=positive`."
            if asked.is_account
            else "Should the kind be losses?"
        )
        message = f"{title!r} was read as {kind}, where positive is good. {remedy}"
        yield Caveat(code="signs_look_reversed", message=message)
    knows_unit = found.symbol == "%" or is_share(asked.unit)
    if kind == "returns" and not knows_unit and ("%" in title or found.values.min() < -1):
        message = f"{title!r} looks like per cent. If it is, set `unit` to %."
        yield Caveat(code="per_cent", message=message)
