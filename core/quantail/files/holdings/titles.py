"""What the lines round a table say: its date, its currency, its account and its total."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

from quantail.errors import InputError
from quantail.files.holdings import cell_words
from quantail.files.holdings.cell_words import AssetClass
from quantail.files.holdings.entries import Money
from quantail.files.holdings.figures import figure_of, is_numeric
from quantail.files.holdings.header_words import SCALES
from quantail.files.holdings.headings import scale_of
from quantail.files.holdings.money import currency_called, currency_in
from quantail.files.holdings.sections import has_figures, text_of
from quantail.files.options import Mark
from quantail.files.tables.dates import is_date
from quantail.files.tables.grid import Cell, Row, as_text, folded
from quantail.files.tables.numbers import evident_mark

# A longer line is legal prose, whose dates and currencies are not the table's. A caption is
# shorter still. Both are judgements.
LONGEST_TITLE, LONGEST_CAPTION = 200, 80
_DATE = re.compile(
    r"(?<![\d.,])(?:\d{4}[-/.年]\d{1,2}[-/.月]\d{1,2}|\d{1,2}[-/.]\d{1,2}[-/.](?:\d{4}|\d\d)"
    r"|\d{1,2}(?:st|nd|rd|th|\.)?[-/ ]?[^\W\d]{3,9}\.?[-/, ]{0,2}(?:\d{4}|\d\d)"
    r"|[^\W\d]{3,9}\.?[- ]\d{1,2}(?:st|nd|rd|th)?[-, ]{1,2}\d{4})(?!\d)"
)


def date_in(above: list[Row], below: list[Row]) -> Cell | None:
    """That which is called the holdings' date; else any in the title; else that of the download."""
    found = list[tuple[int, Cell]]()
    for rows, is_title in ((above, True), (below, False)):
        for text in _short_texts(rows):
            words, dates = folded(text), [*filter(is_date, _DATE.findall(text))]
            if not dates or cell_words.OTHER_DATE.search(words):
                continue
            if cell_words.AS_OF.search(words):
                found.append((0, dates[-1] if "period" in words or " - " in text else dates[0]))
            elif (is_made := bool(cell_words.MADE_ON.search(words))) or is_title:
                found.append((1 + is_made, dates[-1]))
    return min(found, key=lambda each: each[0])[1] if found else None


def currency_of_report(rows: list[Row]) -> str | None:
    texts = [x for x in _short_texts(rows) if cell_words.REPORTED_IN.search(folded(x))]
    said = (cell_words.REPORTED_IN.split(folded(each), maxsplit=1)[1] for each in texts)
    return next(filter(None, (currency_in(" ".join(each.split()[:2])) for each in said)), None)


def account_in(rows: list[Row]) -> str | None:
    for row in reversed(rows):
        cells = [as_text(each) for each in row.cells if each != ""]
        text = ": ".join(each.rstrip(": ") for each in cells[:2])
        if (
            len(text) <= LONGEST_CAPTION
            and len(cells) < 3
            and (found := cell_words.ACCOUNT.fullmatch(text))
        ):
            return found[1].strip()
    return None


def caption_of(rows: list[Row]) -> str | None:
    """The last of these rows that is a short text by itself."""
    for row in reversed(rows):
        cells = [each for each in row.cells if each != ""]
        if len(cells) == 1 and len(text := as_text(cells[0])) <= LONGEST_CAPTION:
            return None if _DATE.search(text) and date_in([row], []) else text
    return None


@lru_cache(maxsize=1000)
def asset_class_of(text: str) -> AssetClass | None:
    words = folded(text)
    return next((x for x, own in cell_words.ASSET_CLASSES.items() if own.search(words)), None)


def is_a_heading(caption: str) -> bool:
    """Whether it is only an asset class. "Growth Fund" and "Cash account 12" are accounts."""
    words = folded(caption)
    for each in cell_words.ASSET_CLASSES.values():
        words = each.sub("", words)
    return bool(asset_class_of(caption)) and (
        not words.isascii() or {*words.split()} <= cell_words.BESIDE_CLASS
    )


def scale_in(rows: list[Row]) -> float:
    """That of all the values, from a line such as "Amounts in thousands"."""
    texts = map(folded, _short_texts([row for row in rows if not has_figures(row)]))
    said = (word for each in texts for word in re.findall(r"\bin (?:[a-z]{2,3} )?(\w+)", each))
    return next((SCALES[each] for each in said if each in SCALES), 1.0)


class Stated(NamedTuple):
    """An amount outside the table, with the words beside it or above it."""

    line: int
    words: str
    money: Money

    @property
    def is_cash(self) -> bool:
        return bool(cell_words.CASH.search(self.words) and not cell_words.FLOW.search(self.words))

    @property
    def is_a_total(self) -> bool:
        is_other = self.is_cash or cell_words.OTHER_TOTAL.search(self.words)
        return bool(cell_words.TOTAL.search(self.words) and not is_other)


def amounts_in(rows: list[Row], mark: Mark | None) -> list[Stated]:
    found, header = list[Stated](), Row(0, [])
    for row in rows:
        if not has_figures(row) and sum(each != "" for each in row.cells) > 1:
            header = row
        for label, cell in _labelled(row, header if row.line == header.line + 1 else None):
            if len(label) <= LONGEST_CAPTION and (money := _money(cell, label, mark)):
                found.append(Stated(row.line, folded(label), money))
    return found


def amount_in(row: Row, mark: Mark | None) -> Money | None:
    """Its only number."""
    numbers = [cell for _, cell in _labelled(row, None)]
    return _money(numbers[0], text_of(row), mark) if len(numbers) == 1 else None


def _labelled(row: Row, header: Row | None) -> Iterator[tuple[str, Cell]]:
    """Each number, with the text before it in its row or its cell. A header outranks that."""
    label = ""
    is_a_table = header and sum(map(is_numeric, row.cells)) > 1
    for place, cell in enumerate(row.cells):
        if isinstance(cell, str) and not is_numeric(cell):
            before, _, cell = cell.rpartition(":")
            if not is_numeric(cell := cell.strip()) or not before[-1:].strip("0123456789"):
                label = f"{label} {before} {cell}"[:LONGEST_TITLE].strip()
                continue
            label = before
        if is_numeric(cell):
            above = as_text(header.at(place)) if header and (is_a_table or not label) else ""
            after = as_text(row.at(place + 1))
            yield f"{above or label} {after if currency_called(after) else ''}".strip(), cell
            label = ""


def _money(cell: Cell, label: str, mark: Mark | None) -> Money | None:
    with suppress(InputError):
        if (found := figure_of(cell, evident_mark([cell]) or mark, 0)) and found.symbol != "%":
            currency = currency_called(found.symbol) or currency_in(label)
            return Money(found.number * scale_of(label), currency)
    return None


def _short_texts(rows: list[Row]) -> list[str]:
    return [text for text in map(text_of, rows) if len(text) <= LONGEST_TITLE]
