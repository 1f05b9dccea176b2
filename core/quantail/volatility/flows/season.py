"""What the pattern missed at the same time of other years, as at Christmas or in a tax season."""

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import kernel
from quantail.series.dates import DAYS_PER_YEAR
from quantail.volatility.flows.regression import shrunk_slopes

REACHES = (3, 15)  # in days on either side
PENALTY = 0.05
YEAR = 366


def fit_season(days: Indices, errors: Array, weights: Array, last_day: int) -> tuple[Array, Array]:
    """The effect on each of the days, and on each day of the year after `last_day`.

    A day learns nothing from its own year, so what is left is as large as a forecast's error.
    """
    places, end = days - days[0], last_day - int(days[0]) + 1
    echoes = np.array([_echo(places, errors, weights, end + YEAR, each) for each in REACHES])
    known, slopes, kept = echoes[:, places], np.zeros(len(REACHES)), np.arange(len(REACHES))
    while kept.size:  # a year does not foretell its own opposite
        found = shrunk_slopes(known[kept], errors, weights, PENALTY)
        if (found >= 0).all():
            slopes[kept] = found
            break
        kept = np.delete(kept, found.argmin())
    return slopes @ known, slopes @ echoes[:, end:]


def season_on(season: Array, days_after: Indices) -> Array:
    return season[((days_after - 1) % DAYS_PER_YEAR).astype(np.int64)]


@kernel
def _echo(places: Indices, errors: Array, weights: Array, count: int, reach: int) -> Array:
    """The mean error near each day in the other years, with one more year of no error."""
    totals, evidence = np.zeros(count), np.zeros(count)
    for row, place in enumerate(places):
        for day in range(max(place - reach + 1, 0), place + reach):
            weight = weights[row] * (1 - abs(day - place) / reach)
            totals[day] += weight * errors[row]
            evidence[day] += weight
    echo, shares = np.zeros(count), np.full(count, reach * weights.sum() / (count - YEAR))
    for years in range(1, 1 + int(count / DAYS_PER_YEAR)):
        shift = round(years * DAYS_PER_YEAR)
        for day in range(count - shift):
            echo[day] += totals[day + shift]
            shares[day] += evidence[day + shift]
            echo[day + shift] += totals[day]
            shares[day + shift] += evidence[day]
    for day in range(count):
        echo[day] /= shares[day]
    return echo
