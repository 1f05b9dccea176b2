"""The chosen sections of a file, read into entries, with the lines of text round them."""

from dataclasses import dataclass
from functools import cached_property

from quantail.errors import InputError
from quantail.files.holdings.captions import Captions
from quantail.files.holdings.content import LeftOut
from quantail.files.holdings.entries import Entry, left_out
from quantail.files.holdings.look_through import is_a_look_through
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.roles import columns_of
from quantail.files.holdings.rows import RowReader
from quantail.files.holdings.sections import Section
from quantail.files.holdings.sources import Source
from quantail.files.holdings.titles import Stated, amounts_in
from quantail.files.options import Mark
from quantail.files.tables.grid import Row

# The lines on each side of the table that are searched for its date, and those in all that are
# searched for money. Both are judgements.
MOST_NOTES, MOST_LOOSE = 200, 2000


@dataclass(frozen=True)
class Sheet:
    readers: list[RowReader]
    entries: list[Entry]
    title: list[Row]
    footer: list[Row]
    left_out: list[LeftOut]
    mark: Mark | None  # the decimal mark
    loose: list[Row]  # all that lie outside the tables of holdings and of trades

    @classmethod
    def of(cls, source: Source, options: HoldingsOptions) -> "Sheet":
        chosen, delimiter = _chosen(source, options), source.details.get("delimiter")
        readers = [RowReader(x, columns_of(x, options), options, delimiter) for x in chosen]
        if len(readers) == 2 and is_a_look_through(*readers):
            chosen, readers = chosen[:1], readers[:1]
        entries, captions = list[Entry](), Captions()
        for reader, section in zip(readers, chosen, strict=True):
            captions.begin_table(section.above, section.header.line, len(chosen) > 1)
            entries += reader.entries(captions)
        notes = [row for each in readers for row in each.notes]
        unused = [left_out(row, "not_data") for x in source.sections for row in x.above]
        unused += [left_out(row, "not_data") for row in notes]
        held, is_chosen = {*source.held}, {*chosen}
        for each in (each for each in source.sections if each not in is_chosen):
            reason = "filtered_out" if each in held else "not_data"
            unused += [left_out(row, reason) for row in each.rows]
        first = source.sections[0]
        title = chosen[0].above + (first.above if first is not chosen[0] else [])
        mark = next(filter(None, readers[0].marks.values()), None)
        loose = [row for each in source.sections for row in each.above] + notes
        loose += [each.row for each in entries if not each.has_size]
        for each in (x for x in source.sections if x not in held and not x.lists_trades):
            loose += [each.header, *each.rows]
        loose = sorted(loose, key=lambda row: row.line)[:MOST_LOOSE]
        return cls(readers, entries, title[:MOST_NOTES], notes[-MOST_NOTES:], unused, mark, loose)

    @property
    def notes(self) -> list[Row]:
        return self.title + self.footer

    @cached_property
    def stated(self) -> list[Stated]:
        return amounts_in(self.loose, self.mark)[:MOST_LOOSE]


def _chosen(source: Source, options: HoldingsOptions) -> list[Section]:
    if options.table and options.table > len(source.held):
        raise InputError("unknown_table", f"Set `table` to at most {len(source.held)}.")
    chosen = [source.held[options.table - 1]] if options.table else source.held
    for option in ("column", "date_column"):
        name = getattr(options, option)
        if name not in (None, "none") and all(x.place_of(name) is None for x in chosen):
            raise InputError("unknown_column", f"No column is called {name!r}, as `{option}` says.")
    return chosen
