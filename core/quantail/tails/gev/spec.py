"""The spec of a GEV tail, and the steps of its fit.

The losses are cut into blocks, and a GEV, H, is fitted to the blocks' maxima. The extremal index is
estimated from the same blocks, unless it is given. It turns H into the law of one period,
H^(1 / (block length * extremal index)), which gives VaR and ES.
"""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from quantail.base import Array, finite_or_none
from quantail.errors import FitError
from quantail.series.blocks import Block, Blocks
from quantail.series.losses import Losses
from quantail.tails.clustering import by_blocks
from quantail.tails.empirical import descending
from quantail.tails.gev.curve import GevCurve
from quantail.tails.gev.estimators import Estimator, estimate_gev
from quantail.tails.gev.law import GevLaw
from quantail.tails.gev.likelihood import log_likelihood
from quantail.tails.gev.rolling import EXCEEDANCES_PER_BLOCK, roll_gev
from quantail.tails.law import Law, Samples, Tail


class GevTail(Tail):
    """A GEV, H, for block maxima. VaR at p is its quantile at p^(block length x extremal index)."""

    is_one_sided: ClassVar[bool] = True
    reads_dates: ClassVar[bool] = True

    type: Literal["gev"] = "gev"
    block: Block = Block(size=21)  # about a month of trading days
    estimator: Estimator = "ml"
    extremal_index: float | None = Field(
        None, ge=0.001, le=1, description="By default the blocks estimate."
    )
    double_count_clustering: bool = Field(
        False,
        description="Take return levels from H^theta, as some authors do. It understates risk.",
    )

    @property
    def has_likelihood(self) -> bool:
        return self.estimator == "ml"

    def fit(self, sample: Losses) -> GevLaw:
        blocks = self.block.cut(sample)
        maxima, ordered = descending(blocks.maxima), descending(blocks.values)
        location, scale, shape = estimate_gev(self.estimator, maxima)
        law = GevLaw(
            estimator=self.estimator,
            location=location,
            scale=scale,
            shape=shape,
            blocks=len(maxima),
            dropped_blocks=blocks.dropped,
            block_periods=blocks.periods,
            extremal_index=self.extremal_index or block_extremal_index(blocks),
            record=maxima[0],
            record_probability=float(GevCurve(location, scale, shape).probability_above(maxima[0])),
            log_likelihood=finite_or_none(log_likelihood(maxima, location, scale, shape)),
            standard_errors=None,
            maxima=maxima,
            sample=ordered,
            double_count_clustering=self.double_count_clustering,
        )
        likelihood = law.likelihood()
        errors = likelihood.standard_errors("location", "scale", "shape") if likelihood else None
        return law.model_copy(update={"standard_errors": errors})

    def roll(self, samples: Samples, levels: Array) -> Array:
        if self.estimator != "ml" or self.block.size is None or np.ptp(samples.sizes):
            return super().roll(samples, levels)
        return roll_gev(samples.in_time, self.block.size, self.extremal_index, levels)

    def refit(self, law: Law, resample: Losses, rng: np.random.Generator) -> Law:
        """Refit to a resample of the maxima, with the same extremal index.

        `resample` is not used: independent draws of the days would have lost their clustering.
        """
        assert isinstance(law, GevLaw)
        location, scale, shape = estimate_gev(self.estimator, rng.choice(law.maxima, law.blocks))
        return law.model_copy(update={"location": location, "scale": scale, "shape": shape})


def block_extremal_index(blocks: Blocks) -> float:
    """The mean of the blocks estimator, `by_blocks`, over several thresholds.

    For m blocks, the thresholds are exceeded by m times each of `EXCEEDANCES_PER_BLOCK` losses. One
    that gives no estimate is left out, and it is a `FitError` if none gives one.

    Args:
        blocks: The losses, cut into blocks.
    """
    ordered = descending(blocks.values)
    counts = [round(share * (len(blocks.edges) - 1)) for share in EXCEEDANCES_PER_BLOCK]
    estimates = [
        by_blocks(np.flatnonzero(blocks.values > ordered[count]), blocks.edges)
        for count in counts
        if count < len(ordered)
    ]
    if np.isnan(estimates).all():
        raise FitError(
            "degenerate_fit", "The largest losses are tied. Set the extremal_index yourself."
        )
    return float(np.nanmean(estimates))
