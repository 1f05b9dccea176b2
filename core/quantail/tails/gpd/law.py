"""A fitted GPD above the threshold, joined to the empirical law below it.

For n losses, of which k exceed the threshold u,

    P(L > x) = (k / n) (1 + xi (x - u) / beta)^(-1 / xi)    for x >= u
    P(L > x) = the share of the sample above x              for x < u

The two meet at u, so the law is whole: it has figures at every level, and can be simulated.

VaR and ES are figures for one period, which clustering does not change. Return levels and return
periods count a cluster once, so they also use the extremal index.
"""

from contextlib import suppress
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from quantail.base import Array, Result, StoredArray
from quantail.errors import Caveat, FitError
from quantail.tails.caveats import estimator_caveats, shape_caveats
from quantail.tails.empirical import ranked, share_above, tail_count
from quantail.tails.gpd.curve import ParetoCurve
from quantail.tails.gpd.estimators import Estimator, estimate_gpd
from quantail.tails.gpd.likelihood import GpdLikelihood
from quantail.tails.gpd.thresholds import FEW_EXCEEDANCES, excesses_over, threshold_under
from quantail.tails.law import Evidence, Law, Scaling

# VaR is called sensitive to the threshold if it moves by this share of its distance from the median
# loss. It is a judgement; the tests check that it rarely fires on independent t losses.
SENSITIVE_CHANGE = 0.25


class GpdParameters(Result):
    estimator: Estimator
    threshold: float  # u, in the losses' unit
    exceedances: int  # k
    sample_size: int = Field(description="The days counted: all of them, or the loss days.")
    shape: float  # xi, which has no unit
    scale: float  # beta, in the losses' unit
    extremal_index: float = Field(1.0, description="Used in return levels and return periods.")
    clusters: int | None = Field(None, description="The peaks fitted, after declustering.")
    log_likelihood: float | None = None  # None if an excess lies outside the fitted support
    standard_errors: dict[str, float] | None = None  # of the shape and the scale, for `ml`


class GpdFit(GpdParameters):
    type: Literal["gpd"] = "gpd"


class ThresholdLaw(GpdParameters, Law):
    """What the law above one threshold shares with the average over several: how periods count.

    Attributes:
        sample: The losses that were counted, descending, in the losses' unit. Shape (n,).
        share_of_days: n over the number of all periods. It is below 1 when the sample holds the
            loss days only.
    """

    # A judgement: a loss of one period in 30 is well above the default threshold, of one in 10.
    extrapolates_from: ClassVar[int] = 30

    sample: StoredArray
    share_of_days: float = 1.0

    def waiting_time(self, loss: float) -> float:
        """1 / (S(x) share_of_days), which counts all periods even if only loss days were fitted."""
        return super().waiting_time(loss) / self.share_of_days

    def return_period(self, loss: float) -> float:
        """The waiting time over the extremal index, since a cluster counts once."""
        return self.waiting_time(loss) / self.extremal_index

    @property
    def shortest_return_period(self) -> float:
        return 1 / (self.extremal_index * self.share_of_days)


class GpdLaw(GpdFit, ThresholdLaw):
    """The spliced law. A subclass changes its upper part by overriding the `tail_` methods.

    Attributes:
        peaks: The excesses of the clusters' maxima, descending. Shape (clusters,). None unless the
            fit was declustered.
    """

    peaks: StoredArray | None = None

    @property
    def rate(self) -> float:
        """k / n, the probability of exceeding the threshold."""
        return self.exceedances / self.sample_size

    @property
    def excesses(self) -> Array:
        """The excesses that were fitted, descending: all k, or those of the clusters' peaks."""
        return (
            self.sample[: self.exceedances] - self.threshold if self.peaks is None else self.peaks
        )

    @property
    def curve(self) -> ParetoCurve:
        """The formulas of the tail, at the fitted parameters."""
        clusters = self.extremal_index * self.share_of_days
        return ParetoCurve(self.threshold, self.rate, self.shape, self.scale, clusters)

    def tail_loss_at(self, probabilities: Array) -> Array:
        """The inverse survival function above the threshold, in the losses' unit. Shape (m,).

        Args:
            probabilities: Exceedance probabilities, at most `rate`. Shape (m,).
        """
        return self.curve.loss_at(probabilities)

    def tail_probability(self, losses: Array) -> Array:
        """P(L > x) above the threshold. Shape (m,).

        Args:
            losses: The points x, at or above the threshold, in the losses' unit. Shape (m,).
        """
        return self.curve.probability_above(losses)

    def tail_mean(self, probability: float) -> float:
        """ES in the tail: E(L | L > x) at the x with P(L > x) = q, in the losses' unit.

        Args:
            probability: q, which is at most `rate`.
        """
        return float(self.curve.mean_beyond(self.curve.loss_at(probability)))

    def loss_at(self, probabilities: Array) -> Array:
        losses, in_tail = ranked(self.sample, probabilities), probabilities < self.rate
        losses[in_tail] = self.tail_loss_at(probabilities[in_tail])
        return losses

    def probability_above(self, losses: Array) -> Array:
        probabilities, in_tail = share_above(self.sample, losses), losses >= self.threshold
        probabilities[in_tail] = self.tail_probability(losses[in_tail])
        return probabilities

    def quantile(self, level: float) -> float:
        """The GPD's VaR if 1 - p <= k / n, and otherwise the historical VaR, but at most u."""
        if 1 - level <= self.rate:
            return float(self.tail_loss_at(np.array([1 - level]))[0])
        body = self._body(level)
        return float(body[-1]) if body.size else self.threshold

    def shortfall(self, level: float) -> float:
        """The GPD's ES if 1 - p <= k / n, and otherwise (k E(L | L > u) + sum(x)) / (k + m).

        The x are the m observed losses from the threshold down to VaR.
        """
        if 1 - level <= self.rate:
            return self.tail_mean(1 - level)
        body, above = self._body(level), self.exceedances * self.tail_mean(self.rate)
        return float((above + body.sum()) / (self.exceedances + body.size))

    def return_level(self, periods: float) -> float:
        """S^-1(1 / (T extremal_index share_of_days)), for the return period T."""
        return float(self.loss_at(np.array([self.shortest_return_period / periods]))[0])

    def evidence(self, sample: Array) -> Evidence:
        """The exceedances beside their law given that the threshold is passed: a rate of 1."""

        def refit(drawn: Array) -> Array:
            shape, scale = estimate_gpd(self.estimator, drawn - self.threshold, self.threshold)
            return ParetoCurve(self.threshold, 1, shape, scale).probability_above(drawn)

        curve = ParetoCurve(self.threshold, 1, self.shape, self.scale)
        return Evidence(
            self.threshold + self.excesses, curve.loss_at, curve.probability_above, refit
        )

    def likelihood(self) -> GpdLikelihood | None:
        return GpdLikelihood(self.excesses, self.curve) if self.estimator == "ml" else None

    def caveats(self, scaling: Scaling) -> list[Caveat]:
        found = shape_caveats(self.shape, scaling.loss(self.threshold), scaling.scale * self.scale)
        found += estimator_caveats(self.estimator, self.shape, self.log_likelihood)
        if (count := len(self.excesses)) < FEW_EXCEEDANCES:
            message = (
                f"The tail rests on {count} exceedances; under {FEW_EXCEEDANCES} its shape is "
                "very uncertain. Lower the threshold or add data."
            )
            found.append(Caveat(code="few_exceedances", message=message))
        if self.share_of_days < 1:
            message = (
                "Levels and probabilities hold given that the day is a loss, as "
                f"{self.share_of_days:.0%} of days were. The basis all_days gives the usual VaR."
            )
            found.append(Caveat(code="loss_days_basis", message=message))
        if self.extremal_index < 1 and self.clusters is None:
            message = (
                f"Large losses come in clusters of about {1 / self.extremal_index:.2g}, so risk "
                "changes with time and intervals are too narrow. Return levels count a cluster "
                "once. For tomorrow's risk, use a model with a volatility filter."
            )
            found.append(Caveat(code="clustered_losses", message=message))
        return found

    def _body(self, level: float) -> Array:
        """The observed losses from the threshold down to the historical VaR, which may be none.

        Args:
            level: The confidence p, such as 0.99.
        """
        return self.sample[self.exceedances : tail_count(level, self.sample_size)]

    def caveats_at(self, level: float) -> list[Caveat]:
        """A warning if refitting with half or twice the exceedances moves VaR much.

        It is skipped after declustering, and at a level that the halved tail would not reach.
        """
        if self.peaks is not None or 1 - level >= self.rate / 2:
            return []
        quantile = float(self.curve.quantile(level))
        distance = quantile - self.sample[self.sample_size // 2]
        for count in (self.exceedances // 2, 2 * self.exceedances):
            with suppress(FitError):
                threshold = threshold_under(self.sample, count)
                excesses = excesses_over(self.sample, threshold)
                parameters = estimate_gpd(self.estimator, excesses, threshold)
                other = ParetoCurve(threshold, len(excesses) / self.sample_size, *parameters)
                if abs(other.quantile(level) - quantile) > SENSITIVE_CHANGE * distance > 0:
                    message = (
                        f"With {len(excesses)} exceedances in place of {self.exceedances}, the "
                        f"figure at {level:.10g} moves by more than {SENSITIVE_CHANGE:.0%}. "
                        "Look at the threshold explorer, or average over thresholds."
                    )
                    return [Caveat(code="threshold_sensitive", message=message)]
        return []
