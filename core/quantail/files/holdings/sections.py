"""Where in a grid the tables of holdings lie: each header, with its rows and the lines above it."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

from quantail.errors import TooLargeError
from quantail.files.holdings import cell_words, header_words
from quantail.files.holdings.figures import is_numeric
from quantail.files.holdings.header_words import Role
from quantail.files.holdings.headings import COUNTED, NAMING, SIZING, heading_of
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.tables.grid import Cell, Row, as_text, folded

# The most headers in a file, and the most lines of a title that are carried past a table of
# summary figures. Both are judgements that bound the work.
MOST_HEADERS, TITLE_LINES = 10_000, 200
_OF_WHAT_IS_HELD = re.compile("mark|mkt|current|position|unreal|open trade|settle(ment)? price")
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
        is_held = "symbol" in roles and {"holding", "holdings"} & {*map(folded, self.titles)}
        is_counted = self.place_of(self.named_column) is not None or (
            is_held and not roles & SIZING
        )
        return roles | {"quantity"} if is_counted else roles

    @cached_property
    def has_own_fields(self) -> bool:
        """Whether its headers are those of a position's fields, so that it is taken at its word."""
        titles = {*map(folded, self.titles)}
        return bool(titles & header_words.SERIES_FIELDS and titles & header_words.SIZE_FIELDS)

    @cached_property
    def is_headed_as_trades(self) -> bool:
        trades = sum(heading_of(each).role == "trade" for each in self.titles)
        is_valued = any(_OF_WHAT_IS_HELD.search(folded(each)) for each in self.titles)
        return trades > is_valued

    @property
    def lists_trades(self) -> bool:
        """If its headers do not say so, its rows may, with a date and a type such as Buy."""
        roles = [heading_of(each).role for each in self.titles]
        rows = [row for row in self.rows[:TITLE_LINES] if has_figures(row)]
        return self.is_headed_as_trades or (
            "date" in roles
            and any(
                4 * sum(bool(cell_words.DEALS.match(folded(x.at(at)))) for x in rows) > len(rows)
                for at, role in enumerate(roles)
                if role == "asset_class"
            )
        )

    @cached_property
    def can_hold(self) -> bool:
        """Where no header names the holdings, a column of text or of currencies may yet do so."""
        is_named = self.roles & (NAMING | {"factor"}) or "position" in map(folded, self.titles)
        is_priced = self.roles >= {"price", "value", "unknown"} and self.is_counted
        may_be_cash = "value" in self.roles and self.roles & {"asset_class", "currency"}
        is_sized = self.roles & SIZING and sum(map(bool, self.titles)) > 1
        return bool((is_named or is_priced or may_be_cash) and is_sized)

    @property
    def is_a_table(self) -> bool:
        return self.can_hold or self.is_headed_as_trades

    @property
    def is_counted(self) -> bool:
        return bool(self.roles & COUNTED)

    def would_hold(self, row: Row) -> bool:
        """Whether the row has a name and sizes just where this table has them."""
        roles = [heading_of(each).role for each in self.titles]
        cells = [*zip(roles, row.cells, strict=False)]
        sizes = [is_numeric(cell) for role, cell in cells if role in SIZING and cell != ""]
        is_named = any(role in NAMING and x != "" and not is_numeric(x) for role, x in cells)
        return is_named and bool(sizes) and all(sizes) and len(row.cells) == len(self.header.cells)

    def place_of(self, name: str | None) -> int | None:
        """Of a column, by its header or its number from 1."""
        titles = [*map(folded, self.titles)]
        if name and folded(name) in titles:
            return titles.index(folded(name))
        is_number = name and name.isdecimal() and 0 < int(name) <= len(titles)
        return int(name) - 1 if name and is_number else None


def sections_of(rows: list[Row], options: HoldingsOptions) -> list[Section]:
    """Every table, whether of holdings or not. Lines of text between two belong to the second."""
    sections, title, taken, count = list[Section](), list[Row](), None, 0
    for row, below in zip_longest(rows, rows[1:]):
        last = sections[-1] if sections else None
        if row is taken:
            continue
        header = _joined(row, below) or row
        if not _is_a_header(header, below, last, options):
            (last.rows if last else title).append(row)
            continue
        above = _taken_from_the_end(last.rows, sections[0].above) if last else title
        if last and not last.is_a_table:  # it was only a part of the title
            above = [*sections.pop().above[-TITLE_LINES:], last.header, *last.rows, *above]
        sections.append(Section(header, above, named_column=options.column))
        if (count := count + 1) > MOST_HEADERS:
            raise TooLargeError("file_too_large", f"A file may have {MOST_HEADERS:,} headers.")
        taken = None if header is row else below
    return sections


def has_figures(row: Row) -> bool:
    return any(map(is_numeric, reversed(row.cells)))  # from the right, where they mostly stand


def text_of(row: Row) -> str:
    return " ".join(as_text(each) for each in row.cells if each != "")


def _is_a_header(
    row: Row, below: Row | None, last: Section | None, options: HoldingsOptions
) -> bool:
    is_first = last is None or not last.is_a_table
    if has_figures(row):
        return is_first and Section(row, []).has_own_fields
    if len(titles := [as_text(each) for each in row.cells if each != ""]) < 2:
        return False
    section = Section(row, last.rows[-3:] if last else [], named_column=options.column)
    known = _known(titles)
    if last is None or is_first:
        return section.can_hold or known > 1 or any(map(_TENOR.fullmatch, titles))
    # Among the rows, more is asked, since a holding may be called Equity or Price.
    if section.can_hold:
        return row.cells == last.header.cells or known > 1
    is_of_totals = all(cell_words.TOTAL.search(folded(each)) for each in titles)
    return (known > 1 or is_of_totals) and not (below and last.would_hold(below))


def _known(titles: list[str]) -> int:
    return sum(heading_of(x).role not in ("unknown", "ordinary", "daily") for x in titles)


def _joined(upper: Row, lower: Row | None) -> Row | None:
    """A header in two lines, if that says more than either. A merged cell spans what follows it."""
    if lower is None or has_figures(upper) or has_figures(lower):
        return None
    if (
        not any(upper.cells[2:])
        or min(sum(x != "" for x in each.cells) for each in (upper, lower)) < 2
    ):
        return None
    cells, spanning = list[Cell](), ""
    for top, bottom in zip_longest(upper.cells, lower.cells, fillvalue=""):
        spanning = as_text(top) or spanning
        is_qualified = heading_of(as_text(bottom)).role == "unknown" and bottom != ""
        cells.append(f"{spanning if is_qualified else as_text(top)} {as_text(bottom)}".strip())
    tries = [[heading_of(as_text(x)) for x in each] for each in (upper.cells, lower.cells, cells)]
    *apart, together = (
        sum(1 + bool(x.currency or x.scope) for x in each if x.role in NAMING | SIZING | {"price"})
        for each in tries
    )
    return Row(upper.line, cells) if together > max(apart) else None


def _taken_from_the_end(rows: list[Row], title: list[Row]) -> list[Row]:
    """The lines that follow a table's last figures, or repeat the title: they lead to the next."""
    taken, known = [], [each.cells for each in title[-TITLE_LINES:]]
    while rows and (_is_short(rows[-1]) or not has_figures(rows[-1]) or rows[-1].cells in known):
        taken.append(rows.pop())
    return taken[::-1]


def _is_short(row: Row) -> bool:
    """A lone cell, or an account's number after its label."""
    cells = [as_text(each) for each in row.cells if each != ""]
    return len(cells) < 2 or (len(cells) == 2 and heading_of(cells[0]).role == "account")
