"""What a reader should know of how a table was read."""

from collections.abc import Iterator

from quantail.base import Days
from quantail.errors import Caveat
from quantail.files.content import Asked
from quantail.files.tables import bank_words, words
from quantail.files.tables.amounts import Amounts
from quantail.files.tables.layout import Table
from quantail.files.tables.repeats import first_repeat
from quantail.files.tables.roles import Roles
from quantail.files.tables.sifting import Sieve
from quantail.series.losses import is_share


def reading_caveats(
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
    elif asked.kind == "losses" and first_repeat(days) is not None:
        message = (
            "Rows that share a date were read as separate losses. If they belong to several "
            "series, keep one with `where=COLUMN:VALUE`."
        )
        yield Caveat(code="several_a_day", message=message)


def header_caveats(table: Table, roles: Roles, found: Amounts, asked: Asked) -> Iterator[Caveat]:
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
