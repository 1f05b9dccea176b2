"""An Excel 2003 XML workbook, which funds send as an .xls file.

It is scanned, not parsed: real ones are seldom well formed, with a bare & or HTML in their texts.
So no entity that a file declares is ever expanded.
"""

import html
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from quantail.errors import InputError, TooLargeError
from quantail.files.tables.encodings import text_of_xml
from quantail.files.tables.grid import Cell, Row, tidy
from quantail.files.tables.sparse import Filled, Places, closer_places

# A cell takes four. It is a judgement, with room for a fund of 30,000 bonds.
MOST_TAGS = 4_000_000
Cells = dict[int, dict[int, Cell]]  # by row and column, from 0

_TAG = re.compile(
    r"<!\[CDATA\[.*?(?:\]\]>|\Z)|<!--.*?(?:-->|\Z)"
    r"|<(/?)(?:\w{1,20}:)?(Worksheet|Row|Cell|Data|Comment)(\s[^<>]*+|/)?>",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""[\s:](Name|Index|Span|MergeAcross|Type)\s*=\s*("[^"]*"|'[^']*')""")
_MARKUP = re.compile(r"<!\[CDATA\[(.*?)(?:\]\]>|\Z)|</?[a-zA-Z][^<>]*+>|(&#?\w{1,10};)", re.DOTALL)
_END = re.compile(r"</(\w{1,20}:)?Workbook\s*>")


def sheets_of(content: bytes) -> dict[str, Iterator[Row]]:
    if content.count(b"<") > MOST_TAGS:
        raise TooLargeError(
            "file_too_large", f"Excel 2003 XML may have {MOST_TAGS:,} tags. Save it as .xlsx."
        )
    text = text_of_xml(content, None)[0]
    if not _END.search(text):
        raise InputError("unreadable_file", "The workbook is cut short. Download it again.")
    sheets = _cells(text)
    places = closer_places([_filled(each) for each in sheets.values()])
    return {name: _rows(each, places) for name, each in sheets.items()}


def _cells(text: str) -> dict[str, Cells]:
    """A row or a cell follows the last one, unless it gives its own index."""
    sheets, cells = dict[str, Cells](), defaultdict[int, dict[int, Cell]](dict)
    row = column = next_row = next_column = 0
    start, kind, is_a_comment = None, "", False
    for tag in _TAG.finditer(text):
        is_an_end, name, rest = tag.groups("")
        said = {key: value[1:-1] for key, value in _ATTRIBUTE.findall(rest)}
        is_open = not (is_an_end or rest.endswith("/"))
        if name == "Comment":
            is_a_comment = is_open
        elif name == "Data" and not is_a_comment:
            if start and (cell := _cell(text[start : tag.start()], kind)) != "":
                cells[row][column] = cell
            start, kind = tag.end() if is_open else None, said.get("Type", "")
        elif is_an_end:
            continue
        elif name == "Cell":
            column = max(_count(said, "Index") - 1, next_column)
            next_column = column + 1 + _count(said, "MergeAcross")
        elif name == "Row":
            row = max(_count(said, "Index") - 1, next_row)
            next_row, next_column = row + 1 + _count(said, "Span"), 0
        elif name == "Worksheet":
            own = _plain(said.get("Name", ""))
            cells, next_row = defaultdict(dict), 0
            sheets[own if own and own not in sheets else f"{own}{len(sheets) + 1}"] = cells
    return sheets


def _count(attributes: dict[str, str], name: str) -> int:
    if not re.fullmatch(r"[0-9]{1,7}", text := attributes.get(name, "0")):
        raise ValueError(f"{name} is {text[:20]!r}")
    return int(text)


def _cell(written: str, kind: str) -> Cell:
    text = _plain(written)
    with suppress(ValueError):
        if kind == "Number" and math.isfinite(number := float(text)):
            return number
        if kind == "DateTime":
            return date.fromisoformat(text[:10])
    return text


def _plain(written: str) -> str:
    return tidy(_MARKUP.sub(lambda found: found[1] or html.unescape(found[2] or ""), written))


def _filled(cells: Cells) -> Filled:
    return Filled({*cells}, set[int]().union(*cells.values()), sum(map(len, cells.values())))


def _rows(cells: Cells, places: Places | None) -> Iterator[Row]:
    """All are of one width, as those of any other workbook are."""
    columns = {x: places.columns[x] if places else x for x in _filled(cells).columns}
    width = max(columns.values(), default=0) + 1
    for row, own in cells.items():
        padded: list[Cell] = [""] * width
        for column, cell in own.items():
            padded[columns[column]] = cell
        yield Row(row + 1, padded)
