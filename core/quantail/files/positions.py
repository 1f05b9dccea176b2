"""A table of positions: a row for each, under the names of their fields. Other columns are tags."""

from dataclasses import dataclass

from quantail.errors import InputError, TooLargeError
from quantail.files.options import FileOptions
from quantail.files.reader import grids_of
from quantail.files.tables.grid import Row, as_text, folded
from quantail.files.tables.numbers import evident_mark, read_numbers
from quantail.files.unpacking import members

# The columns that give a position's size; and the most rows that are read. The limit bounds the
# work, and is ten times the positions that a book may have.
AMOUNTS, MOST_ROWS = ("exposure", "quantity"), 100_000
FIELDS = {
    **dict.fromkeys(("series", "series name", "symbol", "ticker"), "series_name"),
    **dict.fromkeys(("fx", "fx series name"), "fx_series_name"),
    **dict.fromkeys(("proxy", "proxy series name"), "proxy_series_name"),
    **{name: name for name in (*AMOUNTS, "kind")},
}


@dataclass(frozen=True)
class PositionRow:
    line: int
    tags: dict[str, str]
    series_name: str | None = None
    exposure: float | None = None
    quantity: float | None = None
    fx_series_name: str | None = None
    proxy_series_name: str | None = None
    kind: str | None = None

    @property
    def is_cash(self) -> bool:
        return (self.series_name or "").casefold() == "cash"


def read_positions(content: bytes, options: FileOptions) -> list[PositionRow]:
    grid = grids_of(members(content, options.member), options)[0]
    if len(grid) > MOST_ROWS:
        raise TooLargeError("file_too_large", f"A table of positions may have {MOST_ROWS:,} rows.")
    every = grid.rows()
    first = next((i for i, row in enumerate(every) if {*map(folded, row.cells)} & {*AMOUNTS}), 0)
    header, *rows = every[first:] or [Row(1, [])]
    for name, _, value in (each.partition(":") for each in options.where):
        if folded(name) not in (titles := [*map(folded, header.cells)]):
            raise InputError("unknown_column", f"No column is called {name!r}, as `where` says.")
        rows = [
            x
            for x in rows
            if as_text(x.at(titles.index(folded(name)))).casefold() == value.casefold()
        ]
    fields = [FIELDS.get(folded(each)) for each in header.cells]
    named = [each for each in fields if each]
    if (
        "series_name" not in named
        or not {*AMOUNTS} & {*named}
        or len({*named}) < len(named)
        or not rows
    ):
        raise InputError(
            "unreadable_file",
            "A table of positions begins with a header that has `series`, and `exposure` or "
            "`quantity`, each once, and has a row for each position.",
        )
    amounts = [row.at(at) for row in rows for at, field in enumerate(fields) if field in AMOUNTS]
    mark = options.decimal or evident_mark(amounts)
    if not mark and grid.source.get("delimiter") == "," and "," not in "".join(map(str, amounts)):
        mark = "."

    def position(row: Row) -> PositionRow:
        if any(each != "" for each in row.cells[len(fields) :]):
            raise InputError("ragged_row", f"Line {row.line} has more cells than the header.")
        cells = [x for x in zip(header.cells, fields, row.cells, strict=False) if x[2] != ""]
        texts = {f: as_text(cell) for _, f, cell in cells if f and f not in AMOUNTS}
        sizes = {f: read_numbers([x], [row.line], mark)[0][0] for _, f, x in cells if f in AMOUNTS}
        return PositionRow(
            row.line,
            {as_text(title): as_text(cell) for title, field, cell in cells if not field},
            exposure=sizes.get("exposure"),
            quantity=sizes.get("quantity"),
            **texts,
        )

    return [*map(position, rows)]
