"""What a header says of its column: its role, its currency and its scale."""

import math
import re
from functools import lru_cache
from typing import Literal, NamedTuple

from quantail.files.documents.naming import in_words
from quantail.files.holdings import header_words as words
from quantail.files.holdings.header_words import Role
from quantail.files.holdings.money import currency_called, currency_in
from quantail.files.tables.grid import folded

# No header is longer than this. It is a judgement that spares the search through footers.
LONGEST = 120
NAMING: frozenset[Role] = frozenset(("symbol", "code", "name"))
COUNTING: frozenset[Role] = frozenset(("quantity", "face", "long", "short"))
COUNTED: frozenset[Role] = COUNTING | {"exposure", "bump", "dv01"}  # by more than a value
SIZING: frozenset[Role] = COUNTING | {"exposure", "value", "notional", "weight", "delta", "dv01"}

_KNOWN: dict[str, tuple[Role, float]] = {
    folded(phrase).replace(" ", ""): (role, rank)
    for role, phrases in words.HEADERS.items()
    for rank, phrase in enumerate(phrases.split(","))
}
KNOWN_HEADERS = frozenset(folded(x) for each in words.HEADERS.values() for x in each.split(","))
_KEY_RATE = re.compile(r"(?i)(?:(?:kr|key.?rate)[ _]?)?(?:dv01|pv01)")
_HARMLESS: dict[Role, tuple[str, ...]] = {"daily": words.DAILY, "ordinary": words.ORDINARY}
_CURRENCY_OF: dict[str | None, Role] = {
    "local": "price_currency",
    "base": "value_currency",
    None: "currency",
}
_PER_CENT = ("pct", "percent", "percentage")


class Heading(NamedTuple):
    role: Role
    rank: float = 0  # of two columns with one role, the lower is taken
    currency: str | None = None
    scope: Literal["local", "base"] | None = None
    scale: float = 1.0
    key_rate: str | None = None  # the series to which a column of DV01s belongs


@lru_cache(maxsize=5000)
def heading_of(title: str) -> Heading:
    if not title or len(title) > LONGEST:
        return Heading("unknown")
    tokens = _tokens(title)
    currency = "GBp" if "(p)" in title else currency_in(title) or currency_in(in_words(title))
    if found := _KNOWN.get("".join(tokens)):
        return Heading(*found, currency)
    if _KEY_RATE.search(title):
        return _of_dv01(title)
    scale = scale_of(title)
    scope: Literal["local", "base"] | None = None
    if {*tokens} & (words.LOCAL | words.BASE):
        scope = "local" if {*tokens} & words.LOCAL else "base"
    if found := _look_up(tokens):
        if found[0] == "code" and {*tokens} & words.OF_A_CURRENCY:  # as in "Local Currency Code"
            return Heading(_CURRENCY_OF[scope], math.inf)
        if scope == "base" and found[0] in NAMING:  # as in "Account Ticker"
            return Heading("account", math.inf)
        return Heading(*found, currency, scope, scale)
    is_a_count = bool({*tokens} & {"quantity", "qty"})
    for role, stems in _HARMLESS.items():
        if has_stem(title, stems) and not (is_a_count or _is_spelt_out(title)):
            return Heading(role, currency=currency)
    for piece in re.split(r"[()\[\]/\n・|]|\.(?=[a-z])", title):
        if found := _look_up(_tokens(piece)):
            return Heading(found[0], found[1] + 0.5, currency, scope, scale)
    role = next((words.TELLING[x] for x in reversed(tokens) if x in words.TELLING), "unknown")
    return Heading(role, math.inf, currency)


def scale_of(title: str) -> float:
    return next((words.SCALES[x] for x in _tokens(title) if x in words.SCALES), 1.0)


def has_stem(title: str, stems: tuple[str, ...]) -> bool:
    """A short stem must be a whole word. A long one may lie inside a compound."""
    text = f" {' '.join(_tokens(title))} "
    return any(
        stem in text
        if len(stem) > 5 or not stem.isascii()
        else f" {stem}{' ' * (len(stem) < 3)}" in text
        for stem in stems
    )


def _tokens(title: str) -> list[str]:
    marked = in_words(title.replace("GBp", "GBX")).replace("%", " pct ").replace("(p)", "")
    return folded(marked).split()


def _look_up(tokens: list[str]) -> tuple[Role, float] | None:
    """With ever more of the words dropped that only qualify a header."""
    own = [x for x in tokens if x not in words.SCALES and not currency_called(x)]
    unscoped = [x for x in own if x not in words.LOCAL | words.BASE | words.OF_A_CURRENCY]
    tries = [own, unscoped]
    for each in (own, unscoped):
        tries.append([x for x in each if x not in words.FILLERS and x != "1"])
        tries.append([x for x in each[:-1] if x not in words.FILLERS] + each[-1:])
    for each in tries:
        if found := _KNOWN.get("".join("pct" if x in _PER_CENT else x for x in each)):
            return found[0], found[1] + 0.25
    parts = [_KNOWN.get(each, ("unknown", 0)) for each in unscoped]
    if len(parts) == 2 and {role for role, _ in parts} <= NAMING:  # as in "Codice titolo"
        return min(parts, key=lambda each: each[0] == "name")[0], math.inf
    rest = [x for x in unscoped if x not in _PER_CENT]
    if len(rest) < len(unscoped) and (inner := _look_up(rest)):
        if inner[0] in ("value", "weight"):
            return "weight", inner[1]
        return inner if inner[0] == "bond_term" else ("daily", 0)
    return None


def _is_spelt_out(title: str) -> bool:
    """As in "Qty (Quantity)" or "Symbol/ISIN", where every part is a header by itself."""
    pieces = [x for x in map(_tokens, re.split(r"[()/]", title)) if x]
    return len(pieces) > 1 and all(map(_look_up, pieces))


def _of_dv01(title: str) -> Heading:
    rest = _KEY_RATE.sub("", title).strip(" _-:()[]$")
    if not rest or currency_called(rest) or folded(rest) in words.FILLERS:
        return Heading("dv01", currency=currency_called(rest))
    is_a_name = re.search(r"\d", rest) and not has_stem(rest, ("per", "000"))
    return Heading("dv01", key_rate=rest) if is_a_name else Heading("unknown")
