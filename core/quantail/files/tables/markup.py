"""The rows of an HTML page's tables, which some banks send as an .xls file."""

from html.parser import HTMLParser

from quantail.errors import InputError, TooLargeError
from quantail.files.options import FileOptions
from quantail.files.tables.encodings import encoding_of
from quantail.files.tables.grid import MOST_COLUMNS, Grid, Row

# The largest HTML page. It is a judgement, and low because HTML is slow to parse.
MOST_BYTES = 16 * 2**20


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.rows: list[list[list[str]]] = []  # each cell's pieces of text
        self.cell: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th") and self.rows and len(self.rows[-1]) <= MOST_COLUMNS:
            span, self.cell = dict(attrs).get("colspan") or "", []
            count = int(span) if span.isdecimal() and len(span) < 3 else 1
            self.rows[-1] += [self.cell, *[[]] * (count - 1)]
        elif tag == "br":
            self.cell.append(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self.cell = []

    def handle_data(self, data: str) -> None:
        self.cell.append(data.replace("\0", "\ufffd"))


def read_html(content: bytes, options: FileOptions) -> Grid:
    if len(content) > MOST_BYTES:
        raise TooLargeError(
            "file_too_large", f"An HTML page may have {MOST_BYTES:,} bytes. Send CSV."
        )
    parser, encoding = _Tables(), encoding_of(content, options.encoding)
    try:
        parser.feed(content.decode(encoding, "replace"))
    except AssertionError:  # the parser's word for a broken declaration
        parser.rows.clear()
    if not parser.rows:
        raise InputError("unreadable_file", "The file is an HTML page without a table. Send CSV.")
    rows = (
        Row(line, [" ".join("".join(cell).split()) for cell in cells])
        for line, cells in enumerate(parser.rows, 1)
    )
    return Grid.of_rows(rows, {"format": "html", "encoding": encoding})
