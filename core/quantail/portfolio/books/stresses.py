"""What the positions would lose if past days came again, or if some series were shocked."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from quantail.base import Amount, Array, Date, Result, Spec
from quantail.errors import InputError
from quantail.portfolio.books.holdings import Holdings
from quantail.portfolio.books.instruments import is_cash
from quantail.portfolio.books.ledger import Ledger
from quantail.portfolio.books.market import day_number
from quantail.portfolio.books.replay import Replay
from quantail.portfolio.positions import Position
from quantail.series import Series

SPAN = 3  # days in each move of the regression, so that late closes and holidays do not weaken it
NEARBY = 4  # days from either end of a range, in which a series must have a price: a long weekend
FEWEST_KNOWN = 30  # moves of the shocked series together. A judgement: fewer give wild slopes
COLLINEAR = 1e-3  # of the largest singular value: shocked series that differ by less count as one


class StressTest(Spec):
    """A range of past days, or shocks to named series.

    Args:
        name: For the reply.
        start: The first day whose moves are replayed.
        end: The last; by default the same day.
        shocks: By the series' name: -0.2 is a fall of 20%, or for P&L a loss of 0.2 on each unit.
            Other series move as they did with those in the window.

    Example:
        >>> import quantail
        >>> str(quantail.StressTest(name="Lehman", start="2008-09-15", end="2008-10-10").end)
        '2008-10-10'
    """

    name: Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f]*$")] | None = None
    start: Date | None = None
    end: Date | None = None
    shocks: dict[Annotated[str, Field(max_length=200)], Amount] | None = Field(
        None, min_length=1, max_length=100
    )

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.start is None) == (self.shocks is None) or (self.end and not self.start):
            raise InputError("invalid_request", "A stress takes either start and end, or shocks.")
        if self.start and self.end and self.end < self.start:
            raise InputError("invalid_request", "A stress cannot end before its start.")
        return self

    @property
    def title(self) -> str:
        if self.shocks:
            return self.name or ", ".join(f"{name} {x:+g}" for name, x in self.shocks.items())
        return self.name or f"{self.start} to {self.end or self.start}"


StressLike = StressTest | Mapping[str, Any]


class StressResult(Result):
    name: str
    loss: float
    worst_loss: float = Field(description="The largest on the way to the end of a range.")
    by_position: tuple[float, ...]
    filled: tuple[int, ...] = Field(description="Positions that lack some of the range's prices.")


def stressed(
    ledger: Ledger, today: Replay, stress: StressTest, factors: Mapping[str, Series]
) -> StressResult:
    snapshot, filled = today.snapshot, list[int]()
    if stress.shocks:
        paths = _shocked(ledger, today, stress.shocks, factors)[:, None]
    else:
        paths, filled = _replayed(today, stress)
    losses = np.append(paths[:, -1], 0)[snapshot.places] * snapshot.exposures
    if not np.isfinite(losses).all():
        raise InputError("value_out_of_range", f"The stress {stress.title!r} is too large.")
    return StressResult(
        name=stress.title,
        loss=losses.sum(),
        worst_loss=(snapshot.net_exposures @ paths).max(),
        by_position=tuple((losses + 0.0).tolist()),
        filled=tuple(snapshot.holders(filled)),
    )


def _replayed(today: Replay, stress: StressTest) -> tuple[Array, list[int]]:
    """Each instrument's cumulative loss over a past range, and the instruments that were filled in.

    Args:
        today: It gives the positions.
        stress: It gives the range.

    Returns:
        Losses of one unit of exposure, of shape (instruments, days); and indices in `today.rows`.
    """
    assert stress.start is not None
    snapshot, market = today.snapshot, today.snapshot.market
    if not market.is_dated:
        raise InputError("dates_required", "A range of past days needs series with dates.")
    whole = Replay.of(snapshot, None)
    days, span = market.days[whole.columns], (stress.start, stress.end or stress.start)
    first, last = map(day_number, span)
    inside = (days >= first) & (days <= last)
    if first < market.days[max(whole.columns[0] - 1, 0)] or last > days[-1] or not inside.any():
        raise InputError(
            "invalid_stress",
            f"The stress {stress.title!r} must lie within the book's days, from "
            f"{market.date(whole.columns[0])} to {market.date(snapshot.column)}, and hold one.",
        )
    moves, is_relative = whole.moves[:, inside], market.is_relative[snapshot.rows, None]
    is_made = ((moves != 0) & ~whole.is_open[:, inside]).any(axis=1)
    near = [np.abs(days - each) <= NEARBY * snapshot.period for each in days[inside][[0, -1]]]
    has_hole = ~np.all(
        [(whole.is_open[:, x] | (whole.moves[:, x] != 0)).any(axis=1) for x in near], axis=0
    )
    if has_hole.any():
        moves[has_hole] = _along_with_the_rest(whole, has_hole, inside, stress)
    paths = np.where(is_relative, 1 - np.cumprod(1 - moves * is_relative, 1), moves.cumsum(axis=1))
    return paths, np.flatnonzero(is_made | has_hole).tolist()


def _along_with_the_rest(
    whole: Replay, has_hole: np.ndarray, inside: np.ndarray, stress: StressTest
) -> Array:
    """Moves for series that have no price near one end of the range: a slope times an index.

    The index is the sum of the other instruments' moves, each over its volatility.

    Args:
        whole: The book's whole past.
        has_hole: Whether each instrument is such a series. Shape (instruments,).
        inside: Whether each day is in the range. Shape (days,).
        stress: For a message.
    """
    rest = whole.moves[~has_hole] / np.maximum(whole.volatilities[~has_hole, None], 1e-300)
    index, slopes = rest.sum(axis=0), []
    if not index.any():
        raise InputError("invalid_stress", f"No position has prices for {stress.title!r}.")
    for own, is_open in zip(whole.moves[has_hole], whole.is_open[has_hole], strict=True):
        spans = np.diff(index.cumsum()[is_open])  # over the same days as its own moves
        slopes.append(own[is_open][1:] @ spans / max(spans @ spans, 1e-300))
    return np.outer(slopes, index[inside])


def _shocked(
    ledger: Ledger, today: Replay, shocks: Mapping[str, float], factors: Mapping[str, Series]
) -> Array:
    """The expected loss of one unit of exposure in each instrument, given the shocks.

    Each instrument's gain over three days is regressed on those of the shocked series, and the
    regression is read at the shocks. Relative gains are in logs. A shocked series has its shock.

    Args:
        ledger: The book.
        today: Its window, over which the regression is fitted.
        shocks: By series: a simple return, or for P&L a gain on each unit.
        factors: The series that they name.
    """
    for name in shocks:
        if name not in factors or is_cash(Position(factors[name], 0)):
            raise InputError("invalid_stress", f"No series that moves is named {name!r}.")
    snapshot, named = today.snapshot, [Position(factors[name], 0) for name in shocks]
    market, rows = snapshot.market.with_positions(named)
    holdings = snapshot.holdings.followed_by(Holdings.of(named, rows, None))
    column = market.column_of(snapshot.market.days[snapshot.column])
    both = Replay.of(ledger.only(holdings, market).snapshot(column), len(today.columns))
    is_relative, places = market.is_relative[both.rows], both.snapshot.places[-len(named) :]
    given = np.array(list(shocks.values()))
    if (given[is_relative[places]] <= -1).any():
        raise InputError("invalid_stress", "A price cannot fall by 100%: -0.2 is a fall of 20%.")
    known = np.flatnonzero(both.is_open[places].all(axis=0))
    if len(known) < FEWEST_KNOWN:
        raise InputError(
            "invalid_stress",
            f"The shocked series have {len(known)} days together in the window, too few to tell "
            "how others move with them. Lengthen the window, or shock another series.",
        )
    gains = _as_gains(both.moves, is_relative[:, None]).cumsum(axis=1)[:, known]
    gains = gains[:, SPAN:] - gains[:, :-SPAN]
    gains -= gains.mean(axis=1, keepdims=True)
    sizes = np.maximum(np.linalg.norm(gains[places], axis=1), 1e-300)
    days = np.linalg.pinv(gains[places] / sizes[:, None], COLLINEAR)
    expected = gains @ (days @ (_as_gains(-given, is_relative[places]) / sizes))
    with np.errstate(over="ignore"):
        losses = -np.where(is_relative, np.expm1(expected * is_relative), expected)
    sources = dict(zip((market.instruments[row].key.series for row in rows), given, strict=True))
    for place, row in enumerate(both.rows):
        if (key := market.instruments[row].key).series in sources and not key.fx:
            losses[place] = -sources[key.series]
    place_of = {row: place for place, row in enumerate(both.rows.tolist())}
    return np.asarray(losses[[place_of[row] for row in snapshot.rows.tolist()]])


def _as_gains(losses: Array, is_relative: np.ndarray) -> Array:
    """ln(1 - loss) for relative moves, and minus the loss for others. These add up over days.

    Args:
        losses: Of one unit of exposure. Any shape.
        is_relative: Which are shares of a value. It broadcasts against `losses`.
    """
    return np.where(is_relative, np.log1p(-np.minimum(losses, 1 - 1e-12) * is_relative), -losses)
