"""Several series on the dates that all of them have, as a copula needs, and their ranks.

They are lined up by `Market`, as a book's are. A book keeps a day on which some of its series are
closed. A copula cannot, since a price that stood still would pass for independence.
"""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import scipy
from pydantic import Field

from quantail.base import Array, Indices, Result
from quantail.errors import Caveat, InputError
from quantail.formatting import attributed
from quantail.portfolio.books.legs import Leg
from quantail.portfolio.books.market import FEWEST_LOSSES, NO_ROW, Market, merged
from quantail.series import Series, require_series
from quantail.series.checks import data_caveats
from quantail.series.losses import Losses

MANY_DROPPED = 0.2  # of a series' dates. A judgement: differing holidays drop about a twentieth
# Shares of a series that have one value. Judgements: from the first on its ranks are spread at
# random, and from the second on there is a warning.
NOTABLE_TIES, MANY_TIES = 0.02, 0.3


class Join(Result):
    observations: int
    first_date: date | None
    as_of: date | None
    dropped: tuple[int, ...] = Field(description="Each series' dates that not all the others have.")


class Joined(Result):
    losses: tuple[Losses, ...]
    summary: Join
    caveats: tuple[Caveat, ...]


def join(series: Sequence[Series], as_of: date | str | None, window: int | None) -> Joined:
    """The series' last `window` losses on their common dates, with warnings about the data."""
    series = [require_series(each).vector(as_of) for each in series]
    lengths = {len(x) - x.has_levels if x.dates is None else None for x in series}
    # One series needs no lining up, and nor do undated ones of one length.
    if len(series) < 2 or (len(lengths) == 1 and None not in lengths):
        losses = [each.losses(as_of, window) for each in series]
        dropped, caveats = [0] * len(series), list[Caveat]()
    else:
        losses, dropped, caveats = _on_common_days(series, as_of, window)
    if not losses or len(losses[0]) < FEWEST_LOSSES:
        raise InputError(
            "too_few_observations", f"At least {FEWEST_LOSSES} joint losses are needed."
        )
    for index, each in enumerate(losses):
        each.require_variation()
        found = data_caveats(each)
        caveats += attributed(f"Series {index}", found) if len(losses) > 1 else found
    if (
        len(losses) > 1
        and (tied := max(_tie_shares(each.values).max() for each in losses)) > MANY_TIES
    ):
        message = f"{tied:.0%} of one series' losses are equal, so its dependence is poorly known."
        caveats.append(Caveat(code="many_ties", message=message))
    summary = Join(
        observations=len(losses[0]),
        first_date=losses[0][:1].last_date,
        as_of=losses[0].last_date,
        dropped=tuple(dropped),
    )
    return Joined(losses=tuple(losses), summary=summary, caveats=tuple(caveats))


def pseudo_observations(columns: Sequence[Array]) -> Array:
    """Ranks over n + 1: each series made uniform between 0 and 1. Shape (n, series).

    A large group of ties is spread at random. On one point it would look like perfect dependence.

    Args:
        columns: Each series' losses or residuals, in any unit and of shape (n,).
    """
    rng, ranks = np.random.default_rng(0), []
    for values in columns:
        shared, order = scipy.stats.rankdata(values), np.lexsort([rng.random(len(values)), values])
        spread = np.argsort(order) + 1.0
        ranks.append(np.where(_tie_shares(values) > NOTABLE_TIES, spread, shared))
    return np.asarray(np.column_stack(ranks) / (len(columns[0]) + 1))


def perfect_agreement(losses: Sequence[Losses]) -> Array:
    """For each pair of series: 1 if their ranks are the same, -1 if opposite, and else 0.

    Args:
        losses: On the same days. The result has the shape (series, series).
    """
    correlation = np.atleast_2d(np.corrcoef([scipy.stats.rankdata(each.values) for each in losses]))
    return np.where(np.abs(correlation) > 1 - 1e-9, np.sign(correlation), 0.0)


def _tie_shares(values: Array) -> Array:
    """For each value, the share of the series that equals it, itself aside.

    Args:
        values: In any unit. Shape (n,).
    """
    _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts[groups] - 1) / len(values))


def _on_common_days(
    series: Sequence[Series], as_of: date | str | None, window: int | None
) -> tuple[list[Losses], list[int], list[Caveat]]:
    """Each series' losses from one common date to the next, its dropped dates, and warnings."""
    market, rows = Market.empty().with_legs([*map(Leg, series)])
    if NO_ROW in rows:  # a price that never moves, which a book would take for cash
        series[int(rows.argmin())].losses().require_variation()
    # A change of price or of balance needs a common date before it. A flow does not.
    needs_eve = any(each.has_levels for each in series)
    has_value = market.is_open[rows] | (needs_eve & (market.days == market.first_days[rows, None]))
    common, end = np.flatnonzero(has_value.all(axis=0)), market.last_column(as_of)
    if len(common) <= FEWEST_LOSSES:
        raise InputError(
            "no_common_dates",
            f"The series have {len(common)} dates in common, and need over {FEWEST_LOSSES}.",
        )
    closes = common if needs_eve else np.append(common[0] - 1, common)
    closes = closes[closes <= end][-window - 1 if window else 0 :]
    if len(closes) < 2:
        raise InputError("as_of_before_series", f"The series have no joint loss by {as_of}.")
    losses = [
        _between(closes, x, market, row).last(window) for x, row in zip(series, rows, strict=True)
    ]
    dropped = (has_value.sum(axis=1) - len(common)).tolist()
    return losses, dropped, [*_caveats(market, has_value[:, : end + 1], closes[1:])]


def _between(closes: Indices, series: Series, market: Market, row: int) -> Losses:
    """A series' losses from each common date to the next.

    Args:
        closes: Those dates, as columns of the market. Shape (losses + 1,).
        series: Prices and balances are read on those dates alone, so that a bad one on any other
            does no harm. Returns and flows are merged.
        market, row: Where the series is.
    """
    if series.has_levels and series.dates is not None:
        is_kept = np.isin(series.dates, market.days[closes].astype("datetime64[D]"))
        return series.with_observations(series.values[is_kept], series.dates[is_kept]).losses()
    compounds = np.array([series.change == "log" or series.losses().compounds])
    (moves,) = merged(market.moves[[row], : closes[-1] + 1], closes[:-1] + 1, compounds)
    return market.instruments[row].as_losses(moves, market.dates(closes[1:]))


def _caveats(market: Market, has_value: np.ndarray, used: Indices) -> Iterator[Caveat]:
    """Where the common dates are far fewer than a series' own, or end before them.

    Args:
        market: The series.
        has_value: Whether each has one on each day up to `as_of`. Shape (series, days).
        used: The columns of the joint losses.
    """
    if len(used) < (1 - MANY_DROPPED) * (most := has_value[:, used[0] : used[-1] + 1].sum(1).max()):
        yield Caveat(
            code="many_dates_dropped",
            message=f"Only {len(used)} of {most} dates are common to all the series, so many "
            "losses span several periods.",
        )
    if (later := has_value[:, used[-1] + 1 :].sum(axis=1).max()) > 2:
        yield Caveat(
            code="series_ends_early",
            message=f"The figures are as of {market.date(used[-1])}, the last common date. One "
            f"series has {later} more.",
        )
