"""From a file's bytes to its values and dates, with an account of every row left out."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from quantail.errors import Caveat, InputError
from quantail.files.options import FileOptions, Mark, Reading, Skipped
from quantail.files.tables import words
from quantail.files.tables.dates import from_number, is_date, read_dates, runs_backwards
from quantail.files.tables.grid import Cell, Grid, Row, folded
from quantail.files.tables.layout import Table
from quantail.files.tables.numbers import DASHES, evident_mark, is_missing, is_number, read_numbers
from quantail.files.tables.text import read_text
from quantail.files.tables.workbook import is_workbook, read_workbook
from quantail.series import Kind
from quantail.series.losses import is_share, share_of

LINES_SHOWN = 10
_SPLIT = re.compile(r"-?\d{1,3},\d{3}(\.\d+)?")


@dataclass(frozen=True)
class FileContent:
    values: list[float]
    dates: list[date] | None
    reading: Reading
    warnings: list[Caveat]


def read_file(
    content: bytes, kind: Kind, options: FileOptions, unit: str | None = None
) -> FileContent:
    grid, table = _table(content, options)
    skipped: dict[str, list[int]] = defaultdict(list)
    skipped["above_the_data"] = [row.line for row in table.above]
    filters = dict(_filter(table, each) for each in options.where)
    candidates = _date_columns(table, options)
    when = candidates[0] if candidates else None
    column = (
        table.named(options.column, "column")
        if options.column
        else table.value_column(kind, {*candidates, *filters})
    )
    if grid.source["format"] == "text":
        _require_aligned(table, column)
    rows = []
    for row in _with_broken_first_rows(table, when, column):
        if reason := _reason_to_skip(table, row, when, column, filters, kind, options):
            skipped[reason].append(row.line)
        else:
            rows.append(row)
    if not rows:
        raise InputError(
            "empty_series",
            f"No row has a value in {table.title(column)!r}{' under `where`' * bool(filters)}.",
        )

    is_reversed = None if candidates else _is_newest_first(table, rows, options)
    rows = rows[::-1] if is_reversed else rows
    lines = [row.line for row in rows]
    cells = [0.0 if row.at(column) in DASHES else row.at(column) for row in rows]
    decimal = options.decimal or _decimal_mark(grid, table, cells)
    values, symbol = read_numbers(cells, lines, decimal)
    dates, date_format = (
        _dates(table, rows, candidates, kind, options) if candidates else (None, None)
    )
    reading = Reading.model_validate(
        {
            **grid.source,
            "column": table.title(column),
            "date_column": None if when is None else table.title(when),
            "date_format": date_format,
            "decimal": decimal,
            "symbol": symbol or None,
            "newest_first": bool(is_reversed or (dates and dates[0] > dates[-1])),
            "skipped": [
                Skipped.model_validate({"reason": why, "rows": len(at), "lines": at[:LINES_SHOWN]})
                for why, at in skipped.items()
                if at
            ],
        }
    )
    if symbol == "%" and is_share(unit):
        values = [value / share_of(unit) for value in values]  # in the unit that was named
    warnings = [
        *_reading_caveats(skipped["missing_value"], dates, is_reversed),
        *_header_caveats(table, column, kind, symbol == "%" or is_share(unit)),
    ]
    return FileContent(values, dates, reading, warnings)


def _table(content: bytes, options: FileOptions) -> tuple[Grid, Table]:
    workbook = is_workbook(content)
    grids = read_workbook(content, options.sheet) if workbook else [read_text(content, options)]
    found = [(grid, table) for grid in grids if (table := Table.find(grid.rows))]
    if len(found) > 1:
        found = [each for each in found if len(each[1].rows) > 2] or found
    if not found:
        raise InputError("empty_series", "The file is empty, or has no rows of dates or numbers.")
    if len(found) > 1:
        names = ", ".join(grid.source["sheet"] for grid, _ in found)
        raise InputError(
            "ambiguous_sheet", f"Several sheets hold data. Set `sheet` to one of: {names}."
        )
    return found[0]


def _filter(table: Table, condition: str) -> tuple[int, str]:
    name, colon, value = condition.partition(":")
    if not colon:
        raise InputError("invalid_request", f"`where` is COLUMN:VALUE, not {condition!r}.")
    return table.named(name.strip(), "where"), value.strip().casefold()


def _date_columns(table: Table, options: FileOptions) -> list[int]:
    if options.date_column:
        none = options.date_column.lower() == "none"
        return [] if none else [table.named(options.date_column, "date_column")]
    if found := table.date_columns():
        return found
    # Reading such a file without dates could run a newest-first series backwards.
    return [] if (unread := table.unread_dates()) is None else [unread]


def _is_newest_first(table: Table, rows: list[Row], options: FileOptions) -> bool | None:
    """For rows that are read without dates. Stamps that are set aside still tell their order."""
    if options.row_order:
        return options.row_order == "newest_first"
    for column in _date_columns(table, FileOptions())[:1]:
        return runs_backwards([row.at(column) for row in rows], options.date_order)
    return None


def _require_aligned(table: Table, column: int) -> None:
    """An unquoted comma inside a number shifts every later cell of its row."""
    width = max((len(row.cells) for row in table.headers), default=table.width)
    has_short_rows = any(len(row.cells) == column + 1 for row in table.rows)
    for row in table.rows:
        is_split = has_short_rows and _SPLIT.fullmatch(f"{row.at(column)},{row.at(column + 1)}")
        if is_split or (any(row.cells[width:]) and any(is_number(cell) for cell in row.cells)):
            raise InputError(
                "ragged_row",
                f"Line {row.line} has more cells than belong under the header. Put quotes round "
                "numbers that hold the separator, or set `delimiter`.",
            )


def _with_broken_first_rows(table: Table, when: int | None, column: int) -> list[Row]:
    """Early rows with a broken date or value must be refused, not taken for a title."""
    if when is None:
        bare = [all(is_number(cell) for cell in row.cells) for row in table.above]
        return [*table.above[bare.index(True) :], *table.rows] if any(bare) else table.rows
    if table.above:
        row = table.above[-1]
        if is_number(row.at(column)) and not re.search(r"[^\W\d]{4}", str(row.at(when))):
            return [row, *table.rows]
    return table.rows


def _reason_to_skip(
    table: Table,
    row: Row,
    when: int | None,
    column: int,
    filters: dict[int, str],
    kind: Kind,
    options: FileOptions,
) -> str | None:
    value = row.at(column)
    if when is None or not (is_date(row.at(when)) or from_number(row.at(when))):
        labels = row.cells if when is None else [row.at(when), row.cells[0]]
        is_total = any(folded(label).partition(" ")[0] in words.TOTAL for label in labels)
        in_footer = row.line >= table.rows[-min(5, len(table.rows))].line
        has_figures = re.search(r"\d", str(value if when is None else row.at(when)))
        if when is None:
            if is_total or (in_footer and not has_figures and len(str(value)) > 10):
                return "not_data"
        elif is_total or not is_number(value) or (in_footer and row.at(when) and not has_figures):
            return "not_data"
    if any(_as_text(row.at(at)) != wanted for at, wanted in filters.items()):
        return "filtered_out"
    if value in DASHES and options.dash is None and kind not in ("prices", "balances"):
        raise InputError(
            "ambiguous_number",
            f"Line {row.line}: a lone dash may mean zero, as in accounts, or a missing value. "
            "Set `dash` to zero or missing.",
        )
    if is_missing(value) and not (value in DASHES and options.dash == "zero"):
        return "missing_value"
    return None


def _as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).casefold()


def _decimal_mark(grid: Grid, table: Table, cells: list[Cell]) -> Mark | None:
    """From the column, else from its neighbours if they agree. In a comma file, a point is."""
    neighbours = (cell for row in table.sample for cell in row.cells if not is_date(cell))
    around = {evident_mark([cell]) for cell in neighbours} - {None}
    mark = evident_mark(cells) or (around.pop() if len(around) == 1 else None)
    if not mark and grid.source.get("delimiter") == "," and not any("," in str(c) for c in cells):
        return "."
    return mark


def _dates(
    table: Table, rows: list[Row], candidates: list[int], kind: Kind, options: FileOptions
) -> tuple[list[date], str]:
    lines = [row.line for row in rows]
    (dates, style), *others = (
        read_dates([row.at(each) for row in rows], lines, options.date_order) for each in candidates
    )
    if any(other != dates for other, _ in others):
        raise InputError(
            "ambiguous_column",
            f"Several columns hold dates. Set `date_column` to one of: {table.listed(candidates)}.",
        )
    first_seen: dict[date, Row] = {}
    for day, row in zip(dates, rows, strict=True):
        if (earlier := first_seen.setdefault(day, row)) is not row and kind != "losses":
            raise _repeated(table, candidates[0], day, earlier, row)
    return dates, style


def _repeated(table: Table, when: int, day: date, first: Row, second: Row) -> InputError:
    """It offers one remedy, since the others would give a wrong series."""
    labels = [
        f"where={table.title(column)}:{cell}"
        for column, cell in enumerate(first.cells)
        if cell != second.at(column)
        and not (is_number(cell) or is_missing(cell) or is_date(cell) or _is_time(cell))
    ]
    remedy = "Keep one row for each date. Separate loss events may share one, as the kind `losses`."
    if labels:
        remedy = f"Keep one series with `{labels[0]}`."
    elif first.at(when) != second.at(when) or any(_is_time(cell) for cell in first.cells):
        remedy = "To read each row as one period, set `date_column=none`."
    return InputError(
        "repeated_date",
        f"The date {day} is repeated, on lines {first.line} and {second.line}. {remedy}",
    )


def _is_time(cell: Cell) -> bool:
    return bool(re.fullmatch(r"\d{1,2}:\d\d(:\d\d)?( ?[AP]M)?", str(cell)))


def _reading_caveats(
    missing: list[int], dates: list[date] | None, is_reversed: bool | None
) -> Iterator[Caveat]:
    if missing:
        message = (
            f"Rows without a value were skipped: {len(missing)}, the first on line {missing[0]}."
        )
        yield Caveat(code="rows_skipped", message=message)
    if dates is None:
        oldest = "last" if is_reversed else "first"
        message = f"The file was read without dates, with its {oldest} row as the oldest."
        if is_reversed is None:
            message += " If it is the newest, set `row_order=newest_first`."
        yield Caveat(code="no_dates", message=message)
    elif len(set(dates)) < len(dates):
        message = (
            "Rows that share a date were read as separate losses. If they belong to several "
            "series, keep one with `where=COLUMN:VALUE`."
        )
        yield Caveat(code="several_a_day", message=message)


def _header_caveats(table: Table, column: int, kind: Kind, knows_unit: bool) -> Iterator[Caveat]:
    title = table.title(column)
    if kind in ("returns", "pnl", "cash_flows") and table.names(column) & words.POSITIVE_IS_BAD:
        message = (
            f"{title!r} was read as {kind}, where positive is good. Should the kind be losses?"
        )
        yield Caveat(code="signs_look_reversed", message=message)
    if kind == "returns" and "%" in title and not knows_unit:
        message = f"{title!r} looks like per cent. If it is, set `unit` to %."
        yield Caveat(code="per_cent", message=message)
