"""The currency of a price, from the market that follows its ticker, as in "7203 JP"."""

import re

from quantail.files.holdings.entries import Entry
from quantail.files.holdings.money import is_roughly, major, rough_rate, share_of_major
from quantail.files.holdings.multipliers import NEAR

_MARKETS = {
    "USD": "US UN UW UQ",
    "EUR": "GR GY FP NA IM SM SQ BB FH ID PL AV GA",
    "GBp": "LN",
    "CHF": "SW SE VX",
    "SEK": "SS",
    "NOK": "NO",
    "DKK": "DC",
    "PLN": "PW",
    "CAD": "CN CT",
    "MXN": "MM",
    "BRL": "BZ",
    "JPY": "JP JT",
    "HKD": "HK",
    "CNY": "CH C1 C2",
    "TWD": "TT",
    "KRW": "KS KQ",
    "INR": "IN IS IB",
    "IDR": "IJ",
    "THB": "TB",
    "MYR": "MK",
    "SGD": "SP",
    "AUD": "AU AT",
    "NZD": "NZ",
    "ZAc": "SJ",
    "ILA": "IT",
}
_CURRENCIES = {market: code for code, markets in _MARKETS.items() for market in markets.split()}
_TICKER = re.compile(r"\S+ ([A-Z][A-Z12])( [\d/]{8} [CP][\d.]+)?(?i: equity)?")


def currency_of_market(entry: Entry) -> str | None:
    """Only if the value is quantity x price at about its rate: a price may be converted already."""
    found = _TICKER.fullmatch(entry.symbol or "")
    if not (found and (code := _CURRENCIES.get(found[1])) and entry.value and entry.price):
        return None
    if entry.price.currency or entry.multiplier:
        return None
    worth = (entry.quantity or 0) * entry.price.amount * (100 if found[2] else 1)  # an option's
    rough = rough_rate(major(code), entry.value.currency or "USD")
    if not (worth and rough) or abs(entry.value.amount / worth - 1) < NEAR:
        return None
    return code if is_roughly(entry.value.amount / worth, rough * share_of_major(code)) else None
