"""A fitted GPD above the threshold, joined to the empirical law below it."""

from typing import Literal

import numpy as np
from pydantic import Field

from quantail.base import Array, Result, StoredArray
from quantail.errors import Caveat
from quantail.tails import doubts
from quantail.tails.empirical import ranked, tail_count
from quantail.tails.gpd.curve import ParetoCurve
from quantail.tails.law import Law, Scaling

FEW_EXCEEDANCES = 30


class GpdFit(Result):
    type: Literal["gpd"] = "gpd"
    threshold: float
    exceedances: int
    sample_size: int = Field(description="The days counted: all of them, or the loss days.")
    shape: float
    scale: float
    log_likelihood: float | None


class GpdLaw(GpdFit, Law):
    sample: StoredArray  # descending
    share_of_days: float = 1.0  # below 1 when the sample holds the loss days only

    @property
    def rate(self) -> float:
        return self.exceedances / self.sample_size

    @property
    def curve(self) -> ParetoCurve:
        return ParetoCurve(self.threshold, self.rate, self.shape, self.scale)

    def loss_at(self, probabilities: Array) -> Array:
        losses = ranked(self.sample, probabilities)
        in_tail = probabilities < self.rate
        losses[in_tail] = self.curve.loss_at(probabilities[in_tail])
        return losses

    def survival(self, loss: float) -> float:
        if loss >= self.threshold:
            return float(self.curve.survival(loss))
        return float(np.mean(self.sample > loss))

    def quantile(self, level: float) -> float:
        if 1 - level <= self.rate:
            return float(self.curve.quantile(level))
        body = self._body(level)
        return float(body[-1]) if body.size else self.threshold

    def shortfall(self, level: float) -> float:
        if 1 - level <= self.rate:
            return float(self.curve.shortfall(level))
        body = self._body(level)
        above = self.exceedances * self.curve.mean_beyond(self.threshold)
        return float((above + body.sum()) / (self.exceedances + body.size))

    def waiting_time(self, loss: float) -> float:
        return super().waiting_time(loss) / self.share_of_days

    def caveats(self, scaling: Scaling) -> list[Caveat]:
        found = []
        if self.exceedances < FEW_EXCEEDANCES:
            message = (
                f"The tail rests on {self.exceedances} exceedances; under {FEW_EXCEEDANCES} its "
                "shape is very uncertain. Lower the threshold or add data."
            )
            found.append(Caveat(code="few_exceedances", message=message))
        if self.share_of_days < 1:
            message = (
                "Levels and probabilities hold given that the day is a loss, as "
                f"{self.share_of_days:.0%} of days were. The basis all_days gives the usual VaR."
            )
            found.append(Caveat(code="loss_days_basis", message=message))
        return [
            *found,
            *doubts.about_shape(
                self.shape, scaling.loss(self.threshold), scaling.scale * self.scale
            ),
        ]

    def caveats_at(self, level: float) -> list[Caveat]:
        return doubts.about_reach(1 / (1 - level), self.sample_size)

    def _body(self, level: float) -> Array:
        """The losses between the threshold and the historical VaR at this level."""
        return self.sample[self.exceedances : tail_count(level, self.sample_size)]
