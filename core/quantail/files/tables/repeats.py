"""A date that comes twice where it may not."""

import re

import numpy as np

from quantail.base import Days, Indices
from quantail.errors import InputError
from quantail.files.tables import labels
from quantail.files.tables.dates import is_date
from quantail.files.tables.grid import Cell, Row
from quantail.files.tables.layout import Table
from quantail.files.tables.numbers import is_missing, is_number
from quantail.files.tables.roles import Roles


def first_repeat(days: Days) -> np.datetime64 | None:
    ordered = np.sort(days)
    return next(iter(ordered[1:][ordered[1:] == ordered[:-1]]), None)


def ends_with_a_live_quote(table: Table, roles: Roles, rows: Indices, days: Days) -> bool:
    """A vendor's JSON may add a price for the present moment to its daily ones."""
    if not (table.body.meanings and len(days) > 3 and days[-1] == days[-2]):
        return False
    before, last = (str(table.body.row(each).at(roles.dates[0])) for each in rows[-2:].tolist())
    return last > before and bool((days[1:-1] > days[:-2]).all())


def require_one_a_day(table: Table, roles: Roles, rows: Indices, days: Days) -> None:
    """It offers one remedy, since the others would give a wrong series."""
    if (days[1:] > days[:-1]).all() or (day := first_repeat(days)) is None:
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
