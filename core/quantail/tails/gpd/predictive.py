"""The law that the `bayes` estimator gives."""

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
    type: Literal["gpd_predictive"] = "gpd_predictive"  # type: ignore[assignment]
    nodes: StoredArray  # weights, shapes and scales, end to end

    @cached_property
    def _nodes(self) -> Array:
        return plain(self.nodes.reshape(3, -1))

    def tail_loss_at(self, probabilities: Array) -> Array:
        return np.asarray(self._invert(probabilities)[VAR])

    def tail_mean(self, probability: float) -> float:
        return float(self._invert(np.array([probability]))[ES, 0])

    def tail_probability(self, losses: Array) -> Array:
        return self.rate * posterior.survivals(self._nodes, plain(losses - self.threshold))

    def likelihood(self) -> GpdLikelihood | None:
        """The profile interval is the likelihood's alone: it owes nothing to the prior."""
        likelihood = GpdLikelihood(self.excesses, self.curve)
        return likelihood if np.isfinite(likelihood.log1p_theta) else None

    def caveats(self, scaling: Scaling) -> list[Caveat]:
        bounded = self._nodes[posterior.SHAPE].max() < 0
        return [
            caveat
            for caveat in super().caveats(scaling)
            if caveat.code != "data_outside_fit" and (bounded or caveat.code != "bounded_tail")
        ]

    def _invert(self, probabilities: Array) -> Array:
        return self.threshold + posterior.invert(self._nodes, plain(probabilities / self.rate))
