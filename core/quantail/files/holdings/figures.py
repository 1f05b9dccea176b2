"""The numbers of a table of holdings. Quantity x price = value settles what "1,000" means."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import product
from statistics import median_low
from typing import NamedTuple

from quantail.errors import InputError
from quantail.files.holdings.cell_words import NO_FIGURE, UNITS
from quantail.files.options import Mark
from quantail.files.tables.grid import Cell, Row
from quantail.files.tables.numbers import (
    Written,
    evident_mark,
    is_missing,
    read_numbers,
    take_apart,
    to_float,
)

# No figure of a holding is larger. It is a judgement that keeps every product and sum finite.
LARGEST = 1e30
# How near a product must come to the value; and the rows that are tried. Both are judgements.
CLOSE, TRIED = 0.01, 200
_MARKS: tuple[Mark, Mark] = (".", ",")
# The usual ways to write a number, which are read at a fifth of the cost of the others.
_PLAIN = {
    ".": re.compile(r"[-+]?\$?(?:\d{1,20}|[1-9]\d{0,2}(?:,\d{3}){1,6})(?:\.\d{1,20})?", re.ASCII),
    ",": re.compile(r"[-+]?(?:\d{1,20}|[1-9]\d{0,2}(?:\.\d{3}){1,6})(?:,\d{1,20})?", re.ASCII),
}
_WORDS = re.compile(r"[A-Za-z]{4}|\D*$")
_DOLLAR = re.compile(r"=DOLLAR\((-?[\d.]+)(, ?\d)?\)")
_PENCE = re.compile(r"(?<=\d) ?(p|GBp)$")


class Figure(NamedTuple):
    number: float
    symbol: str = ""


def is_empty(cell: Cell) -> bool:
    return is_missing(cell) or (isinstance(cell, str) and cell.lower() in NO_FIGURE)


def is_numeric(cell: Cell) -> bool:
    if isinstance(cell, str):
        if _WORDS.match(cell):
            return False
        return bool(_PLAIN["."].fullmatch(cell) or _PLAIN[","].fullmatch(cell) or _written(cell))
    return isinstance(cell, float)


def figure_of(cell: Cell, mark: Mark | None, line: int) -> Figure | None:
    """None if it is no number. A per cent sign is kept as the symbol, and divides nothing."""
    if isinstance(cell, float):
        found = Figure(cell)
    elif not isinstance(cell, str) or not cell:
        return None
    elif mark and _PLAIN[mark].fullmatch(cell):
        digits = cell.replace("," if mark == "." else ".", "").replace(",", ".")
        return Figure(float(digits.replace("$", "")))
    elif written := _written(cell):
        number = to_float(written._replace(symbol=""), mark) if mark else None
        if number is None:  # it may read alike either way, or else this names the fault
            number = read_numbers([_bare(cell).replace("%", "")], [line], mark)[0][0]
        found = Figure(number, written.symbol)
    else:
        return None
    if not abs(found.number) < LARGEST:
        raise InputError("unreadable_number", f"Line {line}: {cell!s:.40} is too large.")
    return found if abs(found.number) > 1 / LARGEST else Figure(0.0, found.symbol)


def marks_of(
    rows: list[Row], places: Iterable[int], factors: list[int], delimiter: str | None
) -> dict[int, Mark | None]:
    """The decimal mark of each column of numbers, or None where nothing shows it.

    `factors` has the places of the quantity, the price and any multiplier, and last of the value.
    """
    cells = {at: [_bare(x) for row in rows if isinstance(x := row.at(at), str)] for at in places}
    own = {place: evident_mark(each) for place, each in cells.items()}
    shown = {each for each in own.values() if each}
    usual = shown.pop() if len(shown) == 1 else None
    marks: dict[int, Mark | None] = {}
    for place, mark in own.items():
        is_plain = delimiter == "," and not any("," in x and "$" not in x for x in cells[place])
        marks[place] = mark or ("." if is_plain else usual)
    in_doubt = [x for x in factors if not own[x] and re.search("[.,]", "".join(cells[x]))]
    if in_doubt:
        tries = [
            marks | dict(zip(in_doubt, each, strict=True))
            for each in product(*[_MARKS] * len(in_doubt))
        ]
        ties = [_ties(rows[:TRIED], factors, each) for each in tries]
        best = [each for each, count in zip(tries, ties, strict=True) if count == max(ties)]
        alike = [each for each in best if len({each[x] for x in in_doubt}) == 1]
        if max(ties) and marks not in best and len(alike or best) == 1:
            return (alike or best)[0]
    return marks


def bears_out(rows: list[Row], factors: list[int]) -> bool:
    """Whether in most of the rows the last of these columns is the product of the others."""
    rows = [row for row in rows[:TRIED] if all(is_numeric(row.at(each)) for each in factors)]
    return any(2 * _ties(rows, factors, dict.fromkeys(factors, x)) > len(rows) for x in _MARKS)


def are_in_proportion(rows: list[Row], one: int, other: int) -> bool:
    """Whether most of the rows, and at least three, have one ratio between these columns."""
    for mark in _MARKS:
        pairs = [(_number(x.at(one), mark), _number(x.at(other), mark)) for x in rows[:TRIED]]
        if len(ratios := [x / y for x, y in pairs if x and y]) > 2:
            usual = median_low(ratios)
            if 3 * sum(abs(x / usual - 1) < CLOSE for x in ratios) > 2 * len(ratios):
                return True
    return False


def symbol_of(cell: Cell) -> str:
    written = _written(cell) if isinstance(cell, str) else None
    return written.symbol if written else ""


def _ties(rows: list[Row], factors: list[int], marks: dict[int, Mark | None]) -> int:
    count = 0
    for row in rows:
        written = [row.at(place) for place in factors]
        numbers = [_number(x, marks[at] or ".") for x, at in zip(written, factors, strict=True)]
        if all(numbers):
            ratio = abs(numbers[-1] / math.prod(numbers[:-1]))
            count += any(abs(ratio / each - 1) < CLOSE for each in (1, 0.01))
    return count


def _number(cell: Cell, mark: Mark) -> float:
    """Zero for anything that cannot be multiplied safely."""
    written = _written(cell) if isinstance(cell, str) else None
    number = to_float(written._replace(symbol=""), mark) if written else cell
    return number if isinstance(number, float) and 1 / LARGEST < abs(number) < LARGEST else 0.0


def _bare(text: str) -> str:
    """Without a unit, and without the marks by which a spreadsheet keeps it text."""
    if text[-1:].isdigit() or text[100:]:
        return text
    if formula := _DOLLAR.fullmatch(text):
        return formula[1]
    return _PENCE.sub(" GBX", UNITS.sub("", text.removeprefix('="').removesuffix('"')))


@lru_cache(maxsize=20_000)
def _written(text: str) -> Written | None:
    written = take_apart(_bare(text))
    return None if written is None or written.side else written  # 100C is no credit, but a call
