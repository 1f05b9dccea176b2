"""Finding the table in a grid: where its data start, and its columns of dates and values."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from quantail.errors import InputError
from quantail.files.tables import words
from quantail.files.tables.dates import from_number, is_date
from quantail.files.tables.grid import Cell, Row, folded
from quantail.files.tables.numbers import is_missing, is_number
from quantail.series import Kind

SAMPLE_ROWS = 60
MOST_HEADER_ROWS = 200


@dataclass(frozen=True)
class Table:
    above: list[Row]
    rows: list[Row]

    @classmethod
    def find(cls, rows: list[Row]) -> "Table | None":
        """The data start at the first row whose leading date or number looks like the rest."""
        sample = _sample(rows)
        width = max((len(row.cells) for row in sample), default=0)
        for looks_right in (is_date, is_number):
            for column in range(width):
                if sum(looks_right(row.at(column)) for row in sample) >= max(len(sample) / 3, 1):
                    start = _start(rows, column, looks_right)
                    return cls(rows[:start], rows[start:]) if start is not None else None
        return None

    @cached_property
    def sample(self) -> list[Row]:
        return _sample(self.rows)

    @cached_property
    def width(self) -> int:
        return max(len(row.cells) for row in [*self.sample, *self.above[-1:]])

    @cached_property
    def headers(self) -> list[Row]:
        """The rows above the data that are about as wide as it is. Titles are narrower."""
        filled = [sum(cell != "" for cell in row.cells) for row in self.above]
        needed = min(2, max(sum(cell != "" for cell in row.cells) for row in self.sample))
        pairs = zip(self.above, filled, strict=True)
        return [row for row, count in pairs if count >= needed or (count and row.cells[0] == "")]

    def names(self, column: int) -> set[str]:
        """Each header over a column, with and without a unit in brackets."""
        cells = [row.at(column) for row in self.headers]
        bare = [re.sub(r"\(.*\)|\[.*\]", "", cell) for cell in cells if isinstance(cell, str)]
        return {folded(each) for each in [*cells, *bare, " ".join(bare)]} - {""}

    def title(self, column: int) -> str:
        widest = max(self.headers, key=lambda row: len(set(row.cells) | {""}), default=Row(0, []))
        return str(widest.at(column))[:100] or f"#{column + 1}"

    def named(self, name: str, option: str) -> int:
        found = [c for c in range(self.width) if any(row.at(c) == name for row in self.headers)]
        found = found or [c for c in range(self.width) if folded(name) in self.names(c)]
        if not found and re.fullmatch(r"#?[0-9]{1,4}", name):
            found = [c for c in range(self.width) if c + 1 == int(name.lstrip("#"))]
        if len(found) != 1:
            problem = "More than one column is" if found else "No column is"
            raise InputError(
                "unknown_column",
                f"{problem} called {name!r}. Set `{option}` to one of these, or to its number: "
                f"{self.listed(range(self.width))}.",
            )
        return found[0]

    def listed(self, columns: range | list[int]) -> str:
        return ", ".join(self.title(column) for column in columns)

    def date_columns(self) -> list[int]:
        """The candidates, narrowed to those headed as dates if any is."""
        found = [c for c in range(self.width) if self._mostly(c, is_date)]
        found = found or [c for c in range(self.width) if self._holds_date_numbers(c)]
        return [column for column in found if self.names(column) & words.DATE] or found

    def unread_dates(self) -> int | None:
        """A column that may well hold dates, in a form that we do not know."""
        for column in range(self.width):
            headed = bool(self.names(column) & words.DATE) and not self._counts_rows(column)
            if headed or self._mostly(column, _has_figures_but_no_number):
                return column
        return None

    def value_column(self, kind: Kind, taken: set[int]) -> int:
        free = [column for column in range(self.width) if column not in taken]
        numeric = [
            column
            for column in free
            if any(is_number(row.at(column)) and not is_date(row.at(column)) for row in self.sample)
        ]
        for known in words.VALUES[kind]:
            if matches := [column for column in free if self.names(column) & known]:
                numeric = matches
                break
        if len(numeric) > 1:
            numeric = [column for column in numeric if not self._counts_rows(column)] or numeric
        if len(numeric) == 1 and not self.names(numeric[0]) & words.NEVER_BY_ITSELF:
            return numeric[0]
        if not numeric:
            raise InputError(
                "no_values", f"No column holds numbers. The columns are: {self.listed(free)}."
            )
        raise InputError(
            "ambiguous_column",
            f"It is not clear which column holds the {kind}. "
            f"Set `column` to one of: {self.listed(numeric)}.",
        )

    def _mostly(self, column: int, test: Callable[[Cell], object]) -> bool:
        cells = [row.at(column) for row in self.sample if not is_missing(row.at(column))]
        return sum(bool(test(cell)) for cell in cells) > max(len(cells) / 2, len(self.sample) / 4)

    def _holds_date_numbers(self, column: int) -> bool:
        if not self._mostly(column, from_number) or self._counts_rows(column):
            return False
        if self.names(column) & words.DATE:
            return True
        days = [found[0] for row in self.sample if (found := from_number(row.at(column)))]
        in_order = len({later > earlier for earlier, later in pairwise(days)}) == 1
        whole = self._mostly(column, lambda cell: re.fullmatch(r"\d+(\.0)?", str(cell)))
        others = any(self._mostly(other, is_number) for other in range(1, self.width))
        return column == 0 and in_order and whole and others and len(days) > 5

    def _counts_rows(self, column: int) -> bool:
        if self.names(column) & words.INDEX - {"index"}:
            return True
        counted = [str(row.at(column)).removesuffix(".0") for row in self.rows[:SAMPLE_ROWS]]
        return any(counted == [str(i + first) for i in range(len(counted))] for first in (0, 1))


def _sample(rows: list[Row]) -> list[Row]:
    return rows[:: len(rows) // SAMPLE_ROWS + 1]


def _has_figures_but_no_number(cell: Cell) -> bool:
    return bool(re.search(r"(19|20)\d\d|\d[-/]\d", str(cell))) and not is_number(cell)


def _start(rows: list[Row], column: int, looks_right: Callable[[Cell], bool]) -> int | None:
    """A title may hold a date or a number too, but then a row of headers follows it."""

    def is_header(row: Row) -> bool:
        cells = [cell for cell in row.cells if not is_missing(cell)]
        return not any(is_number(cell) or is_date(cell) for cell in cells) and (
            bool(re.search(r"[^\W\d]", str(row.at(column)))) and not is_missing(row.at(column))
        )

    head = rows[:MOST_HEADER_ROWS]
    candidates = [index for index, row in enumerate(head) if looks_right(row.at(column))]
    for index in candidates:
        named_before = any(folded(row.at(column)) in words.DATE for row in head[:index])
        following = head[index + 1 : index + 4] if index + 4 < len(rows) else []
        if named_before or not any(is_header(row) for row in following):
            return index
    return None
