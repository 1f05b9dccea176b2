"""Excel workbooks. Their size is checked before any cell is built."""

import io
import re
import zipfile
import zlib
from datetime import date, datetime

from python_calamine import CalamineError, CalamineWorkbook

from quantail.errors import InputError, QuantailError, TooLargeError
from quantail.files.tables.grid import Cell, Grid, Row, require_size, tidy

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MOST_UNPACKED_BYTES = 256 * 2**20
MOST_SHEETS = 50
_FILLED_CELL = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{0,9})(\d{1,18})["'][^<>]{0,999}(?<!/)>""")
_DAMAGE = (
    CalamineError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    RuntimeError,
    OSError,
    ValueError,
)


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, OLE))


def read_workbook(content: bytes, sheet: str | None) -> list[Grid]:
    """The named sheet, or every sheet."""
    kind = "xlsx" if content.startswith(ZIP) else "xls"
    try:
        safe = _measured(content) if kind == "xlsx" else content
        book = CalamineWorkbook.from_filelike(io.BytesIO(safe))
        names = [name for name in book.sheet_names if sheet in (None, name)]
        if not 0 < len(names) <= MOST_SHEETS:
            raise InputError("unknown_sheet", f"Set `sheet` to one of: {book.sheet_names}.")
        return [Grid(_rows(book, name), {"format": kind, "sheet": name}) for name in names]
    except QuantailError:
        raise
    except _DAMAGE as error:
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
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("unreadable_file", "The file is no .xlsx. Save it as .xlsx or CSV.")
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
            checked.writestr(entry.filename, part)
    return copy.getvalue()


def _rows(book: CalamineWorkbook, name: str) -> list[Row]:
    table = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows = (Row(line, [_cell(each) for each in cells]) for line, cells in enumerate(table, 1))
    return [row for row in rows if any(cell != "" for cell in row.cells)]


def _cell(value: object) -> Cell:
    if isinstance(value, datetime):
        return value.date()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value if isinstance(value, date) else tidy(str(value))
