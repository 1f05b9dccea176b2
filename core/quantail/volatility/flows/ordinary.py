"""Fitting the ordinary flows: those on days that have one, and no recurring payment."""

import math
from dataclasses import dataclass

import numpy as np

from quantail.base import Array, Indices, Result, StoredArray
from quantail.volatility.flows import recursion
from quantail.volatility.flows.pattern import Dummies, Ridge, constant, effects
from quantail.volatility.flows.recursion import Dynamics, State
from quantail.volatility.flows.regression import shrunk_slopes
from quantail.volatility.flows.season import YEAR, fit_season, season_on

FEWEST_FLOWS, FIRST_LEVEL_FLOWS = 10, 100
RECENCY_DECAY = 0.998  # each day weighs this much of the next, since habits drift
PATTERN_PENALTY, AR_PENALTY = 8.0, 25.0  # in days' worth of evidence
HUBER_THRESHOLD = 1.5  # spreads; a larger error weighs less in the pattern
LARGEST_PERSISTENCE = 0.8  # of a lasting error
VOLATILITY_WEIGHTS = (0.1, 0.7)  # the range of its weight
LEAST_SPREAD = 1e-9  # of the level


class Ordinary(Result):
    """See `recursion` for the model."""

    pattern: StoredArray
    log_spread: StoredArray
    season: StoredArray  # for each day of the year after `fitted_until`
    fitted_until: int  # days since 1970
    dynamics: Dynamics
    memory: State
    drift_error: float  # the standard error of the mean flow, in levels

    def shape(self, dummies: Dummies, days: Indices) -> tuple[Array, Array]:
        """The pattern and the spread."""
        season = season_on(self.season, days - self.fitted_until)
        return effects(dummies, self.pattern) + season, np.exp(effects(dummies, self.log_spread))


@dataclass(frozen=True)
class OrdinaryFit:
    """The location and scale of each day's ordinary flow, if it has one, as forecast."""

    model: Ordinary
    location: Array
    scale: Array


def recency_of(count: int) -> Array:
    return np.exp(np.arange(count - 1.0, -1, -1) * math.log(RECENCY_DECAY))


def fit_ordinary(
    flows: Array, rows: Indices, dummies: Dummies, days: Indices, decay: float
) -> OrdinaryFit:
    """From these rows. Each one's forecast leaves it out of the regressions, as a real one must."""
    if len(rows) < FEWEST_FLOWS:
        return _fit_few_flows(flows, rows, int(days[-1]), decay)
    own, own_dummies, recency = flows[rows], dummies.rows(rows), recency_of(len(flows))[rows]
    first_level = _first_level(np.abs(own))
    scaled = own / recursion.averages(np.abs(own), decay, first_level)[:-1]
    clipped = np.clip(scaled, -recursion.LARGEST_STEP, recursion.LARGEST_STEP)

    evenly = Ridge(own_dummies, recency, PATTERN_PENALTY)
    sizes = np.abs(scaled - evenly.fit(clipped)[1])
    offset = max(np.minimum(sizes, recursion.LARGEST_STEP).mean() / 2, LEAST_SPREAD)
    log_spread, logs = evenly.fit(np.log(sizes + offset))
    spread = np.exp(logs)
    weights = recency * np.exp(2 * (logs.mean() - logs))
    robust = weights / np.maximum(sizes / (HUBER_THRESHOLD * spread), 1)
    pattern, expected = Ridge(own_dummies, robust, PATTERN_PENALTY).fit(clipped)

    def errors() -> Array:
        limit = recursion.LARGEST_ERROR * spread
        return np.clip(scaled - expected, -limit, limit)

    seasonal, season = fit_season(days[rows], errors(), weights, int(days[-1]))
    expected += seasonal
    ar_weights, ar_terms = _fit_autoregression(errors(), rows, len(flows), weights)
    shocks = np.minimum(np.abs(scaled - expected - ar_terms) / spread, recursion.LARGEST_STEP)
    unit = max(shocks.mean(), LEAST_SPREAD)
    log_spread[0] += np.log(unit)

    every_pattern, every_spread = effects(dummies, pattern), np.exp(effects(dummies, log_spread))
    every_pattern[rows], every_spread[rows] = expected, unit * spread
    seen, dynamics = (
        np.full(len(flows), np.nan),
        Dynamics(decay, _fit_volatility_weight(shocks / unit), *ar_weights.tolist()),
    )
    seen[rows] = own
    location, scale, memory = recursion.filtered(
        seen, every_pattern, every_spread, State(first_level, 1.0, 0.0, 0.0, 0.0), dynamics
    )
    model = Ordinary(
        pattern=pattern,
        log_spread=log_spread,
        season=season,
        fitted_until=int(days[-1]),
        dynamics=dynamics,
        memory=memory,
        drift_error=errors().std() / np.sqrt(recency.sum()),
    )
    return OrdinaryFit(model, location, scale)


def _first_level(sizes: Array) -> float:
    first = np.sort(sizes[:FIRST_LEVEL_FLOWS])
    return float(np.minimum(first, 2 * recursion.LARGEST_STEP * first[len(first) // 2]).mean())


def _fit_autoregression(
    errors: Array, rows: Indices, count: int, weights: Array
) -> tuple[Array, Array]:
    """The weights of the three lagged_errors errors, and what they carry into each row."""
    every = np.zeros(count)
    every[rows] = errors
    lagged_errors = recursion.lagged_errors(every)[:, rows]
    slopes = shrunk_slopes(lagged_errors, errors, weights, AR_PENALTY / len(rows))
    slopes *= LARGEST_PERSISTENCE / max(slopes.sum(), LARGEST_PERSISTENCE)
    return slopes, slopes @ lagged_errors


def _fit_volatility_weight(shocks: Array) -> float:
    """How much of the recent shocks' size comes again."""
    recent = recursion.averages(shocks, recursion.VOLATILITY_DECAY, 1.0)[:-1] - 1
    slope = recent @ (shocks - 1) / (recent @ recent + LEAST_SPREAD)
    return min(max(float(slope), VOLATILITY_WEIGHTS[0]), VOLATILITY_WEIGHTS[1])


def _fit_few_flows(flows: Array, rows: Indices, last_day: int, decay: float) -> OrdinaryFit:
    """Another flow would be about as large as those seen. With none seen, none is expected."""
    level = np.abs(flows[rows]).mean() if rows.size else LEAST_SPREAD * np.abs(flows).max()
    mean = flows[rows].sum() / level / (len(rows) + 1)
    model = Ordinary(
        pattern=constant(mean),
        log_spread=constant(0.0),
        season=np.zeros(YEAR),
        fitted_until=last_day,
        dynamics=Dynamics(decay, VOLATILITY_WEIGHTS[0], 0.0, 0.0, 0.0),
        memory=State(level, 1.0, 0.0, 0.0, 0.0),
        drift_error=0.0,
    )
    return OrdinaryFit(model, np.full(len(flows), level * mean), np.full(len(flows), level))
