"""Shocks to named series: what each means, and what every instrument then loses."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from quantail.base import Array
from quantail.errors import Caveat, InputError
from quantail.portfolio.books.holdings import Revision
from quantail.portfolio.books.instruments import Instrument, digest_of, is_cash
from quantail.portfolio.books.ledger import Ledger
from quantail.portfolio.books.legs import LARGEST_YIELD, Leg, Role, is_price_in_points, is_relative
from quantail.portfolio.books.rates import place_on
from quantail.portfolio.books.replay import Replay, as_gains, as_losses
from quantail.portfolio.books.snapshot import Snapshot
from quantail.portfolio.books.stress_tests import AppliedShock, Shock, StressTest
from quantail.portfolio.positions import Position
from quantail.series import Series
from quantail.series.losses import is_share, share_of

SPAN = 3  # days in each move of the regression, so that late closes and holidays do not weaken it
FEWEST_KNOWN = 30  # moves of the shocked series together. A judgement: fewer give wild slopes
COLLINEAR = 1e-3  # of the largest singular value: shocked series that differ by less count as one
SHARES = {"%": 0.01, "bp": 0.0001}  # of a price
LARGEST_YIELD_SHOCK = 5.0  # a judgement: up to so many per cent of a yield may be meant as points


class Move(NamedTuple):
    """A shock as the book takes it. `gain` is a simple return, or for an absolute series points."""

    echo: AppliedShock
    gain: float


def applied_shocks(
    snapshot: Snapshot, stress: StressTest, factors: Mapping[str, Series]
) -> tuple[list[Move], list[Caveat]]:
    """Each shock in its series' own terms, and warnings for those that may be misread."""
    moves, caveats = [], list[Caveat]()
    for name, given in (stress.shocks or {}).items():
        if (series := factors.get(name)) is None or is_cash(Leg(series)):
            raise InputError("invalid_stress", f"No series that moves is named {name!r}.")
        moves.append(move := _move(name, given, series, snapshot.market.date(snapshot.column)))
        if is_price_in_points(series.kind, series.change, series.unit):
            caveats += _doubts(move.echo, isinstance(given, Shock), series, stress.title)
    return moves, caveats


def _move(name: str, given: float | Shock, series: Series, day: date | None) -> Move:
    """One shock.

    Args:
        name, series: What is shocked.
        given: By how much. A bare number is a return, or for an absolute series points.
        day: That of the level which it starts from.
    """
    is_return = is_relative(series.kind, series.change, series.unit)
    if not isinstance(shock := given, Shock):
        bare = (100 * shock, "%") if is_return else (shock, "points")
        shock = Shock.parse(dict(zip(Shock.model_fields, bare, strict=True)))
    level = float(series.values[place_on(series, day)]) if series.kind == "prices" else None
    if (gain := _gain(name, shock, series, level)) <= -1 and is_return:
        raise InputError(
            "invalid_stress", "A price cannot fall by 100%: a bare -0.2 is a fall of 20%."
        )
    after = None if level is None else level * (1 + gain) if is_return else level + gain
    return Move(
        AppliedShock(series_name=name, **vars(shock), level=level, shocked_level=after), gain
    )


def _doubts(echo: AppliedShock, has_unit: bool, series: Series, title: str) -> Iterator[Caveat]:
    """Of a shock to an absolute series that is not known to be a yield."""
    level, after = echo.level or 0, echo.shocked_level or 0
    told = f"In {title!r} {echo.series_name} goes from {level:.6g} to {after:.6g}"
    is_small = abs(echo.amount) <= LARGEST_YIELD_SHOCK and abs(level) < LARGEST_YIELD
    if not has_unit:
        remedy = 'since its change is absolute. Give a unit, as in {"amount": -30, "unit": "%"}'
        yield Caveat(code="shock_unit_assumed", message=f"{told}, {remedy}.")
    elif echo.unit == "%" and is_small and not series.unit:
        remedy = "by a share of its level. If it is a yield, give the shock in bp"
        yield Caveat(code="shock_unit_assumed", message=f"{told}, {remedy}.")
    if after < 0 < level and echo.unit != "bp":
        yield Caveat(code="negative_price", message=f"{told}, which is below zero.")


def _gain(name: str, shock: Shock, series: Series, level: float | None) -> float:
    """A simple return, or for an absolute series a difference.

    Args:
        name, shock, series: What is shocked, and by how much.
        level: Today's price or yield, if the series has one.
    """
    reading, share = (series.kind, series.change, series.unit), SHARES.get(shock.unit)
    if is_relative(*reading):
        if share or level:
            return shock.amount * (share or 1 / (level or 1))
        remedy = "Returns have no points. Give the shock in %."
    elif shock.unit == "points":
        return shock.amount
    elif level is None:
        remedy = "P&L has no level. Give the shock in points, which are a gain on each unit."
    elif shock.unit == "bp":  # a yield without a unit is taken to be in per cent
        return shock.amount * SHARES["bp"] / share_of(series.unit if is_share(series.unit) else "%")
    elif is_share(series.unit):
        remedy = "A per cent of a yield could mean either. Give the shock in bp or in points."
    else:
        return shock.amount * SHARES["%"] * abs(level)
    raise InputError("invalid_stress", f"{name}: {remedy}")


def shocked(
    today: Replay, moves: Sequence[Move], factors: Mapping[str, Series], are_others_still: bool
) -> Array:
    """The loss of one unit of exposure in each instrument, before any is squared.

    Args:
        today: The book and its window.
        moves: From `applied_shocks`.
        factors: The series that they name.
        are_others_still: If not, the other series move as they did with these.
    """
    snapshot, series = today.snapshot, [factors[each.echo.series_name] for each in moves]
    by_digest = dict(zip(map(digest_of, series), moves, strict=True))
    own = [snapshot.market.instruments[row] for row in snapshot.rows.tolist()]
    direct = np.array([_direct_loss(each, by_digest) for each in own])
    if are_others_still:
        return direct
    is_shocked = np.array([each.key.series in by_digest and not each.key.fx for each in own])
    return np.where(is_shocked, direct, _expected(today, series, np.array([x.gain for x in moves])))


def _direct_loss(instrument: Instrument, moves: Mapping[int, Move]) -> float:
    """That of one unit of exposure, if only the shocked series move, its rates among them.

    Args:
        instrument: One of the book's.
        moves: By the digest of their series.
    """
    gain, rate = own.gain if (own := moves.get(instrument.key.series)) else 0.0, 1.0
    for digest, power in instrument.rate_sources:
        if (move := moves.get(digest)) and move.echo.level and move.echo.shocked_level:
            rate *= (move.echo.shocked_level / move.echo.level) ** power
    if instrument.key.role == Role.PRINCIPAL:
        return 1 - rate
    is_held = is_relative(instrument.kind, instrument.change, instrument.unit)
    return 1 - (1 + gain) * rate if is_held and instrument.key.role != Role.FUTURE else -gain * rate


def _expected(today: Replay, series: Sequence[Series], gains: Array) -> Array:
    """The expected loss of one unit of exposure in each instrument, given the shocks.

    Each instrument's gain over three days is regressed on those of the shocked series, and the
    regression is read at the shocks. Relative gains are in logs.

    Args:
        today: The book's window, over which the regression is fitted.
        series: Those that are shocked.
        gains: Theirs: simple returns, or differences. Shape (shocks,).
    """
    snapshot = today.snapshot
    alone = Ledger(market=snapshot.market, revisions=(snapshot.holdings,))
    ledger = alone.with_trades(Revision(1, None, [Position(each, 0) for each in series]))
    column = ledger.market.column_of(snapshot.market.days[snapshot.column])
    both = Replay.of(ledger.snapshot(column), len(today.columns))
    relative, places = ledger.market.is_relative[both.rows], both.snapshot.places[-len(series) :]
    known = np.flatnonzero(both.is_open[places].all(axis=0))
    if len(known) < FEWEST_KNOWN:
        raise InputError(
            "invalid_stress",
            f"The shocked series have {len(known)} days together in the window, too few to tell "
            "how others move with them. Lengthen the window, or set others to 'still'.",
        )
    past = as_gains(both.factor_moves, relative[:, None]).cumsum(axis=1)[:, known]
    past = past[:, SPAN:] - past[:, :-SPAN]
    past -= past.mean(axis=1, keepdims=True)
    sizes = np.maximum(np.linalg.norm(past[places], axis=1), 1e-300)
    days = np.linalg.pinv(past[places] / sizes[:, None], COLLINEAR)
    losses = as_losses(past @ (days @ (as_gains(-gains, relative[places]) / sizes)), relative)
    by_row = dict(zip(both.rows.tolist(), losses.tolist(), strict=True))
    return np.array([by_row[row] for row in snapshot.rows.tolist()])
