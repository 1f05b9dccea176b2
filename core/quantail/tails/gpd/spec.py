"""How to fit a GPD tail."""

from typing import Annotated, Literal

from pydantic import Field

from quantail.base import default_tag, finite_or_none
from quantail.errors import FitError
from quantail.losses import Losses
from quantail.tails.empirical import descending
from quantail.tails.gpd.curve import log_likelihood
from quantail.tails.gpd.estimators import maximum_likelihood
from quantail.tails.gpd.law import GpdLaw
from quantail.tails.gpd.thresholds import (
    CountThreshold,
    FractionThreshold,
    ValueThreshold,
    excesses_over,
)
from quantail.tails.law import Tail

Threshold = Annotated[
    FractionThreshold | ValueThreshold | CountThreshold,
    Field(discriminator="method"),
    default_tag("method", "fraction"),
]


class GpdTail(Tail):
    """A generalised Pareto law above a threshold, and the empirical law below it."""

    type: Literal["gpd"] = "gpd"
    estimator: Literal["ml"] = "ml"
    threshold: Threshold = FractionThreshold()
    basis: Literal["all_days", "loss_days"] = "all_days"

    def fit(self, sample: Losses) -> GpdLaw:
        counted = sample.values if self.basis == "all_days" else sample.values[sample.values > 0]
        if not counted.size:
            raise FitError("no_loss_days", "No day is a loss. Use the basis all_days.")
        ordered = descending(counted)
        threshold = self.threshold.choose(ordered)
        excesses = excesses_over(ordered, threshold)
        shape, scale = maximum_likelihood(excesses)
        return GpdLaw(
            threshold=threshold,
            exceedances=len(excesses),
            sample_size=len(ordered),
            shape=shape,
            scale=scale,
            log_likelihood=finite_or_none(log_likelihood(excesses, shape, scale)),
            sample=ordered,
            share_of_days=len(ordered) / len(sample),
        )
