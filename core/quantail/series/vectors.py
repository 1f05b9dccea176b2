"""The P&L vectors of a contract that is repriced from day to day, such as an option or a bond.

A vector gives, for each past day, what the contract as it stands on the vector's last day would
have made from that day's market moves. So it is a set of scenarios, and only its last value is
something that happened. A series of scenarios therefore has two parts:

    its record    each day's value from the first vector that reached that day. These are outcomes.
    its vectors   each in force from its last day until the next one's. These make forecasts.

Before the first vector the record serves as one, since it then has just that vector's values.
"""

from bisect import bisect_right
from datetime import date, timedelta
from typing import Self

import numpy as np

from quantail.base import Array, Days, Result, StoredArray, StoredDays


class UnreadVectorError(LookupError):
    """The vector that was in force on a day was asked for, and its reader had left it out."""

    def __init__(self, day: date) -> None:
        super().__init__(day)
        self.day = day


class Vector(Result):
    """Its dates are in order, and it has a value for each. Both have the shape (n,)."""

    dates: StoredDays
    values: StoredArray

    @property
    def last_day(self) -> np.datetime64:
        day: np.datetime64 = self.dates[-1]
        return day

    @property
    def last_date(self) -> date:
        day: date = self.dates[-1].item()
        return day

    def last(self, count: int) -> "Vector":
        return Vector(dates=self.dates[-count:], values=self.values[-count:])

    def is_same(self, other: "Vector") -> bool:
        return np.array_equal(self.dates, other.dates) and np.array_equal(self.values, other.values)

    def followed_by(self, dates: Days, values: Array) -> "Vector":
        """With the record from its last day on, so that it reaches days that sent no vector.

        Args:
            dates, values: The record, up to the day that is wanted. Shape (days,).
        """
        first = dates.searchsorted(self.last_day)
        return Vector(
            dates=np.append(self.dates[:-1], dates[first:]),
            values=np.append(self.values[:-1], values[first:]),
        )


class Vectors(Result):
    """A series' vectors, or just those that are in force on some span of days.

    Attributes:
        held: In the order of their last days, which differ.
        known_from, known_until: That span's ends, where vectors beyond them were left unread.
    """

    held: tuple[Vector, ...] = ()
    known_from: int | None = None  # days, counted from 1970
    known_until: int | None = None

    def in_force(self, day: np.datetime64) -> Vector | None:
        """The latest that had been made by that day's close, if any had."""
        number = int(day.astype(np.int64))
        is_early = self.known_from is not None and number < self.known_from
        if is_early or (self.known_until is not None and number > self.known_until):
            raise UnreadVectorError(date(1970, 1, 1) + timedelta(number))
        count = bisect_right(self.held, day, key=lambda each: each.last_day)
        return self.held[count - 1] if count else None

    def with_vector(self, new: Vector) -> Self:
        """It replaces any that ends on the same day."""
        others = (each for each in self.held if each.last_day != new.last_day)
        return self.model_copy(
            update={"held": tuple(sorted([*others, new], key=lambda each: each.last_day))}
        )


def recorded(record: Vector, new: Vector) -> Vector:
    """The record once a new vector has come: it gives its last day, and those not yet reached."""
    is_taken = new.dates > record.last_day
    is_taken[-1] = True
    is_kept = record.dates != new.last_day
    dates = np.append(record.dates[is_kept], new.dates[is_taken])
    order = np.argsort(dates, kind="stable")
    values = np.append(record.values[is_kept], new.values[is_taken])
    return Vector(dates=dates[order], values=values[order])
