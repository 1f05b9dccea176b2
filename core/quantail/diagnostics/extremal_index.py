"""The extremal index by each estimator, over a grid of thresholds.

The extremal index theta, between 0 and 1, says how far large losses cluster. The largest of n
dependent losses behaves as the largest of n theta independent ones, and a cluster of exceedances
has the mean size 1 / theta (Embrechts, Klüppelberg and Mikosch, 1997). The estimators are in
`tails/clustering.py`. Each depends on the threshold, so it is given at several, with their mean.

The intervals are percentiles of a block bootstrap. Drawing single days would destroy the clusters
that are being measured, so whole blocks of consecutive days are drawn.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from typing import Annotated, Any, ClassVar, Literal, get_args

import numpy as np
from pydantic import Field

from quantail.base import Amount, Array, Indices, Result, Seed, Spec, finite_or_none
from quantail.errors import Caveat, FitError, InputError
from quantail.estimates.intervals import BOOTSTRAP_BUDGET, Interval
from quantail.formatting import Row, Tabular, columns
from quantail.series import Series, require_series
from quantail.series.blocks import Block
from quantail.series.checks import data_caveats
from quantail.series.losses import Losses
from quantail.tails import clustering
from quantail.tails.empirical import descending
from quantail.tails.gpd.thresholds import threshold_under

Method = Literal["blocks", "simple_blocks", "runs", "intervals"]

# The default thresholds, by their exceedances. They are those of the published tables that the
# tests reproduce.
USUAL_COUNTS = (200, 100, 50, 40, 30, 25, 20, 15)
MONTH_OF_DAYS = Block(size=21)  # trading days: 252 / 12
# The bootstrap's blocks, for the estimators that have none of their own. It is a judgement: more
# blocks cut more clusters, and fewer give resamples that are too much alike.
BOOTSTRAP_BLOCKS = 30


class ExtremalIndexQuestion(Spec):
    methods: tuple[Method, ...] = Field(get_args(Method), min_length=1, max_length=4)
    exceedances: tuple[Annotated[int, Field(ge=3, le=10**6)], ...] | None = Field(
        None, min_length=1, max_length=30, description="Thresholds, by their exceedances."
    )
    thresholds: tuple[Amount, ...] | None = Field(None, min_length=1, max_length=30)
    block: Block = MONTH_OF_DAYS
    run_length: int = Field(5, ge=1, le=10**6)
    confidence: float = Field(0.95, ge=0.5, le=0.999)
    resamples: int = Field(200, ge=50, le=2000)
    seed: Seed = 0


class IndexAtThreshold(Result):
    threshold: float  # in the losses' unit
    exceedances: int
    blocks_with_exceedances: int | None
    extremal_index: float | None
    interval: Interval | None


class IndexByMethod(Result):
    method: Method
    extremal_index: float | None = Field(description="The mean over the thresholds.")
    cluster_size: float | None  # exceedances in a cluster: one over the mean index
    interval: Interval | None
    thresholds: tuple[IndexAtThreshold, ...]


class ExtremalIndexTable(Tabular, Result):
    observations: int
    methods: tuple[IndexByMethod, ...]
    warnings: tuple[Caveat, ...]

    frame_index: ClassVar[tuple[str, ...]] = ("method",)

    def _title(self) -> str:
        return f"The extremal index of {self.observations:,} losses: means over thresholds"

    def _rows(self) -> Iterator[Row]:
        return (columns(each, leave_out=("thresholds",)) for each in self.methods)


def extremal_index(
    series: Series,
    *,
    as_of: date | str | None = None,
    window: int | None = None,
    methods: Sequence[Method] = ("blocks", "simple_blocks", "runs", "intervals"),
    exceedances: Sequence[int] | None = None,
    thresholds: Sequence[float] | None = None,
    block: Block | Mapping[str, Any] = MONTH_OF_DAYS,
    run_length: int = 5,
    confidence: float = 0.95,
    resamples: int = 200,
    seed: int = 0,
) -> ExtremalIndexTable:
    """Estimate the extremal index: one over the mean size of a cluster of large losses.

    Args:
        series: The observations.
        as_of: The last date used; by default the last of all. Nothing later has any effect.
        window: How many of the latest losses are used; by default all.
        methods: The estimators.
        exceedances: Thresholds, by how many losses exceed them; by default from 200 down to 15.
        thresholds: Thresholds by value, in place of `exceedances`.
        block: For the block methods: `{"size": 63}`, or `{"calendar": "quarter"}`.
        run_length: For `runs`: the quiet periods that end a cluster.
        confidence: Of the bootstrap intervals.
        resamples: For the bootstrap.
        seed: The same seed gives the same numbers.

    Returns:
        For each method, the estimate at each threshold and their mean.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> round(quantail.extremal_index(series, methods=["blocks"]).methods[0].extremal_index, 1)
        0.5
    """
    asked = ExtremalIndexQuestion.from_arguments(locals())
    losses = require_series(series).losses(as_of, window)
    table = index_table(losses, asked)
    return table.model_copy(update={"warnings": (*data_caveats(losses), *table.warnings)})


def index_table(losses: Losses, asked: ExtremalIndexQuestion) -> ExtremalIndexTable:
    """What `extremal_index` gives, for losses or residuals whose data need no checking."""
    losses.require_variation()
    thresholds = _thresholds(losses, asked)
    if np.sum(losses.values > min(thresholds)) * len(thresholds) * asked.resamples > (
        BOOTSTRAP_BUDGET
    ):
        raise InputError("too_much_work", "Ask for higher or fewer thresholds, or fewer resamples.")
    methods = [_by_method(losses, thresholds, method, asked) for method in asked.methods]
    undefined = Caveat(
        code="undefined_index",
        message="An estimate is null, and left out of the mean, where there are too few "
        "exceedances or every block holds one.",
    )
    gaps = any(row.extremal_index is None for each in methods for row in each.thresholds)
    return ExtremalIndexTable(
        observations=len(losses), methods=tuple(methods), warnings=(undefined,) if gaps else ()
    )


def _thresholds(losses: Losses, asked: ExtremalIndexQuestion) -> list[float]:
    """The thresholds to use, in the losses' unit.

    Args:
        losses: The sample.
        asked: Its thresholds, or its counts of exceedances. With neither, those of `USUAL_COUNTS`
            are taken that are at most a tenth of the sample.
    """
    if asked.thresholds and asked.exceedances:
        raise InputError("invalid_request", "Send either thresholds or exceedances.")
    counts = asked.exceedances or [each for each in USUAL_COUNTS if each <= len(losses) / 10]
    if not (asked.thresholds or counts):
        raise FitError(
            "too_few_observations",
            f"The extremal index needs {10 * min(USUAL_COUNTS)} losses, or thresholds of your own.",
        )
    ordered = descending(losses.values)
    return list(asked.thresholds or [threshold_under(ordered, count) for count in counts])


def _by_method(
    losses: Losses, thresholds: list[float], method: Method, asked: ExtremalIndexQuestion
) -> IndexByMethod:
    """One estimator's index at each threshold and on average, with bootstrap intervals.

    Args:
        losses: The sample, oldest first.
        thresholds: In the losses' unit.
        method: The estimator. The bootstrap draws its blocks if it has any, and otherwise cuts the
            sample into `BOOTSTRAP_BLOCKS`.
        asked: The blocks, the run length and the bootstrap's settings.
    """
    estimators: dict[Method, Callable[[Indices, Indices], float]] = {
        "blocks": clustering.by_blocks,
        "simple_blocks": clustering.by_simple_blocks,
        "runs": lambda days, _: clustering.by_runs(days, asked.run_length),
        "intervals": lambda days, _: clustering.by_intervals(days),
    }
    values, edges = (
        losses.values,
        np.linspace(0, len(losses), BOOTSTRAP_BLOCKS + 1).astype(np.int64),
    )
    if in_blocks := method.endswith("blocks"):
        blocks = asked.block.cut(losses)
        values, edges = blocks.values, blocks.edges

    def estimates(days: Indices, sizes: Array, edges: Indices) -> list[float]:
        """At each threshold, and last their mean."""
        each = [estimators[method](days[sizes > threshold], edges) for threshold in thresholds]
        return [*each, np.nan if np.isnan(each).all() else float(np.nanmean(each))]

    days = np.flatnonzero(values > min(thresholds))
    *points, mean = estimates(days, values[days], edges)
    rng = np.random.default_rng(asked.seed)
    draws = np.array(
        [estimates(*_resample(days, values[days], edges, rng)) for _ in range(asked.resamples)]
    )
    rows = [
        IndexAtThreshold(
            threshold=threshold,
            exceedances=len(above := days[values[days] > threshold]),
            blocks_with_exceedances=clustering.blocks_hit(above, edges) if in_blocks else None,
            extremal_index=finite_or_none(points[column]),
            interval=_percentiles(draws[:, column], asked.confidence),
        )
        for column, threshold in enumerate(thresholds)
    ]
    return IndexByMethod(
        method=method,
        extremal_index=finite_or_none(mean),
        cluster_size=finite_or_none(1 / mean),
        interval=_percentiles(draws[:, -1], asked.confidence),
        thresholds=tuple(rows),
    )


def _resample(
    days: Indices, sizes: Array, edges: Indices, rng: np.random.Generator
) -> tuple[Indices, Array, Indices]:
    """One bootstrap sample: the blocks, drawn with replacement and put end to end.

    Args:
        days: The ascending positions of the losses above the lowest threshold. Shape (k,).
        sizes: Those losses, in their own unit. Shape (k,).
        edges: The position where each block starts, and where the last ends. Shape (blocks + 1,).
        rng: It chooses the blocks.

    Returns:
        The new sample's `days`, `sizes` and `edges`. It may have another number of exceedances.
    """
    drawn = rng.integers(len(edges) - 1, size=len(edges) - 1)
    new_edges = np.concatenate([[0], np.cumsum(np.diff(edges)[drawn])])
    firsts = np.searchsorted(days, edges)
    counts = np.diff(firsts)[drawn]
    picks = np.arange(counts.sum()) + np.repeat(firsts[drawn] - np.cumsum(counts) + counts, counts)
    return days[picks] + np.repeat(new_edges[:-1] - edges[drawn], counts), sizes[picks], new_edges


def _percentiles(draws: Array, confidence: float) -> Interval | None:
    """The central interval of the bootstrap's estimates.

    Args:
        draws: The index in each resample, or NaN where it has none. Shape (resamples,).
        confidence: The share of the estimates inside the interval, such as 0.95.

    Returns:
        None if over a fifth are NaN. That limit is a judgement: the resamples that have an estimate
        are then no longer typical of all.
    """
    if np.isnan(draws).mean() > 0.2:
        return None
    lower, upper = np.nanquantile(draws, [(1 - confidence) / 2, (1 + confidence) / 2])
    return Interval(lower=lower, upper=upper)
