"""Historical simulation: the law of the loss is the sample itself.

Sort the n losses as x(1) >= x(2) >= ... >= x(n), and let j = floor((1 - p) n). Then

    VaR = x(j)        ES = (x(1) + ... + x(j)) / j

Nothing is interpolated or extrapolated, so a level with j = 0 has no figures. This VaR is one rank
more cautious than the inverse survival function x(j + 1), which simulation and return levels use.
"""

import math
from typing import ClassVar, Literal, Self

import numpy as np

from quantail.base import Array, Result, StoredArray
from quantail.errors import Caveat, FitError
from quantail.series.losses import Losses
from quantail.tails.law import Law, Samples, Tail

# Figures that rest on fewer losses than this get a warning. It is a judgement: 99% VaR is flagged
# under 500 losses, and a larger number would flag the usual windows too.
FEW_TAIL_OBSERVATIONS = 5


def tail_count(level: float, size: int) -> int:
    """The number of losses in the tail: floor((1 - p) n).

    The added 1e-15 makes up for the rounding by which 1 - 0.9 is less than 0.1.

    Args:
        level: The confidence p, such as 0.99.
        size: The number of losses, n.
    """
    return math.floor((1 - level + 1e-15) * size)


def descending(values: Array) -> Array:
    """A sorted copy, largest first and NaN last.

    Args:
        values: In any unit and order. Shape (n,), or (rows, n) to sort each row.
    """
    ordered = -values
    ordered.sort()
    return np.negative(ordered, out=ordered)


def ranked(sample: Array, probabilities: Array) -> Array:
    """A sample's inverse survival function: its (floor(q n) + 1)-th largest value.

    Args:
        sample: Descending, in the losses' unit. Shape (n,).
        probabilities: Exceedance probabilities q. At 1 the result is the least value. Any shape,
            which the result shares.
    """
    return sample[np.minimum((probabilities * len(sample)).astype(np.int64), len(sample) - 1)]


def share_above(sample: Array, losses: Array) -> Array:
    """A sample's survival function: the share of its values that are strictly above each loss.

    Args:
        sample: Descending, in the losses' unit. Shape (n,).
        losses: In the same unit. Any shape, which the result shares.
    """
    return (len(sample) - np.searchsorted(sample[::-1], losses, side="right")) / len(sample)


class EmpiricalFit(Result):
    type: Literal["empirical"] = "empirical"
    largest: float  # the worst loss of the sample, in the losses' unit


class EmpiricalLaw(EmpiricalFit, Law):
    """The law that gives each of n observed losses the probability 1 / n."""

    is_discrete: ClassVar[bool] = True

    sample: StoredArray  # descending, in the losses' unit; shape (n,)

    @classmethod
    def of(cls, values: Array) -> Self:
        """The law of a sample.

        Args:
            values: Losses in any order. Shape (n,).
        """
        sample = descending(values)
        return cls(largest=sample[0], sample=sample)

    def loss_at(self, probabilities: Array) -> Array:
        return ranked(self.sample, probabilities)

    def probability_above(self, losses: Array) -> Array:
        return share_above(self.sample, losses)

    def quantile(self, level: float) -> float:
        """The j-th largest loss, for j = floor((1 - p) n)."""
        return float(self._worst(level)[-1])

    def shortfall(self, level: float) -> float:
        """The mean of the j largest losses, summed so that rounding cannot put it below VaR."""
        worst = self._worst(level)
        return float(worst[-1] + np.mean(worst - worst[-1]))

    def reaches(self, level: float) -> bool:
        return tail_count(level, len(self.sample)) > 0

    def beyond(self, level: float, shares: Array) -> Array:
        """The inverse survival function of the j largest losses."""
        return ranked(self._worst(level), shares)

    def return_level(self, periods: float) -> float:
        """The (floor(n / T) + 1)-th largest loss, which floor(n / T) losses exceed."""
        return float(self.sample[min(len(self._worst(1 - 1 / periods)), len(self.sample) - 1)])

    def evidence(self, sample: Array) -> None:
        return None

    def caveats_at(self, level: float) -> list[Caveat]:
        count = len(self._worst(level))
        if count >= FEW_TAIL_OBSERVATIONS:
            return []
        message = (
            f"The figures at {level:.10g} rest on the largest {count} of "
            f"{len(self.sample)} losses. A gpd tail uses more of the data."
        )
        return [Caveat(code="few_tail_observations", message=message)]

    def _worst(self, level: float) -> Array:
        """The j = floor((1 - p) n) largest losses, descending. It is a `FitError` if j = 0.

        Args:
            level: The confidence p, such as 0.99.
        """
        count = tail_count(level, len(self.sample))
        if count == 0:
            raise FitError(
                "level_beyond_sample",
                f"Level {level:.10g} is past the sample: it needs "
                f"{math.ceil(1 / (1 - level + 1e-15))} losses and there are {len(self.sample)}. "
                "Lower the level, add data, or use a gpd tail.",
            )
        return self.sample[:count]


class EmpiricalTail(Tail):
    """The observed losses, with no extrapolation."""

    cost: ClassVar[int] = 0

    type: Literal["empirical"] = "empirical"

    def fit(self, sample: Losses) -> EmpiricalLaw:
        return EmpiricalLaw.of(sample.values)

    def roll(self, samples: Samples, levels: Array) -> Array:
        """Each window's j-th largest loss and the mean of its j largest, or NaN where j = 0."""
        _, ordered, sizes = samples
        counts = np.array(
            [[tail_count(p, size) for p in levels.tolist()] for size in sizes.tolist()]
        )
        rows, last = np.arange(len(ordered))[:, None], np.maximum(counts - 1, 0)
        totals = np.cumsum(ordered[:, : last.max() + 1], axis=1)[rows, last]
        return np.where(counts > 0, [ordered[rows, last], totals / (last + 1)], np.nan)
