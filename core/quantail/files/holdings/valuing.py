"""Each holding's multiplier and currencies, from value = quantity x multiplier x price x rate."""

import math
from collections import Counter
from dataclasses import replace
from statistics import median

from quantail.errors import Caveat
from quantail.files.holdings import cell_words
from quantail.files.holdings.cash import ROUGHLY, currency_of_cash
from quantail.files.holdings.columns import text_at
from quantail.files.holdings.content import Holding
from quantail.files.holdings.entries import Entry, Money, lines_of
from quantail.files.holdings.money import COINS, major, rough_rate, share_of_major
from quantail.files.holdings.tags import cleaned

# How near a product must come to the stated value: to show that no exchange rate lies between
# them, and to bear out a size, for which a price may be a few hours older than the value. A bond's
# value may also hold a year's interest. All are judgements.
EXACT, NEAR, WITH_INTEREST = 0.001, 0.03, 0.15
# Prices are per unit, per 100 of face value, or per 10,000 units of a Japanese fund.
PER_100 = 0.01
QUOTATIONS = (1.0, PER_100, 0.0001)  # as above
# The usual sizes of contracts. Any other is believed only of a row that is called a derivative.
CONTRACTS = (10, 20, 25, 50, 100, 200, 250, 500, 1000, 2500, 5000, 10_000, 100_000, 125_000)
_DERIVATIVES = ("future", "option", "forward")


def settle_value_currencies(entries: list[Entry], reported: str | None) -> None:
    """A bare "Market Value" is either in each holding's currency, or all in one."""
    bare = [each for each in entries if each.value and not each.value.currency]
    currencies = {_own_currency(each) for each in bare} - {None}
    ties = {x: _is_unconverted(x) for x in bare if _own_currency(x)}
    at_par = Counter(_own_currency(x) for x, is_tied in ties.items() if is_tied)
    converted = {_own_currency(x) for x, is_tied in ties.items() if is_tied is False}
    converted -= at_par.keys()
    is_based = any(each.local_value for each in bare) or _weights_follow_values(bare)
    if len(currencies) > 1 and len(at_par) > 1 and is_based:  # the prices are converted too
        at_par = Counter(_own_currency(x) for x in ties if ties[x] and (x.is_cash or x.rate == 1))
    if len(currencies) == 1 and not converted and not (reported and not at_par):
        common = None if is_based and any(x.local_value for x in bare) else currencies.pop()
        common = common or reported
    elif is_based or converted or not at_par:
        common = reported or (next(iter(at_par)) if len(at_par) == 1 else None)
        if not common and (is_based or (converted and len(at_par) < 2)):
            common = UNNAMED
    else:
        common = None
    for each in bare:
        own = _own_currency(each) if len(at_par) > 0 else None
        each.value = Money((each.value or Money(0)).amount, common or own)


# It stands for one currency in which all the values are, where the file does not say which.
UNNAMED = "?"


def holding_of(entry: Entry) -> tuple[Holding, bool | None]:
    """With whether its own price and value bear its size out. None if it lacks one of them."""
    sign = -1 if entry.side == -1 else None
    value = entry.value
    base = Holding(
        entry.line,
        tuple(map(cleaned, entry.identifiers)),
        entry.label and cleaned(entry.label),
        market_value=value and _signed(value.amount, sign),
        value_currency=value.currency if value and value.currency != UNNAMED else None,
        fx_series_name=text_at(entry.row.cells, entry.columns.best("fx")),
        proxy_series_name=text_at(entry.row.cells, entry.columns.best("proxy")),
        kind=text_at(entry.row.cells, entry.columns.best("kind")),
        change=text_at(entry.row.cells, entry.columns.best("change")),
        tags=entry.tags,
    )
    if entry.sensitivities:
        return replace(base, sensitivities=entry.sensitivities, currency=entry.currency), None
    if entry.is_cash:
        return _as_cash(entry, base), None
    if entry.quantity is None:
        size = next(x for x in (entry.exposure, entry.notional, base.market_value) if x is not None)
        future = entry.future if entry.future is not None else entry.asset_class == "future" or None
        exposure = _signed(size, sign)
        return replace(base, exposure=exposure, currency=entry.currency, future=future), None
    return _counted(entry, base)


def doubts(entries: list[Entry], found: list[tuple[Holding, bool | None]]) -> list[Caveat]:
    pairs = [*zip(entries, found, strict=True)]
    odd = [x for x, (_, is_met) in pairs if is_met is False and x.asset_class != "forward"]
    unsized = [
        entry
        for entry, (holding, is_met) in pairs
        if entry.asset_class in ("future", "option") and entry.quantity
        if holding.multiplier is None and not is_met
    ]
    messages = {
        "rows_do_not_add_up": odd
        and f"{lines_of(odd)}: quantity x price is not the stated value, and no multiplier or "
        "exchange rate explains it. Add a column `multiplier` or `currency` if one is missing.",
        "multiplier_unknown": unsized
        and f"{lines_of(unsized)}: the file does not show the size of a contract, so it was taken "
        "as 1. Add a column `multiplier`.",
    }
    return [Caveat(code=code, message=text) for code, text in messages.items() if text]


def _counted(entry: Entry, base: Holding) -> tuple[Holding, bool | None]:
    quantity, value = entry.quantity or 0.0, entry.local_value or entry.value
    currency = _price_currency(entry)
    kind: str | None = entry.asset_class if entry.asset_class != "cash" else None
    kind = kind or _class_by_name(entry)
    future = entry.future if entry.future is not None else kind == "future" or None
    multiplier, is_met = entry.multiplier, None
    worth = Money(entry.notional, value and value.currency) if entry.notional else None
    price = entry.price.amount if entry.price else 0.0
    for stated in (worth, value) if future or not (value and value.amount) else (value,):
        if stated and stated.amount and price and quantity and not is_met:
            ratio = abs(stated.amount / quantity / price)
            shown = _multiplier_shown(
                entry, ratio, kind, currency, stated.currency, abs(stated.amount)
            )
            is_met, multiplier = shown is not None, shown or multiplier
            if stated is worth and is_met and not (value and value.amount):
                future = future if future is not None else kind != "option"
    is_a_gain = bool(
        value and price and abs(value.amount) < abs(quantity * price) * (multiplier or 1) / 4
    )
    if future is None and kind is None and (entry.multiplier or 1) > 1 and is_a_gain and not is_met:
        future = True
    if future and not is_met:
        is_met = None
    if not price and multiplier in (None, 1) and _is_per_100(entry, kind):
        multiplier = PER_100
    if (
        multiplier == PER_100
        and entry.multiplier != PER_100
        and kind != "bond"
        and currency in COINS
    ):
        multiplier, currency = None, COINS[currency or ""]
    if multiplier == 1 and entry.multiplier is None:
        multiplier = None
    if future is None and multiplier not in (None, 1) and (kind or multiplier == PER_100):
        future = False
    is_short = entry.side == -1 or (
        entry.side is None
        and is_met
        and price > 0
        and (value or Money(0)).amount < 0
        and not future
    )
    quantity = -abs(quantity) if is_short else quantity
    stated_value = entry.value.amount if entry.value else None
    if stated_value and not (future and (is_a_gain or not price)) and price >= 0:
        stated_value = math.copysign(stated_value, quantity) if quantity < 0 else stated_value
    return replace(
        base,
        quantity=quantity,
        multiplier=multiplier,
        currency=currency,
        future=future,
        market_value=stated_value,
    ), is_met


def _multiplier_shown(
    entry: Entry,
    ratio: float,
    kind: str | None,
    currency: str | None,
    target: str | None,
    value: float,
) -> float | None:
    """From value / (quantity x price). An exchange rate is tried before any contract's size."""
    ratio *= share_of_major(target) / share_of_major(currency)
    if not 0 < ratio < math.inf:
        return None
    own = entry.multiplier or 1.0
    quoted = [own * each for each in QUOTATIONS]
    if currency != major(currency):  # a file may say pence of a price that it gives in pounds
        quoted = [own]
    is_foreign = bool(currency and target and major(currency) != major(target))
    rough = rough_rate(major(currency), major(target)) if is_foreign else None
    rates = [entry.rate, 1 / entry.rate] if entry.rate and entry.rate > 0 and is_foreign else []
    if rough:
        rates = [each for each in rates if rough / ROUGHLY < each < rough * ROUGHLY]
    slack = _rounding(entry, value)
    for rate in rates or [1.0] * (not is_foreign):
        for each in quoted:
            is_a_bond = each == PER_100 * own and each != own and kind in (None, "bond")
            if abs(ratio / rate / each - 1) < slack + (
                WITH_INTEREST if is_a_bond and (kind or currency) else NEAR
            ):
                return each
        if size := _contract_size(ratio / rate, kind, slack + EXACT * (rate != 1)):
            return size
    if not is_foreign:
        is_in_pounds = currency != major(currency) and abs(ratio / own / 100 - 1) < NEAR
        return own if is_in_pounds else None
    if abs(ratio / own - 1) < slack + EXACT:  # the price is converted too
        return own
    if (
        kind == "bond"
        and abs(ratio / PER_100 - 1) < WITH_INTEREST
        and not (rough and 1 / ROUGHLY < rough / PER_100 < ROUGHLY)
    ):
        return PER_100
    if rough is None:
        return own if kind != "bond" else PER_100
    sizes = [*quoted, 100.0] if kind == "option" else quoted
    return next((x for x in sizes if 1 / ROUGHLY < ratio / rough / x < ROUGHLY), None)


def _contract_size(ratio: float, kind: str | None, slack: float) -> float | None:
    if kind == "option" and abs(ratio / 100 - 1) < NEAR + slack:
        return 100.0
    sizes = [float(f"{ratio:.{digits}g}") for digits in (1, 2, 3, 4)]
    if kind not in _DERIVATIVES:
        sizes = [*map(float, CONTRACTS)] if kind in (None, "bond") else []
    limit = slack + (EXACT if kind in _DERIVATIVES else EXACT / 10)
    return next((each for each in sizes if abs(ratio / each - 1) < limit), None)


def _rounding(entry: Entry, value: float) -> float:
    """The share by which a product may be out, with a price in cents and a value in units."""
    price = abs(entry.price.amount) if entry.price else 1.0
    of_price = 0.005 / price if round(price, 2) == price and price < 1 else 0.0
    return min(of_price + (0.5 if value.is_integer() else 0.005) / value, 0.6)


def _is_per_100(entry: Entry, kind: str | None) -> bool:
    """Without a price, a bond shows that by a value near its quantity, or by its column's name."""
    value = entry.local_value or entry.value
    if not value or not entry.quantity:
        column = entry.columns.best("face")
        return entry.is_face and bool(
            (column and "nomina" not in column.title.lower()) or kind == "bond"
        )
    rate = rough_rate(major(entry.currency), value.currency) or 1.0
    return kind == "bond" and 0.05 < abs(value.amount / entry.quantity) / rate < 2


def _class_by_name(entry: Entry) -> str | None:
    names = f"{entry.label or ''} {entry.symbol or ''}".strip()
    if cell_words.OPTION_NAME.search(names):
        return "option"
    if cell_words.FUTURE_NAME.search(names):
        return "future"
    return "bond" if cell_words.BOND_NAME.search(names) else None


def _price_currency(entry: Entry) -> str | None:
    """The price's own cell or header may show pence where the row's currency says pounds."""
    shown = entry.price.currency if entry.price else None
    if entry.currency and major(shown) != major(entry.currency):
        return entry.currency
    found = shown or entry.currency or (entry.local_value.currency if entry.local_value else None)
    if found or not entry.value or entry.value.currency == UNNAMED:
        return found
    return entry.value.currency if _is_unconverted(entry) else None


def _as_cash(entry: Entry, base: Holding) -> Holding:
    currency, sign = currency_of_cash(entry), -1 if entry.side == -1 else None
    base = replace(
        base, identifiers=(), is_cash=True, label=base.label or (base.identifiers or (None,))[0]
    )
    value = entry.local_value or entry.value
    if entry.quantity or (entry.quantity == 0 and not value):
        amount = (
            math.copysign(entry.quantity, value.amount)
            if value and value.amount < 0
            else entry.quantity
        )
        is_at_par = value and abs(abs(value.amount / (amount or 1)) - 1) < EXACT
        own = value.currency if value and is_at_par and value.currency != UNNAMED else None
        return replace(base, quantity=_signed(amount, sign), currency=currency or own)
    if entry.exposure is not None or not value:
        return replace(base, exposure=_signed(entry.exposure or 0.0, sign), currency=currency)
    if currency and not entry.local_value and value.currency not in (None, currency):
        return replace(
            base, exposure=base.market_value, currency=currency
        )  # known only as converted
    return replace(
        base, quantity=_signed(value.amount, sign), currency=currency or base.value_currency
    )


def _signed(amount: float, sign: int | None) -> float:
    return sign * abs(amount) if sign else amount


def _own_currency(entry: Entry) -> str | None:
    if entry.is_cash:
        return currency_of_cash(entry)
    return major(entry.currency or (entry.price.currency if entry.price else None))


def _is_unconverted(entry: Entry) -> bool | None:
    """Whether its value is quantity x price with no exchange rate. None if that cannot be told."""
    price = 1.0 if entry.is_cash else entry.price.amount if entry.price else None
    if not (entry.value and entry.value.amount and entry.quantity and price):
        return None
    value = abs(entry.value.amount)
    ratio = value / abs(entry.quantity * price * (entry.multiplier or 1))
    ratios = (ratio, ratio * (1 - abs(entry.accrued or 0) / value))
    slack = EXACT + _rounding(entry, value)
    if any(abs(each / size - 1) < slack for each in ratios for size in (*QUOTATIONS, 100)):
        return True
    kind = entry.asset_class or _class_by_name(entry)
    return None if kind in (*_DERIVATIVES, "bond") or abs(ratio - 1) < EXACT * 10 else False


def _weights_follow_values(entries: list[Entry]) -> bool:
    """Then the values are in one currency, whatever those of the holdings are."""
    totals: dict[str | None, list[tuple[float, float]]] = {}
    for each in entries:
        if each.weight and each.value and each.value.amount:
            totals.setdefault(_own_currency(each), []).append((each.weight, each.value.amount))
    found = [
        x[1] / x[0]
        for x in (max(own, key=lambda x: abs(x[0])) for own in totals.values())
        if abs(x[0]) > 0.2 or not 0
    ]
    return len(found) > 1 and sum(abs(x / median(found) - 1) < NEAR for x in found) > len(found) / 2
