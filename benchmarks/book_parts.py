"""Each part of the book model, taken out in turn.

A part stays if it gains 0.5% of the panel's 99% quantile loss, or if it mends a named case: its
error there must be 2% or more without the part, and under half as large with it. The panel has no
gaps, one calendar and a horizon of a day, so only the first two parts can change its score.
"""

from functools import partial
from statistics import geometric_mean
from unittest.mock import patch

import numpy as np
from scipy import signal, stats

from benchmarks.books import WINDOW, other_books
from benchmarks.measure import finish, report
from quantail import Book, Position, Sensitivity, Series, backtest, estimate, estimate_portfolio
from quantail.backtesting.ranking import quantile_losses
from quantail.portfolio.books import contributions, filling, model, replay, snapshot
from quantail.warmup import warm_up
from tests.support.books import NASDAQ, OIL, SP, held, positions_of, step_at, wandering
from tests.support.data import book_panel, dated

WORTHWHILE = 1.005


def of(*positions, **asked):
    return estimate_portfolio(Book(positions), **{"window": WINDOW, **asked})


def value_at_risk(*positions, **asked):
    return of(*positions, **asked).risk[0].value_at_risk


def one_position():
    """Ten days' VaR of the S&P 500 in October 2008, against that of its series."""
    asked = {"as_of": "2008-10-15", "horizon": 10}
    alone = estimate(Series(SP, "prices"), exposure=1, window=WINDOW, **asked).risk[0].money
    return value_at_risk(held(SP, 1), **asked) / alone.value_at_risk


def turning_hedge():
    """The largest jump in VaR, at ten year ends, as a hedge passes from net long to net short."""
    return max(step_at(0, f"{year}-12-31")[0] for year in range(2009, 2019))


def late_closes():
    """Ten days' VaR of two markets, one of which gets two thirds of the news a day late."""
    rng = np.random.default_rng(0)
    news, own = 0.006 * rng.normal(size=(3001, 3)), 0.003 * rng.normal(size=(2, 3000))
    moves = own + np.array([news[1:].sum(axis=1), news[:-1, 1:].sum(axis=1) + news[1:, 0]])
    legs = [Position(Series(dated(x), "returns"), e) for x, e in zip(moves, (1, -1), strict=True)]
    right = stats.norm.ppf(0.99) * np.sqrt(20 * 0.003**2 + 4 * 0.006**2)
    return value_at_risk(*legs, model="normal", horizon=10, window=3000) / right


def sold_gamma():
    """Ten days' VaR of a pure gamma on normal moves of 1%, against that of a chi-square law."""
    greeks = Sensitivity(Series(wandering(SP, 0.01), "prices"), 0, gamma=-2, bump=0.01)
    found = value_at_risk(Position(sensitivities=[greeks]), model="historical", horizon=10)
    return found / stats.chi2.ppf(0.99, 1, scale=10)


def young_series(other):
    """NASDAQ known only from July 2009, beside the S&P 500, against the whole history."""
    asked = {"model": "historical", "as_of": "2010-12-31", "levels": [0.975]}
    young, whole = (
        value_at_risk(held(SP, other), held(x, 1), **asked) for x in (NASDAQ["2009-07":], NASDAQ)
    )
    return young / whole


def weekend_speck():
    """One dollar in a market that trades every day, beside a million in the S&P 500."""
    speck = held(wandering(OIL["2009":].asfreq("D").ffill(), 0.05), 1)
    asked = {"as_of": "2010-04-15"}
    return value_at_risk(held(SP, 1e6), speck, **asked) / value_at_risk(held(SP, 1e6), **asked)


def first_share(pnl, **asked):
    found = of(*(Position(Series(each, "pnl"), 1) for each in pnl), window=None, **asked)
    return found.contributions[0].expected_shortfall / found.risk[0].expected_shortfall


def turned_wild():
    """The share of ES of one of two like positions, whose moves have grown fourfold."""
    pnl = np.random.default_rng(0).normal(size=(2, 1000))
    pnl[0, -60:] *= 4
    return first_share(pnl) / (16 / 17)


def sold_put():
    """The share of ES of a sold put, against its share of the worst days' losses."""
    market, other = np.random.default_rng(0).normal(size=(2, 3000))
    put = -8 * np.maximum(-market - 2, 0)
    worst = np.argsort(put + other)[:30]
    return (
        first_share([put, other], model="historical")
        * (put + other)[worst].sum()
        / put[worst].sum()
    )


def equal_positions():
    """The share of ES of one of four like positions: its worst error in ten samples."""
    samples = np.random.default_rng(0).normal(size=(10, 4, 1000))
    return max((4 * first_share(each) for each in samples), key=lambda ratio: abs(ratio - 1))


WITHOUT_LOGS = partial(patch.object, model, "_compounding", lambda *_: 0.0)
WITHOUT_SCALING = partial(patch.object, model, "_with_asymmetry", lambda resolved, _: resolved)
# Each part, with the patch that takes it out and its named case.
PARTS = {
    "losses in logs": (WITHOUT_LOGS, one_position),
    "asymmetry times net over gross": (WITHOUT_SCALING, turning_hedge),
    "closes hours apart": (
        partial(patch.object, model, "horizon_factor", lambda *_: 1),
        late_closes,
    ),
    "gammas that are kept": (
        partial(patch.object, model, "convexity_factor", lambda *_: 1),
        sold_gamma,
    ),
    "filling a young series": (
        partial(patch.object, replay, "fill", lambda *_: []),
        partial(young_series, 1),
    ),
    "its own residuals": (
        partial(patch.object, filling, "_residuals", lambda *_: 0),
        partial(young_series, -1),
    ),
    "those scaled by the market": (
        partial(patch.object, filling, "VOLATILITY_POWER", 0),
        partial(young_series, -1),
    ),
    "the book's own days": (
        partial(patch.multiple, snapshot, LEAST_OPEN=1e-99, LEAST_BEGUN=1e-99),
        weekend_speck,
    ),
    "slopes on recent days": (partial(patch.object, contributions, "RECENT_DECAY", 1), turned_wild),
    "slopes on the worst days": (
        partial(patch.multiple, contributions, FEWEST_TAIL_DAYS=0, tail_count=lambda *_: 0),
        sold_put,
    ),
    "shrinking those": (partial(patch.object, contributions, "NOISE_ALLOWED", 0), equal_positions),
}


def named_cases():
    for name, (without, case) in PARTS.items():
        with without():
            lacking = abs(case() - 1)
        report(f"{name}: % of error without it", 100 * lacking, at_least=2)
        report(f"{name}: % of error with it", 100 * abs(case() - 1), at_most=50 * lacking)


def legs_factor(pnl):
    """A part that was left out: a factor on VaR from the positions' own moves.

    It rises where their root sum of squares has lately grown more than their sum has.
    """
    sizes = np.array([np.linalg.norm(pnl, axis=1), np.abs(pnl.sum(axis=1))])
    quick, slow = (
        signal.lfilter([1 - x], [1, -x], sizes, zi=x * sizes[:, :100].mean(1, keepdims=True))[0]
        for x in (0.9, 0.996)
    )
    lately = np.log(np.maximum(quick / slow, 0.1))
    logs = 0.3 * min(2 * sizes[1].sum() / sizes[0].sum(), 1) ** 2 * (lately[0] - lately[1])
    return np.exp(logs[-1] - logs.mean() - 2 * logs.var())


def scores(prices, exposures):
    """The 99% quantile loss of each variant, over the whole model's."""
    book, pnl = Book(positions_of(prices, exposures)), prices.pct_change().dropna() * exposures
    whole, found = backtest(book, threads=2), {}
    for name, without in [("without logs", WITHOUT_LOGS), ("one asymmetry", WITHOUT_SCALING)]:
        with without():
            found[name] = backtest(book, threads=2).value_at_risk[0, :, 0]
    found["plain auto on the P&L"] = backtest(Series(pnl.sum(axis=1), "pnl")).value_at_risk[0, :, 0]
    pnl, ours = pnl.to_numpy(), whole.value_at_risk[0, :, 0]
    factors = [legs_factor(pnl[day : day + WINDOW]) for day in range(len(ours))]
    found["with a factor from the legs"] = ours * factors
    loss = partial(quantile_losses, whole.losses.values, level=0.99)
    return {name: loss(each).mean() / loss(ours).mean() for name, each in found.items()}


def panels():
    targets = {
        "plain auto on the P&L": {"at_least": WORTHWHILE},
        "with a factor from the legs": {"at_least": 1 / WORTHWHILE},
    }
    for title, books in [("the panel", book_panel()), ("other books", other_books())]:
        found = [scores(*each) for each in books.values()]
        for name in found[0]:
            ratio = geometric_mean(each[name] for each in found)
            report(f"{title}, {name}: quantile loss", ratio, **targets.get(name, {}))


if __name__ == "__main__":
    warm_up()
    named_cases()
    panels()
    finish()
