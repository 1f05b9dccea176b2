"""Measures that need no model: moments, partial moments, the Hurst exponent, the stressed year.

For losses L and a target t, the partial moment of order k is the mean of max(L - t, 0)^k, and that
of order 0 is the share of losses above t. They are called lower partial moments because a large
loss is a low return. Skewness and excess kurtosis are the mean of z^3 and the mean of z^4 less 3,
for the standardised losses z, with no correction for the size of the sample.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from typing import ClassVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field
from scipy import special

from quantail.base import Amount, Array, Levels, Result, Spec
from quantail.errors import Caveat
from quantail.formatting import Row, Tabular, columns
from quantail.series import Series, require_series
from quantail.series.checks import data_caveats, year_caveats
from quantail.series.losses import Losses, is_constant
from quantail.tails.empirical import EmpiricalLaw, tail_count

STRESS_LEVEL = 0.975  # the confidence of ES in Basel's rules for market risk (the FRTB)
FEWEST_IN_A_YEAR = 40  # 1 / (1 - STRESS_LEVEL): with fewer, no loss lies in the tail
# The most values that the search for the stressed year sorts. Past it, the years start more than
# one period apart. It is a judgement, of time against the exact start: 250 days a year reach it
# only after 800 years.
SEARCH_BUDGET = 50_000_000


class StressedRisk(Result):
    """Historical figures; null where the level is past a year's sample."""

    level: float
    value_at_risk: float | None
    expected_shortfall: float | None


class Stress(Result):
    """The twelve months with the highest historical ES at 97.5%."""

    first_date: date | None
    last_date: date | None
    first_position: int  # among the losses used, from 0
    observations: int
    risk: tuple[StressedRisk, ...]


class DescriptionQuestion(Spec):
    levels: Levels = (0.975, 0.99)
    target: Amount = Field(0.0, description="The loss beyond which the partial moments count.")


class Description(Tabular, Result):
    """Measures of the losses that need no model. A gain is a negative loss."""

    observations: int
    # The mean, deviation, least and largest are in the losses' unit, and a partial moment of order
    # k is in its k-th power. The deviation divides by n - 1.
    mean: float
    deviation: float
    skewness: float
    excess_kurtosis: float
    least: float
    largest: float
    lower_partial_moments: tuple[float, ...] = Field(description="Of orders 0, 1 and 2.")
    hurst_exponent: float | None = Field(description="0.5 for independent losses.")
    stressed: Stress | None = Field(description="Null with less than a year of frequent losses.")
    warnings: tuple[Caveat, ...]

    frame_index: ClassVar[tuple[str, ...]] = ("measure",)

    def _title(self) -> str:
        return f"Measures of {self.observations:,} losses"

    def _rows(self) -> Iterator[Row]:
        found = columns(
            self, leave_out=("observations", "lower_partial_moments", "stressed", "warnings")
        )
        for order, moment in enumerate(self.lower_partial_moments):
            found[f"lower_partial_moment_{order}"] = moment
        for row in self.stressed.risk if self.stressed else ():
            for name, figure in columns(row, leave_out=("level",)).items():
                found[f"stressed_{name}_{row.level:.10g}"] = figure
        return ({"measure": name, "value": value} for name, value in found.items())

    def _notes(self) -> Iterator[str]:
        if self.stressed and self.stressed.first_date:
            yield f"The stressed year is {self.stressed.first_date} to {self.stressed.last_date}."


def describe(
    series: Series,
    *,
    as_of: date | str | None = None,
    window: int | None = None,
    levels: Sequence[float] = (0.975, 0.99),
    target: float = 0.0,
) -> Description:
    """Measure the losses without a model.

    Args:
        series: The observations.
        as_of: The last date used; by default the last of all. Nothing later has any effect.
        window: How many of the latest losses are used; by default all.
        levels: Of VaR and ES in the worst twelve months.
        target: The loss beyond which the partial moments count.

    Returns:
        Moments, lower partial moments, the Hurst exponent, and the `stressed` year.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> quantail.describe(series).stressed.last_date.year
        2009
    """
    asked, losses = (
        DescriptionQuestion.from_arguments(locals()),
        require_series(series).losses(as_of, window),
    )
    losses.require_variation()
    values, stressed = losses.values, stress(losses, asked.levels)
    standard, beyond = (values - values.mean()) / values.std(), np.maximum(values - asked.target, 0)
    return Description(
        observations=len(values),
        mean=values.mean(),
        deviation=values.std(ddof=1),
        skewness=np.mean(standard**3),
        excess_kurtosis=np.mean(standard**4) - 3,
        least=values.min(),
        largest=values.max(),
        lower_partial_moments=(np.mean(beyond > 0), beyond.mean(), np.mean(beyond**2)),
        hurst_exponent=hurst_exponent(standard),
        stressed=stressed,
        warnings=(*data_caveats(losses), *(year_caveats(losses) if stressed else ())),
    )


def stress(losses: Losses, levels: Sequence[float]) -> Stress | None:
    """Find the year of consecutive losses with the highest historical ES at `STRESS_LEVEL`.

    Every year that holds the same worst days has the same ES. Of those the middle one is taken,
    which has the crisis at its centre.

    Args:
        losses: The history to search.
        levels: The confidences, such as 0.99, at which that year's VaR and ES are given.

    Returns:
        The year and its figures, in the losses' unit. None if the history is shorter than a year,
        or a year has fewer than `FEWEST_IN_A_YEAR` losses.
    """
    size = round(losses.periods_per_year)
    if not FEWEST_IN_A_YEAR <= size <= len(losses):
        return None
    stride, worst = 1 + len(losses) * size // SEARCH_BUDGET, tail_count(STRESS_LEVEL, size)
    years = sliding_window_view(losses.values, size)[::stride]
    # Sorting copies the years, so it takes about 250,000 values (2 MB) at a time.
    batches = np.array_split(years, min(len(years), 1 + years.size // 250_000))
    totals = np.concatenate([np.sort(batch)[:, -worst:].sum(axis=1) for batch in batches])
    tied = np.flatnonzero(totals == totals.max())
    first = stride * int(tied[len(tied) // 2])
    year = losses[first : first + size]
    law = EmpiricalLaw.of(year.values)
    risk = [
        StressedRisk(
            level=level,
            value_at_risk=law.quantile(level) if tail_count(level, size) else None,
            expected_shortfall=law.shortfall(level) if tail_count(level, size) else None,
        )
        for level in levels
    ]
    return Stress(
        first_date=year[:1].last_date,
        last_date=year.last_date,
        first_position=first,
        observations=size,
        risk=tuple(risk),
    )


def hurst_exponent(values: Array) -> float | None:
    """The Hurst exponent by rescaled range, corrected for small samples.

    The values are cut into blocks of n = 16, 32, ... values, up to half their number. A block's
    rescaled range R/S is the range of its cumulative deviations from its mean, over its standard
    deviation. For independent normal values, Anis and Lloyd (1976) give its expectation:

        E_n = Gamma((n - 1) / 2) / (sqrt(pi) Gamma(n / 2)) * sum over i < n of sqrt((n - i) / i)

    The exponent is 0.5 plus the least-squares slope of log(mean R/S / E_n) on log n.

    Args:
        values: Standardised losses, oldest first. Shape (days,). A block whose standard deviation
            is under 1e-10 counts as constant, and is left out.

    Returns:
        About 0.5 for independent values, and more for persistent ones. None with fewer than three
        sizes of block, as with fewer than 128 values.
    """
    points = []
    for size in (2**power for power in range(4, int(math.log2(len(values))))):
        blocks = values[: len(values) // size * size].reshape(-1, size)
        blocks = blocks[blocks.std(axis=1) > 1e-10]
        if len(blocks) and not is_constant(blocks):
            walks = np.cumsum(blocks - blocks.mean(axis=1, keepdims=True), axis=1)
            steps = np.arange(1, size)
            expected = special.beta((size - 1) / 2, 0.5) / np.pi * np.sqrt(size / steps - 1).sum()
            points.append([size, np.mean(np.ptp(walks, axis=1) / blocks.std(axis=1)) / expected])
    if len(points) < 3:
        return None
    sizes, ranges = np.log(points).T
    return 0.5 + float(np.polyfit(sizes, ranges, 1)[0])
