"""The values of some rows, with the signs that the file gives them in whatever way."""

from typing import NamedTuple

import numpy as np

from quantail.base import Array, Indices
from quantail.errors import InputError
from quantail.files.content import Asked
from quantail.files.options import Mark
from quantail.files.tables import bank_words, labels
from quantail.files.tables.dates import is_date
from quantail.files.tables.grid import Cell
from quantail.files.tables.layout import Table
from quantail.files.tables.numbers import evident_mark
from quantail.files.tables.roles import Roles, balance_column, is_headed_with

MOST_SIGNS, SHORT_LABEL = 12, 16  # distinct cells; characters
_IN, _OUT = (
    bank_words.IN | bank_words.IN_MARKS | {"+", "+1"},
    bank_words.OUT | bank_words.OUT_MARKS | {"-", "\u2212", "-1"},
)


class Amounts(NamedTuple):
    values: Array
    decimal: Mark | None
    symbol: str
    signs: str | None = None  # where they came from


def amounts_of(table: Table, roles: Roles, rows: Indices, asked: Asked) -> Amounts:
    found = column_values(table, roles.value, rows, asked, roles.amounts)
    if roles.debit is None:
        return found
    debits = column_values(table, roles.debit, rows, asked, roles.amounts).values
    values = _turned(found.values, 1) + _turned(debits, -1)
    return found._replace(
        values=values, signs=f"{table.title(roles.value)} less {table.title(roles.debit)}"
    )


def column_values(
    table: Table, column: int, rows: Indices, asked: Asked, alike: list[int]
) -> Amounts:
    """A missing one is zero. The columns that are `alike` share a decimal mark."""
    own, values = table.numbers(column), np.zeros(len(rows))
    texts = [
        x for c in alike for x in table.numbers(c).texts(rows[table.numbers(c).is_number[rows]])
    ]
    decimal = asked.options.decimal or evident_mark(texts) or _mark_of_the_file(table, texts)
    is_given = ~own.is_missing[rows]
    values[is_given], symbol = own.values(rows[is_given], decimal)
    if not (sides := own.sides(rows)).any():
        return Amounts(values, decimal, symbol)
    if sides.min() == 0:  # where only credits are marked, the rest are debits
        values = np.where(sides == 0, -np.abs(values), values)
    return Amounts(values, decimal, symbol, "marks in the cells")


def signed(
    table: Table, roles: Roles, rows: Indices, found: Amounts, asked: Asked, texts: list[int]
) -> Amounts:
    if conditions := asked.options.outflows:
        return _as_told(table, rows, found, conditions)
    if found.signs:
        return found
    for column in _sign_columns(table, roles, asked, texts):
        if (sides := _sides(table, column, rows)) is not None:
            values = found.values.copy()
            for side in (1, -1):
                values[sides == side] = _turned(values[sides == side], side)
            return found._replace(values=values, signs=table.title(column))
    return found


def require_evident_signs(
    table: Table, roles: Roles, rows: Indices, found: Amounts, asked: Asked, texts: list[int]
) -> None:
    """Unsigned amounts beside a column that may be their sign, in a language that we lack."""
    if found.signs or asked.options.outflows or found.values.min() < 0:
        return
    others = {
        *labels.account_columns(table),
        *labels.currency_columns(table),
        *table.headed(bank_words.STATUS),
    }
    for column in _sign_columns(table, roles, asked, texts):
        own = table.words(column)
        if column in others or len(own.among(rows)[0]) > MOST_SIGNS:
            continue
        names, codes = labels.labels_in(table, column, rows), own.among(rows)[0].tolist()
        folded = labels.folded_labels(table, column)
        has_sign_word = any({*folded[code].split()} & (_IN | _OUT) - {"in", "s"} for code in codes)
        is_headed = _is_headed_as_sign(table, column) or (
            table.names(column) & bank_words.TYPE and names[1:]
        )
        is_pair = len(names) == 2 < len(rows) and max(map(len, names)) <= SHORT_LABEL
        is_pair &= "" not in names or max(map(len, names)) <= 3
        if is_headed or is_pair or (has_sign_word and 1 < len(names) < len(rows)):
            choices = [f"outflows={table.label(column)}:{name}" for name in names]
            raise InputError(
                "ambiguous_sign",
                f"No amount is negative, and {table.title(column)!r} may give their signs. Name "
                f"each of its values that marks an outflow: `{'`, `'.join(choices)}`. "
                "If all the amounts are right as they stand, set `outflows=negative`.",
                [*choices, "outflows=negative"],
            )


def _as_told(table: Table, rows: Indices, found: Amounts, conditions: list[str]) -> Amounts:
    if conditions in (["negative"], ["positive"]):
        return (
            found
            if conditions == ["negative"]
            else found._replace(values=0 - found.values, signs="outflows")
        )
    is_out = np.zeros(len(rows), bool)
    for condition in conditions:
        name, colon, value = (each.strip() for each in condition.partition(":"))
        marks = (
            labels.is_labelled(table, table.named(name, "where"), value.casefold())
            if colon
            else None
        )
        if marks is None or not marks.any():
            raise InputError(
                "invalid_request",
                f"`outflows` is negative, positive, or a row's COLUMN:VALUE, not {condition!r}.",
            )
        is_out |= marks[rows]
    return found._replace(values=np.abs(found.values) * np.where(is_out, -1, 1), signs="outflows")


def _sign_columns(table: Table, roles: Roles, asked: Asked, texts: list[int]) -> list[int]:
    """The nearest first. In a list of entries, a balance's own sign stands right behind it."""
    free = [c for c in table.columns if c not in roles.amounts and c not in roles.dates]
    columns = [c for c in free if c in texts or _is_headed_as_sign(table, c)]
    columns = [c for c in columns if len({row.at(c) for row in table.sample}) <= MOST_SIGNS]
    if asked.kind == "balances" and any(table.has_numbers(c) for c in free):
        return [c for c in columns if c == roles.value + 1]
    balance = balance_column(table, [*roles.dates, roles.value])
    return sorted(columns, key=lambda c: (c - 1 == balance, abs(c - roles.value - 0.1)))


def _is_headed_as_sign(table: Table, column: int) -> bool:
    parts = {word for name in table.names(column) for word in name.split()}
    both = parts & _IN and parts & _OUT and not table.mostly(column, is_date)
    return bool(both or is_headed_with(table, column, bank_words.SIGN))


def _sides(table: Table, column: int, rows: Indices) -> Indices | None:
    """1 or -1 for each row, if every cell is a sign. An empty one is the other of a lone sign."""
    own = table.words(column)
    if len(codes := own.among(rows)[0]) > MOST_SIGNS:
        return None
    plain = [str(x).removesuffix(".0") for x in own.cells]
    names = [
        x if x in ("-1", "+1") else "+1" if x == "1" else y
        for x, y in zip(plain, labels.folded_labels(table, column), strict=True)
    ]
    sides = np.array([(name in _IN) - (name in _OUT) for name in names])
    used = {names[code] for code in codes.tolist()}
    seen = {*sides[codes].tolist()} - {0}
    is_evident = len(seen) == 2 or _is_headed_as_sign(table, column) or max(map(len, used)) > 1
    if not (seen and is_evident and used - {""} <= _IN | _OUT) or ("" in used and len(seen) == 2):
        return None
    return np.asarray(np.where(sides == 0, -max(seen), sides)[own.codes[rows]])


def _turned(values: Array, side: int) -> Array:
    """So that most have this sign. The few that have the other are reversals."""
    return values * side * (-1 if np.sign(values).sum() < 0 else 1) + 0.0


def _mark_of_the_file(table: Table, texts: list[Cell]) -> Mark | None:
    """From the neighbours if they agree. In a comma file, a point is."""
    neighbours = (cell for row in table.sample for cell in row.cells[:50] if not is_date(cell))
    if len(around := {evident_mark([cell]) for cell in neighbours} - {None}) == 1:
        return around.pop()
    has_commas = any("," in str(each) for each in texts)
    is_plain = table.body.source.get("delimiter") == "," or table.body.source["format"] == "parquet"
    return "." if is_plain and not has_commas else None
