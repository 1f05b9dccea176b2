"""The pattern of ordinary flows in the week and the month: a ridge regression on calendar dummies.

A day's row of X has a one in the intercept's column, and in these:

    WEEKDAY           7   its weekday
    WEEK_AND_WEEKDAY  35  its weekday within days 1-7, 8-14, 15-21, 22-28 or 29-31 of the month
    DUE               31  its day of the month, and that of each closed day directly before it
                          (up to 4), whose flows come late
    DUE_NEXT          31  the day of the month of each closed day directly after it (up to 5),
                          whose flows come early
    SINCE_START       5   which of the month's first five open days it is
    UNTIL_END         4   which of its last four
    AFTER_HOLIDAY     1   if one of those closed days before it is a weekday that is usually open
    QUARTER_END       1   if it is a quarter's last open day. Only stored models give it an effect
    DAY_OFF           1   if it is open but not working
    SINCE_BREAK       2   if it is the first or the second working day after a day off. So
                          Monday's flows move to Tuesday in a week that begins with a holiday
    UNTIL_BREAK       2   if it is the last or the second last before one

With weights W, the coefficients are b = (X'WX + penalty D)^-1 X'Wy, where D is the identity but
for a 0 at the intercept. The groups overlap, and the penalty shares an effect among them. Row i's
prediction from all the other rows is y_i - (y_i - x_i b) / (1 - h_i), for the leverage
h_i = w_i x_i (X'WX + penalty D)^-1 x_i'. X is sparse, so kernels work on the places of its ones.
"""

from typing import NamedTuple

import numpy as np
import scipy

from quantail.base import Array, Indices
from quantail.compiled import kernel
from quantail.volatility.flows.workdays import Workdays

# Stored coefficients follow this layout, so it may only grow at its end. The sizes are judgements.
LONGEST_BREAK = 5  # calendar days whose flows move to a neighbouring open day; enough for Easter
FROM_START, FROM_END = 5, 4  # open days at each end of a month that have a column each
NEAR_BREAK = 2  # working days on each side of a day off that have a column each
# The first column of each group. Column 0 is the intercept.
WEEKDAY, WEEK_AND_WEEKDAY, DUE, DUE_NEXT, SINCE_START, UNTIL_END, SPECIAL = np.cumsum(
    [1, 7, 35, 31, 31, FROM_START, FROM_END]
).tolist()
# Those of the groups that follow, and the number of all columns.
AFTER_HOLIDAY, QUARTER_END, DAY_OFF, SINCE_BREAK, UNTIL_BREAK, WIDTH = np.cumsum(
    [SPECIAL, 1, 1, 1, NEAR_BREAK, NEAR_BREAK]
).tolist()
EXCLUDING = 1e100  # a penalty that leaves a column out of a fit
MOST_DUMMIES = 9 + 2 * LONGEST_BREAK  # the most ones that a row can hold


class Dummies(NamedTuple):
    """The table X, as the columns that hold a one.

    Attributes:
        columns: Those of each row, then padding. Shape (days, MOST_DUMMIES).
        counts: How many each row has. Shape (days,).
    """

    columns: Indices
    counts: Indices

    def rows(self, which: np.ndarray) -> "Dummies":
        """The table of some of the days.

        Args:
            which: Their row numbers. Shape (kept,).
        """
        return Dummies(self.columns[which], self.counts[which])


@kernel
def dummies_of(workdays: Workdays, weekmask: np.ndarray) -> Dummies:
    """The table X, with a row for each date.

    Args:
        workdays: The calendar around the dates.
        weekmask: Whether the account is usually open on each weekday, from Monday. Shape (7,).
    """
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
            continue
        for group, step in ((SINCE_BREAK, -1), (UNTIL_BREAK, 1)):
            for distance in range(NEAR_BREAK):
                if not workdays.is_working[day + step * (distance + 1)]:
                    mark(row, group + distance)
                    break
    return Dummies(columns, counts)


class Ridge:
    """The regression's normal equations, factorised once for any number of targets."""

    def __init__(self, dummies: Dummies, weights: Array, penalty: float) -> None:
        """Factorise X'WX + penalty D, and find each row's leverage.

        Args:
            dummies: X, with a row for each day.
            weights: The diagonal of W; 1 is one full day of evidence. Shape (days,).
            penalty: In days' worth of evidence that a dummy has no effect.
        """
        self.dummies, self.weights = dummies, weights
        self.factor = scipy.linalg.lapack.dpotrf(
            _products(dummies, weights, penalty).T, lower=1, overwrite_a=1
        )[0]
        self.leverages = weights * _variances(
            dummies, scipy.linalg.lapack.dpotri(self.factor, lower=1)[0].T
        )

    def fit(self, target: Array) -> tuple[Array, Array]:
        """The coefficients, and each row's prediction from all the other rows.

        If those predictions have no smaller a weighted sum of squared errors than the weighted
        mean has, the pattern is noise, and that mean is both the intercept and every prediction.

        Args:
            target: y. Shape (days,).

        Returns:
            Arrays in the target's unit, of shapes (WIDTH,) and (days,).
        """
        totals = _totals(self.dummies, self.weights * target)
        coefficients = scipy.linalg.lapack.dpotrs(self.factor, totals, lower=1)[0]
        errors = (target - effects(self.dummies, coefficients)) / (1 - self.leverages)
        mean = totals[0] / self.weights.sum()
        if self.weights @ errors**2 < self.weights @ (target - mean) ** 2:
            return coefficients, target - errors
        return constant(mean), np.full(len(target), mean)


def constant(value: float) -> Array:
    """The coefficients of no pattern. Shape (WIDTH,).

    Args:
        value: The intercept.
    """
    coefficients = np.zeros(WIDTH)
    coefficients[0] = value
    return coefficients


@kernel
def effects(dummies: Dummies, coefficients: Array) -> Array:
    """X b, in the coefficients' unit. Shape (days,).

    Args:
        dummies: X, with a row for each day.
        coefficients: b. Shape (WIDTH,); a stored model may lack the last columns.
    """
    sums = np.zeros(len(dummies.counts))
    for row in range(len(sums)):
        for place in range(dummies.counts[row]):
            column = dummies.columns[row, place]
            if column < len(coefficients):
                sums[row] += coefficients[column]
    return sums


@kernel
def _totals(dummies: Dummies, values: Array) -> Array:
    """X' values. Shape (WIDTH,).

    Args:
        dummies: X, with a row for each day.
        values: One for each day. Shape (days,).
    """
    totals = np.zeros(WIDTH)
    for row, value in enumerate(values):
        for place in range(dummies.counts[row]):
            totals[dummies.columns[row, place]] += value
    return totals


@kernel
def _products(dummies: Dummies, weights: Array, penalty: float) -> Array:
    """The upper triangle of X'WX + penalty D. Shape (WIDTH, WIDTH).

    Args:
        dummies: X, with a row for each day.
        weights: The diagonal of W. Shape (days,).
        penalty: In days' worth of evidence.
    """
    products = np.zeros((WIDTH, WIDTH))
    for column in range(1, WIDTH):
        products[column, column] = penalty if column != QUARTER_END else EXCLUDING
    for row, weight in enumerate(weights):
        for i in range(dummies.counts[row]):
            for j in range(i + 1):
                first, second = dummies.columns[row, i], dummies.columns[row, j]
                products[min(first, second), max(first, second)] += weight
    return products


@kernel
def _variances(dummies: Dummies, inverse: Array) -> Array:
    """x_i inverse x_i' for each row i, which is its leverage over its weight. Shape (days,).

    Args:
        dummies: X, with a row for each day.
        inverse: The upper triangle of (X'WX + penalty D)^-1. Shape (WIDTH, WIDTH).
    """
    sums = np.zeros(len(dummies.counts))
    for row in range(len(sums)):
        for i in range(dummies.counts[row]):
            first = dummies.columns[row, i]
            sums[row] += inverse[first, first]
            for j in range(i):
                second = dummies.columns[row, j]
                sums[row] += 2 * inverse[min(first, second), max(first, second)]
    return sums
