"""Tests of how often VaR is breached, and of whether the breaches are independent.

Let I(t) be 1 if day t's loss is above its VaR, and else 0. If the VaR is right, the I(t) are
independent, and each is 1 with the probability p = 1 - level. Every test here has that as its null
hypothesis. With x breaches in n days, and l(q) = x log q + (n - x) log(1 - q):

    binomial              x against the binomial law of n and p
    Kupiec (1995)         2 (l(x / n) - l(p)), chi-square with 1 degree of freedom
    independence          the likelihood ratio of a first-order Markov chain for I(t) against a
                          constant rate, chi-square with 1 (Christoffersen, 1998)
    conditional coverage  the sum of those two, chi-square with 2
    dynamic quantile      a regression of I(t) - p on what was known the day before
    waiting times         the days between breaches, against P(W = w) = p (1 - p)^(w - 1)

A year at 99% has only two or three breaches, too few for the chi-square laws to hold. So the last
four also get a p-value from histories simulated under the null hypothesis. The statistics take a
table with a row for each history, so that the observed and the simulated ones are treated alike.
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

# How many histories are simulated. With the observed one they make 500, so the least p-value is
# 0.002. The number is a judgement: more would steady the p-values and slow every backtest.
HISTORIES = 499
# The most days in a simulated history. It bounds time and memory, on the judgement that the
# statistics' null laws hardly change with length beyond it.
LONGEST_HISTORY = 10_000
# The earlier days in the dynamic quantile regression, which is the customary four; and the bins of
# the waiting times' chi-square, a judgement that leaves a few waits in each.
LAGS, WAITING_BINS = 4, 5


class TestWithSimulation(Test):
    simulated_p_value: float = Field(description="Holds with few breaches, where chi-square fails.")

    @property
    def best_p_value(self) -> float:
        """The p-value that reports show, which here is the simulated one."""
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
    """Run every test of this module on one history of breaches.

    Args:
        breached: True on each day whose loss was above its VaR, oldest first. Shape (days,).
        value_at_risk: The forecast for each of those days, in any unit. Shape (days,).
        level: The confidence of the forecasts, such as 0.99.
    """
    days, count, chance = len(breached), int(breached.sum()), 1 - level
    histories, null = _null(min(days, LONGEST_HISTORY), chance)
    null_rate, null_clustering, null_square, null_gap = null
    rate, clustering, waiting_square, waiting_gap = _statistics(breached[None], chance)[:, 0]
    dynamic = _dynamic_quantile(breached[None], value_at_risk, chance)[0]
    null_dynamic = _dynamic_quantile(histories, value_at_risk[-histories.shape[1] :], chance)

    def simulated(statistic: float, null: Array) -> Test:
        # The statistics are discrete, and rounding must not keep a tie from counting.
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
    """The number of days from each breach to the next, of shape (breaches + 1,).

    The day before the first and the day after the last count as breaches, so that a history without
    any still has one long wait.

    Args:
        breached: True on each day of a breach, oldest first. Shape (days,).
    """
    return np.diff(np.flatnonzero(breached), prepend=-1, append=len(breached))


@lru_cache(maxsize=8)
def _null(days: int, chance: float) -> tuple[Breaches, Array]:
    """Simulate histories in which the VaR is right, from a fixed seed.

    Args:
        days: The length of each history.
        chance: The stated probability of a breach on one day, 1 - level.

    Returns:
        The breaches, of shape (HISTORIES, days), and their `_statistics`, of shape (4, HISTORIES).
    """
    rng = np.random.default_rng(0)
    histories = np.array([rng.random(days) < chance for _ in range(HISTORIES)])
    return histories, _statistics(histories, chance)


def _statistics(table: Breaches, chance: float) -> Array:
    """The four statistics that depend on the breaches alone.

    Args:
        table: True on each day of a breach, with a row for each history. Shape (histories, days).
        chance: The stated probability of a breach on one day, 1 - level.

    Returns:
        Rows of Kupiec's likelihood ratio, Christoffersen's for independence, and the chi-square and
        Kolmogorov-Smirnov statistics of the waiting times. Shape (4, histories).
    """
    days, counts = table.shape[1], np.count_nonzero(table, axis=1)
    stated = counts * np.log(chance) + (days - counts) * np.log1p(-chance)
    # Counts of transitions: breach to breach, any day to a breach, and a breach to any day.
    repeats = np.count_nonzero(table[:, 1:] & table[:, :-1], axis=1)
    onto, from_breach = counts - table[:, 0], counts - table[:, -1]
    chain = _bernoulli(repeats, from_breach) + _bernoulli(onto - repeats, days - 1 - from_breach)
    ratios = 2 * np.array([_bernoulli(counts, days) - stated, chain - _bernoulli(onto, days - 1)])
    return np.vstack([ratios, *_waiting(table, chance)])


def _bernoulli(hits: np.ndarray, trials: np.ndarray | int) -> Array:
    """The Bernoulli log-likelihood at the observed rate: x log(x / n) + (n - x) log(1 - x / n).

    Args:
        hits: The number of breaches x in each history. Shape (histories,).
        trials: The number of days n on which they could occur, for each history or for all.
    """
    misses = trials - hits
    logs = special.xlogy(hits, hits) + special.xlogy(misses, misses) - special.xlogy(trials, trials)
    return np.asarray(logs)


def _waiting(table: Breaches, chance: float) -> tuple[Array, Array]:
    """How far each history's waiting times are from the geometric law, P(W > w) = (1 - p)^w.

    Args:
        table: True on each day of a breach, with a row for each history. Shape (histories, days).
        chance: The stated probability of a breach on one day, 1 - level.

    Returns:
        Pearson's chi-square over WAITING_BINS bins of about equal probability; and the largest gap
        between the empirical and the geometric distribution function, times the square root of the
        number of waits. Each has the shape (histories,).
    """
    # Laid end to end, the day after one history is the start of the next.
    joined = np.pad(table, [(0, 0), (0, 1)], constant_values=True)
    counts, log_level = np.count_nonzero(joined, axis=1), np.log1p(-chance)
    rows, firsts = np.repeat(np.arange(len(table)), counts), np.cumsum(counts) - counts
    offsets = rows * joined.shape[1]  # so that one sort orders the waits within each history
    waits = np.sort(waiting_times(joined.ravel()[:-1]) + offsets) - offsets

    # The bins end at the geometric law's quantiles. Equal ones, at a low level, are merged.
    edges = np.unique(np.ceil(np.log1p(-np.arange(WAITING_BINS) / WAITING_BINS) / log_level))
    expected = -counts[:, None] * np.diff(np.exp(edges * log_level), append=0)
    observed = -np.diff(np.add.reduceat(waits[:, None] > edges, firsts, dtype=int), append=0)

    # Both laws have steps, so the gap is taken at each wait and just below it.
    ranks, longer = (np.arange(len(waits)) - firsts[rows]) / counts[rows], np.exp(waits * log_level)
    gaps = np.maximum(ranks + 1 / counts[rows] - 1 + longer, 1 - longer / (1 - chance) - ranks)
    squares = np.sum((observed - expected) ** 2 / expected, axis=1)
    return squares, np.maximum.reduceat(gaps, firsts) * counts**0.5


def _dynamic_quantile(table: Breaches, value_at_risk: Array, chance: float) -> Array:
    """The statistic of Engle and Manganelli (2004): h' X (X' X)^-1 X' h / (p (1 - p)).

    Here h(t) = I(t) - p. The columns of X are a constant, the day's VaR, and the LAGS latest
    values of I, which are 0 before the first day. The inverse is a pseudo-inverse, because a
    constant VaR or a history without breaches makes X' X singular.

    Args:
        table: True on each day of a breach, with a row for each history. Shape (histories, days).
        value_at_risk: The forecasts, the same for every history, in any unit. Shape (days,).
        chance: The stated probability of a breach on one day, 1 - level.

    Returns:
        The statistic of each history. Shape (histories,).
    """
    histories, days = table.shape
    spread = value_at_risk.std()
    known = np.ones((2, days))
    known[1] = (value_at_risk - value_at_risk.mean()) / spread if np.ptp(value_at_risk) else 0
    rows, breach_days = np.nonzero(table)
    padded = np.pad(table, [(0, 0), (0, LAGS)])

    def total(weights: np.ndarray) -> np.ndarray:
        return np.bincount(rows, weights, histories)

    # X' X, with X' I as a last column. Breaches are rare, so each sum runs over them alone.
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
