"""Positions on the markets that come with arch."""

import numpy as np
from arch.data import nasdaq, sp500, wti

from quantail import Position, Series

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
