"""Currencies as holdings files write them, and the rough size of each."""

import re
from functools import lru_cache

from quantail.files.holdings.cell_words import CURRENCY_NAMES, CURRENCY_SIGNS
from quantail.files.tables.grid import folded
from quantail.series.currencies import MINOR_UNITS, currency_of

# About how many of each buy a dollar. They value nothing: they only tell an exchange rate from a
# factor of 100, for which they may be wrong several times over.
_PER_DOLLAR = {
    code: size
    for size, codes in {
        0.3: "KWD BHD OMR",
        1: "USD EUR GBP CHF CAD AUD NZD SGD",
        4: "ILS PLN BRL MYR AED SAR QAR RON PEN",
        8: "SEK NOK DKK CNY CNH HKD",
        20: "ZAR MXN CZK TWD THB",
        70: "INR PHP RUB",
        120: "JPY ISK",
        300: "HUF",
        1000: "KRW CLP",
        4000: "COP",
        18_000: "IDR VND",
    }.items()
    for code in codes.split()
}
COMMON = frozenset(_PER_DOLLAR) - {"PEN", "RON", "COP"}  # those three are also words
# The factor by which a rate may differ from its rough size. It is a judgement.
ROUGHLY = 3.0
# It stands for the one currency of all the values, where the file does not say which that is.
UNNAMED = "?"
COINS: dict[str | None, str] = {"GBP": "GBp", "ZAR": "ZAc", "ILS": "ILA"}


@lru_cache(maxsize=1000)
def currency_called(text: str) -> str | None:
    """The code for a cell that is a currency's code, name or sign."""
    if currency_of(text):
        return text if text in MINOR_UNITS else text.upper()
    return CURRENCY_SIGNS.get(text) or CURRENCY_NAMES.get(folded(text).removesuffix(" currency"))


def currency_in(text: str) -> str | None:
    """The one currency that a header or a name mentions."""
    words = re.findall(r"[^\W\d_]+", text)
    found = {x for x in words if x in MINOR_UNITS} | {*map(str.upper, words)} & COMMON
    found -= {x.upper() for x in words if x in MINOR_UNITS and x != x.upper()}
    spaced = f" {folded(text)} "
    found = found or {code for name, code in CURRENCY_NAMES.items() if f" {name} " in spaced}
    if not found:
        return next((code for sign, code in CURRENCY_SIGNS.items() if sign in text), None)
    return found.pop() if len(found) == 1 else None


def major(code: str | None) -> str | None:
    return MINOR_UNITS[code][0] if code in MINOR_UNITS else code


def share_of_major(code: str | None) -> float:
    return MINOR_UNITS[code][1] if code in MINOR_UNITS else 1.0


def rough_rate(source: str | None, target: str | None) -> float | None:
    """About what one of the source is worth in the target."""
    if source in _PER_DOLLAR and target in _PER_DOLLAR:
        return _PER_DOLLAR[target] / _PER_DOLLAR[source]
    return None


def is_roughly(number: float, size: float) -> bool:
    return size / ROUGHLY < number < size * ROUGHLY
