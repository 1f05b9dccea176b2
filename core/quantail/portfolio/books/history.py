"""A book as the backtester sees it: each day has its own positions, and so its own past."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import islice, pairwise

import numpy as np

from quantail.backtesting.forecasts import BATCH, quick_figures
from quantail.backtesting.plan import BacktestSpec, Plan, Redrawn
from quantail.base import Array, Result, StoredIndices
from quantail.errors import Caveat, InputError, QuantailError
from quantail.models import Model
from quantail.portfolio.books.data_notes import book_caveats
from quantail.portfolio.books.lags import lag_caveats
from quantail.portfolio.books.ledger import MATERIAL, Ledger
from quantail.portfolio.books.model import BookForecast, BookLosses
from quantail.portfolio.books.replay import LONGEST_CARRY, Replay
from quantail.series.dates import observed_rate
from quantail.series.losses import Losses
from quantail.volatility.rolling import Windows

INSTRUMENTS_PER_FIT = 25  # that take as long to replay as one fit does
UNREAD = np.pi  # stands for the day after a window, and so keeps two from running together
CHECKED = 20  # of the largest positions
MOST_HELD = 5_000_000  # moves, in the replays of one batch


class BookHistory(Result, Redrawn):
    ledger: Ledger
    columns: StoredIndices  # the close before each loss, and that of the last
    losses: Losses  # of the positions that were held
    warnings: tuple[Caveat, ...]

    @classmethod
    def of(cls, ledger: Ledger, spec: BacktestSpec, as_of: date | str | None) -> "BookHistory":
        if spec.known_flows or spec.holidays or spec.short:
            raise InputError("invalid_request", "A book takes no known_flows, holidays or short.")
        today = ledger.today(as_of)
        last = _last_priced(ledger, today)
        needed = spec.window + spec.days if spec.days and not spec.expanding else None
        days = list(islice(ledger.days_back(last), needed))[::-1]
        columns = np.array([next(ledger.days_back(days[0] - 1), max(days[0] - 1, 0)), *days])
        values = [ledger.loss_between(*each) for each in pairwise(columns.tolist())]
        dates = ledger.market.dates(columns[1:])
        losses = Losses(
            values=_checked(np.array(values)),
            dates=dates,
            unit=ledger.currency,
            periods_per_year=observed_rate(dates),
        )
        warnings = tuple(_caveats(ledger, spec, columns, today))
        return cls(ledger=ledger, columns=columns, losses=losses, warnings=warnings)

    def plan(self, spec: BacktestSpec) -> Plan:
        return Plan.of(spec.model_copy(update={"refit_every": 1}), self.losses, self)

    @property
    def cost(self) -> int:
        return 2 + max(len(each.rows) for each in self.ledger.revisions) // INSTRUMENTS_PER_FIT

    def outcomes(self, spec: BacktestSpec) -> Losses:
        days, losses = spec.tested_days(len(self.losses)), spec.outcomes(self.losses)
        if spec.horizon == 1:
            return losses
        ends = [self.columns[[day, day + spec.horizon]].tolist() for day in days]
        return losses.with_values(np.array([self.ledger.loss_between(*each) for each in ends]))

    def forecasts(self, spec: BacktestSpec, model: Model, days: Sequence[int]) -> Iterator[Array]:
        longest = days[-1] if spec.expanding else spec.window
        size = max(min(BATCH, MOST_HELD // (INSTRUMENTS_PER_FIT * self.cost)) // longest, 1)
        for first in range(0, len(days), size):
            yield self._batch(spec, model, days[first : first + size])

    def resolve(self, spec: BacktestSpec, model: Model, day: int) -> Model:
        with suppress(QuantailError):
            return BookLosses(self._replay(spec, day)).resolve(model)
        return model.resolve(self.losses[:day])

    def attempt(self, spec: BacktestSpec, model: Model, day: int) -> None:
        BookForecast.of(self._replay(spec, day), model, spec.question)

    def caveats(self, spec: BacktestSpec) -> list[Caveat]:
        found = list(self.warnings)
        with suppress(QuantailError):
            replay = self._replay(spec, len(self.losses))
            found += [*book_caveats(replay, CHECKED), *lag_caveats(replay, spec.horizon)]
        return [each for each in found if each.code != "late_prices"]

    def _replay(self, spec: BacktestSpec, day: int) -> Replay:
        stake = self.ledger.stake(int(self.columns[day]))
        return stake.replay(None if spec.expanding else spec.window)

    def _batch(self, spec: BacktestSpec, model: Model, days: Sequence[int]) -> Array:
        """Windows that share a model are laid end to end, and fitted as those of one series are."""
        figures, question = np.full((2, len(days), len(spec.levels)), np.nan), spec.question
        alike: dict[tuple[Model, bool], dict[int, BookLosses]] = defaultdict(dict)
        for row, day in enumerate(days):
            with suppress(QuantailError):
                book = BookLosses(self._replay(spec, day))
                if (
                    spec.horizon > 1
                    or book.is_flat
                    or not _is_plain(resolved := book.resolve(model))
                ):
                    figures[:, row] = BookForecast.of(book.replay, model, question).figures
                else:
                    alike[resolved, book.losses.is_short][row] = book
        for (resolved, is_short), books in alike.items():
            values = [np.append(each.losses.values, UNREAD) for each in books.values()]
            stops = np.cumsum([len(each) for each in values])
            windows = Windows(np.append(0, stops[:-1]), stops - 1, stops)
            joined = Losses(values=np.concatenate(values), is_short=is_short)
            shares = quick_figures(resolved, joined, windows, np.array(spec.levels))
            for place, (row, book) in enumerate(books.items()):
                figures[:, row] = book.in_money(
                    book.widening(model, resolved, 1) * shares[:, place]
                )
        return figures


def _is_plain(resolved: Model) -> bool:
    """Whether a fit needs the values alone, and no dates."""
    return not any(pair.volatility.reads_dates or pair.tail.reads_dates for pair in resolved.pairs)


def _checked(losses: Array) -> Array:
    if not np.isfinite(losses).all():
        raise InputError(
            "non_positive_price",
            "A price among the days used is not above zero. Correct it, test fewer days, or set "
            "the series' change to 'absolute'.",
        )
    return losses


def _last_priced(ledger: Ledger, today: int) -> int:
    """A series that has ended would seem to lose nothing, so the test ends with it."""
    stake, market = ledger.stake(today), ledger.market
    ends = np.array([market.instruments[row].priced_until for row in stake.rows.tolist()])
    has_ended = (ends < market.days[max(today - LONGEST_CARRY, 0)]) & (stake.weights != 0)
    if stake.risks[has_ended].sum() <= MATERIAL * stake.risks.sum():
        return today
    order = np.flatnonzero(has_ended)[np.argsort(ends[has_ended])]
    first = order[np.argmax(stake.risks[order].cumsum() > MATERIAL * stake.risks.sum())]
    return next(ledger.days_back(market.column_of(ends[first])), today)


def _caveats(
    ledger: Ledger, spec: BacktestSpec, columns: np.ndarray, today: int
) -> Iterator[Caveat]:
    market, newest = ledger.market, ledger.revisions[-1]
    if columns[-1] < today:
        message = f"The test ends on {market.date(columns[-1])}, with a position's series."
        yield Caveat(code="series_ends_early", message=message)
    tested = columns[spec.tested_days(len(columns) - 1).start : -1].tolist()
    for column in {ledger.held_on(market.days[x]).revision: x for x in tested}.values():
        stake = ledger.stake(column)
        lately = market.column_of(market.days[column] - 2 * LONGEST_CARRY * stake.period) + 1
        is_still = ~market.is_open[stake.rows, lately : column + 1].any(axis=1) & (
            stake.weights != 0
        )
        if stake.risks[is_still].sum() > MATERIAL * stake.risks.sum():
            holders = np.flatnonzero(np.append(is_still, False)[stake.places]).tolist()
            yield Caveat(
                code="unpriced_days",
                message=f"{stake.holdings.listing(holders)} of revision {stake.holdings.revision} "
                f"has no price for weeks before {market.date(column)}. On those days it seems to "
                "lose nothing, which flatters the test.",
            )
    if ledger.held_on(market.days[columns[-2]]) is not newest:
        yield Caveat(
            code="earlier_positions",
            message="Each day is tested with the positions held then, and none with those of "
            f"revision {newest.revision}. To test these over the past, name that revision.",
        )
    if spec.refit_every > spec.horizon:
        message = "refit_every is not used: a book's past changes with its positions every day."
        yield Caveat(code="refitted_daily", message=message)
