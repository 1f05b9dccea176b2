"""Stressed VaR and ES: historical simulation of today's positions, in their worst 250 days."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field

from quantail.base import Result
from quantail.errors import Caveat, InputError
from quantail.portfolio.books.data_notes import MUCH_FILLED, short_rate_caveats
from quantail.portfolio.books.replay import Replay
from quantail.portfolio.books.snapshot import Snapshot
from quantail.tails.empirical import descending, tail_count

STRESS_DAYS = 250  # Basel's twelve months


class WorstYearRisk(Result):
    level: float
    value_at_risk: float | None = Field(description="Null where the level is past 250 days.")
    expected_shortfall: float | None


class StressedPeriod(Result):
    """The 250 days that make VaR at the first level largest."""

    start: date | None
    end: date | None
    risk: tuple[WorstYearRisk, ...]


def worst_year(
    snapshot: Snapshot, levels: Sequence[float], horizon: int
) -> tuple[StressedPeriod, list[Caveat]]:
    """Search all of the book's past. Of periods with one VaR, that with the largest ES is taken.

    Args:
        snapshot: The positions.
        levels: Confidences, such as 0.99. VaR is the k-th largest loss, for k = floor(250 (1 - p)),
            and ES the mean of the k largest.
        horizon: In periods. A loss is then that of the positions kept over those that end on a day.
    """
    whole, market = Replay.of(snapshot, None), snapshot.market
    counts = [tail_count(level, STRESS_DAYS) for level in levels]
    if len(whole.columns) < (needed := STRESS_DAYS + horizon - 1):
        raise InputError(
            "too_few_observations",
            f"Stressed VaR needs {needed} losses, and the book has {len(whole.columns)}.",
        )
    if not counts[0]:
        raise InputError(
            "invalid_level", f"{STRESS_DAYS} days show no level above 0.996. Put a lower one first."
        )
    periods = sliding_window_view(whole.losses_over(horizon), STRESS_DAYS)
    tails = np.sort(periods, axis=1)[:, -counts[0] :]
    first = int(np.lexsort([tails.sum(axis=1), tails[:, 0]])[-1])
    worst, days = descending(periods[first]), slice(first + horizon - 1, first + needed)
    risk = tuple(
        WorstYearRisk(
            level=level,
            value_at_risk=worst[count - 1] if count else None,
            expected_shortfall=worst[:count].mean() if count else None,
        )
        for level, count in zip(levels, counts, strict=True)
    )
    start, end = (market.date(each) for each in whole.columns[days][[0, -1]])
    caveats = [*short_rate_caveats(whole, first, "the stressed period")]
    if not all(counts):
        message = f"{STRESS_DAYS} days show no level above 0.996, so its stressed figures are null."
        caveats.append(Caveat(code="beyond_sample", message=message))
    made = np.mean(~whole.is_open[:, days] & (whole.factor_moves[:, days] != 0), axis=1)
    if snapshot.risks @ made > MUCH_FILLED * snapshot.risks.sum():
        message = (
            f"{snapshot.listing((made > 0) & (snapshot.net_exposures != 0))}: the series lacks "
            "part of the stressed period, which was filled in from proxies or other positions."
        )
        caveats.append(Caveat(code="stressed_period_filled", message=message))
    return StressedPeriod(start=start, end=end, risk=risk), caveats
