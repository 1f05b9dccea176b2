"""A fund of funds lists what it holds and then, under the same title, what those hold."""

import math

from quantail.files.holdings.columns import Column
from quantail.files.holdings.rows import RowReader
from quantail.files.holdings.sections import text_of

# How far the weights may be from 100%, and the two lists' values from each other: the second also
# has the collateral for what the inner funds have lent. Both are judgements.
UNWEIGHED, COLLATERAL = 0.05, 0.15


def is_a_look_through(first: RowReader, second: RowReader) -> bool:
    """The pages of a report repeat its title too, but the first does not weigh the whole."""
    title, again = ({*map(text_of, each.section.above)} for each in (first, second))
    if not (again and again <= title and first.section.titles == second.section.titles):
        return False
    own, inner = (_sum(each, each.value) for each in (first, second))
    is_whole = math.isclose(_sum(first, first.best.get("weight")), 100, rel_tol=UNWEIGHED)
    return bool(own) and is_whole and math.isclose(own, inner, rel_tol=COLLATERAL)


def _sum(reader: RowReader, column: Column | None) -> float:
    return sum(reader.number(row, column) or 0 for row in reader.section.rows)
