"""Working out what a monitor has to publish, given its series as it now stands."""

import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from quantail import Estimate, FittedModel, InputError, QuantailError
from quantail.backtesting.regulatory import YEAR, traffic_light
from quantail.base import Result, StoredArray
from quantail.errors import Failure
from quantail.estimates import answer
from quantail.losses import Losses
from quantail.questions import Question
from quantail_service.database import Document, now
from quantail_service.monitors.schemas import Figure, MonitorSpec, Origin, Published
from quantail_service.monitors.timeline import Timeline, fingerprint

MOST_REVISITED = YEAR  # days that one refresh catches up on, or restates
MOST_BACKFILL_WORK = 50_000_000

# By day: the number of its newest edition, that one's fingerprint, and the first one's origin.
Editions = dict[int, tuple[int, str, str]]


class Memory(Result):
    """What a refresh needs of the past, so that the usual one reads no history."""

    days: StoredArray = np.empty(0)  # the latest that have a figure
    figures: StoredArray = np.empty(0)  # each one's first VaR, as first published
    digest: str = ""  # of the series up to the last of those days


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
    editions: Callable[[], Editions]

    def __post_init__(self) -> None:
        self.figures: list[Document] = []
        self.first_figures = dict(
            zip(self.memory.days.astype(int).tolist(), self.memory.figures.tolist(), strict=True)
        )

    def publish(self) -> Publication:
        """It raises if today's figure cannot be made."""
        today, last = int(self.timeline.days[-1]), max(self.first_figures, default=None)
        losses = self.timeline.window(today, self.spec.window)
        estimate = self._estimate(losses)
        if last is None:
            self._backfill(estimate)
        else:
            self._catch_up(last, today)
        if last is None or today > last:
            self._add(today, 0, "published", losses, estimate)
        days = np.array(sorted(self.first_figures)[-YEAR - 1 :])
        memory = Memory(
            days=days.astype(np.float64),
            figures=np.array([self.first_figures[day] for day in days.tolist()]),
            digest=self.timeline.digest(int(days[-1])),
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

    def _catch_up(self, last: int, today: int) -> None:
        if self.timeline.digest(last) != self.memory.digest:
            for day, (edition, known, origin) in self.editions().items():
                if (origin != "backtest" or day == today) and day in self.timeline.days:
                    self._try(day, edition + 1, "restated", unless=known)
        missed = self.timeline.days[self.timeline.count_until(last) : -1]
        for day in missed[-MOST_REVISITED:].tolist():
            self._try(day, 0, "late")

    def _try(self, day: int, edition: int, origin: Origin, unless: str = "") -> None:
        """A past day that cannot be fitted gets no figure."""
        with suppress(QuantailError):
            losses = self.timeline.window(day, self.spec.window)
            if self._fingerprint(losses) != unless:
                self._add(day, edition, origin, losses, self._estimate(losses))

    def _fingerprint(self, losses: Losses) -> str:
        asked = self.spec.model_dump_json(include={"model", "levels", "exposure"})
        return fingerprint(losses.values, losses.dates, asked)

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
        judged = timeline.days[timeline.count_until(int(memory.days[0]) - 1) : -1][-YEAR:]
        figures = np.array([self.first_figures.get(day, np.nan) for day in judged.tolist()])
        breached = ~(timeline.outcomes(judged)[1] <= figures)
        before = self.first_figures.get(int(judged[-1])) if len(judged) else None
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
            traffic_light=traffic_light(breached, level) if len(judged) else None,
        )
