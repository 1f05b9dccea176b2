"""A recurring payment: how large the next one will be, and how sure that is."""

import numpy as np
from scipy import special

from quantail.base import Array, Indices, Result
from quantail.compiled import kernel
from quantail.formatting import amount
from quantail.volatility.filter import RecurringPayment
from quantail.volatility.flows.rules import Rule
from quantail.volatility.flows.search import FEW_DAYS, Find
from quantail.volatility.flows.workdays import Workdays

DECAYS = (1.0, 0.8, 0.5)  # of the average of past amounts
WORTH_FORGETTING = 0.95  # a quicker decay must cut the errors to this share
ONE_OFF = 3.0  # deviations from its neighbours, past which a day held something else as well
UNSEEN_SPREAD = 0.1  # of a payment that has been seen twice; it halves with each further one
FAILING = 2.0  # receipts that may fail, among those seen, for each unit of relative deviation
ENDS_AFTER, MISSING_BELOW, CLEAR = 2, 0.25, 4.0  # payments; of the amount; deviations


class Payment(Result):
    """Its loss has a gamma law, so that an outflow never turns into an inflow."""

    rules: tuple[Rule, ...]  # several if all fit the past, as when no due day has been a holiday
    loss: float
    deviation: float
    times_seen: int
    is_sure: bool  # else it is not listed, and comes in half of the outcomes

    @property
    def chances(self) -> Array:
        """That each rule is the true one."""
        weights = np.array([rule.plausibility for rule in self.rules], np.float64)
        return np.asarray(weights / weights.sum() / (1 if self.is_sure else 2))

    @property
    def reliability(self) -> float:
        """The chance that it comes. A receipt that varies and was seldom seen may fail."""
        doubt = FAILING * min(self.deviation / abs(self.loss), 1) / (self.times_seen + 1)
        return 1 - doubt if self.loss < 0 else 1.0

    def on(self, workdays: Workdays) -> np.ndarray:
        """By rule and date: whether it is paid."""
        is_due = np.zeros((len(self.rules), len(workdays.is_open)), bool)
        for row, rule in zip(is_due, self.rules, strict=True):
            row[rule.days(workdays)] = True
        return is_due[:, workdays.places]

    def loss_at(self, probabilities: Array) -> Array:
        """The losses that are exceeded with these probabilities."""
        inverse = special.gammainccinv if self.loss > 0 else special.gammaincinv
        return np.asarray(self.loss / self._shape * inverse(self._shape, probabilities))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        amounts = self.loss / self._shape * rng.standard_gamma(self._shape, count)
        return amounts * (rng.random(count) < self.reliability)

    @property
    def _shape(self) -> float:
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
    finds: list[Find], excesses: Array, variances: Array, recency: Array
) -> tuple[list[Payment], Array, Array]:
    """Those that still stand out; and what all of them added to each day's mean and variance.

    `excesses` are over the ordinary flow, and `variances` are that flow's. Each payment is learnt
    on the days that it shares with no later find, and the later ones from what it leaves.
    """
    payments, means, added = [], np.zeros(len(excesses)), np.zeros(len(excesses))
    unfitted = np.zeros(len(excesses), np.int64)
    for find in finds:
        unfitted[find.rows] += 1
    for rules, rows, is_sure in finds:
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
    """The latest few are missing, and it is too large and too steady for that to be chance."""
    if len(amounts) <= FEW_DAYS:
        return False
    usual = amounts[np.argsort(np.abs(amounts))[3 * len(amounts) // 4]]
    is_missing = np.abs(amounts) < MISSING_BELOW * abs(usual)
    if not is_missing[-ENDS_AFTER:].all() or abs(usual) < CLEAR * np.sqrt(noise[-1]):
        return False
    return bool(is_missing[: np.flatnonzero(~is_missing)[-1]].mean() < 0.1)


@kernel
def _forecasts(amounts: Array, noise: Array, recency: Array) -> tuple[Array, float]:
    """The forecast after each amount; and the variance of the next, beyond its day's noise."""
    count, least = len(amounts), np.inf
    amounts, best, variance = _without_one_offs(amounts), np.empty(count), 0.0
    for decay in DECAYS:
        forecasts, evidence, size, excess = np.full(count, amounts[0]), 1.0, 0.0, 0.0
        for t in range(1, count):
            error, evidence = amounts[t] - forecasts[t - 1], 1 + decay * evidence
            forecasts[t] = forecasts[t - 1] + error / evidence
            size += recency[t] * abs(error)
            excess += recency[t] * (error**2 - noise[t] * (1 + 1 / (evidence - 1) * decay))
        if size < WORTH_FORGETTING * least and (decay == 1 or count > FEW_DAYS):
            best, least = forecasts, size
            variance = max(excess / recency[1:].sum(), 0.0) + noise[-1] / evidence
    unseen = (UNSEEN_SPREAD * best[-1]) ** 2 * 0.5 ** (count - 2)
    return best, variance * (1 + 2 / count) + unseen


@kernel
def _without_one_offs(amounts: Array) -> Array:
    count, kept = len(amounts), amounts.copy()
    if count > FEW_DAYS:
        steps = np.abs(amounts[1:] - amounts[:-1])
        reach = ONE_OFF * steps[np.argsort(steps)[3 * len(steps) // 4]] / 1.63  # in a normal law
        for t in range(count):
            before, after = amounts[t - 1 if t else 2], amounts[t + 1 if t + 1 < count else t - 1]
            middle = min(max(amounts[t], min(before, after)), max(before, after))
            kept[t] = min(max(amounts[t], middle - reach), middle + reach)
    return kept
