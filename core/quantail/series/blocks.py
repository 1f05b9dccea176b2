"""Cutting losses into blocks of a fixed size, or by the calendar."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from quantail.base import Array, Indices, Spec
from quantail.errors import FitError, InputError
from quantail.series.losses import Losses

MONTHS = {"month": 1, "quarter": 3, "half_year": 6, "year": 12}
MIN_BLOCKS = 10


@dataclass(frozen=True)
class Blocks:
    """The losses of the blocks that were kept, end to end, and where each block starts and ends."""

    values: Array
    edges: Indices
    periods: float  # in a full block
    dropped: int

    @property
    def maxima(self) -> Array:
        return np.maximum.reduceat(self.values, self.edges[:-1])


class Block(Spec):
    """A number of periods, counted from the start, or a span of the calendar."""

    size: int | None = Field(None, ge=1, le=10**7)
    calendar: Literal["month", "quarter", "half_year", "year"] | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.size is None) == (self.calendar is None):
            raise InputError("invalid_model", "Give a block either a size or a calendar.")
        return self

    def cut(self, losses: Losses) -> Blocks:
        """A block that is empty or under half full is dropped: its maximum would be too low."""
        if self.size is not None:
            numbers, periods = np.arange(len(losses)) // self.size, float(self.size)
        elif losses.dates is None or self.calendar is None:
            raise InputError("dates_required", "Calendar blocks need dates. Give a block size.")
        else:
            months = MONTHS[self.calendar]
            numbers = losses.dates.astype("datetime64[M]").astype(np.int64) // months
            numbers, periods = numbers - numbers[0], losses.periods_per_year * months / 12
        if periods < 0.9:
            raise FitError("invalid_block", "The blocks are shorter than the series' own period.")
        counts = np.bincount(numbers)
        kept = counts >= periods / 2
        if kept.sum() < MIN_BLOCKS:
            raise FitError(
                "too_few_blocks",
                f"The {len(losses)} losses fill {kept.sum()} blocks, and at least {MIN_BLOCKS} are "
                "needed. Shorten the blocks or add data.",
            )
        edges = np.concatenate([[0], np.cumsum(counts[kept])])
        return Blocks(losses.values[kept[numbers]], edges, periods, int(np.sum(~kept)))
