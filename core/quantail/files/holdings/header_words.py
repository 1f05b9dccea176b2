"""The headers of holdings files. Where two columns have one role, the earlier word here wins."""

from typing import Literal

from quantail.files.tables.grid import folded
from quantail.files.tables.words import listed

Role = Literal[
    "symbol", "code", "name", "quantity", "face", "long", "short", "exposure", "price", "value",
    "notional", "weight", "multiplier", "rate", "accrued", "currency", "price_currency",
    "value_currency", "unit", "side", "asset_class", "level", "account", "as_of", "date", "future",
    "fx", "proxy", "kind", "change", "factor", "delta", "gamma", "bump", "dv01", "bond_term",
    "right", "trade", "daily", "ordinary", "unknown",
]  # fmt: skip

# The names of a position's own fields. A table that has them is taken at its word.
SERIES_FIELDS = listed("series, series name, symbol, ticker")
SIZE_FIELDS = listed("exposure, quantity")

# "pct" stands for a per cent sign.
HEADERS: dict[Role, str] = {
    "symbol": """series name, series, symbol, ticker, ticker symbol, holding ticker, stock ticker,
        issuer ticker, security ticker, sec ticker, security symbol, stock symbol, trading symbol,
        sym, slice, instrument symbol, bloomberg ticker, bbg ticker, ric, epic, tidm, asx code,
        stock code, nse symbol, scrip, scrip code, financial instrument, emittententicker, kürzel,
        symbole, mnémo, símbolo, simbolo, symbool, kortnamn, código de negociação,
        ticker dell'emittente, 銘柄コード, コード, ティッカー, 証券コード, 证券代码, 股票代码,
        基金代码, 代码, 股票代號, 代號, 證券代號, 종목코드""",
    "code": """isin, isin code, code isin, código isin, codice isin, cusip, cusip number, sedol,
        figi, wkn, valor number, valorennummer, valoren, security identifier, identifier,
        security id, sec id, instrument id, asset id, security code, instrument code, fund code,
        product code, code, código, codice, security number, security no""",
    "name": """label, security name, sec name, security description, instrument name, holding name,
        investment name, asset name, stock name, company name, product name, scrip name,
        name of the instrument, name of instrument, symbol description, description, name, security,
        instrument, holding, holdings, investment, company, stock, product, asset, position name,
        name of issuer, name of issuer counterparty, name of institution, name of fund manager,
        name kind of investment item, issuer name, issuer, scheme name, fund name, contract,
        bezeichnung,
        wertpapier, wertpapiername, wertpapierbezeichnung, produkt, titel, gattung, libellé, nom,
        désignation, titre, produit, nombre, descripción, producto, titolo, nome, descrizione,
        prodotto, strumento, naam, omschrijving, fonds, ativo, produto, papel, namn, värdepapper,
        navn, verdipapir, værdipapir, nimi, nazwa, 銘柄名, 銘柄名称, 銘柄, ファンド名, 证券名称,
        股票名称, 基金名称, 名称, 股票名稱, 名稱, 종목명""",
    "quantity": """quantity, qty, shares, units, position, pos, number of shares, no of shares,
        number of units, no of units, share quantity, shares quantity, position size,
        trade date quantity, trade date position, lots, settled quantity, contracts,
        number of contracts, share balance, unit balance, quantity available, available units,
        avail units, shares par value, shares par, share par, shares or principal amount,
        shares contracts, ssh prnamt, shrs or prn amt, quantity shr par, stück, stückzahl, stk,
        anzahl, bestand, menge, anteile, stück nominale, stück nominal, stück nom, quantité, qté,
        nombre de parts, cantidad, títulos, participaciones, acciones, quantità, aantal, quantidade,
        qtd, qtde, antal, antall, volym, beholdning, innehav, määrä, kpl, ilość, 保有数量, 数量,
        保有株数, 株数, 保有口数, 口数, 残高数量, 持仓数量, 证券数量, 股票余额, 股份余额, 持有数量,
        持股数, 持有份额, 股數, 庫存股數, 持有股數, 보유수량, 수량""",
    "face": """par value, par, face value, face, face amount, par amount, nominal, nominale,
        nominal value, nominal amount, valore nominale, valeur nominale, valor nominal, principal,
        nennwert, nominalwert, nominaal, 額面""",
    "long": "long, long qty, long quantity, long position, quantity long, qty long, long shares",
    "short": """short, short qty, short quantity, short position, quantity short, qty short,
        short shares""",
    "exposure": "exposure",
    "price": """price, mark price, close price, closing price, last price, share price, unit price,
        price per share, price per unit, clean price, settlement price, settle price, mark, last,
        close, closing, ltp, cmp, px last, px, quote, nav, last traded price, last trade,
        previous closing price, kurs, bewertungskurs, schlusskurs, preis, cours, dernier cours,
        clôture, prix, precio, cotización, último, prezzo, prezzo di mercato, p zo di mercato,
        quotazione, chiusura, koers, slotkoers, preço, preço de fechamento, cotação, senaste,
        senast, senaste kurs, siste kurs, seneste kurs, sluttkurs, lukkekurs, kurssi, cena, 現在値,
        基準価額, 時価単価, 評価単価, 株価, 当前价, 最新价, 市价, 现价, 市價, 現價, 현재가""",
    "value": """market value, mkt val, mkt value, market val, mv, position value, value, val,
        book market value, open trade equity, totalwert, fair value, valuation, holding value,
        present value, net liq, equity, marktwert, kurswert, wert, depotwert, gesamtwert,
        positionswert, bewertung, valorisation, valeur, valeur de marché, valeur boursière,
        évaluation, valor de mercado, valor, valoración, valor atualizado, contravalor,
        contravaleur, contre valeur, gegenwert, tegenwaarde, valor efectivo, controvalore,
        valore di mercato, valore, marktwaarde, waarde, marknadsvärde, värde, markedsverdi, verdi,
        markedsværdi, værdi, markkina arvo, arvo, wartość, 時価評価額, 評価額, 評価金額, 時価, 市值,
        最新市值, 参考市值, 证券市值, 持仓市值, 평가금액, balance, amount, betrag, montant, importe,
        saldo""",
    "notional": """notional value, notional, notional amount, notional market value,
        notional mkt value, exposure value,
        exposure value notional g l, valore nozionale, valeur notionnelle, valor nocional,
        nominale waarde, market exposure""",
    "weight": """weight, weighting, weightings, weights, wgt, allocation, pct, percent, percentage,
        pct net assets, pct to net assets, pct nav, pct to nav, pct assets, pct portfolio,
        portfolio pct, pct account, pct acct, pct fund, pct funds, pct holdings, pct positions,
        holding pct, pct aum, gewichtung, gewicht, anteil, poids, pondération, peso, ponderación,
        ponderazione, weging, vikt, andel, 構成比, 組入比率, 保有比率, 权重, 權重, 占净值比例,
        비중""",
    "multiplier": """multiplier, mult, contract size, contract multiplier, price multiplier,
        point value, shares per contract, multiplikator, kontraktgröße, multiplicateur,
        multiplicador, moltiplicatore, 乗数, 合约乘数""",
    "rate": """fx rate, exchange rate, fx rate to, cambio di mercato, currency rate,
        conversion rate, devisenkurs, wechselkurs, taux de change, tipo de cambio, cambio,
        wisselkoers, valutakurs, växelkurs, t c, 為替レート, 参考為替, 汇率, 匯率""",
    "accrued": """accrued interest, accrued, accrued income, stückzinsen, marchzins, coupon couru,
        rateo, cupón corrido, 経過利息""",
    "currency": """currency, ccy, cur, curr, crncy, cur cd, currency code, currency primary,
        iso currency code, währung, whg, devise, divisa, moneda, valuta, moeda, valuutta, waluta,
        通貨, 币种, 幣別, 통화""",
    "price_currency": """price currency, price ccy, local currency, local ccy, market currency,
        mkt curr, trading currency, trade currency, quote currency, security currency,
        instrument currency, asset currency, listing currency, issue currency, marktwährung,
        kurswährung, handelswährung, devise de marché, devise de cotation, divisa de mercado,
        valuta di mercato, beursvaluta""",
    "value_currency": """value currency, market value currency, base currency, base ccy,
        reporting currency, portfolio currency, account currency, fund currency, valuation currency,
        reference currency, depotwährung, referenzwährung, basiswährung""",
    "unit": "unit, einheit, einheitskennzeichen, 単位",
    "side": """side, long short, l s, long or short, direction, position direction, position side,
        buy sell, b s, long short indicator, payoff profile, richtung, sens, 売買, 売買区分, 買売,
        方向, 买卖""",
    "asset_class": """asset class, security type, asset type, asset category, instrument type,
        product type, investment type, sec type, holding type, class of shares, position type,
        pos type, asset group, asset cat, sh prn, ssh prnamt type, type, class, category,
        anlageklasse, wertpapierart, typ, art, classe d'actifs, clase de activo, tipo,
        beleggingscategorie, 種別, 資産クラス, 资产类别""",
    "level": "level of detail, data discriminator, level, row type, record type, detail level",
    "account": """account, account number, account no, account id, client account id, plan number,
        acct, account name, account name number, portfolio, portfolio name, portfolio id, fund,
        fund ticker, konto, kontonummer, depot, depotnummer, compte, cuenta, conto, rekening, conta,
        口座, 口座区分, 账户""",
    "as_of": """as of, as of date, as at, as at date, report date, reporting date, position date,
        holdings date, holding date, statement date, business date, snapshot date, cob date,
        stichtag, 基準日""",
    "date": """date, valuation date, effective date, day, datum, bewertungsdatum,
        date de valorisation, fecha, data, dato, 日付, 日期""",
    "future": "future",
    "fx": "fx series name, fx",
    "proxy": "proxy series name, proxy",
    "kind": "kind",
    "change": "change",
    "factor": "risk factor, factor, curve, yield series, rate series, key rate",
    "delta": "delta",
    "gamma": "gamma",
    "bump": "bump, bump size",
    "dv01": "dv01, pv01, bpv, pvbp",
    "bond_term": "coupon, coupon rate, maturity, maturity date, kupon, fälligkeit",
    "right": "put call, call put, put or call, call or put, option type, right, p c, c p",
    "trade": """transaction type, transaction, transaction date, trans code, action, activity,
        activity date, commission, commissions, commissions and fees, ib commission, comm fee,
        proceeds, net amount, trade id, order id, trade price, t price, transaktion,
        transaktionstyp, ausführungskurs, courtage, frais de courtage, commissioni, operazione,
        data operazione, 約定日, 約定数量, 成交日期, 成交数量""",
}

# One of these words gives its role to a header that is not otherwise known.
TELLING: dict[str, Role] = {
    **dict.fromkeys(listed("isin, cusip, sedol"), "code"),
    **dict.fromkeys(listed("weight, weighting"), "weight"),
}
# Only futures are valued under these.
OF_FUTURES = listed("open trade equity")
# Beside a quantity, one of these may as well be what was paid.
VAGUE = listed("amount, balance, betrag, montant, importe, saldo")
OTHER_GREEKS = listed("vega, rho, cs01")
# Words that may stand in a header without changing its meaning.
FILLERS = listed(
    """current, cur, curr, total, market, mkt, latest, last, ending, end, closing, held, owned, net,
    of, in, the, est, estimated, position, holding, traded, aktueller, aktuelle, akt, letzter, en,
    em, i, de, di, actual, actuel, actuelle, atual, attuale, huidige, rounded"""
)
LOCAL = listed("local, lcl, native, lokale, lokaler, lokal, lokalt, locale, original, 外貨, 现地")
BASE = listed("base, reporting, portfolio, account, ref, reference, home")
OF_A_CURRENCY = listed("currency, ccy, währung, devise, valuta, moneda, divisa")
# What a header's figures are counted in.
SCALES = {
    **dict.fromkeys(listed("000, 000s, thousands, thousand, x1000, 1000, tsd, 千円"), 1e3),
    **dict.fromkeys(listed("lakh, lakhs, lacs"), 1e5),
    **dict.fromkeys(listed("万元, 万円, 万股"), 1e4),
    **dict.fromkeys(listed("million, millions, mn, mm, mio, 百万円"), 1e6),
    **dict.fromkeys(listed("crore, crores"), 1e7),
}


def _stems(text: str) -> tuple[str, ...]:
    return tuple(folded(each) for each in text.split(","))


# The beginnings of words that mark a column as no position's size. The first kind change daily.
DAILY = _stems(
    """gain, loss, pnl, p l, pl, g l, profit, unreal, realiz, realis, return, chg, change, chng,
    today, daily, days, yield, ytm, ytw, ytd, perf, prev, prior, high, low, bid, ask, volume, time,
    duration, convexity, spread, beta, p e, pe, eps, earning, market cap, 52, theta, vega, rho, iv,
    pricing, price date, volatil, margin, updated, gewinn, verlust, diff, entwicklung, veränd,
    vortag, rendite, zeit, uhrzeit, g v, guv, hoch, tief, plus value, moins value, var, rendement,
    rendiment, ganancia, rentab, plusval, utile, winst, resultat, avkast, afkast, i dag, idag,
    utveckling, belån, tuotto, 損益, 前日, 騰落, 更新, 盈亏, 涨跌, 收益, 盈虧, 報酬, 손익, 수익"""
)
ORDINARY = _stems(
    """cost, avg, average, book, purchase, paid, invested, buy, open, acqui, basis, entry, div,
    income, interest, fee, tax, strike, expir, rating, year, date, id, conid, serial, rank, no, nr,
    number, sr, sl, row, index, target, limit, stop, term, tenor, period, outstanding, creation,
    underlying, benchmark, active, dte,
    net assets, bucket, code, einstand, kauf, datum, revient, pru, achat, coste, medio, médio,
    carico, compra, aankoop, gak, gav, anskaff, inköp, kostpris, 取得, 買付, 注文, 分配, 成本, 买入,
    可用, 冻结, 序号, 매입, 매수, 평균, 목표"""
)
# Those that mark a column as one that may change a position's size.
SIZING = _stems(
    """factor, faktor, multipl, ratio, lever, lot size, contract, scal, nominal, notional, qty,
    quantity, shares, units, size, owner, particip, sign, 倍"""
)
