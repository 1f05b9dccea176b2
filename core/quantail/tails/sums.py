"""The law of a sum of independent losses, each of which may not come at all.

A day's cash outflow is an ordinary flow plus any recurring payments that may fall on it:

    L = B1 X1 + B2 X2 + ...

where each B is 1 with some chance and otherwise 0, and all the B and X are independent. The law of
L is found by numerical convolution, so it has no Monte Carlo noise. Each term is replaced by
weighted quantiles, with an atom at zero for B = 0. Adding a term forms every pairwise sum, with the
product of the weights. The running sum is thinned back to `FINE` points before each further term,
so the work grows only in proportion to the number of terms.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from quantail.base import Array, StoredArray
from quantail.tails.law import Law

# The points for the term of the largest spread, and for each other. They are judgements that keep a
# sum near 10,000 points. The tests hold VaR and ES of normal sums within 0.035 deviations.
FINE, COARSE = 240, 40


class Summand(NamedTuple):
    """One term B X of the sum.

    Attributes:
        loss_at: The inverse survival function of X, in the series' unit.
        chance: P(B = 1), the probability that the loss comes at all.
        spread: A rough scale of X, in the series' unit. It only decides the order of the terms.
    """

    loss_at: Callable[[Array], Array]
    chance: float
    spread: float


class SumLaw(Law):
    """A discrete law on weighted points.

    Attributes:
        losses: The points, descending, in the series' unit. Shape (m,).
        cumulative: The probability of each point or a larger one. Shape (m,).
        has_mean: False if a term has no mean. ES is then infinite, whatever the points say.
    """

    losses: StoredArray
    cumulative: StoredArray
    has_mean: bool

    @classmethod
    def of(cls, summands: Sequence[Summand], has_mean: bool) -> "SumLaw":
        """Convolve the terms, starting from the one with the largest spread.

        Args:
            summands: At least one term.
            has_mean: Whether every term has a finite mean.
        """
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
        """The law of weighted points.

        Args:
            losses: The points in any order, in the series' unit. Shape (m,).
            weights: Their probabilities, which sum to 1. Shape (m,).
            has_mean: Whether the law that they stand for has a finite mean.
        """
        order = np.argsort(-losses)
        return cls(losses=losses[order], cumulative=np.cumsum(weights[order]), has_mean=has_mean)

    def loss_at(self, probabilities: Array) -> Array:
        """The largest point whose cumulative probability is at least q."""
        return np.asarray(self.losses[np.searchsorted(self.cumulative[:-1], probabilities)])

    def probability_above(self, losses: Array) -> Array:
        counts = np.searchsorted(-self.losses, -losses)
        return np.asarray(np.minimum(np.append(0, self.cumulative)[counts], 1))

    def shortfall(self, level: float) -> float:
        """VaR + E max(L - VaR, 0) / (1 - p), which also holds where VaR falls on an atom."""
        excesses = np.maximum(self.losses - (quantile := self.quantile(level)), 0)
        beyond = float(np.diff(self.cumulative, prepend=0) @ excesses) / (1 - level)
        return quantile + beyond if self.has_mean else math.inf


def _grid(count: int) -> tuple[Array, Array]:
    """Cut the probabilities from 0 to 1 into cells that are evenly spaced as normal scores.

    The scores run from -5.2 to 4, and the two outer cells take in all that lies beyond. That
    resolves large losses down to a chance of about 1e-7, and large gains to about 3e-5.

    Args:
        count: The number of cells.

    Returns:
        Each cell's middle exceedance probability, and its width. Both have the shape (count,).
    """
    edges = np.linspace(-5.2, 4.0, count + 1)
    bounds = special.ndtr(np.concatenate([[-np.inf], edges[1:-1], [np.inf]]))
    return (bounds[1:] + bounds[:-1]) / 2, np.diff(bounds)


_GRIDS = {count: _grid(count) for count in (FINE, COARSE)}


def _points(summand: Summand, count: int) -> tuple[Array, Array]:
    """One term as weighted points, with one more at zero if it may not come.

    Args:
        summand: The term.
        count: `FINE` or `COARSE`.

    Returns:
        Losses in the series' unit, and their probabilities. Shape (count,) or (count + 1,).
    """
    probabilities, weights = _GRIDS[count]
    losses = summand.loss_at(probabilities)
    if summand.chance == 1:
        return losses, weights
    return np.append(losses, 0), np.append(summand.chance * weights, 1 - summand.chance)
