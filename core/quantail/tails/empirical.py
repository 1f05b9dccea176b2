"""Historical simulation: the sample is the law."""

import math
from typing import ClassVar, Literal, Self

import numpy as np

from quantail.base import Array, Result, StoredArray
from quantail.errors import Caveat, FitError
from quantail.series.losses import Losses
from quantail.tails.law import Law, Samples, Tail

FEW_TAIL_OBSERVATIONS = 5


def tail_count(level: float, size: int) -> int:
    """floor((1 - level) size), forgiving the rounding that makes 1 - 0.9 less than 0.1."""
    return math.floor((1 - level + 1e-15) * size)


def descending(values: Array) -> Array:
    ordered = -values
    ordered.sort()
    return np.negative(ordered, out=ordered)


def ranked(sample: Array, probabilities: Array) -> Array:
    """The inverse survival function of a descending sample."""
    return sample[np.minimum((probabilities * len(sample)).astype(np.int64), len(sample) - 1)]


def share_above(sample: Array, losses: Array) -> Array:
    """The survival function of a descending sample."""
    return (len(sample) - np.searchsorted(sample[::-1], losses, side="right")) / len(sample)


class EmpiricalFit(Result):
    type: Literal["empirical"] = "empirical"
    largest: float


class EmpiricalLaw(EmpiricalFit, Law):
    """VaR is the floor((1 - p) n)-th largest loss, and ES the mean of it and those above."""

    is_discrete: ClassVar[bool] = True

    sample: StoredArray

    @classmethod
    def of(cls, values: Array) -> Self:
        sample = descending(values)
        return cls(largest=sample[0], sample=sample)

    def loss_at(self, probabilities: Array) -> Array:
        return ranked(self.sample, probabilities)

    def probability_above(self, losses: Array) -> Array:
        return share_above(self.sample, losses)

    def quantile(self, level: float) -> float:
        return float(self._worst(level)[-1])

    def shortfall(self, level: float) -> float:
        worst = self._worst(level)
        return float(worst[-1] + np.mean(worst - worst[-1]))

    def reaches(self, level: float) -> bool:
        return tail_count(level, len(self.sample)) > 0

    def beyond(self, level: float, shares: Array) -> Array:
        return ranked(self._worst(level), shares)

    def return_level(self, periods: float) -> float:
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

    type: Literal["empirical"] = "empirical"

    def fit(self, sample: Losses) -> EmpiricalLaw:
        return EmpiricalLaw.of(sample.values)

    @property
    def cost(self) -> int:
        return 0

    def roll(self, samples: Samples, levels: Array) -> Array:
        _, ordered, sizes = samples
        counts = np.array(
            [[tail_count(p, size) for p in levels.tolist()] for size in sizes.tolist()]
        )
        rows, last = np.arange(len(ordered))[:, None], np.maximum(counts - 1, 0)
        totals = np.cumsum(ordered[:, : last.max() + 1], axis=1)[rows, last]
        return np.where(counts > 0, [ordered[rows, last], totals / (last + 1)], np.nan)
