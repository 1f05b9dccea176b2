"""What a reply says of a book's data: what was filled in, what is late, and what looks wrong."""

from collections.abc import Iterator
from datetime import date, timedelta
from typing import Literal

import numpy as np
from pydantic import Field

from quantail.base import Indices, Result
from quantail.errors import Caveat
from quantail.formatting import attributed
from quantail.portfolio.books.convexity import turning_caveats
from quantail.portfolio.books.ledger import MATERIAL, unpriced
from quantail.portfolio.books.replay import LONGEST_CARRY, Replay
from quantail.portfolio.books.snapshot import LONGEST_DAY, Snapshot
from quantail.portfolio.books.values import Values, coverage_caveats
from quantail.series.checks import data_caveats

MUCH_FILLED = 0.05  # of the risk times the days. A judgement: less hardly moves a figure
# A book of up to so many positions has each one looked at by itself. In a larger one, only so many
# series are searched for signs of bad data. Both keep an estimate to about a second.
SMALL_BOOK, CHECKED_IN_A_LARGE_BOOK = 100, 10


class Filled(Result):
    """The days of the window on which a position has no move of its own."""

    position: int
    name: str | None
    carried_days: int = Field(description="Its market was closed, so its last price stood.")
    filled_days: int = Field(description="Before its series began, or after it ended.")
    filled_from: Literal["proxy", "book"] | None


class Late(Result):
    position: int
    name: str | None
    last_date: date | None = Field(description="Of its last price, or exchange rate.")


def filled_in(replay: Replay) -> Iterator[Filled]:
    snapshot, fills = replay.snapshot, {each.place: each for each in replay.fills}
    missing = np.append(len(replay.columns) - replay.is_open.sum(axis=1), 0)
    legs = np.flatnonzero(missing[snapshot.places] * (snapshot.exposures != 0))
    legs = legs[np.argsort(missing[snapshot.places[legs]], kind="stable")]
    for position, place in sorted(_place_of_each_holder(snapshot, legs).items()):
        fill = fills.get(place)
        yield (
            Filled(
                position=position,
                name=snapshot.holdings.names[position],
                carried_days=missing[place] - (fill.days if fill else 0),
                filled_days=fill.days if fill else 0,
                filled_from=None if fill is None else "proxy" if fill.has_proxy else "book",
            )
        )


def late_prices(snapshot: Snapshot) -> Iterator[Late]:
    market = snapshot.market
    legs = np.flatnonzero(np.isin(snapshot.places, unpriced(snapshot)))
    for position, place in _place_of_each_holder(snapshot, legs).items():
        instrument = market.instruments[row := snapshot.rows[place]]
        seen = market.days[: snapshot.column + 1][market.is_open[row, : snapshot.column + 1]]
        last = min(seen[-1] if seen.size else instrument.first_day, instrument.last_rate_day)
        day = np.datetime64(int(last), "D").item() if market.is_dated else None
        yield (Late(position=position, name=snapshot.holdings.names[position], last_date=day))


def _place_of_each_holder(snapshot: Snapshot, legs: Indices) -> dict[int, int]:
    """The positions of some legs, each with the instrument of the last of those that it has.

    Args:
        snapshot: The book.
        legs: Their indices. Shape (k,).
    """
    owners, places = snapshot.holdings.owners[legs], snapshot.places[legs]
    return dict(zip(owners.tolist(), places.tolist(), strict=True))


def book_caveats(replay: Replay) -> Iterator[Caveat]:
    """What is doubtful in a book's units, prices and history."""
    snapshot, holdings, market = replay.snapshot, replay.snapshot.holdings, replay.snapshot.market
    yield from holdings.caveats
    if holdings.unpriced:
        yield from coverage_caveats(Values.of(snapshot))
    yield from _late_caveats(snapshot)
    moves = replay.factor_moves
    yield from turning_caveats(snapshot, moves, np.abs(replay.losses).max(), "the window")
    if (
        snapshot.period > LONGEST_DAY
        and (market.spacings[snapshot.rows] < snapshot.period / 2).any()
    ):
        yield Caveat(
            code="many_dates_dropped",
            message=f"Some series have a value only every {snapshot.period:g} days or so, so "
            "that is the period of all the figures.",
        )
    yield from short_rate_caveats(replay, 0, "the window")
    begins_later = market.first_days[holdings.rows] > market.days[snapshot.column]
    if unborn := holdings.holders(begins_later & holdings.is_invested):
        yield Caveat(
            code="series_not_begun",
            message=f"{holdings.listing(unborn)}: the series begins after "
            f"{market.date(snapshot.column)}, so the position is left out.",
        )
    shares = snapshot.risks / snapshot.risks.sum() if snapshot.risks.size else snapshot.risks
    guessed = sum(shares[each.place] * each.days for each in replay.fills) / len(replay.columns)
    if guessed > MUCH_FILLED:
        filled = np.array([each.place for each in replay.fills if shares[each.place] > 0])
        yield Caveat(
            code="filled_history",
            message=f"{snapshot.listing(filled)}: the series lacks part of the window, so "
            f"{guessed:.0%} of the book's past was filled in from proxies or other positions.",
        )
    checked = None if len(holdings.names) <= SMALL_BOOK else CHECKED_IN_A_LARGE_BOOK
    for place in np.argsort(-shares, kind="stable")[:checked].tolist():
        is_held = snapshot.net_exposures[place] and not snapshot.is_squared[place]
        if is_held and (is_open := replay.is_open[place]).any():
            own = market.instruments[replay.rows[place]].as_losses(
                replay.moves[place, is_open], market.dates(replay.columns[is_open])
            )
            label = holdings.listing(snapshot.holders([place])[:1])
            yield from attributed(label, data_caveats(own))


def short_rate_caveats(replay: Replay, first: int, of: str) -> Iterator[Caveat]:
    """Warn of exchange rates that begin after one of the replay's days, the start of `of`."""
    snapshot, market = replay.snapshot, replay.snapshot.market
    rated_from = np.array([market.instruments[row].first_rate_day for row in snapshot.rows])
    starts = np.maximum(market.first_days[snapshot.rows], market.days[replay.columns[first]])
    if (is_short := rated_from > starts + LONGEST_CARRY).any():
        yield Caveat(
            code="short_fx_history",
            message=f"{snapshot.listing(is_short)}: the exchange rate begins after the start of "
            f"{of}. Before that it is taken as fixed, so its risk is understated.",
        )


def _late_caveats(snapshot: Snapshot) -> Iterator[Caveat]:
    today, late = snapshot.market.date(snapshot.column), tuple(late_prices(snapshot))
    longest = timedelta(2 * LONGEST_CARRY * snapshot.period)
    ended = [x for x in late if today and x.last_date and today - x.last_date > longest]
    if ended:
        yield Caveat(
            code="series_ends_early",
            message=f"{snapshot.holdings.listing([x.position for x in ended])}: the prices or the "
            f"exchange rate end on {ended[0].last_date}, long before {today}. Missing prices were "
            "filled in from other series. Send them, or set as_of.",
        )
    gone = {each.position for each in ended}
    if late := tuple(each for each in late if each.position not in gone):
        yield Caveat(
            code="late_prices",
            message=f"{snapshot.holdings.listing([each.position for each in late])}: no price or "
            f"exchange rate for {today}; the oldest is of {min(str(x.last_date) for x in late)}. "
            "If that day is a holiday, give the series its calendar.",
        )


def waiting_caveats(snapshot: Snapshot, newest: Snapshot) -> Iterator[Caveat]:
    """`newest` is of the last day that has any price."""
    if newest.column == snapshot.column:
        return
    late = unpriced(newest)
    if late.size and newest.risks[late].sum() >= MATERIAL * newest.risks.sum():
        yield Caveat(
            code="waiting_for_prices",
            message=f"The figures are as of {snapshot.market.date(snapshot.column)}. Some prices "
            f"run to {snapshot.market.date(newest.column)}, but not those of "
            f"{newest.listing(late)}.",
        )
