"""A fitted GEV, and the law of one period's loss that follows from it.

The maximum of a block of b periods has the law H, and one period's loss has H^(1 / N), where N is b
times the extremal index. VaR, ES and probabilities come from that at every level, by the formulas
of `curve`. Only simulation uses the sample too, because maxima say nothing of ordinary days.
"""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from quantail.base import Array, Result, StoredArray
from quantail.errors import Caveat
from quantail.tails.caveats import estimator_caveats, shape_caveats
from quantail.tails.empirical import ranked
from quantail.tails.gev.curve import GevCurve
from quantail.tails.gev.estimators import Estimator, estimate_gev
from quantail.tails.gev.likelihood import GevLikelihood
from quantail.tails.law import Evidence, Law, Scaling

# A fit to fewer maxima gets a warning. It is a judgement: twice the number that a fit needs.
FEW_BLOCKS = 20


class GevFit(Result):
    type: Literal["gev"] = "gev"
    estimator: Estimator
    location: float  # mu, in the losses' unit
    scale: float  # sigma, in the losses' unit
    shape: float  # xi, which has no unit
    blocks: int  # m, the number of maxima that were fitted
    dropped_blocks: int  # those left out as empty or under half full
    block_periods: float  # b, the periods in a full block
    extremal_index: float = Field(description="Turns the law of maxima into that of one period.")
    record: float = Field(description="The largest maximum.")
    record_probability: float = Field(description="That the next block's maximum exceeds it.")
    log_likelihood: float | None  # None if a maximum lies outside the fitted support
    standard_errors: dict[str, float] | None  # of the three parameters, for `ml`


class GevLaw(GevFit, Law):
    """The law of one period's loss under a GEV for block maxima.

    Attributes:
        maxima: The largest loss of each block, descending, in the losses' unit. Shape (m,).
        sample: All the losses of those blocks, descending. Shape (n,).
        double_count_clustering: Whether return levels raise H to the extremal index.
    """

    # A judgement: the return level of two blocks is the median maximum, in the midst of the data.
    extrapolates_from: ClassVar[int] = 2

    maxima: StoredArray
    sample: StoredArray
    double_count_clustering: bool

    @property
    def curve(self) -> GevCurve:
        """The law's formulas, at the fitted parameters."""
        return GevCurve(
            self.location,
            self.scale,
            self.shape,
            periods=self.block_periods,
            effective_size=self.block_periods * self.extremal_index,
            power=self.extremal_index if self.double_count_clustering else 1.0,
        )

    def quantile(self, level: float) -> float:
        return float(self.curve.quantile(level))

    def shortfall(self, level: float) -> float:
        return float(self.curve.shortfall(level))

    def probability_above(self, losses: Array) -> Array:
        return self.curve.probability_above(losses)

    def beyond(self, level: float, shares: Array) -> Array:
        return self.curve.loss_at((1 - level) * shares)

    def loss_at(self, probabilities: Array) -> Array:
        """For simulation: the GEV's quantiles above its location, and the sample's below it.

        The sample's are capped at the location. So below it, this does not invert
        `probability_above`, which is the GEV's throughout.
        """
        in_tail = probabilities < self.survival(self.location)
        losses = np.minimum(ranked(self.sample, probabilities), self.location)
        losses[in_tail] = self.curve.loss_at(probabilities[in_tail])
        return losses

    def waiting_time(self, loss: float) -> float:
        """b / (1 - H(x)), the return period: maxima count a block's exceedances only once."""
        return float(self.curve.return_period(loss))

    def return_level(self, periods: float) -> float:
        return float(self.curve.return_level(periods))

    @property
    def shortest_return_period(self) -> float:
        return self.block_periods

    def evidence(self, sample: Array) -> Evidence:
        """The maxima beside their own law H, which is not that of one period."""

        def refit(drawn: Array) -> Array:
            return GevCurve(*estimate_gev(self.estimator, drawn)).probability_above(drawn)

        curve = GevCurve(self.location, self.scale, self.shape)
        return Evidence(self.maxima, curve.loss_at, curve.probability_above, refit)

    def likelihood(self) -> GevLikelihood | None:
        return GevLikelihood(self.maxima, self.curve) if self.estimator == "ml" else None

    def caveats(self, scaling: Scaling) -> list[Caveat]:
        found = shape_caveats(self.shape, scaling.loss(self.location), scaling.scale * self.scale)
        found += estimator_caveats(self.estimator, self.shape, self.log_likelihood)
        if self.blocks < FEW_BLOCKS:
            message = (
                f"The fit rests on {self.blocks} maxima; under {FEW_BLOCKS} its shape is very "
                "uncertain. Shorten the blocks or add data."
            )
            found.append(Caveat(code="few_blocks", message=message))
        if self.dropped_blocks:
            message = f"Blocks left out as empty or under half full: {self.dropped_blocks}."
            found.append(Caveat(code="dropped_blocks", message=message))
        if self.double_count_clustering:
            message = (
                "Return levels and periods use H^theta. Observed maxima already contain the "
                "clustering, so this counts it twice and understates risk."
            )
            found.append(Caveat(code="clustering_counted_twice", message=message))
        return found

    def caveats_at(self, level: float) -> list[Caveat]:
        if self.quantile(level) >= self.maxima[-1]:
            return []
        message = (
            f"The figure at {level:.10g} is below every block maximum, where the GEV has no data. "
            "Raise the level or shorten the blocks."
        )
        return [Caveat(code="level_below_maxima", message=message)]
