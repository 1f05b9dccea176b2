"""The rules by which payments recur: their days, and their words."""

import calendar
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from quantail.base import Indices
from quantail.compiled import kernel
from quantail.volatility.flows.workdays import Workdays

WEEK, DAY, WORKDAY, WEEKDAY = range(4)  # what a rule counts; the first in weeks, the rest in months
LATER, EARLIER, UNMOVED = 1, -1, 0
LAST = -1
LONGEST_MOVE = 6  # days
NO_DAY = -1


class Rule(NamedTuple):
    """A day in each cycle, which is a week or a month since 1970, and the cycles that pay."""

    anchor: int
    number: int  # of the day, workday or weekday in its month; below zero from the end
    weekday: int
    move: int  # from a day off
    every: int = 1
    phase: int = 0

    def days(self, workdays: Workdays) -> Indices:
        """As places among the workdays."""
        due = due_days(np.array([self[:4]]), workdays)[0]
        due = due[(self.phase - first_cycle(self.anchor, workdays)) % self.every :: self.every]
        return np.asarray(due[due != NO_DAY])

    @property
    def plausibility(self) -> int:
        """Payments tend to fall on round dates, and to be made late rather than early."""
        is_round = self.anchor in (DAY, WORKDAY) and (abs(self.number) == 1 or self.number % 5 == 0)
        return (6 if is_round else 1) * (1 if self.move == EARLIER else 2)

    def __str__(self) -> str:
        weekday = calendar.day_name[self.weekday]
        moved = {LATER: ", or the next working day", EARLIER: ", or the working day before"}
        if self.anchor == WEEK:
            which = "" if self.every == 1 else f"{_ordinal(self.every)} "
            return f"every {which}{weekday}{moved.get(self.move, '')}"
        day = _ordinal(self.number)
        if self.anchor != DAY or self.number == LAST:
            day += {DAY: " day", WORKDAY: " working day", WEEKDAY: f" {weekday}"}[self.anchor]
        *others, last = calendar.month_name[1 + self.phase :: self.every]
        months = f"{', '.join(others)} and {last}" if others else last
        return (
            f"on the {day} of {'each month' if self.every == 1 else months}"
            f"{moved.get(self.move, '')}"
        )


def _ordinal(number: int) -> str:
    if number < 0:
        return "last" if number == LAST else f"{_ordinal(-number)} last"
    endings = {} if 10 < number < 20 else {1: "st", 2: "nd", 3: "rd"}
    return f"{number}{endings.get(number % 10, 'th')}"


@cache
def candidates(weekmask: tuple[bool, ...]) -> Indices:
    """The first four fields of every rule to be tried, the plainest first."""
    moves = [LATER, EARLIER] if sum(weekmask) <= 5 else [UNMOVED, LATER, EARLIER]
    weekdays = np.flatnonzero(weekmask).tolist()
    return np.array(
        [
            *product([WEEK], [0], weekdays, moves),
            *product([WORKDAY], [1, LAST], [0], [UNMOVED]),
            *product([DAY], [LAST, *range(1, 31)], [0], moves),
            *product([WEEKDAY], [1, 2, 3, LAST, 4], weekdays, moves),
            *product([WORKDAY], [*range(2, 11), *range(-2, -6, -1)], [0], [UNMOVED]),
        ]
    )


@kernel
def first_cycle(anchor: int, workdays: Workdays) -> int:
    return (workdays.first_day + 3) // 7 if anchor == WEEK else workdays.first_month


@kernel
def due_days(rules: Indices, workdays: Workdays) -> Indices:
    """By rule and cycle."""
    starts, count = workdays.month_starts, len(workdays.is_open)
    first_weekday, working = (workdays.first_day + 3) % 7, np.flatnonzero(workdays.is_working)
    first_working = np.searchsorted(working, starts)
    due = np.full((len(rules), count // 7 + 2), NO_DAY)
    for row in range(len(rules)):
        anchor, number, weekday, move = rules[row]
        for cycle in range(due.shape[1] if anchor == WEEK else len(starts) - 1):
            if anchor == WEEK:
                day = 7 * cycle + weekday - first_weekday
            elif anchor == WORKDAY:
                first, end = first_working[cycle], first_working[cycle + 1]
                rank = first + number - 1 if number > 0 else end + number
                day = working[rank] if first <= rank < end else NO_DAY
            elif anchor == DAY:
                last = starts[cycle + 1] - 1
                day = last if number == LAST else min(starts[cycle] + number - 1, last)
            else:
                day = starts[cycle + 1] - 7 if number == LAST else starts[cycle] + 7 * (number - 1)
                day += (weekday - first_weekday - day) % 7
            may_pay = workdays.is_open if move == UNMOVED else workdays.is_working
            for _ in range(1 if move == UNMOVED else 1 + LONGEST_MOVE):
                if 0 <= day < count and may_pay[day]:
                    due[row, cycle] = day
                    break
                day += move
    return due
