"""A portfolio as a monitor sees it: each day has the positions held at its close."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, takewhile

import numpy as np

from quantail import Caveat, QuantailError, Series
from quantail.base import Indices
from quantail.estimates.answering import estimate_of
from quantail.portfolio.book import pending_caveats
from quantail.portfolio.books.data_notes import waiting_caveats
from quantail.portfolio.books.history import BookHistory, exit_caveats
from quantail.portfolio.books.holdings import Holdings
from quantail.portfolio.books.ledger import Ledger
from quantail.portfolio.books.model import BookWindow
from quantail.portfolio.books.replay import Replay
from quantail.portfolio.books.stress_tests import Explanations
from quantail.portfolio.books.values import Values
from quantail.portfolio.breakdown import Breakdown
from quantail.portfolio.results import PortfolioQuestion
from quantail_service.monitors.schemas import Attribution, BookReport, MonitorSpec
from quantail_service.monitors.timeline import ROUNDING, Timeline, fingerprint

WATCHED = 400  # calendar days, in which a correction is looked for


@dataclass(frozen=True)
class BookTimeline(Timeline):
    """The ledger has every revision that was held from the day `since` on."""

    ledger: Ledger
    factors: Mapping[str, Series]  # those that the book's own stresses shock
    since: int
    window_size: int | None
    horizon: int = 1
    recorded_day: int | None = None  # it does not go back before this to wait for a price
    offset: int = 0

    @cached_property
    def _columns(self) -> dict[int, int]:
        market, today = self.ledger.market, self.ledger.today()
        if self.recorded_day is not None:
            today = max(today, market.column_of(self.recorded_day))
        back = self.ledger.days_back(today)
        latest = [*islice(back, 2), *takewhile(lambda x: market.days[x] >= self.since, back)]
        return {int(market.days[each]): each for each in reversed(latest)}

    @cached_property
    def days(self) -> Indices:
        return np.array([*self._columns], np.int64)

    @cached_property
    def subject(self) -> BookHistory:
        return BookHistory.over(self.ledger, np.array([*self._columns.values()]))

    @cached_property
    def dating(self) -> Series:
        """Its days, with the calendar that its series share, if they do."""
        calendars = {each.calendar for each in self.ledger.market.instruments}
        return Series(
            np.zeros(len(self.days)),
            "pnl",
            dates=self.days.astype("datetime64[D]"),
            calendar=calendars.pop() if len(calendars) == 1 else None,
        )

    @cached_property
    def tolerance(self) -> float:
        snapshot = self.ledger.snapshot(self._columns[self.today])
        return ROUNDING * float(np.abs(snapshot.net_exposures) @ snapshot.volatilities)

    def positions_on(self, day: int) -> int | None:
        return self.ledger.held_on(day).revision

    def attribution(
        self, day: int, spec: MonitorSpec, figure: float, recorded: float | None
    ) -> Attribution | None:
        if not (earlier := self.days[self.days < day][-1:].tolist()):
            return None
        kept = self.ledger.held_on(earlier[0])
        with suppress(QuantailError):
            before = recorded or self._value_at_risk(earlier[0], kept, spec)
            is_kept = kept is self.ledger.held_on(day)
            moved = figure if is_kept else self._value_at_risk(day, kept, spec)
            return Attribution(
                change=figure - before, from_markets=moved - before, from_positions=figure - moved
            )
        return None

    def caveats(self) -> list[Caveat]:
        """Why today's figure is not of the newest prices or positions, or an outcome not whole."""
        ledger, column = self.ledger, self._columns[self.today]
        last = ledger.snapshot(ledger.market.last_column(None))
        found = [*waiting_caveats(ledger.snapshot(column), last)]
        found += exit_caveats(ledger, [*self._columns.values()])
        newest, held = ledger.revisions[-1], self.positions_on(self.today)
        return found + pending_caveats(newest.revision, newest.effective_date, held)

    def coverage(self, day: int) -> float | None:
        if not self.ledger.held_on(day).unpriced:
            return 1.0
        return Values.of(self.ledger.snapshot(self._columns[day])).summary.coverage

    def report(self, spec: MonitorSpec) -> tuple[BookReport, list[Caveat]]:
        ledger, column = self.ledger, self._columns[self.today]
        snapshot = ledger.snapshot(column)
        report = BookReport(**vars(Values.of(snapshot).summary), rates=snapshot.holdings.rates)
        if ledger.kept == Explanations():
            return report, []
        asked = PortfolioQuestion(
            levels=spec.levels, horizon=spec.horizon, draws=max(spec.paths, 1000)
        )
        try:
            found = Breakdown.of(ledger, column, spec.model, asked, spec.window, self.factors)
            parts = {name: getattr(found, name) for name in ("groups", "stresses", "stressed")}
        except QuantailError as error:
            message = f"The book's groups and stresses were left out. {error.message}"
            return report, [Caveat(code="stress_left_out", message=message)]
        return report.model_copy(update=parts), [*found.caveats[len(found.whole.warnings) :]]

    def window_digest(self, day: int, size: int | None) -> str:
        replay = Replay.of(self.ledger.snapshot(self._columns[day]), size)
        days = self.ledger.market.days[replay.columns]
        return fingerprint(replay.losses.astype(np.float32), days, self.positions_on(day))

    def digest(self, day: int) -> str:
        """It changes with a correction of prices up to this day, or of positions before it."""
        first, end = self.count_until(day - WATCHED), self.count_until(day)
        days, losses = self.days[first:end].tolist(), self.subject.losses.values[first:end]
        window, held = "", [*map(self.positions_on, days[:-1])]
        with suppress(QuantailError):
            window = self.window_digest(days[-2], self.window_size) if held else ""
        return fingerprint(losses[: len(held)].astype(np.float32), days, held, window, self.horizon)

    def _value_at_risk(self, day: int, holdings: Holdings, spec: MonitorSpec) -> float:
        replay = Replay.of(self.ledger.snapshot(self._columns[day], holdings), spec.window)
        return estimate_of(spec.model, BookWindow.of(replay), spec.question).risk[0].value_at_risk
