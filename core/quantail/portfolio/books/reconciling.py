"""Setting a position's value beside the one that its source states.

They agree if the stated value is near ours at the close of the valuation day, or of the day before.
Near is within a few of the series' usual daily moves, and more where its price is older than that.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from quantail.base import Array
from quantail.errors import Caveat
from quantail.formatting import amount
from quantail.portfolio.books.legs import minor_share
from quantail.portfolio.books.rates import Rate, Rates, place_on
from quantail.portfolio.positions import MOST_NAMED, Position, label_of
from quantail.series import Series
from quantail.series.currencies import currency_of

# All of these are judgements. Values may differ by so many mean absolute moves of the last days,
# which is about three standard deviations, and always by the least share.
USUAL_MOVES, RECENT_DAYS, LEAST_TOLERANCE = 4.0, 20, 0.01
MOST_TOLERANCE = 0.3  # however old the price is, so that a split of 3 for 2 still shows
ACCRUED_INTEREST = 0.06  # the most that a bond's stated value may hold beyond its clean price
ROUNDED_TO = 0.5  # of the currency's unit, since some sources state whole amounts
LARGEST_GAIN = 0.5  # of its notional: a future's stated value below that is its open gain
WRONG_SIZES = (2, 2.5, 4, 5, 10, 100, 1000)  # of one contract over another, or over its coin
SPLITS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50)  # the usual ratios
NEAR_A_SPLIT = 0.03  # they lie so close together that a wider band would hold any ratio


class Mismatch(NamedTuple):
    position: int
    stated: float
    ours: float
    tolerance: float  # in logs


def stated_value(position: Position, rates: Rates, day: date | None) -> float | None:
    """Its `market_value` in the book's currency. It is taken as in its own, unless it names one.

    Args:
        position: As the user gave it.
        rates: The book's.
        day: That of the valuation.
    """
    if position.market_value is None:
        return None
    rate, share = _unit_of_the_stated(position, rates)
    value = position.market_value * share * (_last_two(rate.series, day)[-1] if rate else 1)
    is_short = position.unpriced and position.amount < 0 and not position.is_future
    return -abs(value) if is_short else value


def mismatch_caveats(
    positions: Sequence[Position], rates: Rates, day: date | None
) -> Iterator[Caveat]:
    """Name the largest differences, each with its likely cause."""
    found = [x for index, each in enumerate(positions) if (x := _mismatch(index, each, rates, day))]
    found.sort(key=lambda each: -abs(each.stated - each.ours))
    sentences = [
        f"{label_of(each.position, positions[each.position].name)} is stated at "
        f"{amount(each.stated, 7)}, and valued at {amount(each.ours, 7)}. "
        f"{_awaited(each, positions[each.position], day)}{_cause(each, rates.used, day)}"
        for each in found[:MOST_NAMED]
    ]
    if more := len(found) - len(sentences):
        sentences.append(f"{more:,} more positions differ.")
    if found:
        message = f"{' '.join(sentences)} The figures rest on our values."
        yield Caveat(code="value_mismatch", message=message)


def _unit_of_the_stated(position: Position, rates: Rates) -> tuple[Rate | None, float]:
    """The rate of the currency that its `market_value` is in, and the share of that for a coin.

    Args:
        position, rates: As for `stated_value`.
    """
    named, own = currency_of(position.value_currency), currency_of(position.currency)
    if named is None or (own and own.code == named.code):
        return rates.of(position), named.share if named else 1.0
    return rates.of_currency(named.code), named.share


def _mismatch(index: int, position: Position, rates: Rates, day: date | None) -> Mismatch | None:
    series, stated = position.series, position.market_value
    has_a_price = series is None or series.kind == "prices"
    if stated is None or position.sensitivities or position.unpriced or not has_a_price:
        return None
    if position.exposure is not None and series is not None and series.change == "absolute":
        return None  # that is a number of units, and no holding
    rate = rates.of(position)
    own_rates = _last_two(rate.series, day) if rate else np.ones(2)
    ours = np.full(2, position.amount)
    if position.quantity is not None:
        ours *= minor_share(position) * own_rates * (_last_two(series, day) if series else 1)
    of_stated, share = _unit_of_the_stated(position, rates)
    units = [share * (_last_two(of_stated.series, day) if of_stated else np.ones(2))]
    if rate and position.value_currency is None:
        units.append(np.ones(2))
    tolerance = _tolerance([series, rate.series if rate else None], day)
    accrued = ACCRUED_INTEREST * ((position.multiplier or 1) < 1)
    for theirs in (ours / each for each in units):
        low = np.abs(theirs).min() * math.exp(-tolerance) - ROUNDED_TO
        high = np.abs(theirs).max() * math.exp(tolerance + accrued) + ROUNDED_TO
        if low <= stated * math.copysign(1, theirs[-1]) <= high:
            return None
    candidates = [Mismatch(index, stated, ours[-1] / each[-1], tolerance) for each in units]
    if position.is_future and _is_a_gain(position, candidates, rates, day):
        return None
    return max(candidates, key=lambda each: _known_cause(each, (), day) is not None)


def _is_a_gain(
    position: Position, candidates: Sequence[Mismatch], rates: Rates, day: date | None
) -> bool:
    """Whether a future's stated value may be its open gain, and not a notional of another size.

    Only one that is said to be a future may state a gain other than zero.
    """
    if not (position.future and position.market_value):
        return not position.market_value
    prices = [_last_two(each.series, day)[-1] for each in rates.used]
    ratios = [*WRONG_SIZES, position.multiplier or 1, *prices, *(1 / each for each in prices)]
    exact = [each._replace(tolerance=LEAST_TOLERANCE) for each in candidates]
    is_small = abs(exact[0].stated) < LARGEST_GAIN * abs(exact[0].ours)
    return is_small and not any(_is_near(each, 1 / ratio) for each in exact for ratio in ratios)


def _last_two(series: Series, day: date | None) -> Array:
    """Its values at the close before that day's, and at that day's. Shape (2,).

    Args:
        series: Prices.
        day: None is its last.
    """
    place = place_on(series, day)
    return series.values[[max(place - 1, 0), place]]


def _tolerance(parts: Iterable[Series | None], day: date | None) -> float:
    """By how much, in logs, two valuations of one day may differ.

    Args:
        parts: The price and the exchange rate, as far as there are any.
        day: That of the valuation. Each day since a series' last value adds a day's variance.
    """
    variance = 0.0
    for series in filter(None, parts):
        place = place_on(series, day)
        recent = series.values[max(place - RECENT_DAYS, 0) : place + 1]
        move = np.abs(np.diff(recent)).sum() / max(np.abs(recent[1:]).sum(), 1e-300)
        late = (day - series.dates[place].item()).days if day and series.dates is not None else 0
        variance += (USUAL_MOVES * move) ** 2 * max(late, 1)
    return min(max(variance**0.5, LEAST_TOLERANCE), MOST_TOLERANCE)


def _is_near(found: Mismatch, ratio: float) -> bool:
    """Whether the stated value is about that multiple of ours.

    Args:
        found: The two values.
        ratio: With its sign.
    """
    expected = ratio * found.ours
    return abs(found.stated - expected) <= found.tolerance * abs(expected)


def _awaited(found: Mismatch, position: Position, day: date | None) -> str:
    """That the market may explain it. It is still told, since prices may always be a day late."""
    last = position.series.dates if position.series else None
    if day is None or last is None or last[-1].item() >= day:
        return ""
    if not _is_near(found._replace(tolerance=MOST_TOLERANCE), 1):
        return ""
    return f"Its last price is of {last[-1]}, and it may have moved since. "


def _cause(found: Mismatch, rates: Sequence[Rate], day: date | None) -> str:
    return _known_cause(found, rates, day) or (
        "Its prices may be in another currency, or those of another security, or its multiplier "
        "may be wrong. If it is a future and that is its gain, set future to true."
    )


def _known_cause(found: Mismatch, rates: Sequence[Rate], day: date | None) -> str | None:
    if _is_near(found, -1):
        return "The signs differ: a short position has a negative quantity and value."
    if _is_near(found, 1 / 100):
        return (
            "That is a factor of 100: set currency to GBp or the like for a price in pence or "
            "cents, or multiplier to 0.01 for a bond that is quoted per 100."
        )
    if factor := next((x for x in (100, 1000) if _is_near(found, x)), None):
        return f"That is a factor of {factor}: it may lack a multiplier, or not be priced in cents."
    for rate in rates:
        price = _last_two(rate.series, day)[-1]
        if any(_is_near(found, price**power) for power in (1, -1, 2, -2)):
            return (
                f"That matches the rate of {rate.currency or rate.route[0][0]}: check the "
                "position's currency, and which way up its rate is."
            )
    exact = found._replace(tolerance=min(found.tolerance, NEAR_A_SPLIT))
    if ratio := next((x for x in SPLITS if _is_near(exact, x) or _is_near(exact, 1 / x)), None):
        return (
            f"That is a factor of {ratio:g}: a split may be in the prices and not in the quantity, "
            "or the other way round; or its multiplier may be wrong."
        )
    return None
