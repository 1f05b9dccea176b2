"""The spec of a GPD tail, and the steps of its fit.

First the n losses that count are sorted: those of all periods, or the positive ones alone. A rule
chooses the threshold u, and the k excesses over it are taken. Their times give the extremal index.
Then the shape and the scale are estimated from the excesses, and P(L > u) by k / n.

With `decluster`, the exceedances are grouped into clusters by runs, and only each cluster's largest
excess is fitted. The rate stays k / n, and the extremal index is the number of clusters over k
(Coles, 2001).
"""

from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from quantail.base import Array, Spec, default_tag, finite_or_none
from quantail.errors import FitError, InputError
from quantail.series.losses import Losses
from quantail.tails.clustering import cluster_peaks, evident_extremal_index
from quantail.tails.empirical import descending
from quantail.tails.gpd.average import AveragedGpdLaw, AverageThreshold
from quantail.tails.gpd.estimators import Estimator, estimate_gpd
from quantail.tails.gpd.law import GpdLaw
from quantail.tails.gpd.likelihood import log_likelihood, standard_errors
from quantail.tails.gpd.posterior import posterior
from quantail.tails.gpd.predictive import PredictiveGpdLaw
from quantail.tails.gpd.rolling import roll_gpd
from quantail.tails.gpd.search import GoodnessOfFitThreshold, ScanThreshold
from quantail.tails.gpd.thresholds import (
    MIN_EXCEEDANCES,
    CountThreshold,
    FractionThreshold,
    RankThreshold,
    ValueThreshold,
    excesses_over,
)
from quantail.tails.law import Law, Samples, Tail

Basis = Literal["all_days", "loss_days"]
Threshold = Annotated[
    FractionThreshold
    | ValueThreshold
    | CountThreshold
    | ScanThreshold
    | GoodnessOfFitThreshold
    | AverageThreshold,
    Field(discriminator="method"),
    default_tag("method", "fraction"),
]


class Decluster(Spec):
    """Fit only the largest loss of each cluster, which ends after `run_length` quiet periods."""

    # The default is a judgement: one week of trading days.
    run_length: int = Field(5, ge=1, le=10**6)


class GpdTail(Tail):
    """A generalised Pareto law above a threshold, and the empirical law below it."""

    is_one_sided: ClassVar[bool] = True

    type: Literal["gpd"] = "gpd"
    estimator: Estimator = "ml"
    threshold: Threshold = FractionThreshold()
    basis: Basis = "all_days"
    decluster: Decluster | None = None
    extremal_index: float | None = Field(
        None,
        ge=0.001,
        le=1,
        description="For return levels. By default it is estimated where clustering is evident, "
        "and is 1 otherwise.",
    )

    @model_validator(mode="after")
    def _one_threshold_to_decluster(self) -> Self:
        if self.decluster and isinstance(self.threshold, AverageThreshold):
            raise InputError("invalid_model", "decluster needs one threshold, not an average.")
        if self.estimator == "bayes" and isinstance(self.threshold, AverageThreshold):
            raise InputError("invalid_model", "bayes needs one threshold, not an average.")
        return self

    @property
    def cost(self) -> int:
        """300 for a threshold that is searched for, 0 for a compiled fit, and otherwise 10."""
        if self.threshold.is_searched:
            return 300
        return 0 if self._compiled_rule else 10

    @property
    def has_likelihood(self) -> bool:
        is_one_law = not isinstance(self.threshold, AverageThreshold)
        return is_one_law and self.estimator in ("ml", "bayes")

    @property
    def counts_loss_days(self) -> bool:
        return self.basis == "loss_days"

    @property
    def _compiled_rule(self) -> RankThreshold | None:
        """The threshold's rule if `roll_gpd` can make this fit, and otherwise None."""
        is_usual = self.estimator in ("ml", "bayes") and not self.decluster
        return self.threshold if is_usual and isinstance(self.threshold, RankThreshold) else None

    def roll(self, samples: Samples, levels: Array) -> Array:
        if (rule := self._compiled_rule) is None:
            return super().roll(samples, levels)
        _, ordered, sizes = samples
        counts = np.array([rule.count_in(size) for size in sizes.tolist()])
        return roll_gpd(ordered, sizes, counts, levels, self.estimator == "bayes")

    def fit(self, sample: Losses) -> GpdLaw | AveragedGpdLaw:
        ordered = counted_losses(sample.values, self.basis)
        if isinstance(self.threshold, AverageThreshold):
            thresholds = [rule.choose(ordered, self.estimator) for rule in self.threshold.rules]
            return AveragedGpdLaw.of([self._over(each, ordered, sample) for each in thresholds])
        return self._over(self.threshold.choose(ordered, self.estimator), ordered, sample)

    def refit(self, law: Law, resample: Losses, rng: np.random.Generator) -> Law:
        """Refit above the same thresholds, with the same extremal index.

        A resample has no order in time, so it cannot show clusters. A declustered fit therefore
        resamples its own peaks, and takes only the rate k / n from `resample`.
        """
        ordered = counted_losses(resample.values, self.basis)

        def again(old: GpdLaw) -> GpdLaw:
            peaks = old.peaks
            if peaks is not None:
                peaks = descending(rng.choice(peaks, len(peaks)))
            excesses = excesses_over(ordered, old.threshold)
            return self._law(
                old.threshold, ordered, excesses, len(resample), peaks, old.extremal_index
            )

        if isinstance(law, AveragedGpdLaw):
            return AveragedGpdLaw.of([again(each) for each in law.laws])
        assert isinstance(law, GpdLaw)
        return again(law)

    def _over(self, threshold: float, ordered: Array, sample: Losses) -> GpdLaw:
        """The law above one threshold, with the extremal index that the exceedances' times give.

        Args:
            threshold: u, in the losses' unit.
            ordered: The losses that count, descending. Shape (n,).
            sample: The losses of all periods, in order of time.
        """
        if self.basis == "loss_days" and threshold < 0:
            raise FitError("threshold_not_positive", "loss_days needs a threshold of 0 or more.")
        excesses = excesses_over(ordered, threshold)
        count = len(excesses)
        days = (sample.values >= ordered[count - 1]).nonzero()[0]
        peaks, index = None, evident_extremal_index(days)
        if self.decluster:
            peaks = cluster_peaks(days, sample.values[days], self.decluster.run_length)
            peaks, index = descending(peaks) - threshold, len(peaks) / count
            if len(peaks) < MIN_EXCEEDANCES:
                raise FitError(
                    "too_few_exceedances",
                    f"The {count} exceedances form {len(peaks)} clusters, and a GPD needs at least "
                    f"{MIN_EXCEEDANCES}. Shorten the run length or add data.",
                )
        index = self.extremal_index or index
        return self._law(threshold, ordered, excesses, len(sample), peaks, index)

    def _law(
        self,
        threshold: float,
        ordered: Array,
        excesses: Array,
        days: int,
        peaks: Array | None,
        extremal_index: float,
    ) -> GpdLaw:
        """Estimate the shape and the scale, and assemble the law.

        Args:
            threshold: u, in the losses' unit.
            ordered: The losses that count, descending. Shape (n,).
            excesses: Those above u, less u, descending. Shape (k,).
            days: The number of all periods, whether they count or not.
            peaks: The excesses of the clusters' maxima, descending, which are fitted in place of
                `excesses`. Shape (clusters,). None without declustering.
            extremal_index: Above 0, and at most 1.
        """
        fields: dict[str, Any] = {"extremal_index": extremal_index}
        fitted = excesses if peaks is None else peaks
        shape, scale = estimate_gpd(self.estimator, fitted, threshold)
        if self.estimator == "ml":
            fields["standard_errors"] = standard_errors(fitted, shape, scale)
        if self.estimator == "bayes":
            fields["nodes"] = posterior(fitted).ravel()
        return (PredictiveGpdLaw if self.estimator == "bayes" else GpdLaw)(
            estimator=self.estimator,
            threshold=threshold,
            exceedances=len(excesses),
            sample_size=len(ordered),
            shape=shape,
            scale=scale,
            clusters=None if peaks is None else len(peaks),
            log_likelihood=finite_or_none(log_likelihood(fitted, shape, scale)),
            sample=ordered,
            peaks=peaks,
            share_of_days=len(ordered) / days,
            **fields,
        )


def counted_losses(values: Array, basis: Basis) -> Array:
    """The losses that count as the sample, descending. Shape (n,).

    Args:
        values: The loss of every period, in the losses' unit. Shape (periods,).
        basis: "all_days" counts them all. "loss_days" counts the positive ones, so that every level
            and probability holds given that the day is a loss.
    """
    counted = values if basis == "all_days" else values[values > 0]
    if not counted.size:
        raise FitError("no_loss_days", "No day is a loss. Use the basis all_days.")
    return descending(counted)
