"""From a file's bytes to its series, with an account of every row left out."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal, get_args
from warnings import warn

from quantail.errors import Caveat, InputError
from quantail.files.content import Asked, FileContent
from quantail.files.documents.reading import read_document
from quantail.files.options import DateOrder, FileOptions, Mark
from quantail.files.statements.accounts import by_account, one_account
from quantail.files.statements.bai2 import read_bai2
from quantail.files.statements.camt import read_camt
from quantail.files.statements.ofx import read_ofx
from quantail.files.statements.statement import Statement
from quantail.files.statements.swift import read_mt940
from quantail.files.tables import labels, ragged, sections
from quantail.files.tables.encodings import encoding_of
from quantail.files.tables.grid import Grid
from quantail.files.tables.layout import Table
from quantail.files.tables.many import many_of
from quantail.files.tables.markup import read_html
from quantail.files.tables.parquet import read_parquet
from quantail.files.tables.roles import doubting_the_kind, roles_of
from quantail.files.tables.series import series_of
from quantail.files.tables.text import read_text
from quantail.files.tables.workbook import read_workbook
from quantail.files.unpacking import Member, members, several_members
from quantail.series import Kind, Series
from quantail.series.losses import Change
from quantail.series.series import DESCRIPTION

STATEMENTS = {"camt": read_camt, "mt940": read_mt940, "bai2": read_bai2, "ofx": read_ofx}


def read(
    path: str | PathLike[str],
    kind: Kind = "prices",
    *,
    change: Change | None = None,
    unit: str | None = None,
    periods_per_year: float | None = None,
    calendar: str | None = None,
    pair: str | None = None,
    aliases: Sequence[str] | str = (),
    scenarios: bool = False,
    column: str | None = None,
    date_column: str | None = None,
    debit_column: str | None = None,
    where: Sequence[str] | str = (),
    row_order: Literal["oldest_first", "newest_first"] | None = None,
    sheet: str | None = None,
    date_order: DateOrder | None = None,
    decimal: Mark | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    dash: Literal["zero", "missing"] | None = None,
    missing: float | None = None,
    member: str | None = None,
    table: int | None = None,
    quiet_days: Literal["zero", "skip"] | None = None,
    dates: Literal["booking", "value"] = "booking",
    outflows: Sequence[str] | str = (),
) -> Series:
    """Read a series from a table or a bank statement, as the service does.

    What the file leaves in doubt is an `InputError` that names the keyword to set. Rows that were
    skipped, and balances that do not add up, are told through Python's `warnings`.

    Args:
        path: CSV, Excel, Parquet, JSON, XML, camt.053, MT940, BAI2 or OFX, perhaps zipped.
        kind: What the values are. A bank statement gives `cash_flows` unless `balances` are asked.
        change: As for `Series`.
        unit: By default the file's currency.
        periods_per_year: As for `Series`.
        calendar: Its holidays, which are no quiet days.
        pair: As for `Series`.
        aliases: As for `Series`.
        scenarios: As for `Series`.
        column: The values' header, or its number from 1.
        date_column: Likewise, or `none` to use no dates.
        debit_column: Of outflows, beside a column of inflows.
        where: COLUMN:VALUE keeps matching rows, as do `account:ID` and `currency:EUR`.
        row_order: For rows that are read without dates.
        sheet: Of a workbook, or the path of a list in JSON or XML.
        date_order: Where day and month could be either.
        decimal: The decimal mark.
        delimiter: One of , ; | or `tab` or `space`.
        encoding: Such as cp1252.
        dash: What a lone dash means.
        missing: A number that stands for no value.
        member: The file to read, in a zip of several.
        table: Which of several in one file, from 1.
        quiet_days: Business days without entries. By default zero in a list of entries.
        dates: Of a bank's entries.
        outflows: COLUMN:VALUE marks them among unsigned amounts; or they are all `positive`.

    Returns:
        The series. A list of entries gives each day's net flow, or its closing balance.

    Example:
        >>> import pathlib, tempfile, quantail
        >>> path = pathlib.Path(tempfile.mkdtemp(), "bank.csv")
        >>> rows = ["Date,Debit,Credit", "2024-03-11,20,", "2024-03-11,,50", "2024-03-13,5,"]
        >>> _ = path.write_text("\\n".join(rows))
        >>> quantail.read(path, "cash_flows").values.tolist()
        [30.0, 0.0, -5.0]
    """
    where, outflows = (
        [each] if isinstance(each, str) else list(each) for each in (where, outflows)
    )
    given: dict[str, Any] = locals() | {"missing": None if missing is None else str(missing)}
    if kind not in get_args(Kind):
        raise InputError("invalid_kind", f"The kind is one of {get_args(Kind)}, not {kind!r}.")
    options = FileOptions.from_arguments(given)
    content = read_file(Path(path).read_bytes(), kind, options, unit, calendar)
    for each in content.warnings:
        warn(f"{each.message} ({each.code})", stacklevel=2)
    return content.series(**{name: given[name] for name in DESCRIPTION})


def read_file(
    content: bytes,
    kind: Kind,
    options: FileOptions,
    unit: str | None = None,
    calendar: str | None = None,
) -> FileContent:
    asked, files = Asked(kind, options, unit, calendar), members(content, options.member)
    if statements := _statements(files, options):
        return one_account(by_account(statements[1], options.where), asked, statements[0])
    table, warnings = table_of(files, asked)
    filters = labels.filters_of(table, options.where)
    if options.column and (named := labels.series_called(table, options.column)):
        filters |= named
        asked = replace(asked, options=options.model_copy(update={"column": None}))
    with doubting_the_kind(table, asked):
        roles = roles_of(table, asked, {*filters})
        ragged.require_aligned(table, roles.value)
        table = sections.with_broken_first_rows(table, roles.when, roles.value)
        found = series_of(table, roles, filters, asked)
    return replace(found, warnings=[*warnings, *found.warnings])


def read_many(
    content: bytes, asked: Asked, name_column: str | None = None
) -> tuple[dict[str, FileContent], list[Caveat]]:
    """By their names in the file. Statements give a series for each account."""
    files = members(content, asked.options.member)
    if statements := _statements(files, asked.options):
        accounts = by_account(statements[1], asked.options.where)
        has_several = len({name for name, _ in accounts}) < len(accounts)
        return {
            "-".join(map(str, key[: 1 + has_several])): one_account(
                {key: own}, asked, statements[0]
            )
            for key, own in accounts.items()
        }, []
    table, warnings = table_of(files, asked)
    found, more = many_of(table, asked, name_column)
    return found, warnings + more


def grids_of(files: list[Member], options: FileOptions, is_dated: bool = True) -> list[Grid]:
    """`is_dated` says that the records sought in JSON or XML have dates, as a series' do."""
    if len(files) > 1:
        raise several_members([str(x.name) for x in files], "The archive holds several files.")
    name, content, format_name = files[0]
    if format_name == "workbook":
        grids = read_workbook(content, options.sheet)
    elif format_name == "parquet":
        grids = [read_parquet(content)]
    elif format_name in ("json", "xml"):
        grids = read_document(content, format_name, options, is_dated)
    else:
        grids = [(read_html if format_name == "html" else read_text)(content, options)]
    return [
        replace(each, source=each.source | ({"member": name} if name else {})) for each in grids
    ]


def _statements(files: list[Member], options: FileOptions) -> tuple[str, list[Statement]] | None:
    """Their format and themselves, if there are any. Every other text must then be a note."""
    own, found = [each for each in files if each.format in STATEMENTS], []
    if not own:
        return None
    if any(each not in own and not str(each.name).lower().startswith("readme") for each in files):
        raise several_members(
            [str(x.name) for x in files], "Not all of these files are statements."
        )
    for name, content, format_name in own:
        text = content.decode(encoding_of(content, options.encoding), "replace").lstrip("\ufeff")
        try:
            found += STATEMENTS[format_name](text)
        except InputError as error:
            raise InputError(error.code, f"{name}: " * bool(name) + error.message) from None
    if not found:
        raise InputError("empty_series", "The file holds no statement, or only a bank's tests.")
    return own[0].format, found


def table_of(files: list[Member], asked: Asked) -> tuple[Table, list[Caveat]]:
    found = [table for grid in grids_of(files, asked.options) if (table := Table.find(grid))]
    if len(found) > 1:
        found = [each for each in found if len(each.body) > 2] or found
        found = [x for x in found if not any(sections.is_an_aside(x, y, asked) for y in found)]
    if not found:
        raise InputError("empty_series", "The file is empty, or has no rows of dates or numbers.")
    if len(found) > 1:
        names = [each.body.source["sheet"] for each in found]
        raise InputError(
            "ambiguous_sheet",
            f"Several sheets or lists hold data. Set `sheet` to one of: {', '.join(names)}.",
            [f"sheet={name}" for name in names],
        )
    table, warnings = sections.chosen_table(found[0], asked)
    return ragged.with_texts_joined(table), warnings
