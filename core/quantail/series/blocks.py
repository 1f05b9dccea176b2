"""Cutting losses into consecutive blocks, whose maxima the generalised extreme value law describes.

A block is a fixed number of periods, or a month, quarter, half year or year of the calendar.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from quantail.base import Array, Indices, Spec
from quantail.errors import FitError, InputError
from quantail.series.losses import Losses

# The length of each calendar block, in months.
MONTHS = {"month": 1, "quarter": 3, "half_year": 6, "year": 12}
# The fewest maxima to which the law's three parameters are fitted. It is a judgement, and a bare
# minimum: the intervals are very wide there.
MIN_BLOCKS = 10


@dataclass(frozen=True)
class Blocks:
    """The blocks that were kept.

    Attributes:
        values: Their losses, end to end and oldest first. Shape (losses,).
        edges: Block i is values[edges[i] : edges[i + 1]]. Shape (blocks + 1,).
        periods: The number of losses in a full block. For calendar blocks it is an average.
        dropped: The number of blocks that were left out for being under half full.
    """

    values: Array
    edges: Indices
    periods: float
    dropped: int

    @property
    def maxima(self) -> Array:
        """The largest loss of each block. Shape (blocks,)."""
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
        """Cut the losses into blocks. One under half full is dropped, as its maximum is biased."""
        if self.size is not None:
            numbers, periods = np.arange(len(losses)) // self.size, float(self.size)
        elif losses.dates is None or self.calendar is None:
            raise InputError("dates_required", "Calendar blocks need dates. Give a block size.")
        else:
            months = MONTHS[self.calendar]
            numbers = losses.dates.astype("datetime64[M]").astype(np.int64) // months
            numbers, periods = numbers - numbers[0], losses.periods_per_year * months / 12
        if periods < 0.9:  # not 1, since the observed rate of monthly data is only about 12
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
