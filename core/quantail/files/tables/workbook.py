"""Excel workbooks. Their size is checked before any cell is built."""

import io
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime
from itertools import chain, count

from python_calamine import CalamineError, CalamineWorkbook

from quantail.errors import InputError, QuantailError
from quantail.files.tables import spreadsheet_ml, xls, xlsx
from quantail.files.tables.grid import Cell, Grid, Row, tidy
from quantail.files.tables.sparse import Places
from quantail.files.unpacking import DAMAGE, OLE, ZIP

# The most sheets in a workbook. It is a judgement that bounds the search for the one with data.
MOST_SHEETS = 50


def is_damage(error: BaseException) -> bool:
    """A Rust library's panic is no `Exception`, and has no class that can be imported."""
    is_known = isinstance(error, (*DAMAGE, ArithmeticError, CalamineError))
    return not isinstance(error, QuantailError) and (is_known or "Panic" in type(error).__name__)


def read_workbook(content: bytes, sheet: str | None) -> list[Grid]:
    """The named sheet, or every sheet."""
    kind = "xlsx" if content.startswith(ZIP) else "xls"
    try:
        sheets, counts_from_1904 = _sheets(content)
        names = [name for name in sheets if sheet in (None, name)]
        if not 0 < len(names) <= MOST_SHEETS:
            raise InputError("unknown_sheet", f"Set `sheet` to one of: {[*sheets]!s:.5000}.")
        return [
            replace(
                Grid.of_rows(sheets[name], {"format": kind, "sheet": name}),
                counts_from_1904=counts_from_1904,
            )
            for name in names
        ]
    except BaseException as error:
        if not is_damage(error):
            raise
        raise InputError(
            "unreadable_file",
            f"The workbook is damaged or protected ({error}). Save it again, or as CSV.",
        ) from None


def _sheets(content: bytes) -> tuple[dict[str, Iterator[Row]], bool]:
    """The rows of each, not yet built; and whether its days count from 1904."""
    if not content.startswith((ZIP, OLE)):
        return spreadsheet_ml.sheets_of(content), False
    safe = xlsx.prepared(content) if content.startswith(ZIP) else xls.prepared(content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(safe.content))
    return {x: _rows(book, x, safe.places) for x in book.sheet_names}, safe.counts_from_1904


def _rows(book: CalamineWorkbook, name: str, places: Places | None) -> Iterator[Row]:
    """Each has the number that it had before any was moved."""
    table = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    moved = list(places.rows) if places else [0]
    for row, cells in zip(chain(moved, count(moved[-1] + 1)), table, strict=False):
        yield Row(row + 1, ["" if each == "" else _cell(each) for each in cells])


def _cell(value: object) -> Cell:
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value if isinstance(value, date) else tidy(str(value))
