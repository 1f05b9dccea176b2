"""A contract whose P&L vector changes each day, and its record and windows worked out by hand."""

import numpy as np
import pandas as pd

from tests.support.data import dated, garch_returns

MOVES = dated(garch_returns(400, seed=3))


def vector(day, length=None):
    """That of the close of `MOVES.index[day]`. Its delta and gamma differ from day to day."""
    delta, gamma = np.random.default_rng(day).uniform([1, -1], [5, 0])
    moves = MOVES[: day + 1][-(length or 0) :]
    return delta * moves + gamma * moves**2


def record_of(vectors):
    """Each day's value in the first of these that has it."""
    joined = pd.concat(vectors)
    return joined[~joined.index.duplicated()]


def in_force(vectors, day):
    """The latest vector by that date, and after its end the record."""
    record = record_of(vectors)[:day]
    sent = [each for each in vectors if each.index[-1] <= day]
    return record_of([*sent[-1:], record[sent[-1].index[-1] :]]) if sent else record


def normal_var(pnl, window):
    """At 99%, as the preset `normal` has it."""
    return -pnl[-window:].mean() + 2.3263478740408408 * pnl[-window:].std()
