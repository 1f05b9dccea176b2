"""A file's cells, before any meaning is given to them."""

import unicodedata
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from quantail.errors import TooLargeError

Cell = str | float | date

MOST_CELLS, MOST_COLUMNS = 20_000_000, 2000


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    """Rows that hold anything, and how they were got out of the file."""

    rows: list[Row]
    source: dict[str, str] = field(default_factory=dict)


def tidy(text: str) -> str:
    """Trimmed, with wide digits and unusual spaces made plain."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)
        text = "".join(each for each in text if unicodedata.category(each) != "Cf")
    return text.strip()


def folded(cell: Cell) -> str:
    """For matching names: lower case, without accents, and with words a space apart."""
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    plain = unicodedata.normalize("NFKD", text.casefold())
    letters = (c if c.isalnum() else " " for c in plain if not unicodedata.combining(c))
    return " ".join("".join(letters).split())


def require_size(rows: int, columns: int) -> None:
    if rows * columns > MOST_CELLS or columns > MOST_COLUMNS:
        raise TooLargeError(
            "file_too_large",
            f"A table may have {MOST_CELLS:,} cells and {MOST_COLUMNS:,} columns, and this one "
            f"reaches {rows:,} rows by {columns:,} columns. Export only what is needed.",
        )
