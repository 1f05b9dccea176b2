"""Bonds and options by their sensitivities, against full revaluation by QuantLib.

A book is struck anew from time to time, at that day's yields or index. Its sensitivities are
QuantLib's, by bumps. Its full revaluation prices the same contracts under each past day's moves.
Neither has the passing of time in it. Name `bonds` or `options` on the command line to run one.
"""

from contextlib import nullcontext
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
import QuantLib as ql  # noqa: N813
from scipy import stats

from benchmarks.measure import chosen_parts, finish, report
from quantail import Book, Position, Sensitivity, Series, backtest, estimate_portfolio
from quantail.portfolio.books import model
from tests.support.books import SP
from tests.support.data import reference, reference_file

WINDOW, HORIZON = 1000, 10
MODELS = ("historical", "gjr-evt", "auto")
TENORS = {"3m": 3, "1y": 12, "2y": 24, "5y": 60, "7y": 84, "10y": 120}  # in months
TODAY, DAY_COUNT = ql.Date(15, 1, 2020), ql.Thirty360(ql.Thirty360.BondBasis)


class Market(NamedTuple):
    """Levels by day and by factor. Those that are `relative` move by returns."""

    levels: pd.DataFrame
    relative: tuple
    bumps: np.ndarray

    def series(self):
        changes = {x: "log" if x in self.relative else "absolute" for x in self.levels}
        return [Series(self.levels[x], "prices", change=changes[x]) for x in self.levels]

    def moves(self, days=1):
        moves = self.levels.diff(days)
        moves[[*self.relative]] = self.levels[[*self.relative]].pct_change(days)
        return moves

    def moved(self, level, move):
        return level + move * np.where(self.levels.columns.isin(self.relative), level, 1)

    def position(self, price, level, series):
        """By central differences."""
        found, middle = [], price(level)
        for own, bump, step in zip(series, self.bumps, np.diag(self.bumps), strict=True):
            up, down = (price(self.moved(level, x)) for x in (step, -step))
            found.append(Sensitivity(own, (up - down) / 2, gamma=up + down - 2 * middle, bump=bump))
        return Position(sensitivities=found)

    def revalued(self, price, level, moves):
        middle = price(level)
        gains = [price(self.moved(level, each)) - middle for each in moves.to_numpy()]
        return pd.Series(gains, moves.index)


def schedule(months):
    end, rules = TODAY + ql.Period(months, ql.Months), (ql.Unadjusted, ql.Unadjusted)
    half_years = ql.Period(6, ql.Months), ql.NullCalendar()
    return ql.Schedule(TODAY, end, *half_years, *rules, ql.DateGeneration.Backward, False)


def bond_book(faces):
    """Bonds by their years, each with the coupon of par. The curve is bootstrapped from swaps."""
    ql.Settings.instance().evaluationDate = TODAY
    quotes, calendar = [ql.SimpleQuote(0.03) for _ in TENORS], ql.NullCalendar()
    rules = ql.Unadjusted, False, DAY_COUNT
    index = ql.IborIndex(
        "six months", ql.Period(6, ql.Months), 0, ql.USDCurrency(), calendar, *rules
    )
    helpers = [
        ql.DepositRateHelper(ql.QuoteHandle(quote), tenor, 0, calendar, *rules)
        if months < 6
        else ql.SwapRateHelper(
            ql.QuoteHandle(quote), tenor, calendar, ql.Semiannual, ql.Unadjusted, DAY_COUNT, index
        )
        for quote, months in zip(quotes, TENORS.values(), strict=True)
        for tenor in [ql.Period(months, ql.Months)]
    ]
    curve = ql.YieldTermStructureHandle(ql.PiecewiseLinearZero(TODAY, helpers, DAY_COUNT))

    def struck(level):
        held = []
        for years, face in faces.items():
            coupon = np.interp(12 * years, [*TENORS.values()], level) / 100
            bond = ql.FixedRateBond(0, 1, schedule(12 * years), [coupon], DAY_COUNT)
            bond.setPricingEngine(ql.DiscountingBondEngine(curve))
            held.append((face, bond))

        def price(yields):
            for quote, each in zip(quotes, yields, strict=True):
                quote.setValue(each / 100)
            return sum(face * bond.NPV() for face, bond in held)

        return price

    return struck


def short_straddle(years):
    def struck(level):
        def price(now):
            deviation = max(now[1], 1) / 100 * years**0.5
            sides = (ql.Option.Call, ql.Option.Put)
            return -1000 * sum(ql.blackFormula(x, level[0], now[0], deviation) for x in sides)

        return price

    return struck


def compare(name, market, struck, most_apart, every):
    """One day's 99% VaR in both ways, on the last day of each so many after the first window."""
    series, moves, gaps = market.series(), market.moves(), []
    for day in range(len(moves) - 1, WINDOW, -every):
        price = struck(level := market.levels.iloc[day].to_numpy())
        gains = market.revalued(price, level, moves[day + 1 - WINDOW : day + 1])
        books = [market.position(price, level, series)], [Position(Series(gains, "pnl"), 1)]
        asked = {"as_of": moves.index[day], "window": WINDOW}
        ours, full = (
            np.array(
                [estimate_portfolio(Book(book), x, **asked).risk[0].value_at_risk for x in MODELS]
            )
            for book in books
        )
        gaps.append(100 * (ours / full - 1))
    print(f"{name}, on {len(gaps)} days")
    for preset, own in zip(MODELS, np.transpose(gaps), strict=True):
        within = np.mean(np.abs(own) <= most_apart)
        title = f"  {preset} (from {own.min():+.1f} to {own.max():+.1f}, {within:.0%} within)"
        report(f"{title}: mean % apart", np.abs(own).mean(), at_most=most_apart)


def breaches(market, struck, every, horizon=1):
    """Each period's full revaluation against the 99% VaR from the sensitivities then held."""
    series, moves, days = market.series(), market.moves(horizon), market.levels.index
    book, gains = None, []
    for day in range(WINDOW, len(days) - horizon, every):
        price = struck(level := market.levels.iloc[day].to_numpy())
        positions = [market.position(price, level, series)]
        book = book.revised(positions, days[day]) if book else Book(positions)
        gains.append(market.revalued(price, level, moves[day + horizon : day + horizon + every]))
    gains = pd.concat(gains)
    if horizon == 1:
        figures = backtest(book, window=WINDOW).to_frame().set_index("date")["value_at_risk"]
        return (-gains > figures.reindex(gains.index)).to_numpy()
    asked = {"window": WINDOW, "horizon": horizon, "draws": 5000}
    starts = days[days.searchsorted(gains.index[::every]) - horizon]
    figures = [estimate_portfolio(book, as_of=x, **asked).risk[0].value_at_risk for x in starts]
    return -gains[::every].to_numpy() > figures


def kupiec(name, is_breached, least=0.05):
    hits, count = is_breached.sum(), len(is_breached)
    ratio = stats.binom.logpmf(hits, count, hits / count) - stats.binom.logpmf(hits, count, 0.01)
    title = f"{name}: {hits} breaches in {count:,} ({hits / count:.2%}), Kupiec p"
    report(title, stats.chi2.sf(2 * ratio, 1), at_least=least)


def bonds():
    yields = pd.read_csv(reference_file("data/us_yields.csv"), index_col=0, parse_dates=True)
    market = Market(yields[[*TENORS]].dropna(), (), np.full(len(TENORS), 0.01))
    books = {
        "a ladder of 1 to 10 years": dict.fromkeys(range(1, 11), 1e6),
        "a 2s10s steepener": {2: 42e6, 10: -10e6},
    }
    for name, faces in books.items():
        compare(name, market, bond_book(faces), 3, 500)
        kupiec(name, breaches(market, bond_book(faces), 21))


def options():
    levels = pd.DataFrame({"index": SP, "vix": reference("vix")}).dropna()
    market = Market(levels, ("index",), np.array([0.01, 1.0]))
    for name, years in {"a month's short straddle": 1 / 12, "a quarter's": 1 / 4}.items():
        compare(name, market, short_straddle(years), 10, 125)
        kupiec(name, breaches(market, short_straddle(years), 5))
    plain = patch.object(model, "convexity_factor", lambda *_: 1.0)
    for words, way in {"": nullcontext(), ", without the factor for gammas": plain}.items():
        with way:
            found = breaches(market, short_straddle(1 / 12), 5, HORIZON)
        report(
            f"a month's over {HORIZON} days{words}: % of {len(found)} breached", 100 * found.mean()
        )


if __name__ == "__main__":
    for part in chosen_parts(bonds, options):
        part()
    finish()
