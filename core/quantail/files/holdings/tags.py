"""Columns of short text become tags. Those that may bear on a size, and were not read, are told."""

import re

from quantail.errors import Caveat
from quantail.files.holdings import cell_words, header_words
from quantail.files.holdings.columns import FIGURES, Column, Columns
from quantail.files.holdings.header_words import Role
from quantail.files.holdings.headings import COUNTING, has_stem, heading_of
from quantail.files.tables.grid import Row, as_text, folded

# The limits of a stored position's tags: their number, and the characters of a name and a value.
MOST_TAGS, LONGEST_NAME, LONGEST_VALUE = 20, 100, 200
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_FIELDS: tuple[Role, ...] = ("fx", "proxy", "kind", "change")


def tag_columns(columns: Columns) -> list[Column]:
    """A table with a position's own fields keeps numbers too, but for those that change daily."""
    used = [columns.best("symbol"), *map(columns.best, _FIELDS)]
    used += [columns.best("factor")] if columns.best("delta", "dv01") else []
    if columns.has_own_fields:
        own = [x for x in columns.every if x not in used and not _changes_daily(x, columns)]
    else:
        used += [*columns.all("symbol", "code", "unit", "level"), columns.best("name")]
        own = [x for x in columns.every if x not in used and _is_a_label(x)]
    own = [each for each in own if each.title and (each.sample or columns.has_own_fields)]
    return sorted(own, key=lambda x: not _is_a_label(x)) if len(own) >= MOST_TAGS else own


def tags_of(
    row: Row, columns: list[Column], keeps_dashes: bool, more: dict[str, str | None]
) -> dict[str, str]:
    """Those of the captions come first, so that the limit does not drop an account."""
    tags = {name: cleaned(value) for name, value in more.items() if value}
    for each in columns:
        text = as_text(row.at(each.place))
        if text and (keeps_dashes or text not in cell_words.NO_TEXT):
            tags[cleaned(each.title)[:LONGEST_NAME]] = cleaned(text)
    return tags if len(tags) <= MOST_TAGS else dict([*tags.items()][:MOST_TAGS])


def cleaned(text: str) -> str:
    return (text if text.isprintable() else _CONTROL.sub(" ", text))[:LONGEST_VALUE]


def not_understood(columns: Columns, is_checked: bool) -> list[Caveat]:
    """`is_checked` says that the file's own values bear out each size."""
    titles = [
        each.title[:LONGEST_NAME] or f"column {each.place + 1}"
        for each in columns.every
        if not each.is_blank and _may_change_a_size(each, columns, is_checked)
    ]
    message = (
        f"{', '.join(map(repr, titles[:10]))} may change the size of a position, and was not "
        "understood, so it had no effect. If it should, call it `quantity`, `multiplier`, "
        "`currency` or `side`, with numbers, ISO codes, or Long and Short in it. Give any other "
        "greek as a row with a `delta` to its own series."
    )
    return [Caveat(code="column_not_understood", message=message)] if titles else []


def _changes_daily(column: Column, columns: Columns) -> bool:
    if column.role == "date":
        return len(column.sample) == 1 and column.has_dates
    if column.role in ("delta", "gamma", "dv01"):
        return bool(columns.best("bump", "factor"))
    is_daily = column.role == "daily" and (column.has_numbers or column.has_dates)
    return is_daily or column.role == "as_of" or column.role in FIGURES


def _is_a_label(column: Column) -> bool:
    if column.role == "account":
        return True
    is_short = all(len(str(each)) <= LONGEST_VALUE for each in column.sample)
    is_text = not (column.has_numbers or column.has_dates or column.role in FIGURES)
    return is_short and is_text and column.role not in ("daily", "as_of", "date")


def _may_change_a_size(column: Column, columns: Columns, is_checked: bool) -> bool:
    called = heading_of(column.title).role
    if folded(column.title) in header_words.OTHER_GREEKS and columns.best("bump", "dv01"):
        return not is_checked
    if column.role == "delta":
        return not is_checked and not columns.best("bump") and bool(columns.best(*COUNTING))
    if column.role == "quantity" and column is not columns.best("quantity"):
        return not is_checked and column.sample != columns.all("quantity")[0].sample
    if column.role in ("asset_class", "trade"):
        return any(map(cell_words.DEALS.search, column.words))
    has_none = not columns.best("currency", "price_currency")
    are_currencies = column.has_currencies and all(str(x).isupper() for x in column.sample)
    if column.role in ("rate", "ordinary", "daily"):  # which may hint at several currencies
        is_a_hint = are_currencies or (column.role == "rate" and not columns.best("price"))
        return is_a_hint and has_none and len(column.sample) > 1 and not is_checked
    if column.role != "unknown":
        return False
    if called == "value":
        return any(re.search(r"\d", each) for each in column.words)
    if column.has_numbers and columns.best("value") and not columns.best(*COUNTING, "exposure"):
        return False  # the values are the sizes
    if column.has_numbers:
        is_sizing = called == "factor" or has_stem(column.title, header_words.SIZING)
        is_a_price = folded(column.title).endswith(" price")
        return not is_checked and (is_sizing or not (is_a_price or columns.best("value")))
    if called in ("side", "multiplier", "future", "currency", "price_currency"):
        return True
    are_sides = column.words <= cell_words.SIDES.keys() and column.words & {"short", "sell", "sold"}
    return bool(are_sides and not columns.best("side")) or (are_currencies and has_none)
