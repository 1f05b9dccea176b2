"""Signs that a position is in another unit than the book takes it for."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from quantail.errors import Caveat
from quantail.portfolio.books.legs import LARGEST_YIELD
from quantail.portfolio.positions import Position, Sensitivity, label_of, listing
from quantail.series.currencies import currency_of, pair_of
from quantail.series.losses import is_share

_CURRENCY = re.compile(r"[A-Z]{3}\b")
# The names of tags, in small letters and without marks, that may be meant to size a position.
_SIDE = re.compile(r"side|direction|longshort|ls|buysell|position(type)?")
_MULTIPLIER = re.compile(r".*multiplier|mult|contractsize|pointvalue|pricefactor")
_OF_CURRENCY = re.compile(r"(local|price|trading|market)?(currency|ccy|curr?|währung|devise)")
_YIELD = re.compile(r"yield|spread|swap|sofr|ibor|^dgs|(?<!\d)\d\d?_?(m|yr?)$", re.IGNORECASE)
_SHORT = {"short", "s", "sell", "sold", "written"}


def unit_caveats(positions: Sequence[Position], currency: str | None) -> Iterator[Caveat]:
    """Units matter where an amount of them is added up, or where the book names its own."""
    into = (currency or "")[:3].upper()
    added, faults = set(), defaultdict[tuple[str, str], list[str]](list)
    for index, each in enumerate(positions):
        for fault in (*_unit_faults(each, into), *_tag_faults(each, into)):
            faults[fault].append(label_of(index, each.name))
        if (series := each.series) is None or each.fx or each.currency or not series.unit:
            continue
        is_added = each.quantity is not None or series.change not in ("log", "simple")
        if is_added and not is_share(series.unit):
            added.add(series.unit)
    by_code = defaultdict(list)
    for (code, message), labels in faults.items():
        by_code[code].append(f"{listing(labels)}: {message.format(currency)}")
    yield from (Caveat(code=code, message=" ".join(each)) for code, each in by_code.items())
    if len(added) > 1 and "missing_fx" not in by_code:
        yield Caveat(
            code="mixed_units",
            message=f"Losses in {listing(sorted(added))} are added up. Give each position its "
            "currency, or put the conversion in the exposures.",
        )


def _unit_faults(position: Position, into: str) -> Iterator[tuple[str, str]]:
    """Each is a code and a message, in which {} stands for the book's currency."""
    unit, fx = position.series.unit if position.series is not None else None, position.fx
    stated, own = currency_of(position.currency), currency_of(unit)
    if any(map(_is_a_yield_read_as_a_price, position.sensitivities)):
        message = (
            "a series that looks like a yield moves by returns, so its bump is a share of its "
            "level. For a yield or a spread, set the series' change to absolute."
        )
        yield "bump_is_relative", message
    if stated:
        is_abroad = position.fx is not None or (into and stated.code != into)
        if position.sensitivities and is_abroad and position.market_value is None:
            message = (
                "it is foreign and states no market_value, so its principal bears no currency risk."
                " Send that, or 0 if it has none."
            )
            yield "principal_unknown", message
        if own and (own.code != stated.code or own.share > stated.share):
            message = "its currency is not its series' unit. The currency was taken; check both."
            yield "mixed_units", message
        return
    if own and own.share < 1 and position.quantity is not None:
        message = "the series is in pence or cents, but is valued as it stands. Set its currency."
        yield "mixed_units", message
    if fx is None:
        if into and (code := _CURRENCY.match(unit or "")) and code[0] != into:
            message = (
                "the series is not in {}, and the position names no currency, so its currency's "
                "value and risk are left out."
            )
            yield "missing_fx", message
    elif not fx.pair and (pair := pair_of(position.fx_name)) and pair.base == into:
        message = "by its name the rate is the price of {}, and is upside down. Set its currency."
        yield "rate_upside_down", message
    elif not into and fx.pair:
        yield (
            "currency_assumed",
            f"the book names no currency, so its figures are in {fx.pair[4:]}.",
        )


def _is_a_yield_read_as_a_price(sensitivity: Sensitivity) -> bool:
    """By its unit; or, since a file of prices gives none, by its name and its level."""
    series = sensitivity.series
    is_named = _YIELD.search(sensitivity.name or "") and series.values[-1] < LARGEST_YIELD
    is_a_price = series.kind == "prices" and series.change != "absolute"
    return is_a_price and bool(is_share(series.unit) or is_named)


def _tag_faults(position: Position, into: str) -> Iterator[tuple[str, str]]:
    """As `_unit_faults`. A tag is never acted on, so one that the fields belie is a doubt."""
    for tag, value in position.tags.items():
        name, field = re.sub(r"[\W_]", "", tag.lower()), None
        if _SIDE.fullmatch(name):
            is_short = value.strip().lower() in _SHORT and not position.sensitivities
            field = "a negative quantity" if is_short and position.amount > 0 else None
        elif _MULTIPLIER.fullmatch(name):
            is_unused = position.quantity is not None and position.multiplier is None
            field = (
                "multiplier" if is_unused and not re.fullmatch(r"1([.,]0*)?|\D*", value) else None
            )
        elif _OF_CURRENCY.fullmatch(name) and into and not position.currency:
            found = currency_of(value)
            is_foreign = found and (found.share < 1 or (found.code != into and not position.fx))
            field = "currency" if is_foreign else None
        if field:
            shown = repr(tag).replace("{", "{{").replace("}", "}}")
            yield "tag_not_applied", f"the tag {shown} does not change its size. Send {field}."
