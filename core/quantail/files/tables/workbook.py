"""Excel workbooks. Their size is checked before any cell is built."""

import io
import re
import zipfile
from datetime import date, datetime

from python_calamine import CalamineError, CalamineWorkbook

from quantail.errors import InputError, QuantailError, TooLargeError
from quantail.files.tables.grid import Cell, Grid, Row, require_size, tidy
from quantail.files.unpacking import DAMAGE, ZIP

# The most that a workbook, which is a zip of XML, may unpack to. It is a judgement that bounds
# memory.
MOST_UNPACKED_BYTES = 256 * 2**20
# The most sheets in a workbook. It is a judgement that bounds the search for the one with data.
MOST_SHEETS = 50
_FILLED_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{0,9})(\d{1,18})["'][^<>]{0,999}(?<!/)>""")
_ERROR_CELL = re.compile(rb""" t=["']e["']""")  # made text, since the library would leave it empty


def is_damage(error: BaseException) -> bool:
    """A Rust library's panic is no `Exception`, and has no class that can be imported."""
    is_known = isinstance(error, (*DAMAGE, ArithmeticError, CalamineError))
    return not isinstance(error, QuantailError) and (is_known or "Panic" in type(error).__name__)


def read_workbook(content: bytes, sheet: str | None) -> list[Grid]:
    """The named sheet, or every sheet."""
    kind = "xlsx" if content.startswith(ZIP) else "xls"
    try:
        safe = _measured(content) if kind == "xlsx" else content
        book = CalamineWorkbook.from_filelike(io.BytesIO(safe))
        names = [name for name in book.sheet_names if sheet in (None, name)]
        if not 0 < len(names) <= MOST_SHEETS:
            raise InputError("unknown_sheet", f"Set `sheet` to one of: {book.sheet_names}.")
        return [Grid.of_rows(_rows(book, name), {"format": kind, "sheet": name}) for name in names]
    except BaseException as error:
        if not is_damage(error):
            raise
        raise InputError(
            "unreadable_file",
            f"The workbook is damaged or protected ({error}). Save it again, or as CSV.",
        ) from None


def _measured(content: bytes) -> bytes:
    """A copy whose parts are no larger than the archive says, and whose sheets are of modest size.

    A small file can unpack to a huge one, or put one cell so far out that its sheet is huge.
    """
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as archive, zipfile.ZipFile(copy, "w") as checked:
        if sum(each.file_size for each in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise TooLargeError(
                "file_too_large",
                f"The workbook unpacks to over {MOST_UNPACKED_BYTES:,} bytes. Send a CSV file.",
            )
        for entry in {each.filename: each for each in archive.infolist()}.values():
            with archive.open(entry) as packed:
                part = packed.read(entry.file_size)
            rows, letters = 1, (1, b"A")
            for match in _FILLED_CELL.finditer(part):
                rows = max(rows, int(match[2]))
                letters = max(letters, (len(match[1]), match[1].upper()))
            require_size(rows, sum(26**i * (c - 64) for i, c in enumerate(letters[1][::-1])))
            checked.writestr(entry.filename, _ERROR_CELL.sub(b' t="str"', part))
    return copy.getvalue()


def _rows(book: CalamineWorkbook, name: str) -> list[Row]:
    table = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    return [Row(line, [_cell(each) for each in cells]) for line, cells in enumerate(table, 1)]


def _cell(value: object) -> Cell:
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value if isinstance(value, date) else tidy(str(value))
