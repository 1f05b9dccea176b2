"""The book model in plain numpy, written from docs/book-model.md and docs/methods.md alone.

It covers prices in the book's currency, one day ahead, and windows of 100 to 499 days. The steps
have the page's numbers, and the short names are its symbols, capitals included.
"""
# ruff: noqa: N806

from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import integrate

from tests.support.plain_tail import BayesTail


def plain_book(prices, exposures, window, level=0.99):
    """VaR, ES and their contributions, for prices that are blank where a market is closed."""
    w = np.asarray(exposures, float)

    # 1. The replayed loss. A closed market's last price stands.
    standing = prices.dropna(how="all").ffill()
    x = (1 - standing / standing.shift()).to_numpy()[-window:]
    P = x @ w

    # 2. Net over gross.
    v = np.array([mean_move(prices[name].dropna(), standing.index[-1]) for name in prices])
    rho = (w @ v) / (np.abs(w) @ v)

    # 3. Losses in logs.
    G, c = np.abs(w).sum(), rho
    L = -np.log1p(-c * P / G) / c

    # 4. The fit.
    volatility = fast_ewma(L, asymmetry=0.4 * rho)
    sigma, tomorrow = volatility[:-1], volatility[-1]
    tail = BayesTail(L / sigma, fraction=0.25)

    # 5. Money. The mean cost above VaR is the integral of the cost's slope times the survival.
    quantile = tail.above(1 - level)
    value_at_risk = -G * np.expm1(-c * tomorrow * quantile) / c
    cap = tail.above((1 - level) / 1000) if c < 0 else np.inf
    beyond, _ = integrate.quad(
        lambda z: G * tomorrow * np.exp(-c * tomorrow * z) * tail.survival(z), quantile, cap
    )
    shortfall = value_at_risk + beyond / (1 - level)

    # 6. Contributions.
    days_beyond = int((1 - level) * window + 1e-9)
    return SimpleNamespace(
        rho=rho,
        value_at_risk=value_at_risk,
        expected_shortfall=shortfall,
        var_shares=shares(x * w, sigma, worst=max(2 * days_beyond, 20)),
        es_shares=shares(x * w, sigma, worst=max(days_beyond, 20)),
    )


def mean_move(prices, last_day):
    """The mean size of a series' moves on its own days, among the last 365 calendar days."""
    moves = 1 - prices / prices.shift()
    return moves[moves.index > last_day - pd.Timedelta(days=365)].abs().mean()


def fast_ewma(losses, asymmetry):
    """Each day's volatility as forecast the day before, and then tomorrow's."""
    sizes = np.abs(losses) / np.sqrt(2 / np.pi)
    fast, slow = np.average(sizes[:75], weights=0.94 ** np.arange(75)), sizes.mean()
    volatility = [0.67 * fast + 0.33 * slow]
    for loss, size in zip(losses, sizes, strict=True):
        fast = 0.85 * fast + 0.15 * (1 + asymmetry * np.sign(loss)) * size
        slow = 0.998 * slow + 0.002 * size
        volatility.append(0.67 * fast + 0.33 * slow)
    return np.array(volatility)


def shares(losses, sigma, worst):
    """Each position's share w b of the risk, from a table of the positions' losses w x."""
    P = losses.sum(axis=1)
    plain = (P - np.average(P, weights=sigma**-2)) / sigma**2
    on_recent_days = plain * 0.97 ** np.arange(len(P))[::-1]
    on_worst_days = (P / sigma >= np.sort(P / sigma)[-worst]) / sigma

    plain_shares = plain @ losses / (plain @ P)
    corrected = plain_shares.copy()
    for d in (on_recent_days, on_worst_days):
        other = d @ losses / (d @ P)
        D = np.sum((other - plain_shares) ** 2)
        N = (d / (d @ P)) ** 2 @ np.sum((losses - np.outer(P, other)) ** 2, axis=1)
        corrected += max(0, 1 - 4 * N / D) * (other - plain_shares)
    return corrected
