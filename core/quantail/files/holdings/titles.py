"""What the lines round a table say: its date, its currency, its account and its total."""

import re
from contextlib import suppress
from functools import lru_cache

from quantail.errors import InputError
from quantail.files.holdings import cell_words
from quantail.files.holdings.cell_words import AssetClass
from quantail.files.holdings.entries import Money
from quantail.files.holdings.figures import figure_of, is_numeric
from quantail.files.holdings.money import currency_called, currency_in
from quantail.files.holdings.sections import text_of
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


def stated_amounts(rows: list[Row], words: re.Pattern[str], mark: Mark | None) -> list[Money]:
    """Of the lines that have one of these words, and one number."""
    texts = ((row, folded(text_of(row)[:LONGEST_TITLE])) for row in rows)
    own = (x for x, text in texts if words.search(text) and not cell_words.OTHER_TOTAL.search(text))
    return [found for row in own if (found := amount_in(row, mark))]


def amount_in(row: Row, mark: Mark | None) -> Money | None:
    """Its only number, which may follow a colon in the label's own cell."""
    cells = [x.rpartition(":")[2].strip() if isinstance(x, str) else x for x in row.cells]
    numbers = [each for each in cells if is_numeric(each)]
    with suppress(InputError):
        mark = evident_mark(numbers) or mark
        if len(numbers) == 1 and (found := figure_of(numbers[0], mark, row.line)):
            currency = currency_called(found.symbol) or currency_in(text_of(row))
            return None if found.symbol == "%" else Money(found.number, currency)
    return None


def _short_texts(rows: list[Row]) -> list[str]:
    return [text for text in map(text_of, rows) if len(text) <= LONGEST_TITLE]
