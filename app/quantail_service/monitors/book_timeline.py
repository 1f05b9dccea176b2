"""A portfolio as a monitor sees it: each day has the positions held at its close."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import islice, pairwise, takewhile

import numpy as np

from quantail import Caveat, Estimate, QuantailError, Series
from quantail.base import Indices
from quantail.estimates.questions import Question
from quantail.portfolio.books.data_notes import waiting_caveats
from quantail.portfolio.books.holdings import Holdings
from quantail.portfolio.books.ledger import Ledger
from quantail.portfolio.books.model import BookForecast, BookLosses
from quantail.portfolio.summary import as_estimate
from quantail.series import Losses
from quantail_service.monitors.schemas import Attribution, MonitorSpec
from quantail_service.monitors.timeline import ROUNDING, fingerprint

WATCHED = 400  # calendar days, in which a correction is looked for


@dataclass(frozen=True)
class BookTimeline:
    """The ledger has every revision that was held from the day `since` on."""

    ledger: Ledger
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

    @property
    def today(self) -> int:
        return int(self.days[-1])

    @property
    def series(self) -> Series:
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
        stake = self.ledger.stake(self._columns[self.today])
        return ROUNDING * float(np.abs(stake.weights) @ stake.sizes)

    def date_of(self, day: int) -> date | None:
        found: date = np.datetime64(day, "D").item()
        return found

    def positions_on(self, day: int) -> int | None:
        return self.ledger.held_on(day).revision

    def window(self, day: int, size: int | None) -> Losses:
        return BookLosses(self.ledger.stake(self._columns[day]).replay(size)).losses

    def estimate(self, day: int, spec: MonitorSpec, question: Question) -> Estimate:
        whole = self._forecast(day, self.ledger.held_on(day), spec)
        return as_estimate(whole, question, self.ledger.currency)

    def attribution(
        self, day: int, spec: MonitorSpec, figure: float, recorded: float | None
    ) -> Attribution | None:
        """`recorded` is the figure of the day before, if there is one."""
        if not (earlier := self.days[self.days < day][-1:].tolist()):
            return None
        kept = self.ledger.held_on(earlier[0])
        with suppress(QuantailError):
            before = recorded or self._forecast(earlier[0], kept, spec).figures[0, 0]
            is_kept = kept is self.ledger.held_on(day)
            moved = figure if is_kept else self._forecast(day, kept, spec).figures[0, 0]
            return Attribution(
                change=figure - before, from_markets=moved - before, from_positions=figure - moved
            )
        return None

    def caveats(self) -> list[Caveat]:
        """Why today's figure is not of the newest prices or positions."""
        ledger, column = self.ledger, self._columns[self.today]
        found = [*waiting_caveats(ledger.stake(column), ledger.stake(ledger.last_column(None)))]
        if (newest := ledger.revisions[-1]) is not ledger.held_on(self.today):
            message = (
                f"Revision {newest.revision} is held from {newest.effective_date}, whose prices "
                f"have not come. This figure is of revision {self.positions_on(self.today)}."
            )
            found.append(Caveat(code="positions_pending", message=message))
        return found

    def window_digest(self, day: int, size: int | None) -> str:
        replay = self.ledger.stake(self._columns[day]).replay(size)
        days = self.ledger.market.days[replay.columns]
        return fingerprint(replay.losses.astype(np.float32), days, self.positions_on(day))

    def digest(self, day: int) -> str:
        """It changes with a correction of prices up to this day, or of positions before it."""
        days = self.days[(self.days > day - WATCHED) & (self.days <= day)].tolist()
        losses = [
            self.ledger.loss_between(*map(self._columns.__getitem__, x)) for x in pairwise(days)
        ]
        window, held = "", [*map(self.positions_on, days[:-1])]
        with suppress(QuantailError):
            window = self.window_digest(days[-2], self.window_size) if held else ""
        return fingerprint(np.array(losses, np.float32), days, held, window, self.horizon)

    def outcome(self, day: int) -> tuple[date | None, float | None]:
        """The last date and the loss of the horizon after this day, if all of it is there."""
        place = int(self.days.searchsorted(day)) + self.horizon
        if day not in self._columns or place >= len(self.days):
            return None, None
        end = int(self.days[place])
        return self.date_of(end), self.ledger.loss_between(self._columns[day], self._columns[end])

    def _forecast(self, day: int, holdings: Holdings, spec: MonitorSpec) -> BookForecast:
        replay = self.ledger.stake(self._columns[day], holdings).replay(spec.window)
        return BookForecast.of(replay, spec.model, spec.question)
