"""Numbers as people write them. The decimal mark is settled for a whole column."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from quantail.errors import InputError
from quantail.files.options import Mark
from quantail.files.tables.grid import Cell

DASHES = ("-", "\u2013", "\u2014", "\u2212")
MISSING = {
    *(
        "",
        ".",
        "..",
        "...",
        "--",
        "?",
        ":",
        "null",
        "none",
        "nan",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nd",
    ),
    *("n.d.", "k.a.", "n.v.", "missing", "#nv", "#null!", "#value!", "#wert!", "#div/0!", "#ref!"),
    *DASHES,
}
_EXCEL_ERRORS = ("#N/A", "#NUM", "#NAME", "#SPILL", "#CALC", "#ZAHL", "#BEZUG", "#GETTING")
_SYMBOL = r"(?:[A-Z]{0,2}[^\w\s.,()+\-']|[A-Z]{3}|kr\.?|Fr\.|z\u0142|Kč)"
_NUMBER = re.compile(
    rf"(?P<before>[-+( ]*)(?P<prefix>{_SYMBOL})?(?P<between>[-+( ]*)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*[\d.,])?)(?P<exponent>[eE][-+]?\d{1,3})?"
    rf"(?P<after>[-) ]*)(?P<suffix>{_SYMBOL})?(?P<last>[-) ]*)",
    re.ASCII,
)
_SIDE = re.compile(r"(?:(CR|DR) ?)?(.*?\d[^a-z]*?) ?(CR|DR|DB|[CDSH])?\.?", re.IGNORECASE)
# The power of ten for which each Chinese, Japanese or Korean suffix stands.
_SCALES = {"千": 3, "万": 4, "萬": 4, "만": 4, "億": 8, "亿": 8, "억": 8}
_LETTER_SIGNS = ("", "%", "kr", "kr.", "Fr.", "z\u0142", "Kč", "元", "円", "원")
_NO_CURRENCIES = ("MIO", "MRD", "MLN", "MLD", "BLN", "BIL", "MIL", "TSD", "THS", "BPS", "PCT")
# The sign that each mark gives a number. Accountants put a negative one in brackets.
_SIGNS = {"": 1, "+": 1, "-": -1, "()": -1}
_PLAIN = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


class Written(NamedTuple):
    sign: int
    digits: str
    exponent: str
    symbol: str
    side: int = 0  # 1 for a credit's mark, and -1 for a debit's


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell.lower() in MISSING or cell.startswith(_EXCEL_ERRORS))


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (isinstance(cell, str) and take_apart(cell) is not None)


@lru_cache(maxsize=20_000)
def take_apart(text: str) -> Written | None:
    if (written := _unmarked(text)) or len(text) >= 64 or not (found := _SIDE.fullmatch(text)):
        return written
    before, figure, after = found.groups()
    if bool(before) == bool(after) or not (written := _unmarked(figure)):
        return None
    side = 1 if (before or after).upper() in ("CR", "C", "H") else -1
    return written._replace(sign=side, side=side) if written.sign in (1, side) else None


def _unmarked(text: str) -> Written | None:
    found = _NUMBER.fullmatch(text.translate(_PLAIN).removeprefix("'")) if len(text) < 64 else None
    if found is None or (found["prefix"] and found["suffix"]):
        return None
    signs = "".join(found.group("before", "between", "after", "last")).replace(" ", "")
    symbol = found["prefix"] or found["suffix"] or ""
    exponent = found["exponent"] or ""
    if found["suffix"] in _SCALES and not exponent:
        exponent, symbol = f"e{_SCALES[symbol]}", ""
    is_code = symbol.isascii() and symbol.isalpha() and symbol not in _NO_CURRENCIES
    is_sign = is_code or symbol in _LETTER_SIGNS or unicodedata.category(symbol[-1]) == "Sc"
    return (
        Written(_SIGNS[signs], found["digits"], exponent, symbol)
        if signs in _SIGNS and is_sign
        else None
    )


@lru_cache(maxsize=20_000)
def to_float(written: Written, decimal: Mark) -> float | None:
    """None if the other marks do not group the digits in thousands."""
    whole, _, fraction = written.digits.partition(decimal)
    groups = re.split(r"[.,' ]", whole)
    grouped = len(groups) == 1 or (
        len(set(whole) & set(".,' ")) == 1
        and 0 < len(groups[0]) <= 3
        and groups[0][0] != "0"
        and len(groups[-1]) == 3
        and all(len(group) in (2, 3) for group in groups[1:])  # India groups in twos
    )
    if not grouped or (fraction and not fraction.isdigit()):
        return None
    exponent = int(written.exponent[1:] or 0) - 2 * (written.symbol == "%")
    return written.sign * float(f"{''.join(groups)}.{fraction}0e{exponent}")


def evident_mark(cells: Iterable[Cell]) -> Mark | None:
    """The decimal mark of the first number that can be read in only one way."""
    for cell in cells:
        if isinstance(cell, str) and (written := take_apart(cell)):
            point, comma = to_float(written, "."), to_float(written, ",")
            if (point is None) != (comma is None):
                return "," if point is None else "."
    return None


def read_numbers(
    cells: list[Cell], lines: list[int], decimal: Mark | None
) -> tuple[list[float], str]:
    """The values, and the symbol that they carry."""
    values, symbols = [], {}
    for cell, line in zip(cells, lines, strict=True):
        if isinstance(cell, float):
            values.append(cell)
            continue
        written = take_apart(cell) if isinstance(cell, str) else None
        value = written and to_float(written, decimal or ".")
        if written is None or value is None:
            mark = f" with the decimal mark {decimal!r}" if written and decimal else ""
            raise InputError(
                "unreadable_number",
                f"Line {line}: {str(cell)[:40]!r} is not a number{mark}. Correct it, leave it "
                "empty, or set `column` or `decimal`.",
            )
        if decimal is None and value != to_float(written, ","):
            raise InputError(
                "ambiguous_number",
                f"Line {line}: in {cell!r} the mark may be decimal or may group thousands, and no "
                "other number settles it. Set `decimal` to '.' or ','.",
                ["decimal=.", "decimal=,"],
            )
        values.append(value)
        symbols[written.symbol] = line
    if len(symbols.keys() - {""}) > 1 or ("%" in symbols and len(symbols) > 1):
        listed = ", ".join(f"{name or 'none'!r} on line {line}" for name, line in symbols.items())
        raise InputError("mixed_units", f"The values are in different units: {listed}.")
    return values, max(symbols, default="")
