"""A recurring payment: how large the next one will be, and how sure that is.

A past amount y_t is its day's loss less the expected ordinary flow, so it is seen through that
flow's noise, of variance N_t. The forecast f is an average of past amounts with the decay d. From
f_1 = y_1 and E_1 = 1, for t = 2..n,

    E_t = 1 + d E_(t-1),    r_t = y_t - f_(t-1),    f_t = f_(t-1) + r_t / E_t

The payment's own variance is what the errors show beyond the noise. With recency weights w_t,

    V = max(sum of w_t (r_t^2 - N_t (1 + 1 / E_(t-1))) / sum of w_t, 0) + N_n / E_n
    variance = V (1 + 2 / n) + (0.1 f_n)^2 / 2^(n - 2)

where N_n / E_n is the error of the average, and the last line allows for a small sample. The next
amount has a gamma law with the mean f_n and that variance, so it never changes its sign.
"""

import numpy as np
from scipy import special

from quantail.base import Array, Indices, Result
from quantail.compiled import kernel
from quantail.formatting import amount
from quantail.volatility.filter import RecurringPayment
from quantail.volatility.flows.rules import Rule
from quantail.volatility.flows.search import FEW_DAYS, Detection
from quantail.volatility.flows.workdays import Workdays

# All of these are judgements. benchmarks/flow_parts.py shows what each mechanism buys.
# The decays tried for the average of past amounts. A quicker one follows a change sooner but is
# noisier, so it must cut the errors to this share of the best so far.
DECAYS, ERROR_RATIO_NEEDED = (1.0, 0.8, 0.5), 0.95
OUTLIER_BEYOND = 3.0  # deviations from its neighbours, past which a day held something else as well
# Two equal amounts do not prove a fixed one. This deviation, relative to the amount, is added for a
# payment that has been seen twice, and its variance halves with each further sighting.
PRIOR_DEVIATION = 0.1
PRIOR_FAILURES = 2.0  # among the receipts seen and the next, for each unit of relative deviation
# A payment of at least CLEAR deviations of the noise has ended once it has been under MISSING_BELOW
# of its usual amount ENDS_AFTER times running. After one time it may only be late.
ENDS_AFTER, MISSING_BELOW, CLEAR = 2, 0.25, 4.0


class Payment(Result):
    """A fitted payment.

    Attributes:
        rules: Several if all fit the past, as when no due day has yet been a holiday.
        loss, deviation: The mean and standard deviation of the next amount, in the flows' unit. An
            outflow is positive.
        times_seen: Its paydays in the window.
        is_sure: If not, it is not listed, and comes in half of the outcomes.
    """

    rules: tuple[Rule, ...]
    loss: float
    deviation: float
    times_seen: int
    is_sure: bool

    @property
    def chances(self) -> Array:
        """The probability that each rule is the true one; half in all if unsure. Shape (rules,)."""
        weights = np.array([rule.prior_weight for rule in self.rules], np.float64)
        return np.asarray(weights / weights.sum() / (1 if self.is_sure else 2))

    @property
    def reliability(self) -> float:
        """The probability that it comes on its day: 1 for an outflow.

        A receipt that varies and was seldom seen may fail, with the probability
        2 min(deviation / |loss|, 1) / (times_seen + 1).
        """
        failure = PRIOR_FAILURES * min(self.deviation / abs(self.loss), 1) / (self.times_seen + 1)
        return 1 - failure if self.loss < 0 else 1.0

    def on(self, workdays: Workdays) -> np.ndarray:
        """Whether each rule pays on each date. Shape (rules, dates).

        Args:
            workdays: The calendar around the dates.
        """
        is_due = np.zeros((len(self.rules), len(workdays.is_open)), bool)
        for row, rule in zip(is_due, self.rules, strict=True):
            row[rule.days(workdays)] = True
        return is_due[:, workdays.places]

    def loss_at(self, probabilities: Array) -> Array:
        """The losses, in the flows' unit, that are exceeded with these probabilities if it comes.

        Args:
            probabilities: Of any shape, which the result keeps.
        """
        inverse = special.gammainccinv if self.loss > 0 else special.gammaincinv
        return np.asarray(self.loss / self._shape * inverse(self._shape, probabilities))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Random losses, in the flows' unit, with 0 where a receipt fails. Shape (count,).

        Args:
            rng: The source of randomness.
            count: How many paths there are.
        """
        amounts = self.loss / self._shape * rng.standard_gamma(self._shape, count)
        return amounts * (rng.random(count) < self.reliability)

    @property
    def _shape(self) -> float:
        """The gamma's shape (loss / deviation)^2, within limits that keep its quantiles finite."""
        return float(np.clip((self.loss / self.deviation) ** 2, 0.05, 1e10))

    @property
    def summary(self) -> RecurringPayment:
        size = amount(float(f"{abs(self.loss):.3g}"), 3)
        flow = "outflow" if self.loss > 0 else "inflow"
        return RecurringPayment(
            description=f"An {flow} of about {size} {self.rules[0]}",
            amount=-self.loss,
            standard_deviation=self.deviation,
            times_seen=self.times_seen,
        )


def fit_payments(
    detections: list[Detection], excesses: Array, variances: Array, recency: Array
) -> tuple[list[Payment], Array, Array]:
    """Fit each detected payment's amount, in the order of detection.

    A payment is learnt on the days that it shares with no later one, if it has two such days, and
    later ones are learnt from what it leaves. It is dropped if its forecast is within one deviation
    of the noise, or if it has ended.

    Args:
        detections: From `find_payments`.
        excesses: Each day's loss less its expected ordinary flow, in the flows' unit.
            Shape (days,).
        variances: Of each day's ordinary flow, in that unit squared. Shape (days,).
        recency: Each day's weight. Shape (days,).

    Returns:
        The payments that are kept; and what all the detected ones added to each past day's mean,
        and to its variance, each of shape (days,).
    """
    payments, means, added = [], np.zeros(len(excesses)), np.zeros(len(excesses))
    unfitted = np.zeros(len(excesses), np.int64)
    for detection in detections:
        unfitted[detection.rows] += 1
    for rules, rows, is_sure in detections:
        unfitted[rows] -= 1
        own: Indices = rows[unfitted[rows] == 0]
        own = own if len(own) > 1 else rows
        amounts, noise = excesses[own] - means[own], variances[own] + added[own]
        forecasts, variance = _forecasts(amounts, noise, recency[own])
        means[rows] += forecasts[np.maximum(np.searchsorted(own, rows) - 1, 0)]
        added[rows] += variance
        if forecasts[-1] ** 2 > noise[-1] and not _has_ended(amounts, noise):
            deviation = max(variance**0.5, 1e-9 * abs(forecasts[-1]))
            payments.append(
                Payment(
                    rules=rules,
                    loss=forecasts[-1],
                    deviation=deviation,
                    times_seen=len(rows),
                    is_sure=is_sure,
                )
            )
    return payments, means, added


def _has_ended(amounts: Array, noise: Array) -> bool:
    """Whether the last two amounts are missing, and chance does not explain it.

    The usual amount is the upper quartile by size, and one under a quarter of it is missing. The
    payment must have been due more than four times, be four deviations of the noise, and have been
    missing on under a tenth of the days before.

    Args:
        amounts: Oldest first, in the flows' unit. Shape (n,).
        noise: The variance of the other flows on each of those days. Shape (n,).
    """
    if len(amounts) <= FEW_DAYS:
        return False
    usual = amounts[np.argsort(np.abs(amounts))[3 * len(amounts) // 4]]
    is_missing = np.abs(amounts) < MISSING_BELOW * abs(usual)
    if not is_missing[-ENDS_AFTER:].all() or abs(usual) < CLEAR * np.sqrt(noise[-1]):
        return False
    return bool(is_missing[: np.flatnonzero(~is_missing)[-1]].mean() < 0.1)


@kernel
def _forecasts(amounts: Array, noise: Array, recency: Array) -> tuple[Array, float]:
    """The average and the variance at the top of this module, of the `_winsorised` amounts.

    The decay is 1. With more than four amounts, 0.8 and then 0.5 each take its place if they bring
    the sum of w_t |r_t| under 0.95 of the best so far.

    Args:
        amounts: Oldest first, in the flows' unit. Shape (n,).
        noise: The variance of the other flows on each of those days. Shape (n,).
        recency: Their weights w_t. Shape (n,).

    Returns:
        The forecast after each amount, of shape (n,); and the variance of the next amount.
    """
    count, least = len(amounts), np.inf
    amounts, best, variance = _winsorised(amounts), np.empty(count), 0.0
    for decay in DECAYS:
        forecasts, evidence, size, excess = np.full(count, amounts[0]), 1.0, 0.0, 0.0
        for t in range(1, count):
            error, evidence = amounts[t] - forecasts[t - 1], 1 + decay * evidence
            forecasts[t] = forecasts[t - 1] + error / evidence
            size += recency[t] * abs(error)
            excess += recency[t] * (error**2 - noise[t] * (1 + 1 / (evidence - 1) * decay))
        if size < ERROR_RATIO_NEEDED * least and (decay == 1 or count > FEW_DAYS):
            best, least = forecasts, size
            variance = max(excess / recency[1:].sum(), 0.0) + noise[-1] / evidence
    prior = (PRIOR_DEVIATION * best[-1]) ** 2 * 0.5 ** (count - 2)
    return best, variance * (1 + 2 / count) + prior


@kernel
def _winsorised(amounts: Array) -> Array:
    """The amounts, each held within three deviations of the median of it and its two neighbours.

    The first amount's neighbours are the second and third, and the last has only the one before.
    The deviation is the upper quartile of the sizes of the steps between amounts (the one at place
    floor(3 (n - 1) / 4), from 0) over 1.63, which is their ratio in a normal law. Four amounts or
    fewer are left as they are.

    Args:
        amounts: Oldest first, in the flows' unit. Shape (n,).
    """
    count, kept = len(amounts), amounts.copy()
    if count > FEW_DAYS:
        steps = np.abs(amounts[1:] - amounts[:-1])
        reach = OUTLIER_BEYOND * steps[np.argsort(steps)[3 * len(steps) // 4]] / 1.63
        for t in range(count):
            before, after = amounts[t - 1 if t else 2], amounts[t + 1 if t + 1 < count else t - 1]
            middle = min(max(amounts[t], min(before, after)), max(before, after))
            kept[t] = min(max(amounts[t], middle - reach), middle + reach)
    return kept
