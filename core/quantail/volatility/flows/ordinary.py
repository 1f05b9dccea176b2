"""Fitting the ordinary flows: those on days that have one, and no recurring payment."""

import math
from dataclasses import dataclass

import numpy as np

from quantail.base import Array, Indices, Result, StoredArray
from quantail.volatility.flows import recursion
from quantail.volatility.flows.pattern import Marks, Ridge, constant, effects
from quantail.volatility.flows.recursion import Dynamics, Memory
from quantail.volatility.flows.regression import shrunk_slopes
from quantail.volatility.flows.season import YEAR, fit_season, season_on

FEWEST_FLOWS, FIRST_LEVEL_FLOWS = 10, 100
RECENCY_DECAY = 0.998  # each day weighs this much of the next, since habits drift
PATTERN_PENALTY, CARRY_PENALTY = 8.0, 25.0  # in days' worth of evidence
FULL_WEIGHT_WITHIN = 1.5  # spreads; a larger miss weighs less in the pattern
MOST_CARRIED = 0.8  # of a lasting miss
WIDENING = (0.1, 0.7)  # the range of its weight
LEAST_SPREAD = 1e-9  # of the level


class Ordinary(Result):
    """See `recursion` for the model."""

    pattern: StoredArray
    log_spread: StoredArray
    season: StoredArray  # for each day of the year after `fitted_until`
    fitted_until: int  # days since 1970
    dynamics: Dynamics
    memory: Memory
    drift_error: float  # the standard error of the mean flow, in levels

    def shape(self, marks: Marks, days: Indices) -> tuple[Array, Array]:
        """The pattern and the spread."""
        season = season_on(self.season, days - self.fitted_until)
        return effects(marks, self.pattern) + season, np.exp(effects(marks, self.log_spread))


@dataclass(frozen=True)
class OrdinaryFit:
    """The location and scale of each day's ordinary flow, if it has one, as forecast."""

    model: Ordinary
    location: Array
    scale: Array


def recency_of(count: int) -> Array:
    return np.exp(np.arange(count - 1.0, -1, -1) * math.log(RECENCY_DECAY))


def fit_ordinary(
    flows: Array, rows: Indices, marks: Marks, days: Indices, decay: float
) -> OrdinaryFit:
    """From these rows. Each one's forecast leaves it out of the regressions, as a real one must."""
    if len(rows) < FEWEST_FLOWS:
        return _from_a_handful(flows, rows, int(days[-1]), decay)
    own, own_marks, recency = flows[rows], marks.rows(rows), recency_of(len(flows))[rows]
    first_level = _first_level(np.abs(own))
    scaled = own / recursion.averages(np.abs(own), decay, first_level)[:-1]
    clipped = np.clip(scaled, -recursion.LARGEST_STEP, recursion.LARGEST_STEP)

    evenly = Ridge(own_marks, recency, PATTERN_PENALTY)
    sizes = np.abs(scaled - evenly.fit(clipped)[1])
    offset = max(np.minimum(sizes, recursion.LARGEST_STEP).mean() / 2, LEAST_SPREAD)
    log_spread, logs = evenly.fit(np.log(sizes + offset))
    spread = np.exp(logs)
    weights = recency * np.exp(2 * (logs.mean() - logs))
    robust = weights / np.maximum(sizes / (FULL_WEIGHT_WITHIN * spread), 1)
    pattern, expected = Ridge(own_marks, robust, PATTERN_PENALTY).fit(clipped)

    def misses() -> Array:
        limit = recursion.LARGEST_MISS * spread
        return np.clip(scaled - expected, -limit, limit)

    seasonal, season = fit_season(days[rows], misses(), weights, int(days[-1]))
    expected += seasonal
    carry_weights, carried = _fit_carry(misses(), rows, len(flows), weights)
    surprises = np.minimum(np.abs(scaled - expected - carried) / spread, recursion.LARGEST_STEP)
    unit = max(surprises.mean(), LEAST_SPREAD)
    log_spread[0] += np.log(unit)

    every_pattern, every_spread = effects(marks, pattern), np.exp(effects(marks, log_spread))
    every_pattern[rows], every_spread[rows] = expected, unit * spread
    seen, dynamics = (
        np.full(len(flows), np.nan),
        Dynamics(decay, _fit_widening(surprises / unit), *carry_weights.tolist()),
    )
    seen[rows] = own
    location, scale, memory = recursion.filtered(
        seen, every_pattern, every_spread, Memory(first_level, 1.0, 0.0, 0.0, 0.0), dynamics
    )
    model = Ordinary(
        pattern=pattern,
        log_spread=log_spread,
        season=season,
        fitted_until=int(days[-1]),
        dynamics=dynamics,
        memory=memory,
        drift_error=misses().std() / np.sqrt(recency.sum()),
    )
    return OrdinaryFit(model, location, scale)


def _first_level(sizes: Array) -> float:
    first = np.sort(sizes[:FIRST_LEVEL_FLOWS])
    return float(np.minimum(first, 2 * recursion.LARGEST_STEP * first[len(first) // 2]).mean())


def _fit_carry(misses: Array, rows: Indices, count: int, weights: Array) -> tuple[Array, Array]:
    """The weights of the three remembered misses, and what they carry into each row."""
    every = np.zeros(count)
    every[rows] = misses
    remembered = recursion.remembered(every)[:, rows]
    slopes = shrunk_slopes(remembered, misses, weights, CARRY_PENALTY / len(rows))
    slopes *= MOST_CARRIED / max(slopes.sum(), MOST_CARRIED)
    return slopes, slopes @ remembered


def _fit_widening(surprises: Array) -> float:
    """How much of the recent surprises' size comes again."""
    recent = recursion.averages(surprises, recursion.SURPRISE_DECAY, 1.0)[:-1] - 1
    slope = recent @ (surprises - 1) / (recent @ recent + LEAST_SPREAD)
    return min(max(float(slope), WIDENING[0]), WIDENING[1])


def _from_a_handful(flows: Array, rows: Indices, last_day: int, decay: float) -> OrdinaryFit:
    """Another flow would be about as large as those seen. With none seen, none is expected."""
    level = np.abs(flows[rows]).mean() if rows.size else LEAST_SPREAD * np.abs(flows).max()
    mean = flows[rows].sum() / level / (len(rows) + 1)
    model = Ordinary(
        pattern=constant(mean),
        log_spread=constant(0.0),
        season=np.zeros(YEAR),
        fitted_until=last_day,
        dynamics=Dynamics(decay, WIDENING[0], 0.0, 0.0, 0.0),
        memory=Memory(level, 1.0, 0.0, 0.0, 0.0),
        drift_error=0.0,
    )
    return OrdinaryFit(model, np.full(len(flows), level * mean), np.full(len(flows), level))
