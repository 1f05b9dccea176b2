"""Positions on the markets that come with arch."""

import numpy as np
from arch.data import nasdaq, sp500, wti

from quantail import Book, Position, Series, estimate_portfolio

SP, NASDAQ = (each.load()["Adj Close"] for each in (sp500, nasdaq))
OIL = wti.load().iloc[:, 0].dropna()[SP.index[0] : SP.index[-1]]


def held(prices, exposure=None, **fields):
    series = {n: Series(x, "prices") for n, x in fields.items() if n in ("fx", "proxy")}
    return Position(Series(prices, "prices"), exposure, **fields | series)


def positions_of(prices, exposures):
    return [held(prices[x], e, name=x) for x, e in zip(prices, exposures, strict=True)]


def wandering(like, deviation, seed=0):
    """Prices that start near 1, on the days of another series."""
    steps = deviation * np.random.default_rng(seed).normal(size=len(like))
    return like * 0 + np.exp(np.cumsum(steps))


def figures(result):
    return np.array([[row.value_at_risk, row.expected_shortfall] for row in result.risk])


def step_at(net_to_gross, as_of):
    """The jump in VaR and in ES, as a ratio, as a hedge of the S&P 500 passes that point."""
    year = [x.pct_change()[:as_of] for x in (SP, NASDAQ)]
    broad, tech = (x[x.index > x.index[-1] - np.timedelta64(365, "D")].abs().mean() for x in year)
    hedge = broad / tech * (1 - net_to_gross) / (1 + net_to_gross)
    books = [Book([held(SP, 1), held(NASDAQ, -x * hedge)]) for x in (1 - 1e-7, 1 + 1e-7)]
    found = [figures(estimate_portfolio(each, as_of=as_of, window=1000))[0] for each in books]
    return np.max(found, axis=0) / np.min(found, axis=0)
