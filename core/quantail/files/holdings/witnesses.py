"""What the rest of the file says against the holdings that were read, whatever its layout."""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import combinations
from statistics import median

from quantail.errors import Caveat, InputError
from quantail.files.holdings import cell_words, titles, totals
from quantail.files.holdings.content import Holding
from quantail.files.holdings.entries import Entry, lines_of
from quantail.files.holdings.figures import CLOSE, figure_of
from quantail.files.holdings.multipliers import DERIVATIVES
from quantail.files.holdings.sheet import MOST_NOTES, Sheet
from quantail.files.holdings.valuing import OUT_OF_STEP, Valued
from quantail.files.options import Mark
from quantail.files.tables.grid import Row, as_text

# Shares of the whole, all judgements: what is too small to tell of; how far a fund's accruals may
# set its net assets from its holdings; and how far weights may be from the whole.
SLIGHT, ACCRUALS, UNWEIGHED = 0.001, 0.02, 0.05
# A total below this share of the holdings is of something else, such as one unit of the fund. It
# is a judgement.
SMALLEST_TOTAL = 0.2
# The numbers of a row among which a product is sought. It is a judgement that bounds the work.
MOST_NUMBERS = 12
# What the weights may be shares of.
_WHOLES: tuple[Callable[[Entry], object], ...] = (
    lambda each: None,
    lambda each: each.account,
    lambda each: each.block,
    lambda each: each.currency,
)


def against_the_text(
    found: list[Valued], total: float | None, currency: str | None, sheet: Sheet
) -> list[Caveat]:
    """Money that stands outside the holdings: a total, cash, or rows that look like more."""
    doubts = _unread_holdings(found, total, sheet)
    if not any(each.holding.is_cash for each in found):
        doubts += _unread_cash(sheet.stated, total)
    wholes = [
        x
        for x in sheet.stated
        if x.is_a_total and x.money.currency in (None, currency or x.money.currency)
    ]
    return doubts + (_unmet_total(found, total, wholes) if total else [])


def against_the_weights(found: list[Valued], total: float | None, is_whole: bool) -> list[Caveat]:
    """`is_whole` says that a total has shown that no row is missing."""
    weighted = [x for x in found if x.entry.weight is not None]
    if 2 * len(weighted) <= len(found) or not _are_shares(weighted):
        return []
    doubts = [] if is_whole else _short_of_the_whole(weighted)
    if total is not None and (odd := _out_of_step(weighted)):
        message = (
            f"{lines_of(odd)}: the value is out of proportion to the weight, so it may be in "
            "another currency or unit than the rest. Add a column `currency` if one is missing."
        )
        doubts.append(Caveat(code="weights_disagree", message=message))
    return doubts


def _unmet_total(found: list[Valued], total: float, wholes: list[titles.Stated]) -> list[Caveat]:
    wholes = [each for each in wholes if each.money.amount / total > SMALLEST_TOTAL][:MOST_NOTES]
    parts = [[each for each in found if not each.holding.is_cash]]
    parts += [group for whole in _WHOLES for group in _groups(found, whole)]
    sums = [math.fsum(x.holding.market_value or 0 for x in part) for part in parts]
    if not wholes or any(
        abs(x - each.money.amount) <= ACCRUALS * abs(x) for each in wholes for x in sums
    ):
        return []
    return [totals.unmet([(wholes[0].line, wholes[0].money.amount, total)])]


def _unread_cash(stated: list[titles.Stated], total: float | None) -> list[Caveat]:
    cash = [x for x in stated if x.is_cash and abs(x.money.amount) > SLIGHT * abs(total or 0)]
    return [
        Caveat(
            code="rows_skipped",
            message=f"Line {each.line} states cash of {each.money.amount:,.2f} outside the table, "
            "and it is not in the book. If it should be, give it a row called Cash.",
        )
        for each in cash[:1]
    ]


def _unread_holdings(found: list[Valued], total: float | None, sheet: Sheet) -> list[Caveat]:
    held = {name for each in found for name in each.entry.identifiers}
    lines = [
        row.line
        for row in sheet.loose
        if held.isdisjoint(map(as_text, row.cells)) and _is_like_a_holding(row, total, sheet.mark)
    ]
    message = (
        f"{len(lines)} of the rows left out, from line {lines[0] if lines else 0} on, look like "
        "holdings. If they are, give them the same headers as the other holdings."
    )
    return [Caveat(code="rows_skipped", message=message)] if lines else []


def _is_like_a_holding(row: Row, total: float | None, mark: Mark | None) -> bool:
    """It has an ISIN and a number, or a number that is a quantity times a price."""
    try:
        figures = [x for cell in row.cells if (x := figure_of(cell, mark, row.line))]
    except InputError:
        return False
    numbers = [abs(x.number) for x in figures if x.symbol != "%" and abs(x.number) not in (0, 1)]
    numbers = [x for x in numbers[:MOST_NUMBERS] if abs(x / (total or math.inf) - 1) > ACCRUALS]
    if numbers[1:] and any(cell_words.ISIN.fullmatch(as_text(each)) for each in row.cells):
        return True
    return any(
        abs(x * y * size / value - 1) < CLOSE
        for x, y, value in combinations(numbers, 3)
        for size in (1, 0.01)
    )


def _are_shares(weighted: list[Valued]) -> bool:
    """In a table of a position's own fields, a weight with no value beside it is only a note."""
    return any(x.entry.value or not x.entry.columns.has_own_fields for x in weighted)


def _short_of_the_whole(weighted: list[Valued]) -> list[Caveat]:
    """Derivatives are weighed by their worth or by their exposure, so they can explain any sum."""
    for whole in _WHOLES:
        if all(_is_a_whole(each) for each in _groups(weighted, whole)):
            return []
    weight = sum(each.entry.weight or 0 for each in weighted)
    if any(x.entry.asset_class in DERIVATIVES and x.entry.weight for x in weighted):
        return []
    message = (
        f"The weights of the rows that were read sum to {weight:.4g}, and not to the whole. Check "
        "that the file lists all the holdings and the cash, and each only once."
    )
    return [Caveat(code="weights_disagree", message=message)]


def _is_a_whole(group: list[Valued]) -> bool:
    """Thousands of small weights are rounded too far to add up, but their values are not."""
    weights = [(x.entry.weight or 0, x.holding) for x in group]
    weight, largest = max(weights, key=lambda each: abs(each[0]))
    sums = (
        sum(x.market_value or 0 for _, x in weights) * weight / (largest.market_value or math.inf),
        sum(x for x, _ in weights),
        sum(abs(x) for x, _ in weights),
        sum(-abs(x) if _is_short(each) else x for x, each in weights),
        sum(x for x, each in weights if not each.is_cash),
    )
    return any(abs(each / whole - 1) < UNWEIGHED for each in sums for whole in (1, 100))


def _is_short(holding: Holding) -> bool:
    return (holding.quantity or holding.exposure or 0) < 0


def _out_of_step(weighted: list[Valued]) -> list[Entry]:
    """The fewest that any choice of the whole leaves. Small weights are rounded too far to tell."""
    own = [x for x in weighted if x.holding.market_value and x.entry.asset_class not in DERIVATIVES]
    weights = [abs(each.entry.weight or 0) for each in own]
    places = next((n for n in range(6) if all(round(x, n) == x for x in weights)), 6)
    own = [x for x, weight in zip(own, weights, strict=True) if weight > 5 / 10**places]
    tries = ([x for group in _groups(own, each) for x in _odd_ones(group)] for each in _WHOLES[:3])
    return min(tries, key=len)


def _odd_ones(group: list[Valued]) -> list[Entry]:
    points = {x.entry: abs((x.holding.market_value or 0) / (x.entry.weight or 1)) for x in group}
    usual = median(points.values())
    return [x for x, point in points.items() if not 1 / OUT_OF_STEP < point / usual < OUT_OF_STEP]


def _groups(found: list[Valued], key: Callable[[Entry], object]) -> list[list[Valued]]:
    groups = defaultdict[object, list[Valued]](list)
    for each in found:
        groups[key(each.entry)].append(each)
    return [*groups.values()]
