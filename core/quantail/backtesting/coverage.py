"""Tests of how often VaR is breached, and when.

The statistics take a table of breaches with a row for each history, so that the observed history
and the simulated ones go through the same code.
"""

from functools import lru_cache

import numpy as np
import scipy
from numpy.typing import NDArray
from pydantic import Field
from scipy import special

from quantail.base import Array, Result
from quantail.diagnostics.dependence import Test
from quantail.tails.distances import simulated_p_value

Breaches = NDArray[np.bool_]

HISTORIES = 499
LONGEST_HISTORY = 10_000  # days simulated; longer histories have all but the same null laws
LAGS, WAITING_BINS = 4, 5


class TestWithSimulation(Test):
    simulated_p_value: float = Field(description="Holds with few breaches, where chi-square fails.")

    @property
    def best_p_value(self) -> float:
        return self.simulated_p_value


class CoverageTests(Result):
    binomial: Test = Field(description="Exact and two-sided. The statistic is the z-score.")
    kupiec: Test
    independence: TestWithSimulation
    conditional_coverage: TestWithSimulation
    dynamic_quantile: Test = Field(description="On VaR and four lags; the p-value is simulated.")
    waiting_chi_square: Test = Field(description="Against the geometric law; simulated p-value.")
    waiting_kolmogorov_smirnov: Test = Field(description="The p-value is simulated.")


def coverage_tests(breached: Breaches, value_at_risk: Array, level: float) -> CoverageTests:
    days, count, chance = len(breached), int(breached.sum()), 1 - level
    histories, null = _null(min(days, LONGEST_HISTORY), chance)
    null_rate, null_clustering, null_square, null_gap = null
    rate, clustering, waiting_square, waiting_gap = _statistics(breached[None], chance)[:, 0]
    dynamic = _dynamic_quantile(breached[None], value_at_risk, chance)[0]
    null_dynamic = _dynamic_quantile(histories, value_at_risk[-histories.shape[1] :], chance)

    def simulated(statistic: float, null: Array) -> Test:
        return Test(statistic=statistic, p_value=simulated_p_value(statistic - 1e-9, null))

    def both(statistic: float, degrees: int, null: Array) -> TestWithSimulation:
        asymptotic = vars(Test.chi_square(statistic, degrees))
        return TestWithSimulation(
            **asymptotic, simulated_p_value=simulated(statistic, null).p_value
        )

    return CoverageTests(
        binomial=Test(
            statistic=(count - days * chance) / (days * chance * level) ** 0.5,
            p_value=scipy.stats.binomtest(count, days, chance).pvalue,
        ),
        kupiec=Test.chi_square(rate, 1),
        independence=both(clustering, 1, null_clustering),
        conditional_coverage=both(rate + clustering, 2, null_rate + null_clustering),
        dynamic_quantile=simulated(dynamic, null_dynamic),
        waiting_chi_square=simulated(waiting_square, null_square),
        waiting_kolmogorov_smirnov=simulated(waiting_gap, null_gap),
    )


def waiting_times(breached: Breaches) -> NDArray[np.int64]:
    """Days from each breach to the next. The start and the day after the end count as breaches."""
    return np.diff(np.flatnonzero(breached), prepend=-1, append=len(breached))


@lru_cache(maxsize=8)
def _null(days: int, chance: float) -> tuple[Breaches, Array]:
    rng = np.random.default_rng(0)
    histories = np.array([rng.random(days) < chance for _ in range(HISTORIES)])
    return histories, _statistics(histories, chance)


def _statistics(table: Breaches, chance: float) -> Array:
    """Rows of Kupiec, Christoffersen's independence, and the two waiting-time statistics."""
    days, counts = table.shape[1], np.count_nonzero(table, axis=1)
    stated = counts * np.log(chance) + (days - counts) * np.log1p(-chance)
    twice = np.count_nonzero(table[:, 1:] & table[:, :-1], axis=1)
    onto, from_breach = counts - table[:, 0], counts - table[:, -1]
    chain = _bernoulli(twice, from_breach) + _bernoulli(onto - twice, days - 1 - from_breach)
    ratios = 2 * np.array([_bernoulli(counts, days) - stated, chain - _bernoulli(onto, days - 1)])
    return np.vstack([ratios, *_waiting(table, chance)])


def _bernoulli(hits: np.ndarray, trials: np.ndarray | int) -> Array:
    """The log-likelihood at the observed rate."""
    misses = trials - hits
    logs = special.xlogy(hits, hits) + special.xlogy(misses, misses) - special.xlogy(trials, trials)
    return np.asarray(logs)


def _waiting(table: Breaches, chance: float) -> tuple[Array, Array]:
    """Each history's chi-square and Kolmogorov-Smirnov distance from the geometric law."""
    # Laid end to end, the day after one history is the start of the next.
    joined = np.pad(table, [(0, 0), (0, 1)], constant_values=True)
    counts, log_calm = np.count_nonzero(joined, axis=1), np.log1p(-chance)
    rows, firsts = np.repeat(np.arange(len(table)), counts), np.cumsum(counts) - counts
    apart = rows * joined.shape[1]  # so that one sort orders the waits within each history
    waits = np.sort(waiting_times(joined.ravel()[:-1]) + apart) - apart

    edges = np.unique(np.ceil(np.log1p(-np.arange(WAITING_BINS) / WAITING_BINS) / log_calm))
    expected = -counts[:, None] * np.diff(np.exp(edges * log_calm), append=0)
    observed = -np.diff(np.add.reduceat(waits[:, None] > edges, firsts, dtype=int), append=0)

    ranks, longer = (np.arange(len(waits)) - firsts[rows]) / counts[rows], np.exp(waits * log_calm)
    gaps = np.maximum(ranks + 1 / counts[rows] - 1 + longer, 1 - longer / (1 - chance) - ranks)
    squares = np.sum((observed - expected) ** 2 / expected, axis=1)
    return squares, np.maximum.reduceat(gaps, firsts) * counts**0.5


def _dynamic_quantile(table: Breaches, value_at_risk: Array, chance: float) -> Array:
    """Engle and Manganelli: surprise breaches, regressed on 1, VaR and earlier breaches."""
    histories, days = table.shape
    spread = value_at_risk.std()
    known = np.ones((2, days))
    known[1] = (value_at_risk - value_at_risk.mean()) / spread if np.ptp(value_at_risk) else 0
    rows, breach_days = np.nonzero(table)
    padded = np.pad(table, [(0, 0), (0, LAGS)])

    def total(weights: np.ndarray) -> np.ndarray:
        return np.bincount(rows, weights, histories)

    # Products of the regressors, and last of the breach itself, summed over the breaches alone.
    lags = [*range(1, LAGS + 1), 0]
    products = np.zeros((histories, LAGS + 3, LAGS + 3))
    products[:, :2, :2] = known @ known.T
    for i, lag in enumerate(lags, 2):
        inside = breach_days + lag < days
        for j in range(2):
            shifted = known[j, np.minimum(breach_days + lag, days - 1)]
            products[:, i, j] = products[:, j, i] = total(shifted * inside)
        for j, other in enumerate(lags, 2):
            if other <= lag:
                pairs = padded[rows, breach_days + lag - other] & inside
                products[:, i, j] = products[:, j, i] = total(pairs)
    moments = products[:, :-1, -1] - chance * products[:, :-1, 0]
    inverse = np.linalg.pinv(products[:, :-1, :-1], hermitian=True)
    return np.asarray(np.einsum("hi,hij,hj->h", moments, inverse, moments) / (chance - chance**2))
