"""The words in the cells and titles of holdings files, as `grid.folded` writes them."""

import re
from typing import Literal

from quantail.files.tables.words import listed

AssetClass = Literal["future", "option", "forward", "fund", "share", "bond", "cash"]


def _any_of(text: str) -> re.Pattern[str]:
    """It finds whole words, but for scripts that put no spaces between them."""
    words = sorted(listed(text), key=lambda each: (-len(each), each))
    spaced = "|".join(each for each in words if each[0] < "\u1100")
    return re.compile("|".join([rf"\b(?:{spaced})\b", *(x for x in words if x[0] >= "\u1100")]))


NO_TEXT = frozenset(("", "-", "--", "---", "\u2013", "\u2014", "n/a", "N/A", "#N/A", "n.a."))
NO_FIGURE = frozenset(
    ("n/d", "s/d", "n/c", "n/v", "n.d", "n.c.", "not available", "unavailable", "not priced")
)
TOTAL = _any_of(
    """total, totals, subtotal, subtotals, sum, net assets, net asset value, portfolio value,
    account value, summe, zwischensumme, gesamt, gesamtsumme, gesamtwert, depotwert,
    depotgesamtwert, totale, totaal, totalt, totaux, summa, i alt, yhteensä, razem, 合計, 小計,
    総計, 合计, 总计, 小计, 總計, 합계"""
)
WHOLE = _any_of("grand total, net assets, total portfolio, total fund")
BESIDE_TOTAL = listed("grand, sub, account, portfolio, all, fund, value, assets, holdings, market")
# A total of these is no total of the holdings' values.
OTHER_TOTAL = _any_of(
    """cost, gain, loss, return, change, shares, units, number, count, income,
    invested, expense, p l, per share, per unit, available, 損益, 盈亏"""
)
# Beside a word for cash, these show that it is no balance.
FLOW = _any_of("flow, flows, dividend, dividends, interest, withdrawal, withdrawals, net deposits")
ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}\d")
RIGHTS = {"p": "PUT", "put": "PUT", "c": "CALL", "call": "CALL"}
# What a list of trades calls its rows.
DEALS = _any_of(
    """buy, sell, bought, sold, kauf, verkauf, achat, vente, compra, venta, acquisto, vendita, koop,
    verkoop, köp, sälj"""
)
# The sign that each word gives a position.
SIDES = {
    **dict.fromkeys(listed("long, l, buy, b, bought, kauf, achat, compra, 買, 買建, 买, 多"), 1),
    **dict.fromkeys(
        listed("short, s, sell, sold, sell short, verkauf, vente, venta, 売, 売建, 卖, 空"), -1
    ),
}
SHORT = re.compile(r"^short$|\b(sold short|short (positions?|sales?|stocks?|equities))\b")
END_OF_SHORTS = re.compile(r"^total .*\bshorts?\b")
SIZE_AND_SIDE = re.compile(r"[\d ]+(long|short|l|s)")
A_COUNT = re.compile(r"(number|no|count) of\b|(record|row|position) count|anzahl ")
LOTS = listed("lot, lots, tax lot, open lot, detail")
SUMMARIES = listed("summary, position, aggregate, total")
YES, NO = listed("true, yes, y, 1, x"), listed("false, no, n, 0")
# What may follow a number of units.
UNITS = re.compile(r"\s*(口|株|股|份|Stk\.?|St\.?|Stück|st|shares?|units?|pcs)$")

# In order: an option on a future is an option, and a fund of bonds is a fund.
ASSET_CLASSES: dict[AssetClass, re.Pattern[str]] = {
    "option": _any_of("option, options, opt, fop, optionen, opciones, opzioni, opties, オプション"),
    "future": _any_of("future, futures, fut, futuros, 先物, 期货"),
    "forward": _any_of("forward, forwards, fwd, fx, swap, swaps, cfd, cfds"),
    "cash": _any_of(
        """cash, money market, currency, currencies, forex, deposit, deposits, geldmarkt,
        reverse repo, treps, liquidität, barmittel, liquidités, efectivo, liquidità, 現金, 預り金,
        现金"""
    ),
    "fund": _any_of("fund, funds, etf, etfs, fonds, 投資信託"),
    "bond": _any_of(
        """bond, bonds, fixed income, debt, treasury, treasuries, bill, bills, note, notes, gilt,
        gilts, prn, dbt, anleihe, anleihen, renten, obligation, obligations, obligationen,
        obligaties, obbligazioni, obbligazione, bono, bonos, renta fija, 債券, 债券"""
    ),
    "share": _any_of("equity, equities, stock, stocks, stk, aktie, aktien, actions, 株式, 股票"),
}
BESIDE_CLASS = listed(
    """and, other, mutual, common, preferred, corporate, government, municipal, domestic, foreign,
    international, us, listed, index, equivalents, long, short, positions, holdings, securities,
    instruments, related"""
)
TICKER_IN_NAME = re.compile(r".{5,} \(([A-Z]{1,5}(?:\.[A-Z]{1,2})?)\)")
# A coupon in a name, as in "T 4.25% 2034"; and an option's strike with its right.
BOND_NAME = re.compile(r"\d ?%|\d \d{1,2}/\d{1,2}/\d\d")
OPTION_NAME = re.compile(
    r"\d{6}[CP]\d|\d [CP]$|/\d\d [CP]\d|\b(CALL|PUT)\b.*\d|\d.*\b(CALL|PUT)\b"
    r"| [CP][\d.]+ \d\d[A-Z]{3}\d\d$",
    re.IGNORECASE,
)
# The symbol of a standard American option, which is on 100 shares.
LISTED_OPTION = re.compile(r"\d?[A-Z]{1,6} *\d{6}[CP]\d{8}|-[A-Z]{1,6}\d{6}[CP][\d.]+")
PAIR = re.compile(r"\b[A-Z]{3}/[A-Z]{3}\b")
FORWARD_NAME = re.compile(r"\b(SWAP|TRS|CFD|FWD)\b", re.IGNORECASE)
FUTURE_NAME = re.compile(
    r"\b(FUT|E-?MINI)\b|\bFUTURES?\b.*\d|\bMINI\b.* (MAR|JUN|SEP|DEC) ?\d\d$"
    r"|^\w{1,4} ?[FGHJKMNQUVXZ]\d\d? (COMDTY|CURNCY)$|^\w{2,3}[HMUZ]\d INDEX$",
    re.IGNORECASE,
)

_CASH = """cash, money market, mmkt, sweep, core, fcash, deposit, deposits, pending activity,
    net current assets, other assets, other liabilities, receivable, receivables, payable, payables,
    accruals, accrued expenses, accrued income, treps, margin balance, bargeld, barbestand,
    barmittel, guthaben, kontostand, liquidität, verrechnungskonto, liquidités, espèces, efectivo,
    liquidez, liquidità, contanti, contant, kas, caixa, likvida medel, kontanter, käteinen, 現金,
    預り金, 现金, 资金余额, 예수금"""
CASH = _any_of(_CASH)
# Words that stand beside those in the name of a cash line.
BESIDE_CASH = listed(
    """and, or, in, of, the, equivalents, equivalent, investments, investment, alternatives,
    balance, balances, fund, funds, other, others, account, bank, total, net, held, available,
    settled, ending, collateral, liabilities, less, assets, ftx, position, currency, foreign"""
)
COMPANY = _any_of("inc, corp, corporation, ltd, plc, ag, sa, nv, etf, group, financial")
FUND = _any_of("fund, funds, money market, sweep, deposit, liquidity")
OF_MONEY_FUNDS = _any_of("govt, government, treasury, liquidity, liquid, prime, csh")
# American money-market funds have tickers of five letters that end in XX.
MONEY_FUND = re.compile(r"[A-Z]{3}XX")

_CURRENCY_NAMES = {
    "USD": "us dollar, us dollars, u s dollar, u s dollars, united states dollar, 米ドル, 美元",
    "EUR": "euro, euros, ユーロ, 欧元",
    "GBP": "pound sterling, british pound, british pounds, british sterling pound, sterling",
    "GBp": "pence",
    "JPY": "japanese yen, yen, 円, 日本円, 千円, 万円, 百万円",
    "CHF": "swiss franc",
    "CAD": "canadian dollar",
    "AUD": "australian dollar",
    "NZD": "new zealand dollar",
    "HKD": "hong kong dollar, 港币, 港元",
    "SGD": "singapore dollar",
    "SEK": "swedish krona",
    "NOK": "norwegian krone",
    "DKK": "danish krone",
    "CNY": "yuan renminbi, chinese yuan, rmb, 人民币",
    "INR": "indian rupee, rs",
    "BRL": "brazilian real",
    "MXN": "mexican peso",
    "CLP": "chilean peso",
    "COP": "colombian peso",
    "PHP": "philippine peso",
    "KRW": "korean won, south korean won",
    "TWD": "taiwan dollar, new taiwan dollar",
    "THB": "thai baht",
    "IDR": "indonesian rupiah",
    "MYR": "malaysian ringgit",
    "ZAR": "south african rand",
    "ILS": "israeli shekel, new israeli shekel",
    "PLN": "polish zloty",
    "TRY": "turkish lira",
}
CURRENCY_NAMES = {name: code for code, names in _CURRENCY_NAMES.items() for name in listed(names)}
# A bare $, ¥ or kr may be one of several currencies, and so names none.
CURRENCY_SIGNS = {
    "US$": "USD", "CA$": "CAD", "AU$": "AUD", "NZ$": "NZD", "HK$": "HKD", "NT$": "TWD", "C$": "CAD",
    "A$": "AUD", "S$": "SGD", "R$": "BRL", "€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW",
    "₪": "ILS", "円": "JPY", "zł": "PLN", "Kč": "CZK",
}  # fmt: skip

AS_OF = _any_of(
    """as of, as at, as on, asof, holdings, positions, valuation, report date, statement date,
    period, stand, stichtag, per, au, al, 基準日, 現在, 截至"""
)
MADE_ON = _any_of("downloaded, created, generated, exported, printed, erstellt")
OTHER_DATE = _any_of("inception, launch, maturity, opened, since, auflegung, auflegungsdatum")
REPORTED_IN = _any_of(
    """base currency, reporting currency, portfolio currency, fund currency, account currency,
    valuation currency, reference currency, currency, values in, amounts in, expressed in,
    reported in, währung, depotwährung, referenzwährung, devise"""
)
ACCOUNT = re.compile(
    r"(?:account|acct|portfolio|konto|depot|compte|cuenta|conto|rekening)"
    r"(?: ?(?:number|nummer|no\.?|id|name))?(?: ?[:#] ?| (?=\S*\d))(.+)",
    re.IGNORECASE,
)
# The names of the sheet, list or part of a report that has the holdings.
POSITIONS = _any_of("open position, open positions, positions, position, holdings, holding")
CASH_BALANCES = re.compile(r"\b(cash(?! (trans|flow))|balances)\b")
CLOSING_CASH = "ending cash"
