"""The law that the `bayes` estimator gives: a mixture of GPDs above the threshold.

With the nodes of `posterior`, which have the weights w, the shapes xi and the scales beta,

    P(L > u + y) = (k / n) sum(w (1 + xi y / beta)^(-1 / xi))

VaR inverts this numerically. Below the threshold u the law is empirical, as in `GpdLaw`.
"""

from functools import cached_property
from typing import Literal

import numpy as np

from quantail.base import Array, StoredArray
from quantail.compiled import plain
from quantail.errors import Caveat
from quantail.tails.gpd import posterior
from quantail.tails.gpd.law import GpdLaw, GpdParameters
from quantail.tails.gpd.likelihood import GpdLikelihood
from quantail.tails.law import ES, VAR, Scaling


class PredictiveGpdFit(GpdParameters):
    """Shape and scale are posterior means. The figures average over the whole posterior."""

    type: Literal["gpd_predictive"] = "gpd_predictive"


class PredictiveGpdLaw(GpdLaw):
    """A `GpdLaw` whose figures come from `nodes`. Its `shape` and `scale` only summarise them."""

    type: Literal["gpd_predictive"] = "gpd_predictive"  # type: ignore[assignment]
    nodes: StoredArray  # the weights, shapes and scales of `posterior`, end to end

    @cached_property
    def _nodes(self) -> Array:
        """The nodes as the kernels take them, in rows of weights, shapes and scales."""
        return plain(self.nodes.reshape(3, -1))

    def tail_loss_at(self, probabilities: Array) -> Array:
        return np.asarray(self._invert(probabilities)[VAR])

    def tail_mean(self, probability: float) -> float:
        return float(self._invert(np.array([probability]))[ES, 0])

    def tail_probability(self, losses: Array) -> Array:
        return self.rate * posterior.survivals(self._nodes, plain(losses - self.threshold))

    def likelihood(self) -> GpdLikelihood | None:
        """The likelihood alone, or None if it has no maximum.

        Intervals owe nothing to the prior, so they surround the maximum-likelihood figure, which
        differs from this law's.
        """
        likelihood = GpdLikelihood(self.excesses, self.curve)
        return likelihood if np.isfinite(likelihood.log1p_theta) else None

    def caveats(self, scaling: Scaling) -> list[Caveat]:
        """Those of a GPD, but the mixture has an end point only if every node has one."""
        bounded = self._nodes[posterior.SHAPE].max() < 0
        return [
            caveat
            for caveat in super().caveats(scaling)
            if caveat.code != "data_outside_fit" and (bounded or caveat.code != "bounded_tail")
        ]

    def _invert(self, probabilities: Array) -> Array:
        """The rows of VaR and ES, in the losses' unit. Shape (2, m).

        Args:
            probabilities: Exceedance probabilities, at most the rate k / n. Shape (m,).
        """
        return self.threshold + posterior.invert(
            self._nodes, plain(probabilities / self.rate), False
        )
