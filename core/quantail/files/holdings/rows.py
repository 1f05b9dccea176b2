"""From the rows of one section to its entries."""

import math
import re
from collections.abc import Iterator

from quantail.errors import InputError, blamed_on
from quantail.files.holdings import cell_words, header_words, sensitivities, titles
from quantail.files.holdings.captions import Captions
from quantail.files.holdings.cell_words import AssetClass
from quantail.files.holdings.columns import FIGURES, Column, Columns, text_at
from quantail.files.holdings.entries import Entry, Money
from quantail.files.holdings.figures import Figure, figure_of, is_empty, is_numeric, marks_of
from quantail.files.holdings.header_words import Role
from quantail.files.holdings.headings import COUNTING
from quantail.files.holdings.money import currency_called
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.sections import Section, has_figures, text_of
from quantail.files.holdings.tags import tag_columns, tags_of
from quantail.files.holdings.venues import currency_of_market
from quantail.files.options import Mark
from quantail.files.tables.grid import Row, as_text, folded
from quantail.series.currencies import checked_currency


class RowReader:
    """It tells notes from rows with figures, and reads each cell by its column's role."""

    def __init__(
        self, section: Section, columns: Columns, options: HoldingsOptions, delimiter: str | None
    ) -> None:
        self.section, self.columns = section, columns
        self.best = {each.role: columns.best(each.role) for each in columns.every}
        self.naming = columns.all("symbol", "code") + columns.all("name")[:1]
        self.quantities = columns.all("quantity")
        self.sizes = self.quantities[:1] + columns.all("face", "long", "short", "exposure")
        self.classes = columns.all("asset_class")
        self.dv01s = columns.all("dv01")
        self.tagging = tag_columns(columns)
        self.value, self.local_value = _value_columns(columns)
        self.sizes = self.sizes or [each for each in (self.value,) if each]
        self.last_line = next((x.line for x in reversed(section.rows) if has_figures(x)), 0)
        self.marks = self._marks(options.decimal, delimiter)
        self.notes: list[Row] = []  # rows that are only text

    def entries(self, captions: Captions) -> Iterator[Entry]:
        is_closed = False
        for row in self.section.rows:
            if self._is_a_note(row) or (is_closed and self._is_an_afterword(row)):
                self.notes.append(row)
                captions.read_note(row)
                continue
            captions.read_figures(row)
            entry = self._entry(row, captions)
            is_closed = _is_the_whole(entry)
            entry.block = captions.line
            entry.account = self._text(row, "account") or captions.account
            account = None if "account" in self.best else captions.account
            more = {"account": account, "section": captions.section}
            entry.tags = tags_of(row, self.tagging, self.columns.has_own_fields, more)
            yield entry

    def _is_a_note(self, row: Row) -> bool:
        filled = [each for each in row.cells if each != ""]
        if len(filled) > 1 and has_figures(row):
            return False
        if len(filled) == 1 and is_numeric(filled[0]):
            return all(row.at(x.place) == "" for x in (self.value, *self.sizes) if x)
        if self._has_a_botched_size(row):
            return False
        # A ticker with no size is a holding that lacks one.
        code = text_at(row.cells, self.best.get("symbol") or self.best.get("code")) or ""
        is_a_ticker = re.fullmatch(r"[\w^.:=@+/-]+", code) and not titles.asset_class_of(code)
        is_plain = self.columns.has_own_fields and not self.value
        return not is_a_ticker or not (len(filled) > 1 or code.isupper() or is_plain)

    def _is_an_afterword(self, row: Row) -> bool:
        """Below a total of 100%, a fund gives other figures in whichever columns are handy."""
        sizes = (*self.sizes[:1], self.best["weight"])
        is_sized = all(is_numeric(row.at(each.place)) for each in sizes if each)
        is_coded = any(text_at(row.cells, self.best.get(x)) for x in ("symbol", "code"))
        words = folded(text_of(row))
        is_money = cell_words.CASH.match(words) or cell_words.TOTAL.match(words)
        return not (is_sized or is_money or (is_coded and self._has_a_value(row)))

    def _has_a_value(self, row: Row) -> bool:
        return self.value is not None and is_numeric(row.at(self.value.place))

    def _has_a_botched_size(self, row: Row) -> bool:
        """Below the last figures, such a row is more likely a footer with a comma in it."""
        is_whole = len(row.cells) >= len(self.columns.every) - 1
        if not is_whole or not any(text_at(row.cells, each) for each in self.naming):
            return False
        texts = [as_text(x) for each in self.sizes if not is_empty(x := row.at(each.place))]
        return any(row.line < self.last_line or re.match(r"\W?\d\S*$", each) for each in texts)

    def _entry(self, row: Row, captions: Captions) -> Entry:
        names = {each.role: text_at(row.cells, each) for each in reversed(self.naming)}
        found = [text for each in self.naming if (text := text_at(row.cells, each))]
        if len(found) == 1 and (inner := cell_words.TICKER_IN_NAME.fullmatch(found[0])):
            found = found if currency_called(inner[1]) else [inner[1], *found]
        entry = Entry(row, self.columns, identifiers=(*dict.fromkeys(found),))
        entry.symbol, entry.label = names.get("symbol"), names.get("name")
        if self._is_a_remark(row):
            self._read_remark(entry)
            return entry
        if any(each != "" for each in row.cells[len(self.columns.every) :]):
            raise InputError(
                "ragged_row",
                f"Line {row.line} has more cells than the header. Put quotes round any cell that "
                "holds the separator.",
            )
        self._read_size(entry)
        self._read_money(entry)
        entry.asset_class = self._asset_class(entry, captions)
        if right := cell_words.RIGHTS.get(folded(self._text(row, "right") or "")):
            _name_as_an_option(entry, right)
        entry.side = self._side(entry, captions)
        is_in_per_cent = "price" in self.best and "%" in (self._text(row, "price") or "")
        entry.has_bond_terms = is_in_per_cent or bool(self._text(row, "bond_term"))
        entry.level = folded(self._text(row, "level") or "")
        if said := self._text(row, "future"):
            entry.future = folded(said) in cell_words.YES
        if self.dv01s or "delta" in self.best:
            sensitivities.read_into(entry, self.number)
        return entry

    def _is_a_remark(self, row: Row) -> bool:
        """A footer such as "Total value;EUR;1.234,00" pays no heed to the columns."""
        filled = [each for each in row.cells if each != ""]
        is_short = len(filled) <= 3 and 2 * len(filled) <= len(self.columns.every) + 1
        if not is_short or not isinstance(label := filled[0], str) or is_numeric(label):
            return False
        if self._has_a_value(row):
            return False
        is_misplaced = any(row.at(each.place) == label for each in self.sizes)
        is_of_a_total = self.value and cell_words.TOTAL.match(folded(label))
        is_of_a_total = is_of_a_total or cell_words.A_COUNT.match(folded(label))
        return bool(is_misplaced or is_of_a_total or label.endswith(":"))

    def _read_remark(self, entry: Entry) -> None:
        """It is kept only as a total, and only if its number is under no other header."""
        row, entry.identifiers = entry.row, ()
        places = [place for place, each in enumerate(row.cells) if is_numeric(each)]
        entry.symbol, entry.label = None, text_of(row)
        is_adrift = len(row.cells) < len(self.columns.every) - 1
        if self.value and len(places) == 1 and is_adrift:
            found = titles.amount_in(row, self.marks[self.value.place])
            entry.value = found if cell_words.TOTAL.search(entry.words) else None

    def _read_size(self, entry: Entry) -> None:
        row = entry.row
        for each in self.sizes:
            cell = row.at(each.place)
            is_unread = not (is_numeric(cell) or is_empty(cell))
            if is_unread and not cell_words.TOTAL.search(folded(text_of(row))):
                raise InputError(
                    "unreadable_number",
                    f"Line {row.line}: {as_text(cell)[:40]!r} under {each.title!r} is not a "
                    "number. Correct it, or remove the row.",
                )
        entry.quantity = self._number(row, "quantity")
        if not entry.quantity and self.number(row, self.value):  # contracts may stand beside shares
            others = (self.number(row, each) for each in self.quantities)
            entry.quantity = next(filter(None, others), entry.quantity)
        long, short = self._number(row, "long"), self._number(row, "short")
        if entry.quantity is None and (long, short) != (None, None):
            entry.quantity = (long or 0) - abs(short or 0)
        if not entry.quantity and (face := self._number(row, "face")) is not None:
            entry.quantity, entry.is_face = face, True
        entry.exposure = self._number(row, "exposure")
        entry.multiplier = self._number(row, "multiplier") or None
        entry.notional = self._number(row, "notional")
        entry.weight = self._number(row, "weight")
        if entry.quantity is not None and entry.exposure is not None:
            if not (self.value or "price" in self.best):
                raise InputError(
                    "invalid_request", f"Line {row.line}: give a quantity or an exposure, not both."
                )
            entry.notional, entry.exposure = entry.notional or entry.exposure, None

    def _read_money(self, entry: Entry) -> None:
        row = entry.row
        entry.price = self._money(row, self.best.get("price"))
        entry.value = self._money(row, self.value)
        entry.local_value = self._money(row, self.local_value)
        entry.rate, entry.accrued = self._number(row, "rate"), self._number(row, "accrued")
        own, general = self._currency(row, "price_currency"), self._currency(row, "currency")
        entry.currency = own or general or currency_of_market(entry)
        reported = self._currency(row, "value_currency")
        if own and (column := self.best.get("currency")) and len(column.sample) == 1:
            reported = reported or general
        is_local = self.value and self.value.heading.scope == "local"
        if entry.value and not entry.value.currency:
            entry.value = Money(entry.value.amount, entry.currency if is_local else reported)
        entry.value = entry.value or entry.local_value

    def _asset_class(self, entry: Entry, captions: Captions) -> AssetClass | None:
        for said in (text_at(entry.row.cells, each) for each in self.classes):
            if said and (found := titles.asset_class_of(said)):
                return found
        is_a_future = self.value and folded(self.value.title) in header_words.OF_FUTURES
        return "future" if is_a_future else captions.asset_class

    def _side(self, entry: Entry, captions: Captions) -> int | None:
        said = self._text(entry.row, "side")
        if said is None:
            return -1 if captions.is_short and not cell_words.CASH.search(entry.words) else None
        side = cell_words.SIDES.get(folded(said))
        size = entry.quantity or entry.exposure or 0
        if (side is None and size) or (side == 1 and size < 0):
            raise InputError(
                "ambiguous_sign",
                f"Line {entry.line}: the side is {said[:30]!r} and the size is {size:g}. Write "
                "Long or Short to agree with it, or leave the side empty to take the size's sign.",
            )
        return side

    def number(self, row: Row, column: Column | None) -> float | None:
        found = self._figure(row, column)
        return found.number if found else None

    def _figure(self, row: Row, column: Column | None) -> Figure | None:
        if column is None:
            return None
        found = figure_of(row.at(column.place), self.marks[column.place], row.line)
        if found and column.heading.scale != 1:
            return Figure(found.number * column.heading.scale, found.symbol)
        return found

    def _number(self, row: Row, role: Role) -> float | None:
        return self.number(row, self.best[role]) if role in self.best else None

    def _text(self, row: Row, role: Role) -> str | None:
        return text_at(row.cells, self.best[role]) if role in self.best else None

    def _money(self, row: Row, column: Column | None) -> Money | None:
        if column is None or (found := self._figure(row, column)) is None:
            return None
        beside = "" if column.currency_place is None else as_text(row.at(column.currency_place))
        currency = currency_called(found.symbol) or currency_called(beside)
        return Money(found.number, currency or column.heading.currency)

    def _currency(self, row: Row, role: Role) -> str | None:
        if (text := self._text(row, role)) is None:
            return None
        if (found := currency_called(text)) or not any(row.at(x.place) for x in self.sizes):
            return found
        if text == self._text(row, "symbol"):  # a coin is given as its own currency
            return None
        with blamed_on(f"Line {row.line}"):
            return checked_currency(text)

    def _marks(self, given: Mark | None, delimiter: str | None) -> dict[int, Mark | None]:
        every = self.columns.every
        places = [x.place for x in every if x.role in FIGURES or (x.role == "daily" and x.sample)]
        if given:
            return dict.fromkeys(places, given)
        factors = [self.columns.best("quantity", "face"), self.best.get("price")]
        factors += [*self.columns.all("multiplier")[:1], self.local_value or self.value]
        known = [each.place for each in factors if each] if all(factors) else []
        return marks_of(self.section.rows, places, known, delimiter)


def _is_the_whole(entry: Entry) -> bool:
    is_all = any(math.isclose(entry.weight or 0, whole, rel_tol=1e-4) for whole in (1, 100))
    return is_all and bool(cell_words.WHOLE.search(entry.words))


def _name_as_an_option(entry: Entry, right: str) -> None:
    """Some files list it under the names of its underlying, whose series it must not take."""
    entry.asset_class = "option"
    is_named = any(map(cell_words.OPTION_NAME.search, entry.identifiers))
    entry.identifiers = tuple(
        each if is_named and not each.isalpha() else f"{each} {right}" for each in entry.identifiers
    )


def _value_columns(columns: Columns) -> tuple[Column | None, Column | None]:
    """That which the file adds up, and any other that is in each holding's own currency."""
    values = [each for each in columns.all("value") if each.sample]
    if columns.best(*COUNTING, "exposure") and not columns.best("price"):
        values = [each for each in values if not each.is_vague]
    base = [x for x in values if x.heading.currency or x.heading.scope == "base"]
    local = [x for x in values if x.heading.scope == "local"]
    value = next(iter(base or [x for x in values if x not in local] or local), None)
    if base and not local:
        local = [x for x in values if x not in base and not x.is_vague]
    return value, next((each for each in local if each is not value), None)
