"""Which columns hold the dates, and which the values."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise, permutations
from typing import NamedTuple

import numpy as np

from quantail.errors import InputError
from quantail.files.content import Asked
from quantail.files.tables import bank_words, words
from quantail.files.tables.columns import Numbers
from quantail.files.tables.dates import from_number, is_date
from quantail.files.tables.grid import Cell, as_text
from quantail.files.tables.layout import SAMPLE_ROWS, Table
from quantail.files.tables.numbers import evident_mark, is_missing, is_number

# The most columns of numbers that are compared with each other. It is a judgement that bounds the
# work on a wide table.
MOST_COMPARED = 8


class Roles(NamedTuple):
    dates: list[int]  # the first is used, and any others must agree with it
    value: int
    debit: int | None = None  # if so, `value` holds the credits

    @property
    def when(self) -> int | None:
        return self.dates[0] if self.dates else None

    @property
    def amounts(self) -> list[int]:
        return [self.value] if self.debit is None else [self.value, self.debit]


def roles_of(table: Table, asked: Asked, taken: set[int]) -> Roles:
    every, option = date_columns(table), asked.options.column
    free = [c for c in table.columns if c not in taken and c not in every]
    debit: int | None
    if asked.options.debit_column:
        debit = table.named(asked.options.debit_column, "debit_column")
        others = [
            c for pair in _alternating(table, free) if debit in pair for c in pair if c != debit
        ]
        if not (option or others):
            raise table.doubt(
                "ambiguous_column", "The inflows' column is not clear.", "column", free
            )
        value = table.named(option, "column") if option else others[0]
    elif option:
        value, debit = table.named(option, "column", words.VALUES[asked.kind]), None
    else:
        with suppress(InputError):
            free = [c for c in free if c not in dates_for(table, asked, every, None)]
        value, debit = _value_columns(table, asked, free)
    return Roles(dates_for(table, asked, every, value), value, debit)


@contextmanager
def doubting_the_kind(table: Table, asked: Asked) -> Iterator[None]:
    """Prices are only the default. For a bank's export, no choice of column or rows would help."""
    try:
        yield
    except InputError as error:
        is_doubt = error.code in ("ambiguous_column", "repeated_date")
        if not (is_doubt and asked.kind == "prices" and _is_like_an_account(table)):
            raise
        raise InputError(
            error.code,
            "The file was read for prices, but it looks like a bank account's. "
            "Set `kind=cash_flows`. If it does hold prices, head their column `price`.",
            ["kind=cash_flows"],
        ) from error


def _is_like_an_account(table: Table) -> bool:
    if any(table.headed(each - words.SUM_OF_MONEY) for each in words.VALUES["prices"]):
        return False
    amounts = table.headed(words.NET | words.AMOUNT | words.SUM_OF_MONEY)
    return bool(amounts) or balance_column(table, []) is not None


def date_columns(table: Table) -> list[int]:
    found = [c for c in table.columns if table.mostly(c, is_date)]
    return found or [c for c in table.columns if _holds_date_numbers(table, c)]


def dates_for(table: Table, asked: Asked, every: list[int], value: int | None) -> list[int]:
    if option := asked.options.date_column:
        return [] if option.lower() == "none" else [table.named(option, "date_column")]
    valued = table.headed(bank_words.VALUE_DATE, every)
    if asked.options.dates == "value":
        if not valued:
            raise table.doubt(
                "unknown_column", "No column is known to hold value dates.", "date_column", every
            )
        return valued[:1]
    if asked.is_account:
        every = (
            table.headed(bank_words.BOOKING_DATE, every)[:1]
            or [c for c in every if c not in valued]
            or every
        )
    are_blocks = every[1:] and all(c + 1 not in every and table.has_numbers(c + 1) for c in every)
    if are_blocks and value is not None and value > every[0]:
        return [max(c for c in every if c < value)]
    # Reading a file of unknown dates without them could run a newest-first series backwards.
    return table.headed(words.DATE, every) or every or _unread_dates(table)[:1]


def sides(table: Table, columns: list[int]) -> tuple[list[int], list[int]]:
    """The columns of credits, and those of debits."""
    credits, debits = list[int](), list[int]()
    for column in columns:
        is_in, is_out = (
            is_headed_with(table, column, known)
            for known in (bank_words.IN | {"cr"}, bank_words.OUT | {"dr"})
        )
        is_figures = all(
            is_number(x) or is_missing(x) for x in (row.at(column) for row in table.sample)
        )
        if is_in != is_out and (
            is_figures or table.mostly(column, is_number) or table.has_numbers(column)
        ):
            (credits if is_in else debits).append(column)
    return credits, debits


def is_headed_with(table: Table, column: int, known: frozenset[str]) -> bool:
    """As a whole, or in one word of a short header. A word of two letters counts only alone."""
    names = table.names(column)
    parts = {
        x
        for name in names
        if name.count(" ") < 4
        for x in name.split()
        if len(x) > 2 or x in ("cr", "dr")
    }
    return bool((names | parts) & known)


def balance_column(table: Table, taken: list[int]) -> int | None:
    free = [c for c in table.columns if c not in taken and table.has_numbers(c)]
    found = table.headed(words.BALANCE, free) or [
        c for c in free if is_headed_with(table, c, words.BALANCE)
    ]
    return found[0] if found else None


def counts_rows(table: Table, column: int) -> bool:
    if table.names(column) & words.INDEX - {"index"}:
        return True
    cells = table.body.cells[:SAMPLE_ROWS, column].tolist()
    return any(
        all(as_text(x).strip() == str(i) for i, x in enumerate(cells, first)) for first in (0, 1)
    )


def _value_columns(table: Table, asked: Asked, free: list[int]) -> tuple[int, int | None]:
    numeric, kind = [c for c in free if table.has_numbers(c)], asked.kind
    if kind == "cash_flows" and not table.headed(words.NET, numeric):
        credits, debits = sides(table, free)
        if len(credits) == len(debits) == 1:
            pair = credits[0], debits[0]
            are_both_filled = all(all(_is_filled(row.at(c)) for c in pair) for row in table.sample)
            others = table.headed(words.AMOUNT | words.VALUES[kind][-1], numeric)
            is_signed = any("-" in str(row.at(c)) for c in others for row in table.sample)
            if not (others and (are_both_filled or is_signed)):
                return pair
    known = words.VALUES[kind]
    named = next((own for each in known if (own := table.headed(each, free))), None)
    if kind == "balances" and not table.headed(words.BALANCE, free):
        named = [c for c in numeric if is_headed_with(table, c, words.BALANCE)] or named
    elif kind == "cash_flows" and not named:
        numeric = [c for c in numeric if not is_headed_with(table, c, words.BALANCE)] or numeric
        named = [c for c in numeric if any(is_headed_with(table, c, each) for each in known)]
    numeric = named or numeric
    if len(numeric) > 1 and asked.is_account:
        numeric = _flows_or_balances(table, numeric, kind == "balances") or numeric
    if len(numeric) > 1:
        numeric = [c for c in numeric if not counts_rows(table, c)] or numeric
    if len(numeric) == 1 and (named or not table.names(numeric[0]) & words.NEVER_BY_ITSELF):
        return numeric[0], None
    if not numeric:
        listed = ", ".join(map(table.title, free))
        raise InputError("no_values", f"No column holds numbers. The columns are: {listed}.")
    if kind == "cash_flows" and (pairs := _alternating(table, numeric)):
        cause = "Two columns take turns, as outflows and inflows do. Which has the outflows?"
        raise table.doubt("ambiguous_column", cause, "debit_column", pairs[0])
    cause = f"It is not clear which column holds the {kind}."
    raise table.doubt("ambiguous_column", cause, "column", numeric)


def _flows_or_balances(table: Table, columns: list[int], wants_balances: bool) -> list[int]:
    """Without the empty ones and the account's number. One that sums another up is its balance."""
    accounts = table.headed(bank_words.ACCOUNT | bank_words.OWN_ACCOUNT)
    columns = [c for c in columns if table.has_numbers(c) and c not in accounts]
    rows, figures = np.arange(min(len(table.body), SAMPLE_ROWS)), {}
    for column in columns[:MOST_COMPARED]:
        with suppress(InputError):
            own = Numbers(table.body.cells[rows, column], table.body.lines[rows])
            figures[column] = own.values(rows, evident_mark(own.cells) or ".")[0]
    for (flow, flows), (balance, balances) in permutations(figures.items(), 2):
        steps = np.diff(balances)
        if (
            len(rows) > 2
            and steps.any()
            and (np.allclose(steps, flows[1:]) or np.allclose(-steps, flows[:-1]))
        ):
            return [balance if wants_balances else flow]
    return columns


def _is_filled(cell: Cell) -> bool:
    return is_number(cell) and bool(re.search("[1-9]", str(cell)))


def _alternating(table: Table, columns: list[int]) -> list[tuple[int, int]]:
    """Neighbours of which hardly a row fills both."""
    return [
        (left, right)
        for left, right in pairwise(columns)
        if right == left + 1
        and sum(_is_filled(x.at(left)) != _is_filled(x.at(right)) for x in table.sample)
        > 0.8 * len(table.sample)
        and all(table.has_numbers(c) for c in (left, right))
    ]


def _unread_dates(table: Table) -> list[int]:
    """Columns that may well hold dates, in a form that we do not know."""
    return [
        column
        for column in table.columns
        if (table.names(column) & words.DATE and not counts_rows(table, column))
        or table.mostly(column, _has_figures_but_no_number)
    ]


def _has_figures_but_no_number(cell: Cell) -> bool:
    return not is_number(cell) and bool(re.search(r"(19|20)\d\d|\d[-/]\d", str(cell)))


def _holds_date_numbers(table: Table, column: int) -> bool:
    names = table.names(column)
    is_headed = names & (words.DATE | bank_words.BOOKING_DATE | bank_words.VALUE_DATE - {"wert"})
    has_stem = any(stem in name for name in names for stem in words.DATE_STEMS)
    if not (is_headed or has_stem or column < 4) or not table.mostly(column, from_number):
        return False
    found = [each for row in table.sample if (each := from_number(row.at(column)))]
    if counts_rows(table, column):
        return False
    is_compact = all(style == "YYYYMMDD" for _, style in found)
    if is_headed or (has_stem and is_compact):
        return True
    steps = {later > earlier for (earlier, _), (later, _) in pairwise(found) if later != earlier}
    whole = table.mostly(column, lambda cell: re.fullmatch(r"\d+", as_text(cell)))
    others = any(table.mostly(other, is_number) for other in table.columns if other != column)
    is_evident = is_compact or (column == 0 and len(found) > 5)
    return bool(
        len(steps) <= (1 + is_compact) and whole and others and is_evident and (steps or is_compact)
    )
