"""The book model on ten books, against garch-evt on each one's own P&L and against the t copula."""

from statistics import geometric_mean

import numpy as np
import pandas as pd

from benchmarks.measure import finish, report, seconds_in_turn
from quantail import Book, Series, backtest, estimate_portfolio
from quantail.backtesting.ranking import quantile_losses
from quantail.warmup import warm_up
from tests.support.books import held, positions_of
from tests.support.data import book_panel, reference, stocks

WINDOW, SAMPLED_EVERY = 1000, 20  # days


def other_books():
    """Twelve that are not in the panel: long, short, neutral and mixed."""
    rng, books = np.random.default_rng(5), {}
    shapes = [(3, [1]), (10, [1]), (8, [-1]), *((n, [1, -1]) for n in (2, 2, 6, 12))]
    for count, signs in [*shapes, (10, [1.3, -0.5]), (4, [1.3, -0.5])]:
        names = rng.choice(stocks().columns, count, replace=False)
        sizes = 1e5 * rng.uniform(0.5, 1.5, count) * np.resize(signs, count)
        books[len(books)] = stocks()[names].dropna().iloc[-6001:], sizes
    for book in (
        {"dax": 1, "ftse100": 1, "smi": 1, "cac40": 1},
        {"djia": 1, "oil_brent": 0.5, "eur_usd": 2},
        {"stock_ibm": 1, "djia": -1},
    ):
        prices = pd.concat({x: reference(x) for x in book}, axis=1, sort=True).dropna()
        books[len(books)] = prices.iloc[-6001:], 1e5 * np.array([*book.values()])
    return books


def accuracy(title, books, most):
    runs, ratios, passes = {}, [], 0
    for name, (prices, exposures) in books.items():
        runs[name] = backtest(Book(positions_of(prices, exposures)), threads=2)
        pnl = Series(prices.pct_change().dropna() @ exposures, "pnl")
        ours, peer = (
            x.report.results[0].levels[0] for x in (runs[name], backtest(pnl, "garch-evt"))
        )
        ratios.append(ours.quantile_loss / peer.quantile_loss)
        passes += (p_value := ours.tests.kupiec.p_value) >= 0.05
        codes = [each.code for each in runs[name].report.warnings]
        print(f"{name}: {ratios[-1]:.3f}, {ours.breaches} breaches, Kupiec p {p_value:.2f} {codes}")
    report(f"{title}: 99% quantile loss over garch-evt's", geometric_mean(ratios), at_most=most)
    report(f"{title}: books that pass Kupiec", passes, at_least=len(books) - 1)
    return runs


def ten_days():
    shares = []
    for prices, exposures in book_panel().values():
        book = Book(positions_of(prices, exposures))
        row = backtest(book, horizon=10, paths=10_000, threads=2).report.results[0].levels[0]
        shares.append(row.breaches / row.days)
    report("ten days: % of periods that breach 99%", 100 * np.mean(shares), 0.5, 1.5)


def against_the_copula(runs):
    ratios, sizes = [], {}
    for name, (prices, exposures) in book_panel().items():
        positions, run = positions_of(prices, exposures), runs[name]
        asked = {"copula": "t", "window": WINDOW, "draws": 10_000}
        days = prices.index[WINDOW:-1:SAMPLED_EVERY].date
        drawn = [
            estimate_portfolio(positions, as_of=x, **asked).risk[0].value_at_risk for x in days
        ]
        losses, ours = run.losses.values[::SAMPLED_EVERY], run.value_at_risk[0, ::SAMPLED_EVERY, 0]
        scores = [quantile_losses(losses, np.array(each), 0.99).mean() for each in (drawn, ours)]
        ratios.append(scores[0] / scores[1])
        sizes[name] = round(float(np.mean(drawn / ours)), 2)
    print(f"the t copula's VaR over the book model's: {sizes}")
    report("the t copula's 99% quantile loss over the book model's", geometric_mean(ratios))


def speed():
    prices, exposures = book_panel()["long_20"]
    books = {
        "exposures": Book(positions_of(prices, exposures)),
        "quantities": Book([held(prices[x], quantity=100) for x in prices]),
    }
    one = Series(prices.iloc[:, 0], "prices")
    for name, book in books.items():
        ours, peer = seconds_in_turn(backtest, (book, one), 5)
        report(f"5,000 days of 20 {name}, over auto on one series", ours / peer, at_most=5)


if __name__ == "__main__":
    warm_up()
    speed()
    accuracy("other books", other_books(), 1)
    against_the_copula(accuracy("the panel", book_panel(), 0.98))
    ten_days()
    finish()
