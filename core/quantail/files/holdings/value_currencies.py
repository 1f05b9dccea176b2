"""The currency of a bare "Market Value": it is either each holding's own, or one for them all."""

from statistics import median

from quantail.files.holdings.cash import currency_of_cash
from quantail.files.holdings.entries import Entry, Money
from quantail.files.holdings.money import UNNAMED, major
from quantail.files.holdings.multipliers import NEAR, is_unconverted


def settle_value_currencies(
    entries: list[Entry], reported: str | None, totals: list[Entry]
) -> None:
    """A value keeps no currency where nothing shows which it is."""
    values = {x: x.value.amount for x in entries if x.value and not x.value.currency}
    owns = {each: _own_currency(each) for each in values}
    currencies = {*owns.values()} - {None}
    ties = {each: is_unconverted(each) for each, own in owns.items() if own}
    at_par = {owns[each] for each, is_tied in ties.items() if is_tied}
    converted = {owns[each] for each, is_tied in ties.items() if is_tied is False} - at_par
    whole = sum(values.values())
    is_summed = any(x.value and abs(x.value.amount - whole) <= len(values) for x in totals)
    is_one = any(each.local_value for each in values) or bool(converted and len(at_par) < 2)
    is_one |= len(currencies) > 1 and (is_summed or _weights_follow(values, owns))
    # Interest keeps a bond's value only near its product.
    near_par = {owns[x] for x in ties if x.asset_class == "bond" and x.price and not converted}
    if is_one and len(at_par | near_par) > 1:  # the prices are converted too, but cash never is
        at_par = {owns[x] for x, is_tied in ties.items() if is_tied and (x.is_cash or x.rate == 1)}
    if is_one:
        common = reported or (at_par.pop() if len(at_par) == 1 else _hinted(entries) or UNNAMED)
    else:
        common = None if at_par else reported or _hinted(entries)
    for each, amount in values.items():
        is_own = owns[each] in at_par or len(currencies) == 1 or each.quantity is None
        own = owns[each] if is_own else None
        each.value = Money(amount, common or own or (None if owns[each] else reported))


def _own_currency(entry: Entry) -> str | None:
    if entry.is_cash:
        return currency_of_cash(entry)
    return major(entry.currency or (entry.price.currency if entry.price else None))


def _hinted(entries: list[Entry]) -> str | None:
    """The one currency that the table's other headers name, as "Cost (SEK)" does."""
    every = entries[0].columns.every
    named = {x.heading.currency for x in every if x.role in ("daily", "ordinary")} - {None}
    return major(named.pop()) if len(named) == 1 else None


def _weights_follow(values: dict[Entry, float], owns: dict[Entry, str | None]) -> bool:
    """Whether a point of weight is worth as much in each currency, by its largest holding."""
    weighted = sorted(
        (x for x in values if x.weight and values[x]), key=lambda x: abs(x.weight or 0)
    )
    points = [*{owns[each]: values[each] / (each.weight or 1) for each in weighted}.values()]
    usual = median(points or [0])
    return len(points) > 1 and 2 * sum(abs(x - usual) < NEAR * abs(usual) for x in points) > len(
        points
    )
