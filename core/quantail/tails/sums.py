"""The law of a sum of independent losses, each of which may not come at all."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from quantail.base import Array, StoredArray
from quantail.tails.law import Law

FINE, COARSE = 240, 40  # points for the widest loss, and for each other


class Summand(NamedTuple):
    loss_at: Callable[[Array], Array]
    chance: float  # that there is such a loss
    spread: float


class SumLaw(Law):
    """Weighted points, which crowd in the tails down to a chance of one in ten million."""

    losses: StoredArray  # descending
    cumulative: StoredArray  # the probability of each loss or a larger one
    has_mean: bool

    @classmethod
    def of(cls, summands: Sequence[Summand], has_mean: bool) -> "SumLaw":
        widest, *others = sorted(summands, key=lambda each: -each.spread)
        losses, weights = _points(widest, FINE)
        for other in others:
            if len(losses) > FINE + 1:
                losses, weights = _points(Summand(cls._of(losses, weights).loss_at, 1, 0), FINE)
            more, shares = _points(other, COARSE)
            losses, weights = np.add.outer(more, losses).ravel(), np.outer(shares, weights).ravel()
        return cls._of(losses, weights, has_mean)

    @classmethod
    def _of(cls, losses: Array, weights: Array, has_mean: bool = True) -> "SumLaw":
        order = np.argsort(-losses)
        return cls(losses=losses[order], cumulative=np.cumsum(weights[order]), has_mean=has_mean)

    def loss_at(self, probabilities: Array) -> Array:
        return np.asarray(self.losses[np.searchsorted(self.cumulative[:-1], probabilities)])

    def probability_above(self, losses: Array) -> Array:
        counts = np.searchsorted(-self.losses, -losses)
        return np.asarray(np.minimum(np.append(0, self.cumulative)[counts], 1))

    def shortfall(self, level: float) -> float:
        excesses = np.maximum(self.losses - (quantile := self.quantile(level)), 0)
        beyond = float(np.diff(self.cumulative, prepend=0) @ excesses) / (1 - level)
        return quantile + beyond if self.has_mean else math.inf


def _grid(count: int) -> tuple[Array, Array]:
    """Probabilities, evenly spaced as normal scores, and the weight that each stands for."""
    edges = np.linspace(-5.2, 4.0, count + 1)
    bounds = special.ndtr(np.concatenate([[-np.inf], edges[1:-1], [np.inf]]))
    return (bounds[1:] + bounds[:-1]) / 2, np.diff(bounds)


_GRIDS = {count: _grid(count) for count in (FINE, COARSE)}


def _points(summand: Summand, count: int) -> tuple[Array, Array]:
    probabilities, weights = _GRIDS[count]
    losses = summand.loss_at(probabilities)
    if summand.chance == 1:
        return losses, weights
    return np.append(losses, 0), np.append(summand.chance * weights, 1 - summand.chance)
