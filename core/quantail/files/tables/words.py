"""Headers and month names in the languages that exports come in, as `grid.folded` writes them."""

from quantail.files.tables.grid import folded
from quantail.series import Kind


def _words(text: str) -> frozenset[str]:
    return frozenset(folded(each) for each in text.split(","))


DATE = _words(
    "date, datum, fecha, data, dato, day, tag, time, timestamp, datetime, period, time period, "
    "trade date, as of, observation date, record date, buchungstag, stichtag, year, jahr, month, "
    "päivämäärä, tarih, дата, 日期, 日付, 날짜"
)
INDEX = _words("index, id, no, nr, n, row, t, obs")
TOTAL = _words(
    "total, totals, sum, subtotal, summe, gesamt, average, mean, totale, somme, итого, 合计"
)
POSITIVE_IS_BAD = _words("loss, losses, outflow, outflows, net outflow, debit, verlust, perte")
NEVER_BY_ITSELF = _words(
    "volume, vol, volumen, umsatz, turnover, accumulated volume, объём, 成交量"
)

_ADJUSTED = _words("adj close, adjusted close, adjclose, close adj, adjusted")
_CLOSE = _words(
    "close, closing, close price, closing price, close last, px last, settle, settlement, "
    "schlusskurs, schluss, clôture, cours de clôture, cierre, chiusura, fechamento, slot, "
    "slotkoers, zamknięcie, stängningskurs, закрытие, цена закрытия, "
    "收盘, 收盘价, 終値, 종가"
)
_PRICE = _words(
    "price, last, last price, nav, rate, kurs, preis, zuletzt, letzter, dernier, cours, prix, "
    "último, precio, prezzo, preço, koers, cena, цена"
)
_VALUE = _words("value, obs value, amount, wert, betrag, valeur, montant, valor, importe, valore")

# For each kind, the headers that mark its column, best first.
VALUES: dict[Kind, tuple[frozenset[str], ...]] = {
    "prices": (_ADJUSTED, _CLOSE, _PRICE, _VALUE),
    "returns": (_words("return, returns, rendite, rendement"), _VALUE),
    "pnl": (_words("pnl, p&l, p/l, profit, profit and loss, guv"), _VALUE),
    "losses": (_words("loss, losses, verlust, schaden, perte"), _VALUE),
    "cash_flows": (_words("net flow, net cash flow, cash flow, cashflow, flow, net"), _VALUE),
    "balances": (_words("balance, closing balance, saldo, kontostand, solde"), _VALUE),
}

_MONTHS = (
    "january, januar, jänner, janvier, enero, gennaio, janeiro, januari",
    "february, februar, février, febrero, febbraio, fevereiro, februari",
    "march, märz, maerz, mrz, mars, marzo, março, maart, mrt",
    "april, avril, abril, aprile",
    "may, mai, mayo, maggio, maio, mei, maj",
    "june, juni, juin, junio, giugno, junho",
    "july, juli, juillet, julio, luglio, julho",
    "august, août, agosto, augustus",
    "september, septembre, septiembre, settembre, setembro",
    "october, oktober, octobre, octubre, ottobre, outubro",
    "november, novembre, noviembre, novembro",
    "december, dezember, décembre, diciembre, dicembre, dezembro",
)
_STEMS = {
    (name[:length], number)
    for number, names in enumerate(_MONTHS, 1)
    for name in _words(names)
    for length in range(3, len(name) + 1)
}
MONTHS = {stem: number for stem, number in _STEMS if stem != "jui"}  # juin, or juillet
