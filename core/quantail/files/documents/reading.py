"""From JSON or XML to a grid for each list of dated records in it."""

from collections.abc import Iterator
from datetime import tzinfo
from typing import Any, Literal

import numpy as np

from quantail.base import Indices
from quantail.errors import InputError
from quantail.files.documents import naming, stamps
from quantail.files.documents.cubes import spelt_out
from quantail.files.documents.joining import joined
from quantail.files.documents.parsing import (
    LONGEST_NAME,
    MOST_CELLS,
    parse_json,
    parse_xml,
    refuse_size,
)
from quantail.files.documents.records import KEY, Fields, Path, Records, Shredder
from quantail.files.options import FileOptions
from quantail.files.tables import bank_words
from quantail.files.tables.dates import is_date
from quantail.files.tables.grid import Cell, Grid, folded, require_size
from quantail.files.tables.numbers import is_number

# The most lists of dated records in one document. It is a judgement, as that of sheets is.
MOST_LISTS = 50


def read_document(
    content: bytes, kind: Literal["json", "xml"], options: FileOptions, is_dated: bool = True
) -> list[Grid]:
    """The list that `sheet` names, or every one. A line is a record's number, from 1."""
    tree, encoding = (parse_json if kind == "json" else parse_xml)(content, options.encoding)
    every = Shredder(spelt_out(tree)).found
    tables = dict[str, Fields]()
    for records, fields in (_tables if is_dated else _any_tables)(list(joined(every))):
        name = _text(".".join(str(part) for part in records.path if part != ""))[:190] or "top"
        tables[f"{name}#{len(tables) + 1}" if name in tables else name] = fields
        size = sum(len(values) for each in tables.values() for values in each.values())
        if len(tables) > MOST_LISTS or size > MOST_CELLS:
            refuse_size()
    if not tables:
        raise InputError(
            "unreadable_file",
            f"The {kind.upper()} has no records with {'a date and ' * is_dated}a number. If it is "
            "a reply that reports an error, download it again. Otherwise send its values as CSV.",
        )
    if options.sheet not in (None, *tables):
        raise InputError("unknown_sheet", f"Set `sheet` to one of: {list(tables)}.")
    zone, source = stamps.zone_of(every), {"format": kind, "encoding": encoding}
    return [
        _grid(fields, zone, source | {"sheet": name})
        for name, fields in tables.items()
        if options.sheet in (None, name)
    ]


def _tables(every: list[Records]) -> Iterator[tuple[Records, Fields]]:
    """Those with dates and numbers. A lone date, as of the download, gives way to any list."""
    dates = {each: stamps.date_fields(each.fields) for each in every}
    has_a_list = any(own and len(each) > 1 for each, own in dates.items())
    for each in (each for each in every if len(each) == 1):
        named = [path for path in dates[each] if path == KEY or stamps.is_named_as_dates(path)]
        dates[each] = [] if has_a_list else named
    if any(own and each.above for each, own in dates.items()):
        dates |= {each: [] for each in every if each.above is None}
    for each in every:
        values = (x for path, x in each.fields.items() if path != KEY and path not in dates[each])
        if any(map(_has_numbers, values)) and (fields := _with_context(each, dates)):
            yield each, fields


def _any_tables(every: list[Records]) -> Iterator[tuple[Records, Fields]]:
    """Those with numbers. A list of one record was taken for a group of fields, and is one too."""
    for each in every:
        groups = dict[Path, Fields]()
        for path, values in each.fields.items():
            if len(each) == 1 and path[1:]:
                groups.setdefault(path[:-1], {})[path[-1:]] = values
        parts = [Records((*each.path, *x), each, np.zeros(1, np.int64), groups[x]) for x in groups]
        for own in (each, *parts):
            if any(map(_has_numbers, own.fields.values())):
                yield own, _with_enclosing_texts(own)


def _with_enclosing_texts(records: Records) -> Fields:
    """Its fields, and the texts of whatever holds it, such as an account or a date."""
    fields, above, owners = dict(records.fields), records.above, records.owners
    while above is not None:
        names, inner = {path[-1:] for path in fields}, records.path[len(above.path) :]
        texts = {
            path: values
            for path, values in above.fields.items()
            if path[-1:] not in names and path[:-1] == inner[: len(path[:-1])]
            if stamps.mostly(values, lambda x: isinstance(x, str))
        }
        if len(owners) * (len(fields) + len(texts)) > MOST_CELLS:
            refuse_size()
        fields |= {path: _repeated(values, owners) for path, values in texts.items()}
        owners, above = above.owners[owners], above.above
    return fields


def _has_numbers(values: list[Any]) -> bool:
    return any(is_number(x) and not is_date(x) for x in stamps.sample_of(values))


def _with_context(records: Records, dates: dict[Records, list[Path]]) -> Fields | None:
    """Its fields, after the dates and labels of the records that hold it. None if it is undated."""
    is_dated = bool(dates[records])
    fields = {k: x for k, x in records.fields.items() if k != KEY or k in dates[records]}
    above, owners = records.above, records.owners
    while above is not None:
        own = dates.get(above, [])
        inherited = _labels(above, owners, own) if is_dated or not own else {}
        if not is_dated:
            inherited |= {path: above.fields[path] for path in own}
        elif not own and len(np.unique(owners)) > 1:
            inherited[bank_words.GROUP,] = _group_names(above, inherited)
        if len(owners) * (len(fields) + len(inherited)) > MOST_CELLS:
            refuse_size()
        fields = {
            path if path not in fields else ("outer", *path): _repeated(x, owners)
            for path, x in inherited.items()
        } | fields
        is_dated, owners = is_dated or bool(own), above.owners[owners]
        above = above.above
    return fields if is_dated else None


def _repeated(values: list[Any], owners: Indices) -> list[Any]:
    short = [each[:LONGEST_NAME] if isinstance(each, str) else each for each in values]
    return [short[row] for row in owners.tolist()]


def _labels(records: Records, used: Indices, dates: list[Path]) -> Fields:
    """The words that tell its rows apart, and their currency. Its other fields are only notes."""
    rows = np.unique(used).tolist()
    return {
        (bank_words.GROUP,) if path == KEY else path: values
        for path, values in records.fields.items()
        if path not in dates
        and stamps.mostly(values, lambda x: isinstance(x, str) and not (is_number(x) or is_date(x)))
        and (
            len({values[row] for row in rows}) > 1 or folded(str(path[-1:])) in bank_words.CURRENCY
        )
    }


def _group_names(records: Records, labels: Fields) -> list[Any]:
    """For each row a label that no other has, or else its number."""
    candidates = [*labels.values(), records.fields.get(KEY, [])]
    distinct = (each for each in candidates if len({*each}) == len(records))
    return next(distinct, [f"#{row + 1}" for row in range(len(records))])


def _grid(fields: Fields, zone: tzinfo, source: dict[str, str]) -> Grid:
    """A date that is the same in every record, beside one that is not, is only a note."""
    dates = stamps.date_fields(fields)
    used = [path for path in dates if len({*fields[path]}) > 1] or dates
    named = [path for path in used if stamps.is_named_as_dates(path)]
    fields = {path: x for path, x in fields.items() if path in used or path not in dates}
    count = len(next(iter(fields.values())))
    require_size(count, len(fields))
    titles = naming.titles_of(list(fields))
    meanings = naming.meanings_of(fields, titles)
    cells = np.empty((count + 1, len(fields)), object)
    for column, (path, values) in enumerate(fields.items()):
        if path in used:
            values = stamps.in_local_time(values, zone)
            meanings[column] = "date" if [path] in (used, named) else meanings[column]
        cells[0, column] = _text(titles[column])
        cells[1:, column] = [x if type(x) is float else _cell(x) for x in values]
    lines, lengths = np.arange(count + 1), np.full(count + 1, len(fields))
    return Grid(cells, lines, lengths, source, meanings=tuple(meanings))


def _cell(value: str | bool | None) -> Cell:
    return "" if value is None else _text(value) if isinstance(value, str) else str(value).lower()


def _text(text: str) -> str:
    """JSON can spell characters that no text may hold."""
    return (text if text.isascii() else text.encode(errors="replace").decode()).replace("\0", "?")
