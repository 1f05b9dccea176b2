"""Which rows are cash. A share may be called CASH, but one unit of it is not worth one."""

import re

from quantail.files.holdings import cell_words
from quantail.files.holdings.entries import Entry
from quantail.files.holdings.money import (
    COMMON,
    currency_called,
    currency_in,
    is_roughly,
    major,
    rough_rate,
)
from quantail.files.tables.grid import folded

# How far from 1 a money-market fund's price may be. It is a judgement.
NEAR_PAR = 0.005


def is_cash(entry: Entry) -> bool:
    if entry.sensitivities:
        return False
    if entry.name in ("cash", "Cash") and not entry.price:  # a ticker is in capitals
        return True
    if entry.asset_class in ("future", "option", "forward") and entry.name != "CASH":
        return False
    names = [each for each in (entry.symbol, entry.label) if each] or entry.identifiers
    is_called_so = any(map(_is_only_cash, names))
    is_priced = entry.price and abs(entry.price.amount - 1) > NEAR_PAR  # as a bill is
    is_a_money_fund = _is_a_money_fund(entry)
    is_mentioned = bool(
        (entry.asset_class == "cash" and not is_priced)
        or cell_words.CASH.search(entry.words)
        or is_a_money_fund
    )
    if not (is_called_so or is_mentioned):
        return False
    if not is_called_so and entry.asset_class != "cash" and _is_a_bond(entry):
        return False
    is_a_balance = entry.asset_class == "cash" and entry.value and all(map(_is_only_cash, names))
    if is_called_so and (is_a_balance or (entry.price and entry.price.amount == 1)):
        return True  # even if its quantity is only a token
    if (worth := _worth_of_a_unit(entry)) is not None:
        if abs(worth - 1) < NEAR_PAR:
            is_classed = is_a_money_fund or entry.asset_class in ("cash", "fund")
            is_a_fund = is_classed or cell_words.FUND.search(entry.words)
            is_a_company = cell_words.COMPANY.search(entry.words) and not is_a_fund
            return is_called_so or not (is_a_company or entry.asset_class in ("share", "bond"))
        return _is_a_rate(entry, worth) and not _is_a_security(entry)
    if entry.quantity is None and entry.exposure is None and entry.columns.best("quantity", "face"):
        return True  # among holdings that are counted, it has only a value
    if _is_a_security(entry):
        return False
    if _is_at_par_by_name(entry):
        return True
    if entry.columns.has_own_fields and re.fullmatch(r"\S+", entry.name):  # a series' own name
        return entry.name.casefold() == "cash" or (is_called_so and entry.asset_class == "cash")
    return is_called_so or (entry.asset_class == "cash" and entry.quantity is None)


def currency_of_cash(entry: Entry) -> str | None:
    """Its name comes first: a column may give the currency in which the file values it."""
    named = (currency_in(each) for each in (entry.symbol, entry.label) if each)
    own = entry.local_value.currency if entry.local_value else None
    return major(currency_called(entry.name) or next(filter(None, named), entry.currency) or own)


def _is_only_cash(name: str) -> bool:
    """Whether it has nothing but words for cash and currencies."""
    text = folded(name)
    rest = cell_words.CASH.sub("", text)
    words = [x for x in rest.split() if x.upper() not in COMMON and not x.isdigit()]
    words = [x for x in words if x not in cell_words.BESIDE_CASH]
    if rest == text:
        return currency_called(name) is not None and (name.isupper() or len(name) > 3)
    return not words or " ".join(words) in cell_words.CURRENCY_NAMES


def _is_a_money_fund(entry: Entry) -> bool:
    """By its ticker; or by its name, if it is counted in cents as no share or bond is."""
    is_in_cents = entry.value and entry.value.amount == entry.quantity and entry.quantity % 1
    return bool(
        cell_words.MONEY_FUND.fullmatch((entry.symbol or "").rstrip("*"))
        or (is_in_cents and cell_words.OF_MONEY_FUNDS.search(entry.words))
    )


def _is_at_par_by_name(entry: Entry) -> bool:
    """A currency that is priced in itself, or an American money-market fund."""
    if not (entry.label and entry.currency):
        return False
    is_a_money_fund = _is_a_money_fund(entry) if entry.symbol else "money market" in entry.words
    is_itself = currency_called(entry.name) == entry.currency and _is_only_cash(entry.label)
    return is_itself or bool(is_a_money_fund and entry.currency == "USD")


def _worth_of_a_unit(entry: Entry) -> float | None:
    if entry.quantity and (value := entry.local_value or entry.value) and value.amount:
        return abs(value.amount / entry.quantity)
    return entry.price.amount or None if entry.price else None


def _is_a_rate(entry: Entry, worth: float) -> bool:
    """Whether the worth of a unit may be that of one currency in another."""
    own, target = currency_of_cash(entry), entry.value.currency if entry.value else None
    if own is None or own == target:
        return False
    if rough := rough_rate(own, target):
        return is_roughly(worth, rough)
    is_named = any(currency_called(x) or currency_in(x) for x in entry.identifiers)
    is_usual = is_roughly(worth, rough_rate(own, "USD") or worth)
    return (is_named or _is_only_cash(entry.name)) and (is_usual or entry.asset_class == "cash")


def _is_a_bond(entry: Entry) -> bool:
    """One near par is worth 1 a unit, and its issuer may be called Auto Receivables."""
    has_terms = entry.has_bond_terms or cell_words.BOND_NAME.search(entry.label or "")
    is_a_fund = cell_words.FUND.search(entry.words)
    return bool(has_terms and entry.quantity and not is_a_fund and entry.identifiers[1:])


def _is_a_security(entry: Entry) -> bool:
    is_named_as_cash = entry.label and _is_only_cash(entry.label)
    if is_named_as_cash:
        return False
    is_a_company = cell_words.COMPANY.search(folded(entry.label or ""))
    is_described = entry.label and entry.quantity is not None and currency_called(entry.name)
    is_classed = entry.asset_class in ("share", "bond", "fund")
    return bool(is_a_company or is_classed or (is_described and entry.asset_class != "cash"))
