"""The threshold explorer: mean excess, Hill, shape and VaR, each against the threshold.

If the excesses over some threshold follow a GPD with shape xi, so do those over any higher
threshold u, with the same xi. Their mean is then linear in u, with the slope xi / (1 - xi)
(Embrechts, Klüppelberg and Mikosch, 1997). So a good threshold is the lowest from which the mean
excess is about straight, and the shape and VaR are about level.

For the k losses L above u, a row gives:

- the mean excess, the mean of L - u, whose standard error is their deviation over sqrt(k);
- the estimate of xi by Hill (1975), the mean of log(L / u), which needs u > 0 and assumes xi > 0;
- the fitted xi. By maximum likelihood its standard error is (1 + xi) / sqrt(k), if xi > -0.5.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from typing import ClassVar

import numpy as np
from pydantic import Field

from quantail.base import Amount, Array, Level, Result, Spec, finite_or_none
from quantail.errors import Caveat
from quantail.estimates.intervals import Interval
from quantail.formatting import Row, Tabular, columns, percent
from quantail.series import Series, require_series
from quantail.series.checks import data_caveats
from quantail.tails.gpd.curve import ParetoCurve
from quantail.tails.gpd.estimators import Estimator, hill
from quantail.tails.gpd.search import (
    Candidate,
    ScanThreshold,
    candidates,
    fit_each,
    pareto_p_value,
)
from quantail.tails.gpd.spec import Basis, counted_losses
from quantail.tails.gpd.thresholds import FEW_EXCEEDANCES, MIN_EXCEEDANCES

Z = 1.96  # the normal law's 97.5% point, for two-sided bands at 95%
RANKED = 10  # thresholds listed in `best_by_rmse`; a judgement, which changes no figure


class ThresholdQuestion(Spec):
    level: Level = 0.99
    estimator: Estimator = "ml"
    basis: Basis = "all_days"
    points: int = Field(50, ge=2, le=200, description="How many thresholds to try.")
    thresholds: tuple[Amount, ...] | None = Field(
        None, min_length=1, max_length=200, description="Your own, in place of `points`."
    )


class ThresholdRow(Candidate):
    """Bands are asymptotic, at 95%. The shape's band and the p-value are for `ml` only."""

    # The mean excess, its band and VaR are in the sample's unit. `hill` and the shape have none.
    mean_excess: float
    mean_excess_band: Interval
    hill: float | None
    shape_band: Interval | None
    value_at_risk: float | None = Field(description="Null where it lies below the threshold.")
    anderson_darling_p_value: float | None


class ThresholdTable(Tabular, Result):
    level: float
    sample_size: int
    thresholds: tuple[ThresholdRow, ...]
    best_by_rmse: tuple[Candidate, ...] = Field(description="The head of the `scan` ranking.")
    warnings: tuple[Caveat, ...]

    frame_index: ClassVar[tuple[str, ...]] = ("threshold",)

    def _title(self) -> str:
        return f"GPD fits to {self.sample_size:,} losses, with VaR at {percent(self.level)}"

    def _rows(self) -> Iterator[Row]:
        return (
            columns(row, leave_out=("mean_excess_band", "shape_band")) for row in self.thresholds
        )


def explore_thresholds(
    series: Series,
    *,
    as_of: date | str | None = None,
    window: int | None = None,
    level: float = 0.99,
    estimator: Estimator = "ml",
    basis: Basis = "all_days",
    points: int = 50,
    thresholds: Sequence[float] | None = None,
) -> ThresholdTable:
    """Fit a GPD above each of many thresholds, to see where its shape and VaR are steady.

    Args:
        series: The observations.
        as_of: The last date used; by default the last of all. Nothing later has any effect.
        window: How many of the latest losses are used; by default all.
        level: Of the VaR in each row.
        estimator: Of the GPD.
        basis: Whether all days count as the sample, or the loss days only.
        points: How many thresholds to try.
        thresholds: Your own, in place of `points`.

    Returns:
        Mean excess, Hill estimate, shape and VaR for each threshold, and the best by RMSE.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> found = quantail.explore_thresholds(series, thresholds=[0.02, 0.03])
        >>> [row.exceedances for row in found.thresholds]
        [224, 75]
    """
    asked = ThresholdQuestion.from_arguments(locals())
    losses = require_series(series).losses(as_of, window)
    losses.require_variation()
    sample = counted_losses(losses.values, asked.basis)
    tried = np.unique(asked.thresholds or candidates(sample, MIN_EXCEEDANCES, asked.points))
    rows = threshold_rows(sample, tried, asked.estimator, asked.level)
    ranking = []
    if any(row.exceedances >= FEW_EXCEEDANCES for row in rows) and not asked.thresholds:
        ranking = ScanThreshold().ranking(sample, asked.estimator)[:RANKED]
    left_out = Caveat(
        code="thresholds_left_out",
        message=f"{len(tried) - len(rows)} of {len(tried)} thresholds could not be fitted: they "
        "leave too few exceedances, or the estimator has no answer for them.",
    )
    return ThresholdTable(
        level=asked.level,
        sample_size=len(sample),
        thresholds=rows,
        best_by_rmse=tuple(ranking),
        warnings=(*data_caveats(losses), *[left_out] * (len(rows) < len(tried))),
    )


def threshold_rows(
    sample: Array, thresholds: Array, estimator: Estimator, level: float
) -> tuple[ThresholdRow, ...]:
    """A row for each threshold above which a GPD can be fitted.

    Args:
        sample: Losses or residuals, largest first. Shape (n,).
        thresholds: In the sample's unit. Shape (m,).
        estimator: Of the GPD.
        level: The VaR's confidence, such as 0.99.
    """
    fits = fit_each(sample, thresholds, estimator)
    return tuple(_row(sample, fit, level, by_likelihood=estimator == "ml") for fit in fits)


def _row(sample: Array, fit: Candidate, level: float, by_likelihood: bool) -> ThresholdRow:
    """Add the mean excess, Hill's estimate, VaR and the bands to one threshold's fit.

    Args:
        sample: Losses or residuals, largest first. Shape (n,).
        fit: The GPD above the threshold.
        level: The VaR's confidence, such as 0.99.
        by_likelihood: Whether the fit is by maximum likelihood, which the shape's band and the
            Anderson-Darling p-value assume.
    """
    excesses = sample[: fit.exceedances] - fit.threshold
    root_count = math.sqrt(fit.exceedances)
    curve = ParetoCurve(fit.threshold, fit.exceedances / len(sample), fit.shape, fit.scale)
    regular = by_likelihood and fit.shape > -0.5
    return ThresholdRow(
        **dict(fit),
        mean_excess=excesses.mean(),
        mean_excess_band=_band(excesses.mean(), excesses.std(ddof=1) / root_count),
        hill=finite_or_none(hill(excesses, fit.threshold)[0]) if fit.threshold > 1e-200 else None,
        shape_band=_band(fit.shape, (1 + fit.shape) / root_count) if regular else None,
        value_at_risk=finite_or_none(float(curve.quantile(level))),
        anderson_darling_p_value=pareto_p_value(sample, fit) if by_likelihood else None,
    )


def _band(centre: float, error: float) -> Interval:
    """The 95% interval of an estimate that is about normal.

    Args:
        centre, error: The estimate and its standard error, in the same unit.
    """
    return Interval(lower=centre - Z * error, upper=centre + Z * error)
