"""Working out what a monitor has to publish, given its series as it now stands."""

import math
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from quantail import Estimate, FittedModel, InputError, QuantailError
from quantail.backtesting.regulatory import YEAR, traffic_light
from quantail.base import Result, StoredArray, finite_or_none
from quantail.errors import Failure
from quantail.estimates import answer
from quantail.estimates.questions import Question
from quantail.series.losses import Losses
from quantail_service.errors import ConflictError
from quantail_service.monitors.schemas import Figure, MonitorSpec, Origin, Published
from quantail_service.monitors.timeline import Timeline, fingerprint
from quantail_service.storage.database import Document, now

MOST_REVISITED = YEAR  # days that one refresh catches up on, or restates
MOST_BACKFILL_WORK = 50_000_000


class StoredDay(NamedTuple):
    edition: int  # the newest
    fingerprint: str  # of the newest
    origin: str  # of the first
    risk: list[Document]  # of every edition, oldest first

    def first_at(self, level: float) -> float:
        return next((row["value_at_risk"] for row in self.risk if row["level"] == level), math.nan)


Editions = dict[int, StoredDay]


class Memory(Result):
    """What a refresh needs of the past, so that the usual one reads no history."""

    days: StoredArray = np.empty(0)  # the latest that have a figure
    figures: StoredArray = np.empty(0)  # each one's first VaR, as first published
    digest: str = ""  # of the series up to the last of those days
    reading: str = ""  # how its values become losses
    since: int = 0  # the first day of the record at the present level


@dataclass
class Publication:
    """The changes to one monitor's row, and the figures to add."""

    changes: Document
    figures: list[Document] = field(default_factory=list)


@dataclass
class Publisher:
    name: str
    spec: MonitorSpec
    timeline: Timeline
    revision: int
    label: str | None
    memory: Memory
    editions: Callable[[int], Editions]  # from this day on

    def __post_init__(self) -> None:
        self.figures: list[Document] = []
        self.first_figures = dict(
            zip(self.memory.days.astype(int).tolist(), self.memory.figures.tolist(), strict=True)
        )

    def publish(self) -> Publication:
        """It raises if today's figure cannot be made."""
        today, is_new = int(self.timeline.days[-1]), not self.memory.days.size
        if not is_new and self.memory.reading != self.timeline.reading:
            raise ConflictError(
                "series_replaced",
                "The series' kind, change or use of dates is no longer what the history was made "
                "with. Put it back, or start a new monitor.",
            )
        losses = self.timeline.window(today, self.spec.window)
        estimate = self._estimate(losses)
        if is_new:
            self._backfill(estimate)
        else:
            self._catch_up(today)
        if today not in self.first_figures:
            self._add(today, 0, "published", losses, estimate)
        days = sorted(self.first_figures)[-YEAR - 1 :]
        memory = Memory(
            days=np.array(days, np.float64),
            figures=np.array([self.first_figures[day] for day in days]),
            digest=self.timeline.digest(today),
            reading=self.timeline.reading,
            since=days[0] if is_new else self.memory.since,
        )
        changes = {
            "latest": self._latest(estimate, memory).model_dump_json(),
            "memory": memory.model_dump_json(),
            "failure": None,
        }
        return Publication(self._stamped(changes), self.figures)

    def failed(self, error: QuantailError) -> Publication:
        return Publication(self._stamped({"failure": Failure.of(error).model_dump()}))

    def _stamped(self, changes: Document) -> Document:
        return {**changes, "seen_revision": self.revision, "version": uuid.uuid4().hex}

    def _estimate(self, losses: Losses) -> Estimate:
        fitted, spec = FittedModel.of(self.spec.model, losses), self.spec
        question = Question(levels=spec.levels, exposure=spec.exposure, holidays=spec.holidays)
        fitted.model.require_all_days("A monitor")
        return answer(fitted, question)

    def _backfill(self, today: Estimate) -> None:
        """Each earlier day's figure is made from the days up to it, which is a backtest."""
        count = self.spec.backfill_days
        if count * (today.observations + 5000) * max(today.model.cost, 1) > MOST_BACKFILL_WORK:
            raise InputError("too_much_work", "Lower backfill_days, or shorten the window.")
        for day in self.timeline.days[-count - 1 : -1].tolist():
            self._try(day, 0, "backtest")

    def _catch_up(self, today: int) -> None:
        """Give each new day its figure. If the past has changed, revisit the latest year of it."""
        timeline, last = self.timeline, int(self.memory.days[-1])
        days = timeline.days[-MOST_REVISITED - 1 :]
        stored: Editions = {}
        if timeline.digest(last) == self.memory.digest:
            days = days[days > last]
        else:
            days = days[days >= min(self.memory.since, today)]
            stored, level = self.editions(int(days[0])), self.spec.levels[0]
            self.first_figures = {
                d: stored[d].first_at(level) for d in days.tolist() if d in stored
            }
        for day in days.tolist():
            if (known := stored.get(day)) is None and day != today:
                self._try(day, 0, "late")
            elif known and (known.origin != "backtest" or day == today):
                self._try(day, known.edition + 1, "restated", unless=known.fingerprint)

    def _try(self, day: int, edition: int, origin: Origin, unless: str = "") -> None:
        """A past day that cannot be fitted gets no figure."""
        with suppress(QuantailError):
            losses = self.timeline.window(day, self.spec.window)
            # A past day is restated for new data, and only today for a new spec as well.
            compared = slice(None if day == self.timeline.days[-1] else 1)
            if self._fingerprint(losses).split()[compared] != unless.split()[compared]:
                self._add(day, edition, origin, losses, self._estimate(losses))

    def _fingerprint(self, losses: Losses) -> str:
        asked = self.spec.model_dump_json(include={"model", "levels", "exposure"})
        return f"{fingerprint(losses.values, losses.dates)} {fingerprint(asked)}"

    def _add(self, day: int, edition: int, origin: Origin, losses: Losses, made: Estimate) -> None:
        shown = {name: getattr(made, name) for name in ("as_of", "model", "warnings")}
        risk = [vars(row) for row in made.risk]
        figure = Figure.model_validate({**shown, "risk": risk, "limit_use": self._limit_use(made)})
        if edition == 0 or np.isnan(self.first_figures.get(day, np.nan)):
            self.first_figures[day] = made.risk[0].value_at_risk
        self.figures.append(
            {
                "monitor_name": self.name,
                "day": day,
                "edition": edition,
                "origin": origin,
                "revision": self.revision,
                "published_at": now(),
                "fingerprint": self._fingerprint(losses),
                "figure": figure.model_dump(mode="json"),
            }
        )

    def _limit_use(self, estimate: Estimate) -> float | None:
        first = estimate.risk[0]
        return self.spec.limit and (first.money or first).value_at_risk / self.spec.limit

    def _latest(self, estimate: Estimate, memory: Memory) -> Published:
        """A day inside the record that has no figure counts as a breach, as the FRTB has it."""
        timeline, level = self.timeline, self.spec.levels[0]
        judged = timeline.days[timeline.count_until(memory.since - 1) : -1][-YEAR:]
        figures = np.array([self.first_figures.get(day, np.nan) for day in judged.tolist()])
        outcomes = timeline.outcomes(judged)[1]
        before = finite_or_none(figures[-1]) if len(judged) else None
        return Published(
            **vars(estimate),
            name=self.name,
            series_name=self.spec.series_name,
            label=self.label,
            revision=self.revision,
            published_at=now(),
            limit=self.spec.limit,
            limit_use=self._limit_use(estimate),
            previous_value_at_risk=before,
            traffic_light=traffic_light(outcomes, figures, level) if len(judged) else None,
        )
