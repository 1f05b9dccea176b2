"""Currencies by their codes, and exchange rates by their usual names."""

import re
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from quantail.errors import InputError

# Those of ISO 4217, with the metals, the offshore yuan, and some that the euro has replaced.
CODES = frozenset(
    re.findall(
        r"\w+",
        """AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN
        BWP BYN BZD CAD CDF CHF CLF CLP CNH CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR
        FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD
        JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP
        MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON
        RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SVC SYP SZL THB TJS TMT TND TOP
        TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XCG XDR XOF XPF YER ZAR ZMW ZWG
        XAG XAU XPD XPT ATS BEF DEM ESP FIM FRF IEP ITL NLG PTE""",
    )
)
# The coins in which some exchanges quote, each with its currency and its share of that.
MINOR_UNITS = {
    **dict.fromkeys(("GBp", "GBX"), ("GBP", 0.01)),
    **dict.fromkeys(("ZAc", "ZAC", "ZAX"), ("ZAR", 0.01)),
    **dict.fromkeys(("ILA", "ILs"), ("ILS", 0.01)),
    **dict.fromkeys(("USd", "USX"), ("USD", 0.01)),
    **dict.fromkeys(("KWf", "KWF"), ("KWD", 0.001)),
}
# The Federal Reserve's rates are called DEX and two countries, as in DEXJPUS for yen per dollar.
_FED_COUNTRIES = dict(
    re.findall(
        r"(\w\w)=(\w{3})",
        """US=USD EU=EUR UK=GBP JP=JPY SZ=CHF CA=CAD AL=AUD NZ=NZD CH=CNY HK=HKD SI=SGD KO=KRW
        IN=INR TA=TWD TH=THB MA=MYR SD=SEK NO=NOK DN=DKK MX=MXN BZ=BRL SF=ZAR SL=LKR""",
    )
)
# A vendor's prefix, the two codes, and words that say only that it is a spot rate.
_TWO_CODES = re.compile(
    r"(?:\^|(?!.*(?:FWD|FORWARD|VOL|SWAP|BASIS))\w{1,20}?[ _.:-])??([A-Z]{3})[ /_.:-]?([A-Z]{3})"
    r"(?:=X?|[ _.:-](?:BGN|CLOSE|CURNCY|FIX|FOREX|FX|MID|RATE|SPOT))*"
)


class Currency(NamedTuple):
    """A unit of money: GBp is ("GBP", 0.01)."""

    code: str
    share: float = 1.0


class CurrencyPair(NamedTuple):
    """An exchange rate is the price of its base currency in its quote currency."""

    base: str
    quote: str

    def __str__(self) -> str:
        return f"{self.base}/{self.quote}"


def currency_of(text: str | None) -> Currency | None:
    """None if the text is no code. Letter case matters only where it marks a minor unit."""
    text = (text or "").strip()
    if minor := MINOR_UNITS.get(text) or MINOR_UNITS.get(text.upper()):
        return Currency(*minor)
    return Currency(text.upper()) if text.upper() in CODES else None


def pair_of(name: str | None) -> CurrencyPair | None:
    """From USD/JPY or a usual name: USDJPY, usd_jpy, USDJPY=X, JPY=X, fx:USDJPY or DEXJPUS."""
    name = (name or "").strip().upper()
    base = quote = None
    if found := _TWO_CODES.fullmatch(name):
        base, quote = found.groups()
    elif found := re.fullmatch(r"([A-Z]{3})=X", name):
        base, quote = "USD", found[1]
    elif found := re.fullmatch(r"DEX(\w\w)(\w\w)", name):
        quote, base = map(_FED_COUNTRIES.get, found.groups())
    elif found := re.fullmatch(r"(?:EXR\.)?[DB]\.([A-Z]{3})\.([A-Z]{3})\.SP00\.A", name):  # ECB's
        quote, base = found.groups()
    if base and quote and base != quote and {base, quote} <= CODES:
        return CurrencyPair(base, quote)
    return None


def pair_among(*names: str | None) -> CurrencyPair | None:
    """That of the first name that gives one."""
    return next(filter(None, map(pair_of, names)), None)


def checked_currency(text: str) -> str:
    if currency_of(text) is None:
        raise InputError(
            "unknown_currency",
            f"{text!r:.30} is no currency. Use an ISO code such as EUR, or GBp, GBX, ZAc or ILA.",
        )
    return text.strip() if text.strip() in MINOR_UNITS else text.strip().upper()


def checked_pair(text: str) -> str:
    if (pair := pair_of(text)) is None:
        raise InputError(
            "unknown_currency",
            f"{text!r:.30} is no pair of currencies. Write USD/JPY for a dollar's price in yen.",
        )
    return str(pair)


CurrencyCode = Annotated[
    str, Field(max_length=10, examples=["EUR", "GBp"]), AfterValidator(checked_currency)
]
PairName = Annotated[str, Field(max_length=20, examples=["USD/JPY"]), AfterValidator(checked_pair)]
