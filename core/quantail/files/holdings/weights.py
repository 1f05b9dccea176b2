"""Sizes that rest on a total: weights, and cash that only the title gives."""

from quantail.errors import InputError
from quantail.files.holdings.entries import Entry, Money, lines_of
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.sheet import Sheet
from quantail.files.tables.grid import Row

# Weights that sum to about 1 are fractions, and to about 100 per cent. How near is a judgement.
ABOUT = 0.1


def size_by_weights(
    entries: list[Entry],
    totals: list[Entry],
    sheet: Sheet,
    options: HoldingsOptions,
) -> None:
    """It gives a value to each entry that has nothing but a weight."""
    own = [x for x in entries if x.weight is not None and not x.has_amount]
    if not any(each.weight for each in own):
        if options.total_value:
            raise InputError(
                "invalid_request", "The file has sizes of its own. Remove `total_value`."
            )
        for each in own:
            each.exposure = 0.0
        return
    given = Money(options.total_value) if options.total_value else None
    point = None if given else _value_of_a_point(entries)
    if point is None:
        whole = given or _stated_total(totals, sheet, own)
        point = Money(whole.amount / _scale(entries), whole.currency)
    for each in own:
        each.value = Money((each.weight or 0) * point.amount, point.currency)


def title_cash(entries: list[Entry], sheet: Sheet) -> list[Entry]:
    """Cash that stands in a line of the title, if the total there is that much above the rows'."""
    if not entries or any(each.is_cash or not each.value for each in entries):
        return []
    held = sum(each.value.amount for each in entries if each.value)
    wholes = [each.money for each in sheet.stated if each.is_a_total]
    for line, _, cash in (each for each in sheet.stated if each.is_cash and each.money.amount):
        if any(abs(held + cash.amount - each.amount) < 0.02 * len(entries) for each in wholes):
            first = entries[0]
            value = Money(cash.amount, cash.currency or (first.value or cash).currency)
            return [Entry(Row(line, []), first.columns, label="Cash", value=value, is_cash=True)]
    return []


def _stated_total(totals: list[Entry], sheet: Sheet, weighted: list[Entry]) -> Money:
    stated = {each.value for each in totals if each.value}
    stated = stated or {each.money for each in sheet.stated if each.is_a_total}
    if len(stated) == 1:
        return stated.pop()
    raise InputError(
        "total_needed",
        f"{lines_of(weighted)}: there is only a weight, and the file states no one total of which "
        "it is a share. Set `total_value` to the book's value, or add a column `exposure`.",
    )


def _value_of_a_point(entries: list[Entry]) -> Money | None:
    """What a weight of 1 is worth, from the largest row that has both."""
    both = [(abs(x.weight), x.weight, x.value) for x in entries if x.weight and x.value]
    _, weight, value = max(both, key=lambda each: each[0], default=(0, 0, None))
    return Money(value.amount / weight, value.currency) if value else None


def _scale(entries: list[Entry]) -> float:
    """What the whole weighs: 1 or 100."""
    weights = [each.weight or 0 for each in entries]
    column = entries[0].columns.best("weight")
    if column and any("%" in str(each) for each in column.sample):
        return 100.0
    for whole in (100.0, 1.0):
        if any(abs(x / whole - 1) < ABOUT for x in (sum(weights), sum(map(abs, weights)))):
            return whole
    if column and "%" in column.title:
        return 100.0
    raise InputError(
        "ambiguous_number",
        f"The weights sum to {sum(weights):g}, which is neither 1 nor 100, so they may be "
        "fractions or per cent. Write each with a % sign.",
    )
