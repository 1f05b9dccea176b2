"""Where in a grid the tables of holdings lie: each header, with its rows and the lines above it."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from quantail.files.holdings import header_words
from quantail.files.holdings.header_words import Role
from quantail.files.holdings.headings import COUNTED, NAMING, SIZING, heading_of
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.tables.grid import Cell, Row, as_text, folded

_FIGURE = re.compile(r"[-+($€£ ]*\d[\d.,' ]*[%)]?")
_TENOR = re.compile(r"(?i)\d{1,2} ?(m|mo|y|yr)")


@dataclass(eq=False)
class Section:
    header: Row
    above: list[Row]
    rows: list[Row] = field(default_factory=list)
    named_column: str | None = None  # the header of the quantities, if the user gave one

    @cached_property
    def titles(self) -> list[str]:
        titles = [as_text(each) for each in self.header.cells]
        if re.search("dv01|pv01", " ".join(map(text_of, self.above)), re.IGNORECASE):
            return [f"DV01 {x}" if _TENOR.fullmatch(x) else x for x in titles]
        return titles

    @cached_property
    def roles(self) -> set[Role]:
        roles = {heading_of(each).role for each in self.titles}
        return roles | {"quantity"} if self.place_of(self.named_column) is not None else roles

    @cached_property
    def has_own_fields(self) -> bool:
        """Whether its headers are those of a position's fields, so that it is taken at its word."""
        titles = {*map(folded, self.titles)}
        return bool(titles & header_words.SERIES_FIELDS and titles & header_words.SIZE_FIELDS)

    @property
    def lists_trades(self) -> bool:
        trades = sum(heading_of(each).role == "trade" for each in self.titles)
        is_valued = any(re.search("market|mkt|current|position", folded(x)) for x in self.titles)
        return trades > is_valued

    @property
    def can_hold(self) -> bool:
        is_named = self.roles & (NAMING | {"factor"}) or "position" in map(folded, self.titles)
        return bool(is_named and self.roles & SIZING) and sum(map(bool, self.titles)) > 1

    @property
    def is_counted(self) -> bool:
        return bool(self.roles & COUNTED)

    def place_of(self, name: str | None) -> int | None:
        """Of a column, by its header or its number from 1."""
        titles = [*map(folded, self.titles)]
        if name and folded(name) in titles:
            return titles.index(folded(name))
        is_number = name and name.isdecimal() and 0 < int(name) <= len(titles)
        return int(name) - 1 if name and is_number else None


def sections_of(rows: list[Row], options: HoldingsOptions) -> list[Section]:
    """Every table, whether of holdings or not. Lines of text between two belong to the second."""
    sections, title = list[Section](), list[Row]()
    last = None
    for row in rows:
        has_figures = any(map(is_figure, row.cells))
        is_first = last is None or not last.can_hold
        if (is_first or not has_figures) and _is_a_header(row, last, has_figures, options):
            above = _taken_from_the_end(last.rows) if last else title
            if last and not last.can_hold:  # it was only a part of the title
                above = [*sections.pop().above, last.header, *last.rows, *above]
            sections.append(last := Section(row, above, named_column=options.column))
        else:
            (last.rows if last else title).append(row)
    return sections


def is_figure(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and bool(_FIGURE.fullmatch(cell)))


def text_of(row: Row) -> str:
    return " ".join(as_text(each) for each in row.cells if each != "")


def _is_a_header(
    row: Row, last: Section | None, has_figures: bool, options: HoldingsOptions
) -> bool:
    titles = [as_text(each) for each in row.cells if each != ""]
    if len(titles) < 2:
        return False
    section = Section(row, last.rows[-3:] if last else [], named_column=options.column)
    if has_figures:
        return section.has_own_fields
    known = sum(heading_of(x).role not in ("unknown", "ordinary", "daily") for x in titles)
    if last is None or not last.can_hold:
        return section.can_hold or known > 1 or any(map(_TENOR.fullmatch, titles))
    # Among the rows, more is asked, since a holding may be called Equity or Price.
    is_wordy = not any(re.match(r"\W*\d", each) for each in titles)
    return row.cells == last.header.cells or (known > 1 + (not section.can_hold) and is_wordy)


def _taken_from_the_end(rows: list[Row]) -> list[Row]:
    """The lines that follow a table's last figures, and so lead up to the next table."""
    taken = []
    while rows and (_is_short(rows[-1]) or not any(map(is_figure, rows[-1].cells))):
        taken.append(rows.pop())
    return taken[::-1]


def _is_short(row: Row) -> bool:
    """A lone cell, or an account's number after its label."""
    cells = [as_text(each) for each in row.cells if each != ""]
    return len(cells) < 2 or (len(cells) == 2 and heading_of(cells[0]).role == "account")
