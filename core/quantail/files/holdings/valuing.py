"""From an entry to its holding: its sign, its multiplier and its currencies."""

import math
from collections import defaultdict
from dataclasses import replace
from statistics import median_low
from typing import NamedTuple

from quantail.errors import Caveat
from quantail.files.holdings import cell_words
from quantail.files.holdings.cash import currency_of_cash
from quantail.files.holdings.columns import text_at
from quantail.files.holdings.content import Holding
from quantail.files.holdings.entries import Entry, Money, lines_of
from quantail.files.holdings.money import (
    COINS,
    UNNAMED,
    currency_called,
    is_roughly,
    major,
    rough_rate,
)
from quantail.files.holdings.multipliers import (
    EXACT,
    PER_100,
    is_per_100,
    is_unconverted,
    multiplier_shown,
)
from quantail.files.holdings.tags import cleaned

# A stated value below this share of a contract's worth is only its gain. It is a judgement.
LARGEST_GAIN = 0.25
# The factor by which a value may differ from what the other rows imply. It is a judgement.
OUT_OF_STEP = 1.25


class Valued(NamedTuple):
    entry: Entry
    holding: Holding
    is_borne_out: bool | None = None  # by its own price and value; None if it lacks one


def valued(entry: Entry) -> Valued:
    cells, columns, value = entry.row.cells, entry.columns, entry.value
    base = Holding(
        entry.line,
        tuple(map(cleaned, entry.identifiers)),
        entry.label and cleaned(entry.label),
        currency=entry.currency,
        market_value=_with_side(value.amount, entry) if value else None,
        value_currency=value.currency if value and value.currency != UNNAMED else None,
        future=entry.future,
        fx_series_name=text_at(cells, columns.best("fx")),
        proxy_series_name=text_at(cells, columns.best("proxy")),
        kind=text_at(cells, columns.best("kind")),
        change=text_at(cells, columns.best("change")),
        tags=entry.tags,
    )
    if entry.sensitivities:
        return Valued(entry, replace(base, sensitivities=entry.sensitivities))
    if entry.is_cash:
        return Valued(entry, _as_cash(entry, base))
    if entry.future is None and entry.asset_class == "future":
        base = replace(base, future=True)
    has_only_a_value = entry.quantity == 0 and base.market_value and not base.future
    if entry.quantity is not None and not has_only_a_value:
        return _counted(entry, base, entry.quantity)
    if (
        entry.exposure
        and value
        and entry.asset_class == "forward"
        and abs(value.amount) <= LARGEST_GAIN * abs(entry.exposure)
    ):
        base = replace(base, market_value=value.amount, future=True)
    sizes = (entry.exposure, entry.notional if base.future else None, base.market_value)
    size = next((each for each in sizes if each is not None), entry.notional or 0.0)
    return Valued(entry, _as_exposure(entry, base, _with_side(size, entry)))


def with_options_sized(found: list[Valued]) -> list[Valued]:
    """One that is worth nothing shows no size. It has that of the others, or that of its symbol."""
    options = [x for x in found if x.entry.asset_class == "option" and x.holding.quantity]
    shown = {each.holding.multiplier or 1.0 for each in options if each.is_borne_out}
    sized = {}
    for entry, holding, is_borne_out in options:
        if holding.multiplier or is_borne_out is not None:
            continue
        is_listed = any(map(cell_words.LISTED_OPTION.fullmatch, entry.identifiers))
        sizes = shown if shown and holding.market_value == 0 else {100.0} if is_listed else set()
        if len(sizes) == 1:
            own = replace(holding, multiplier=min(sizes), future=bool(holding.future))
            sized[entry] = Valued(entry, own)
    return [sized.get(each.entry, each) for each in found]


def doubts_of_size(found: list[Valued]) -> list[Caveat]:
    odd = [each.entry for each in found if each.is_borne_out is False] or _at_odd_rates(found)
    unsized = [
        entry
        for entry, holding, is_borne_out in found
        if holding.quantity and holding.multiplier is None and not is_borne_out
        if entry.asset_class in ("future", "option") or _may_be_a_face_value(entry)
    ]
    messages = {
        "multiplier_unknown": unsized
        and f"{lines_of(unsized)}: the file does not show the multiplier, so it was taken as 1. "
        "Add a column `multiplier`, with a contract's size, or 0.01 for a bond's face value.",
        "rows_do_not_add_up": odd
        and f"{lines_of(odd)}: quantity x price is not the stated value, and no multiplier or "
        "exchange rate explains it. Add a column `multiplier` or `currency` if one is missing.",
    }
    return [Caveat(code=code, message=text) for code, text in messages.items() if text]


def _at_odd_rates(found: list[Valued]) -> list[Entry]:
    """Almost any ratio may be an exchange rate, but it is the same for all in one currency."""
    rates = defaultdict[object, dict[Entry, float]](dict)
    for entry, holding, is_borne_out in found:
        value, own = entry.value, holding.currency
        if not (is_borne_out and value and value.currency and own and entry.price):
            continue
        worth = (holding.quantity or 0) * (holding.multiplier or 1) * entry.price.amount
        is_coarse = abs(value.amount) < 10 or abs(entry.price.amount) < 0.1
        if worth and major(value.currency) != major(own) and not (holding.future or is_coarse):
            rates[own, value.currency, entry.columns][entry] = abs(value.amount / worth)
    usual = {key: median_low(own.values()) for key, own in rates.items()}
    return [
        entry
        for key, own in rates.items()
        for entry, rate in own.items()
        if not 1 / OUT_OF_STEP < rate / usual[key] < OUT_OF_STEP
    ]


def _may_be_a_face_value(entry: Entry) -> bool:
    """Bonds come in round thousands, and units of a fund of them seldom do."""
    return entry.asset_class == "bond" and not entry.value and (entry.quantity or 0) % 1000 == 0


def _counted(entry: Entry, base: Holding, quantity: float) -> Valued:
    value, price = entry.local_value or entry.value, entry.price.amount if entry.price else 0.0
    currency, future = _price_currency(entry), base.future
    worth = abs(quantity * price * (entry.multiplier or 1))
    is_a_gain = value is not None and abs(value.amount) <= LARGEST_GAIN * worth
    shown, is_borne_out = _shown(entry, currency, bool(future))
    multiplier = shown or entry.multiplier
    is_a_contract = (multiplier or 1) > 1 and entry.asset_class is None
    if future is None and is_a_contract and is_a_gain and (entry.notional or not shown):
        future = True
    if future is None and _is_valued_by_its_gain(entry, currency):
        future = True
    if multiplier in (None, 1) and not (price and value) and is_per_100(entry):
        multiplier = PER_100
    is_in_coins = shown == PER_100 != entry.multiplier and entry.asset_class != "bond"
    if is_in_coins and currency in COINS:
        multiplier, currency = entry.multiplier, COINS[currency]
    if future is None and multiplier not in (None, 1):
        future = False if entry.asset_class or multiplier == PER_100 else None

    # A short position may show by its value alone, and a future's gain keeps its own sign.
    is_worth = not future or bool(shown and not entry.notional)
    if entry.side == -1 or (is_worth and shown and price > 0 and value and value.amount < 0):
        quantity = -abs(quantity)
    stated = entry.value.amount if entry.value else None
    if stated and is_worth and quantity < 0 <= price:
        stated = -abs(stated)
    if future and multiplier is None and entry.notional and entry.asset_class != "forward":
        exposure = math.copysign(entry.notional, quantity)
        return Valued(
            entry, _as_exposure(entry, replace(base, currency=currency, future=True), exposure)
        )
    holding = replace(
        base,
        quantity=quantity,
        multiplier=None if multiplier == 1 and not entry.multiplier else multiplier,
        currency=currency,
        future=future,
        market_value=stated,
        notional=_notional(entry, quantity) if future else None,
    )
    return Valued(entry, holding, is_borne_out or (None if future else is_borne_out))


def _notional(entry: Entry, quantity: float) -> float | None:
    """A currency's forward has none by which a proxy could stand in for it."""
    is_of_a_currency = currency_called(entry.name) or cell_words.PAIR.search(entry.label or "")
    return (
        math.copysign(entry.notional, quantity) if entry.notional and not is_of_a_currency else None
    )


def _is_valued_by_its_gain(entry: Entry, currency: str | None) -> bool:
    """As a swap or a forward is, where quantity x price is not its value."""
    value = entry.local_value or entry.value
    if value is None or entry.asset_class not in ("forward", "share", None):
        return False
    is_forward, price = entry.asset_class == "forward", entry.price.amount if entry.price else 1.0
    worth = (entry.quantity or 0) * price if is_forward else entry.notional or 0
    if not worth or abs(value.amount) > LARGEST_GAIN * abs(worth):
        return False
    return not (value.amount and entry.price and multiplier_shown(entry, value, currency))


def _shown(
    entry: Entry, currency: str | None, is_a_future: bool
) -> tuple[float | None, bool | None]:
    """The multiplier that its value or its notional shows, and whether one does, if it could."""
    value = entry.local_value or entry.value
    notional = Money(entry.notional or 0.0, entry.value.currency if entry.value else None)
    stated = [each for each in (value, notional) if each and each.amount]
    if not (stated and entry.quantity and entry.price and entry.price.amount):
        return None, None
    if is_a_future and entry.notional:
        stated = [notional]
    for each in stated:
        found = multiplier_shown(entry, each, currency)
        if found and not (is_a_future and _may_be_a_gain(entry, each, found)):
            return found, True
    return None, False


def _may_be_a_gain(entry: Entry, value: Money, multiplier: float) -> bool:
    """A future's gain over quantity x price is now and then a round number by chance."""
    is_opposed = value.amount * (entry.quantity or 0) < 0 and entry.side is None
    is_unusual = multiplier < 1 or (multiplier > 2 and multiplier % 5 != 0)
    return not (entry.notional or entry.multiplier) and (is_opposed or is_unusual)


def _price_currency(entry: Entry) -> str | None:
    """The price's own cell or header may show pence where the row's currency says pounds."""
    shown = entry.price.currency if entry.price else None
    if entry.currency and major(shown) != major(entry.currency):
        return entry.currency
    found = shown or entry.currency or (entry.local_value.currency if entry.local_value else None)
    if found or not entry.value or entry.value.currency == UNNAMED:
        return found
    return entry.value.currency if is_unconverted(entry) else None


def _as_cash(entry: Entry, base: Holding) -> Holding:
    currency, value = currency_of_cash(entry), entry.local_value or entry.value
    label = base.label or next(iter(base.identifiers), None)
    base = replace(base, identifiers=(), is_cash=True, label=label, currency=currency)
    is_a_token = value is not None and _is_a_token(entry.quantity, currency, value)
    if entry.quantity and not is_a_token:
        amount = -abs(entry.quantity) if value and value.amount < 0 else entry.quantity
        is_at_par = value and abs(value.amount / amount - 1) < EXACT
        own = currency or (base.value_currency if is_at_par else None)
        return replace(base, quantity=_with_side(amount, entry), currency=own)
    if entry.quantity == 0 and entry.exposure is None and not value:
        return replace(base, quantity=0.0)
    if entry.exposure is not None or not value:
        return replace(base, exposure=_with_side(entry.exposure or 0.0, entry))
    if currency and not entry.local_value and value.currency not in (None, currency):
        return _as_exposure(
            entry, base, _with_side(value.amount, entry)
        )  # it is known only as converted
    own = currency or base.value_currency
    return replace(base, quantity=_with_side(value.amount, entry), currency=own)


def _is_a_token(quantity: float | None, currency: str | None, value: Money) -> bool:
    """Cash may be counted as one item, or in hundreds."""
    rough = rough_rate(currency, value.currency)
    is_in_hundreds = quantity and rough and is_roughly(abs(value.amount / quantity), 100 * rough)
    return quantity == 1 or bool(is_in_hundreds)


def _as_exposure(entry: Entry, base: Holding, amount: float) -> Holding:
    """A column `exposure` is in the book's currency unless it names one; a value, in the file's."""
    column = None if entry.exposure is None else entry.columns.best("exposure")
    currency = column.heading.currency if column else base.value_currency
    return replace(base, exposure=amount, exposure_currency=currency)


def _with_side(amount: float, entry: Entry) -> float:
    return -abs(amount) if entry.side == -1 else amount
