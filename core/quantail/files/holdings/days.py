"""The day on which the holdings were held. Of several days in one file, the latest counts."""

import re
from collections import defaultdict
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise

from quantail.errors import Caveat, InputError
from quantail.files.holdings import titles
from quantail.files.holdings.columns import Column, Columns, text_at
from quantail.files.holdings.entries import Entry
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.sections import text_of
from quantail.files.holdings.sheet import Sheet
from quantail.files.options import DateOrder
from quantail.files.tables.dates import from_number, is_date, read_dates
from quantail.files.tables.grid import Cell

# A time in New York, and a CUSIP, show that a file is American and so puts the month first.
AMERICAN = re.compile(r"\d ?([AP]\.?M\.?)? E[SD]?T\b|\bcusip\b", re.IGNORECASE)
# The share of the holdings that may stand under two dates of a single list. It is a judgement.
BY_CHANCE = 0.05


def read_days(entries: list[Entry], sheet: Sheet, options: HoldingsOptions) -> list[Caveat]:
    """It sets each entry's day. One date in doubt is only warned of, since no row depends on it."""
    written = _written_days(entries, sheet, options)
    lines = {cell: entry.line for entry, cell in reversed(written.items())}
    if not (cells := [each for each in lines if is_date(each) or from_number(each)]):
        return []
    try:
        days = _dates(cells, [lines[x] for x in cells], options.date_order, _hint(sheet))
    except InputError as error:
        if len(cells) == 1:
            message = f"The file's date was not taken: {error.message.partition(': ')[2]}"
            return [Caveat(code=error.code, message=message)]
        if _repeats(written) or entries[0].columns.best("as_of"):
            raise
        return []
    by_cell = dict(zip(cells, days, strict=True))
    for entry, cell in written.items():
        entry.day = by_cell.get(cell)
    return []


def on_latest_day(
    entries: list[Entry], options: HoldingsOptions
) -> tuple[list[Entry], date | None, list[Caveat]]:
    """Dates may also be those of purchases or of prices, so the holdings must recur in them."""
    by_day = defaultdict[date, list[Entry]](list)
    for each in entries:
        if each.day:
            by_day[each.day].append(each)
    if len(days := sorted(by_day)) < 2:
        return entries, days[0] if days else None, []
    latest = {each.account: day for day in days for each in by_day[day]}
    column = by_day[days[0]][0].columns.best("as_of", "date")
    names = [{_key(each) for each in by_day[day]} for day in days]
    do_recur = _recur(sum(map(len, names)), len(set().union(*names)))
    if column and column.role == "date":
        if not do_recur:
            return entries, None, []
        if not all(2 * len(a & b) >= max(len(a), len(b), 2) for a, b in pairwise(names)):
            return entries, None, _in_doubt(column, entries[0].columns)
    if sum(len({x.account for x in own}) for own in by_day.values()) == len(latest):
        message = f"Each account is of its own day, from {days[0]} to {days[-1]}. All were kept."
        return entries, days[-1], [Caveat(code="dates_differ", message=message)]
    if column and not do_recur and not options.date_column:
        return entries, None, _in_doubt(column, entries[0].columns)
    gone = sorted(str(account) for account, day in latest.items() if day < days[-1])
    message = f"Only {days[-1]} was read, and these accounts have no rows then: {gone[:10]}."
    kept = [each for each in entries if each.day in (None, days[-1])]
    return kept, days[-1], [Caveat(code="dates_differ", message=message)] * bool(gone)


def _written_days(
    entries: list[Entry], sheet: Sheet, options: HoldingsOptions
) -> dict[Entry, Cell]:
    """A row's own date comes first, then that of its section, then that of the file."""
    day, titled = titles.date_in(sheet.title, sheet.footer), dict[Columns, Cell | None]()
    for each in sheet.readers:
        own = titles.date_in(each.section.above, []) if titled else None
        titled[each.columns] = day = own or day
    written: dict[Entry, Cell | None] = {}
    for entry in entries:
        column, above = entry.columns.best("as_of", "date"), titled[entry.columns]
        own = entry.row.at(column.place) if column and text_at(entry.row.cells, column) else None
        written[entry] = own or above
    dated = {entry: cell for entry, cell in written.items() if cell}
    # Under one title, dates that differ and list nothing twice are those of prices.
    if (
        day
        and len({*titled.values()}) == 1 < len({*dated.values()})
        and not (options.date_column or _repeats(dated))
    ):
        return dict.fromkeys(entries, day)
    return dated


def _hint(sheet: Sheet) -> DateOrder | None:
    texts = " ".join(map(text_of, [*sheet.notes, sheet.readers[0].section.header]))
    if "£" in texts or sheet.mark == ",":
        return "dmy"
    return "mdy" if AMERICAN.search(texts) else None


def _dates(
    cells: list[Cell], lines: list[int], order: DateOrder | None, hint: DateOrder | None
) -> list[date]:
    try:
        return read_dates(cells, lines, order)[0]
    except InputError as error:
        if error.code != "ambiguous_date":
            raise
        possible = {}
        for each in ("dmy", "mdy"):
            with suppress(InputError):
                days = read_dates(cells, lines, each)[0]
                if max(days) <= date.today() + timedelta(1):
                    possible[each] = days
        if found := possible.get(hint or "") or (len(possible) == 1 and possible.popitem()[1]):
            return found
        raise


def _key(entry: Entry) -> tuple[str | None, ...]:
    """The bonds of one issuer may share a name, and differ in their terms."""
    terms = [text_at(entry.row.cells, each) for each in entry.columns.all("bond_term")]
    terms += entry.identifiers[1:2] if any(terms) else ()
    name = entry.name or "".join(x.series_name for x in entry.sensitivities)
    return entry.account, name, *terms


def _repeats(written: dict[Entry, Cell]) -> bool:
    dated = {(_key(entry), day) for entry, day in written.items()}
    return _recur(len(dated), len({key for key, _ in dated}))


def _recur(listed: int, distinct: int) -> bool:
    return listed > (1 + BY_CHANCE) * distinct


def _in_doubt(column: Column, columns: Columns) -> list[Caveat]:
    cause = (
        f"The dates under {column.title!r} may be those of purchases or prices, or of daily lists. "
        f"Set `date_column` to none to add all the rows up, or to {column.title!r} to read the "
        "latest day alone."
    )
    if columns.has_own_fields:
        return [Caveat(code="ambiguous_date", message=f"All the rows were added up. {cause}")]
    raise InputError("ambiguous_date", cause, ["date_column=none", f"date_column={column.title}"])
