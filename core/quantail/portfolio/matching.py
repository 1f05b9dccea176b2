"""Finding each holding's series by any of its names, and each currency's exchange rate."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from quantail.errors import Caveat, InputError
from quantail.files.holdings.cell_words import ISIN
from quantail.files.holdings.content import HoldingsFile
from quantail.portfolio.books.rates import (
    Listing,
    Route,
    Routes,
    Stated,
    book_currency,
    missing_rates,
)
from quantail.portfolio.naming import NAMES, NamedPosition, name_of, own_names
from quantail.portfolio.positions import label_of, listing
from quantail.series.currencies import currency_of

MOST_NAMED = 1000  # missing series in one message: a limit that keeps a reply under 50 kB
PROXY = "proxy:"
Unpriced = Annotated[
    str,
    Field(
        pattern=r"^(refuse|leave_out|proxy:[^\x00-\x1f]{1,200})$",
        description="What becomes of holdings without prices: refuse, leave_out or proxy:NAME.",
        examples=["leave_out"],
    ),
]
# Ways to compare names, the strictest first. By the last, BRK B is BRK.B, BRK-B and BRK/B.
_FOLDINGS: tuple[Callable[[str], str], ...] = (
    lambda name: name,
    lambda name: " ".join(name.casefold().split()),
    lambda name: re.sub(r"[\s_./-]+", " ", name.casefold()).strip(),
)


class Catalogue:
    """The series that there are."""

    def __init__(self, listings: Iterable[Listing]) -> None:
        self.listings = {each.name: each for each in listings}

    @cached_property
    def routes(self) -> Routes:
        return Routes(self.listings.values())

    @cached_property
    def _indices(self) -> list[dict[str, set[str]]]:
        indices: list[dict[str, set[str]]] = [defaultdict(set) for _ in _FOLDINGS]
        for each in self.listings.values():
            for fold, index in zip(_FOLDINGS, indices, strict=True):
                for name in (each.name, *each.aliases):
                    index[fold(name)].add(each.name)
        return indices

    def find(self, *identifiers: str) -> str | None:
        """By the first that is known. An ISIN goes first, since a ticker can be two companies'."""
        for given in sorted(identifiers, key=lambda each: not ISIN.fullmatch(each)):
            if given in self.listings:
                return given
            for fold, index in zip(_FOLDINGS, self._indices, strict=True):
                if len(found := sorted(index.get(fold(given), ()))) > 1:
                    raise InputError(
                        "ambiguous_series",
                        f"{given!r} may be {' or '.join(found[:5])}. Use the series' own name, or "
                        "leave that alias to one of them.",
                    )
                if found:
                    return found[0]
        return None


class Wanted(NamedTuple):
    """A position whose series are still to be found.

    Attributes:
        fields: Those of a `NamedPosition`.
        other_names: Further names of its series.
        changes: By the series' name, the `change` that its file takes that series to have.
        line: In its file, if it is from one.
        notional: Of a future, in the book's currency, where its file states it.
    """

    fields: dict[str, Any]
    other_names: Sequence[str] = ()
    changes: Sequence[tuple[str, str]] = ()
    line: int | None = None
    notional: float | None = None


class Matched(NamedTuple):
    """Positions under their series' own names, with the book's currency and the rates they need."""

    positions: list[dict[str, Any]]
    currency: str | None
    rate_names: list[str]
    doubts: list[Caveat]


def wanted_of(file: HoldingsFile, currency: str | None) -> list[Wanted]:
    """A file's holdings, for a book in that currency."""
    wanted, into = [], currency_of(currency)
    for each in file.holdings:
        fields = NamedPosition.of_holding(each).stored()
        stated = currency_of(each.exposure_currency)
        if into and stated and stated != into:
            raise InputError(
                "currency_mismatch",
                f"Line {each.line} has only a value in {stated.code}, and the book is in "
                f"{into.code}. Send quantities, or keep the book in {stated.code}.",
            )
        changes = [(x.series_name, "absolute") for x in each.sensitivities if x.is_absolute]
        changes += [(x, each.change) for x in own_names(fields) if each.change]
        notional = each.notional if currency_of(each.value_currency) in (None, into) else None
        wanted.append(Wanted(fields, each.identifiers[1:], changes, each.line, notional))
    return wanted


def matched(
    wanted: Sequence[Wanted], catalogue: Catalogue, currency: str | None, unpriced: str = "refuse"
) -> Matched:
    """Whatever is missing is named at once: first all series, and then all rates."""
    missing: dict[str, int | None] = {}  # with the first line that names each

    def require(name: str) -> str:
        if (found := catalogue.find(name)) is None:
            missing.setdefault(name)
        return found or name

    proxy = require(unpriced.removeprefix(PROXY)) if unpriced.startswith(PROXY) else None
    positions = []
    for index, each in enumerate(wanted):
        fields, lacking = _with_own_names(each, catalogue)
        fields |= {x: require(fields[x]) for x in NAMES[1:] if x in fields}
        was_unpriced = fields.pop("unpriced", False)
        if lacking and (was_unpriced or unpriced != "refuse"):
            own = fields.pop("proxy_series_name", None)
            stand_in = own if was_unpriced and unpriced == "refuse" else proxy and (own or proxy)
            if stand_in and each.line and fields.get("future") and "quantity" in fields:
                # Its value is only its gain, so a proxy holds its notional, or else nothing.
                if each.notional:
                    fields = {
                        x: y for x, y in fields.items() if x not in ("quantity", "multiplier")
                    }
                    fields["exposure"] = each.notional
                else:
                    stand_in = None
            fields |= {"unpriced": True} | ({"proxy_series_name": stand_in} if stand_in else {})
        else:
            missing |= {name: each.line for name in lacking if name not in missing}
            _require_changes(each, catalogue, label_of(index, name_of(fields)))
            if "sensitivities" in fields:
                fields.pop("proxy_series_name", None)
        positions.append(fields)
    if missing:
        raise _not_found(missing)
    turned = [
        label_of(index, name_of(fields))
        for index, (fields, each) in enumerate(zip(positions, wanted, strict=True))
        if _imply_currency(fields, catalogue, currency, each.line is not None)
    ]
    message = (
        f"{listing(turned)}: by its name the rate is the price of {currency}, so it was turned "
        "over. If that is right, set the position's currency. If not, give the rate its `pair`."
    )
    currency = book_currency(currency, map(_stated, positions))
    doubts = [Caveat(code="rate_turned", message=message)] * bool(turned)
    return Matched(positions, currency, _rate_names(positions, catalogue, currency), doubts)


def _stated(fields: dict[str, Any]) -> Stated:
    own = fields.get("currency"), fields.get("value_currency")
    return Stated(*own, "cash" in fields, "fx_series_name" in fields)


def _with_own_names(wanted: Wanted, catalogue: Catalogue) -> tuple[dict[str, Any], list[str]]:
    """Its fields with its series' own names, and the names that no series has."""
    fields, lacking = dict(wanted.fields), []

    def own(name: str, *others: str) -> str:
        if (found := catalogue.find(name, *others)) is None:
            lacking.append(name)
        return found or name

    if "series_name" in fields:
        fields["series_name"] = own(fields["series_name"], *wanted.other_names)
    if factors := fields.get("sensitivities"):
        fields["sensitivities"] = [x | {"series_name": own(x["series_name"])} for x in factors]
    return fields, lacking


def _require_changes(wanted: Wanted, catalogue: Catalogue, label: str) -> None:
    """A DV01 on a yield that is stored as a price would be a fortieth of its size, or less."""
    for name, change in wanted.changes:
        own = catalogue.listings.get(catalogue.find(name) or "")
        if own and own.kind == "prices" and (own.change == "absolute") != (change == "absolute"):
            raise InputError(
                "invalid_change",
                f"{label}: the file takes the change of {own.name} as {change}, and it is stored "
                f"as {own.change}. Store it again with change={change}.",
            )


def _imply_currency(
    fields: dict[str, Any], catalogue: Catalogue, into: str | None, is_from_a_file: bool
) -> bool:
    """Give a position the currency that its rate shows, or in a file its series' unit.

    The result says whether that turns its rate over, on no more evidence than the rate's name.
    """
    if "currency" in fields or not (book := currency_of(into)):
        return False
    own, rate = (catalogue.listings.get(fields.get(x, "")) for x in NAMES[:2])
    unit = currency_of(own.unit) if own and is_from_a_file and "quantity" in fields else None
    if own and unit and (unit.share < 1 if rate else unit != book):
        fields["currency"] = own.unit
    elif rate and (pair := rate.currencies) and pair.base == book.code:
        fields["currency"] = pair.quote
        return rate.pair is None
    return False


def _rate_names(
    positions: Sequence[dict[str, Any]], catalogue: Catalogue, currency: str | None
) -> list[str]:
    """A holding that is left out needs no rate, and is then without a value."""
    if (into := currency_of(currency)) is None:
        return []
    routes: dict[str, Route | None] = {into.code: ()}
    missing = set()
    for each in positions:
        for field, code in _needed(each, catalogue):
            if code not in routes:
                routes[code] = catalogue.routes.between(code, into.code)
            if routes[code] is None and each.get("unpriced") and "proxy_series_name" not in each:
                each.pop(field, None)
                if field == "value_currency" or "value_currency" not in each:
                    each.pop("market_value", None)
            elif routes[code] is None:
                missing.add(code)
    if missing:
        raise missing_rates(missing, into.code)
    return sorted({name for route in routes.values() for name, _ in route or ()})


def _needed(fields: dict[str, Any], catalogue: Catalogue) -> list[tuple[str, str]]:
    """The currencies for which it needs a rate of the book's, each with the field that names it."""
    own, stated = (currency_of(fields.get(x)) for x in ("currency", "value_currency"))
    needed = [("value_currency", stated.code)] if stated and stated[:1] != (own or ())[:1] else []
    if own and "fx_series_name" not in fields:
        needed.append(("currency", own.code))
    elif own and own.code in (pair := catalogue.routes.pairs.get(fields["fx_series_name"], ())):
        needed += [("fx_series_name", code) for code in pair if code != own.code]
    return needed


def _not_found(lines: Mapping[str, int | None]) -> InputError:
    names = [repr(name) + f" (line {line})" * bool(line) for name, line in lines.items()]
    shown = ", ".join(names[:MOST_NAMED])
    more = f" or {len(names) - MOST_NAMED:,} more" * (len(names) > MOST_NAMED)
    return InputError(
        "series_not_found",
        f"There is no series {shown}{more}. Send the prices, or give a series that name as an "
        "alias. To do without a holding's prices, set `unpriced` to leave_out or proxy:NAME.",
        ["unpriced=leave_out"],
    )
