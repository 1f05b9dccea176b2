"""A table of positions: a row for each, under the names of their fields. Other columns are tags."""

from dataclasses import dataclass

from quantail.errors import InputError
from quantail.files.options import FileOptions
from quantail.files.tables.grid import Cell, Row, folded
from quantail.files.tables.numbers import evident_mark, read_numbers
from quantail.files.tables.text import read_text
from quantail.files.tables.workbook import is_workbook, read_workbook

AMOUNTS = ("exposure", "quantity")
FIELDS = {
    **dict.fromkeys(("series", "series name"), "series_name"),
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


def read_positions(content: bytes, options: FileOptions) -> list[PositionRow]:
    is_text = not is_workbook(content)
    grid = read_text(content, options) if is_text else read_workbook(content, options.sheet)[0]
    header, *rows = grid.rows or [Row(1, [])]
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
        texts = {f: _text(cell) for _, f, cell in cells if f and f not in AMOUNTS}
        sizes = {f: read_numbers([x], [row.line], mark)[0][0] for _, f, x in cells if f in AMOUNTS}
        return PositionRow(
            row.line,
            {_text(title): _text(cell) for title, field, cell in cells if not field},
            exposure=sizes.get("exposure"),
            quantity=sizes.get("quantity"),
            **texts,
        )

    return [*map(position, rows)]


def _text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
