"""The pattern of ordinary flows in the week and the month: a ridge regression on a day's dummies."""

from typing import NamedTuple

import numpy as np
import scipy

from quantail.base import Array, Indices
from quantail.compiled import kernel
from quantail.volatility.flows.workdays import Workdays

LONGEST_BREAK = 5  # calendar days whose flows move to a neighbouring business day
FROM_START, FROM_END = 5, 4  # business days of a month that have their own mark
# The first column of each kind of mark. Column 0 is the intercept.
WEEKDAY, WEEK_AND_WEEKDAY, DUE, DUE_NEXT, SINCE_START, UNTIL_END, SPECIAL, WIDTH = np.cumsum(
    [1, 7, 35, 31, 31, FROM_START, FROM_END, 3]
).tolist()
AFTER_HOLIDAY, QUARTER_END, DAY_OFF = range(SPECIAL, WIDTH)
MOST_DUMMIES = 8 + 2 * LONGEST_BREAK


class Dummies(NamedTuple):
    """A table of zeros and ones, as each row's columns that hold a one."""

    columns: Indices
    counts: Indices

    def rows(self, which: np.ndarray) -> "Dummies":
        return Dummies(self.columns[which], self.counts[which])


@kernel
def dummies_of(workdays: Workdays, weekmask: np.ndarray) -> Dummies:
    """For each of the dates."""
    is_open, starts = workdays.is_open, workdays.month_starts
    month_of, opened = np.empty(len(is_open), np.int64), np.zeros(len(is_open) + 1, np.int64)
    for month in range(len(starts) - 1):
        for day in range(starts[month], starts[month + 1]):
            month_of[day], opened[day + 1] = month, opened[day] + is_open[day]
    columns = np.zeros((len(workdays.places), MOST_DUMMIES), np.int64)
    counts = np.ones(len(workdays.places), np.int64)

    def mark(row: int, column: int) -> None:
        columns[row, counts[row]] = column
        counts[row] += 1

    for row, day in enumerate(workdays.places):
        month, weekday = month_of[day], (workdays.first_day + day + 3) % 7
        mark(row, WEEKDAY + weekday)
        mark(row, WEEK_AND_WEEKDAY + (day - starts[month]) // 7 * 7 + weekday)
        follows_holiday = False
        for due in range(day, day - LONGEST_BREAK, -1):  # a flow due on a day off comes late
            if due < day and is_open[due]:
                break
            mark(row, DUE + due - starts[month_of[due]])
            follows_holiday |= due < day and weekmask[(weekday + due - day) % 7]
        for due in range(day + 1, day + 1 + LONGEST_BREAK):  # or early
            if is_open[due]:
                break
            mark(row, DUE_NEXT + due - starts[month_of[due]])
        earlier = opened[day] - opened[starts[month]]
        later = opened[starts[month + 1]] - opened[day + 1]
        if earlier < FROM_START:
            mark(row, SINCE_START + earlier)
        if later < FROM_END:
            mark(row, UNTIL_END + later)
        if later == 0 and (workdays.first_month + month) % 3 == 2:
            mark(row, QUARTER_END)
        if follows_holiday:
            mark(row, AFTER_HOLIDAY)
        if not workdays.is_working[day]:
            mark(row, DAY_OFF)
    return Dummies(columns, counts)


class Ridge:
    """The penalty is in days' worth of evidence that a mark has no effect."""

    def __init__(self, dummies: Dummies, weights: Array, penalty: float) -> None:
        self.dummies, self.weights = dummies, weights
        self.factor = scipy.linalg.lapack.dpotrf(
            _products(dummies, weights, penalty).T, lower=1, overwrite_a=1
        )[0]
        self.leverages = weights * _variances(
            dummies, scipy.linalg.lapack.dpotri(self.factor, lower=1)[0].T
        )

    def fit(self, target: Array) -> tuple[Array, Array]:
        """The coefficients, and each row's prediction from all the other rows.

        If those predictions are worse than the plain mean, the pattern is noise: the mean is used.
        """
        totals = _totals(self.dummies, self.weights * target)
        coefficients = scipy.linalg.lapack.dpotrs(self.factor, totals, lower=1)[0]
        errors = (target - effects(self.dummies, coefficients)) / (1 - self.leverages)
        mean = totals[0] / self.weights.sum()
        if self.weights @ errors**2 < self.weights @ (target - mean) ** 2:
            return coefficients, target - errors
        return constant(mean), np.full(len(target), mean)


def constant(value: float) -> Array:
    """The coefficients of no pattern."""
    coefficients = np.zeros(WIDTH)
    coefficients[0] = value
    return coefficients


@kernel
def effects(dummies: Dummies, coefficients: Array) -> Array:
    sums = np.zeros(len(dummies.counts))
    for row in range(len(sums)):
        for place in range(dummies.counts[row]):
            sums[row] += coefficients[dummies.columns[row, place]]
    return sums


@kernel
def _totals(dummies: Dummies, values: Array) -> Array:
    totals = np.zeros(WIDTH)
    for row, value in enumerate(values):
        for place in range(dummies.counts[row]):
            totals[dummies.columns[row, place]] += value
    return totals


@kernel
def _products(dummies: Dummies, weights: Array, penalty: float) -> Array:
    """The upper triangle of the normal equations."""
    products = np.zeros((WIDTH, WIDTH))
    for column in range(1, WIDTH):
        products[column, column] = penalty
    for row, weight in enumerate(weights):
        for i in range(dummies.counts[row]):
            for j in range(i + 1):
                first, second = dummies.columns[row, i], dummies.columns[row, j]
                products[min(first, second), max(first, second)] += weight
    return products


@kernel
def _variances(dummies: Dummies, inverse: Array) -> Array:
    """Of each row's prediction, from the upper triangle of the inverse."""
    sums = np.zeros(len(dummies.counts))
    for row in range(len(sums)):
        for i in range(dummies.counts[row]):
            first = dummies.columns[row, i]
            sums[row] += inverse[first, first]
            for j in range(i):
                second = dummies.columns[row, j]
                sums[row] += 2 * inverse[min(first, second), max(first, second)]
    return sums
