"""The multiplier that a row shows, from value = quantity x multiplier x price x exchange rate."""

from quantail.files.holdings import cell_words
from quantail.files.holdings.cell_words import AssetClass
from quantail.files.holdings.entries import Entry, Money
from quantail.files.holdings.money import COINS, is_roughly, major, rough_rate, share_of_major
from quantail.files.tables.grid import folded

# How near a product must come to the stated value: to show that no exchange rate lies between
# them, and to bear out a size, for which the price may be some hours older than the value. A
# bond's value may also hold a year's interest. All are judgements.
EXACT, NEAR, WITH_INTEREST = 0.001, 0.03, 0.15
# The factor by which an option's last price may be from its mark. It is a judgement.
STALE = 1.8
# A price is per unit, per 100 of face value, or per 10,000 units of a Japanese fund.
PER_100, PER_10_000 = 0.01, 0.0001
# The usual sizes of contracts. Any other is believed only of a row that is called a derivative.
CONTRACTS = (5, 10, 20, 25, 50, 100, 200, 250, 500, 1000, 2000, 2500, 5000, 10_000, 125_000)
DERIVATIVES = ("future", "option", "forward")


def class_of(entry: Entry) -> AssetClass | None:
    """Of a row that is not cash: from its column or caption, else from its name or its terms."""
    if entry.asset_class not in (None, "cash"):
        return entry.asset_class
    names = [each for each in (entry.label, entry.symbol) if each]
    if any(map(cell_words.OPTION_NAME.search, names)):
        return "option"
    if any(map(cell_words.FORWARD_NAME.search, names)) and not _is_a_funds(names[0]):
        return "forward"
    if any(map(cell_words.FUTURE_NAME.search, names)):
        return None if cell_words.COMPANY.search(folded(names[0])) else "future"
    return "bond" if entry.has_bond_terms or any(map(cell_words.BOND_NAME.search, names)) else None


def _is_a_funds(name: str) -> bool:
    """A fund may be named for its swap, and a swap for its fund."""
    return "UCITS" in name.upper()


def multiplier_shown(entry: Entry, value: Money, currency: str | None) -> float | None:
    """None if none explains the value. An exchange rate is tried before any contract's size."""
    ratio = _ratio(entry, value) * share_of_major(value.currency) / share_of_major(currency)
    own, target, slack = major(currency), major(value.currency), _rounding(entry, value)
    stated = entry.multiplier or 1.0
    if not own or not target or own == target:
        found = _at_par(entry, ratio, slack)
        if own != currency and (found or _at_par(entry, ratio / 100, slack)) == 100 * stated:
            return stated  # the currency says pence, and this price is in pounds
        return found
    is_converted = abs(ratio / stated - 1) < slack + EXACT  # the price, as well as the value
    if is_converted and entry.asset_class not in (*DERIVATIVES, "bond"):
        return stated
    is_converted_bond = entry.asset_class == "bond" and entry.price and entry.price.amount < 5
    if is_converted_bond and abs(ratio / PER_100 - 1) < WITH_INTEREST + slack:
        return PER_100  # which is also about what a yen is worth
    rough = rough_rate(own, target)
    rates = [entry.rate, 1 / entry.rate] if entry.rate and entry.rate > 0 else []
    for rate in (each for each in rates if not rough or is_roughly(each, rough)):
        if found := _at_par(entry, ratio / rate, slack + EXACT):
            return found
    if is_converted:
        return stated
    if rough:
        sizes = _quotations(entry) + [100.0] * (entry.asset_class == "option")
        if found := next((x for x in sizes if is_roughly(ratio / rough, x)), None):
            return found
    if entry.asset_class == "bond":
        return PER_100 if not rough or abs(ratio / PER_100 - 1) < WITH_INTEREST else None
    if entry.asset_class == "option" and not rough and _is_on_100(entry, ratio, slack):
        return 100.0
    return None if rough or entry.asset_class in DERIVATIVES else stated


def is_unconverted(entry: Entry) -> bool | None:
    """Whether its value is quantity x price with no exchange rate. None if that cannot be told."""
    if not (entry.value and (ratio := _ratio(entry, entry.value))):
        return None
    if entry.is_cash:  # it has no quotation, though a yen is worth about a hundredth
        return abs(ratio - 1) < EXACT + 0.5 / max(abs(entry.quantity or 0), 50)
    slack = EXACT + _rounding(entry, entry.value)
    ratios = (ratio, ratio * (1 - abs((entry.accrued or 0) / entry.value.amount)))
    sizes = _quotations(entry) + [100.0] * (entry.asset_class == "option")
    if any(abs(each / size - 1) < slack for each in ratios for size in sizes):
        return True
    if entry.asset_class in DERIVATIVES or _at_par(entry, ratio, slack):
        return None
    return False


def is_per_100(entry: Entry) -> bool:
    """Without a price, a bond shows that by a value near its quantity, or by its column's name."""
    value = entry.local_value or entry.value
    if value and entry.quantity:
        rate = rough_rate(major(entry.currency), value.currency) or 1.0
        is_near = 0.05 < abs(value.amount / entry.quantity) / rate < 2
        return is_near and (entry.asset_class == "bond" or _is_counted_by_par(entry))
    return _is_counted_by_par(entry) or (entry.is_face and entry.asset_class == "bond")


def _is_counted_by_par(entry: Entry) -> bool:
    """A nominal may also be a number of shares."""
    column = entry.columns.best("face")
    return bool(entry.is_face and column and not folded(column.title).startswith("nomina"))


def _quotations(entry: Entry) -> list[float]:
    stated = entry.multiplier or 1.0
    if entry.asset_class == "forward":  # whose gain may be any small share of its worth
        return [stated]
    is_japanese = "JPY" in (entry.currency, entry.value and entry.value.currency)
    is_a_fund = is_japanese or not (entry.label or "").isascii()
    # A bond future's stated size may be its face value, and an option's units may be its shares.
    may_be_less = stated == 1 or entry.asset_class == "option" or stated >= 100_000
    return [stated] + [stated * PER_100] * may_be_less + [PER_10_000] * (is_a_fund and stated == 1)


def _at_par(entry: Entry, ratio: float, slack: float) -> float | None:
    """For a ratio of value to quantity x price in which there is no exchange rate."""
    kind = entry.asset_class
    for each in _quotations(entry):
        below, above = _leeway(entry, each)
        if -below - slack < ratio / each - 1 < above + slack:
            return each
    if kind == "option" and _is_on_100(entry, ratio, slack):
        return 100.0
    if kind in ("future", "option") and not entry.multiplier:
        sizes, slack = [float(f"{ratio:.{digits}g}") for digits in (1, 2, 3)], slack + EXACT
    elif entry.multiplier in (None, 1):
        sizes, slack = [100.0] if kind in ("share", "fund") else [*CONTRACTS], slack + EXACT / 10
    else:
        return None
    return next((float(each) for each in sizes if abs(ratio - each) < slack * each), None)


def _is_on_100(entry: Entry, ratio: float, slack: float) -> bool:
    """An option's last trade may be far from the mark at which it is valued."""
    if abs(ratio / 100 - 1) < slack + NEAR:
        return True
    is_dear = entry.price is not None and entry.price.amount >= 1
    is_adjusted = is_dear and abs(ratio - round(ratio)) < 0.01
    return not (entry.multiplier or is_adjusted) and 1 / STALE < ratio / 100 < STALE


def _leeway(entry: Entry, multiplier: float) -> tuple[float, float]:
    """How far below and above it a ratio may lie. A yen, too, is worth about a hundredth."""
    if multiplier == (entry.multiplier or 1.0) or major(entry.currency) in COINS:
        return NEAR, WITH_INTEREST if entry.asset_class == "bond" else NEAR
    is_near_par = entry.asset_class is None and entry.price and 50 < entry.price.amount < 150
    if entry.asset_class == "bond":
        return NEAR, WITH_INTEREST
    return EXACT, WITH_INTEREST / 2 if is_near_par else EXACT


def _ratio(entry: Entry, value: Money) -> float:
    """Of the value to quantity x price, or zero if one is lacking."""
    price = 1.0 if entry.is_cash else entry.price.amount if entry.price else 0.0
    return abs(value.amount / entry.quantity / price) if entry.quantity and price else 0.0


def _rounding(entry: Entry, value: Money) -> float:
    """The share by which a product may be out, with a small price in cents or a value in units."""
    price = abs(entry.price.amount) if entry.price else 1.0
    of_price = 0.005 / price if 0 < price < 10 and round(price, 2) == price else 0.0
    of_value = (0.5 if value.amount.is_integer() else 0.005) / abs(value.amount)
    return min(of_price + of_value, 0.5)
