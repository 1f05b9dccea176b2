"""Making the figures and outcomes that a refresh adds to the record. No database is read here.

Every edition's number comes from the record itself, so none can be written twice.
"""

import json
import math
from collections.abc import Callable

from quantail import Caveat, Estimate, QuantailError, __version__
from quantail.base import finite_or_none
from quantail.errors import Failure, first_of_each
from quantail.estimates.answering import estimate_of
from quantail_service.monitors.changes import cause_of_restatement, note_changes
from quantail_service.monitors.freshness import future_caveats, overdue_from
from quantail_service.monitors.judgement import judge, missing_caveats
from quantail_service.monitors.publication import Publication
from quantail_service.monitors.record import (
    Bookmark,
    Day,
    Forecast,
    Loss,
    last_year,
    money_of,
    packed,
    quantiles_of,
)
from quantail_service.monitors.refresh import Refresh
from quantail_service.monitors.schemas import Attribution, DayRisk, Figure, Origin, Published
from quantail_service.storage.database import Document, now

NOT_IN_A_FIGURE = {"backfill_days", "max_age_days", "by_day", "actual_series_name"}
SAME_FIGURE = 1e-6  # refits on two processors may differ by this share
Attempt = Estimate | QuantailError


def publish(
    refresh: Refresh, must_succeed: bool = False, between_days: Callable[[], None] = lambda: None
) -> Publication:
    """Unless it `must_succeed`, a day whose fit fails is recorded as such, even today."""
    publisher, today = _Publisher(refresh), refresh.timeline.today
    result = publisher.attempt(today)
    if must_succeed and isinstance(result, QuantailError):
        raise result
    if refresh.actuals and isinstance(result, Estimate):
        has_money = refresh.timeline.is_in_money or refresh.spec.exposure is not None
        refresh.actuals.require_comparable(result, has_money)
    for day, origin in refresh.earlier_days.items():
        between_days()
        publisher.add_figure(day, origin, publisher.attempt(day))
    if today not in publisher.record:
        publisher.add_figure(today, "published", result)
    elif publisher.is_news(result):
        publisher.add_figure(today, "restated", result)
    made = publisher.made
    note_changes(refresh, made, publisher.add_outcomes())
    publisher.add_actuals()
    failure = Failure.of(result) if isinstance(result, QuantailError) else None
    made.conclude(failure, refresh.past.failure if refresh.past else None)
    stored_on = refresh.info.changed_at.date()
    made.columns |= {
        **publisher.bookmark(has_figure=failure is None)._asdict(),
        "spec": refresh.spec.model_dump(mode="json"),
        "latest": publisher.latest(result),
        "overdue_from": overdue_from(refresh.spec, refresh.timeline.dating, stored_on),
    }
    return made


class _Publisher:
    """`record` is kept up to date with the rows that go into `made`."""

    def __init__(self, refresh: Refresh) -> None:
        self.refresh, self.past = refresh, refresh.past
        self.spec, self.timeline, self.era = refresh.spec, refresh.timeline, refresh.era
        self.question = self.spec.question
        self.record = self.past.record if self.past else {}
        self.made = Publication(refresh.name, refresh.info.revision, refresh.info.state)

    def attempt(self, day: int) -> Attempt:
        """From the days up to this one, as a backtest would."""
        spec, question = self.spec, self.question
        if question.by_day and day != self.timeline.today:
            question = question.model_copy(update={"by_day": False})
        try:
            result = estimate_of(spec.model, self.timeline.window(day, spec.window), question)
            result.model.require_all_days("A monitor")
            return result
        except QuantailError as error:
            return error

    def is_news(self, result: Attempt) -> bool:
        """Whether today, which has a figure already, needs another."""
        today = self.timeline.today
        newest, quantiles = (
            self.record[today].forecasts[-1],
            quantiles_of(self._figure(today, result)),
        )
        is_same = list(quantiles) == list(newest.quantiles) and all(
            math.isclose(new, old, rel_tol=SAME_FIGURE) or (math.isnan(new) and math.isnan(old))
            for new, old in zip(quantiles.values(), newest.quantiles.values(), strict=True)
        )
        return (
            not is_same
            or self.refresh.lacks_figure(today)
            or bool(self.refresh.changed_fields.keys() - NOT_IN_A_FIGURE)
            or self.refresh.is_corrected(today)
        )

    def add_figure(self, day: int, origin: Origin, result: Attempt) -> None:
        has_begun = day >= self.past.bookmark.first_day if self.past else bool(self.record)
        if isinstance(result, QuantailError) and not has_begun:
            return  # too little data before the record began is no failure of the monitor's
        cause = cause_of_restatement(self.refresh, day) if origin == "restated" else None
        figure, editions = (
            self._figure(day, result, cause),
            self.record.setdefault(day, Day()).forecasts,
        )
        basis = self.refresh.fingerprint(day), self.timeline.positions_on(day)
        stored = figure.model_dump(mode="json")
        forecast = Forecast(
            self.era, quantiles_of(figure), origin, *basis, money_of(stored["risk"])
        )
        self.made.figures.append(
            {
                **self._key(day, len(editions)),
                "origin": origin,
                "published_at": now(),
                "fingerprint": forecast.fingerprint,
                "figure": stored,
                "quantiles": packed(forecast.quantiles),
            }
        )
        editions.append(forecast)

    def add_outcomes(self) -> int:
        """It gives the number of days whose outcome was another before."""
        changed, allowed, first = 0, self.timeline.tolerance, int(self.timeline.days[0])
        may_change, today = self.refresh.succession is not None, self.timeline.today
        for day, known in self.record.items():
            old = known.outcome
            # From the series' end on, the present series will need outcomes of its own.
            is_closed = known.is_closed(self.era) and day < today
            if day < first or (old and (not may_change or is_closed)):
                continue
            held = self.timeline.positions_on(day)
            new = Loss(self.era, *self.timeline.outcome(day), self.spec.horizon, held)
            if not new.is_close(old or Loss(self.era, None, None), allowed):
                outcome = {"recorded_at": now(), "loss_date": new.date, "loss": new.loss}
                place = self._key(day, len(known.outcomes))
                self.made.outcomes.append({**place, **outcome, "horizon": new.horizon})
                known.outcomes.append(new)
                changed += old is not None
        return changed

    def add_actuals(self) -> None:
        if (series := self.refresh.actuals) is None:
            return
        source = {"series_name": series.name, "revision": series.revision, "recorded_at": now()}
        for day, new in series.news(self.record, self.era, self.timeline):
            editions = self.record[day].actuals
            place = {"monitor_name": self.refresh.name, "day": day, "edition": len(editions)}
            self.made.actuals.append({**place, **source, "loss_date": new.date, "loss": new.loss})
            editions.append(new)

    def bookmark(self, has_figure: bool) -> Bookmark:
        timeline = self.timeline
        first = self.past.bookmark.first_day if self.past else min(self.record)
        if has_figure and not any(day.outcomes for day in self.record.values()):
            first = min(first, timeline.today)  # as when its only day was a mistyped one
        in_light = [day for day, _ in last_year(self.record)[:1]]
        return Bookmark(
            recorded_revision=self.refresh.info.revision,
            recorded_day=timeline.today,
            recorded_digest=timeline.digest(timeline.today),
            first_day=first,
            open_from=min([*in_light, *timeline.days[-1 - timeline.horizon :].tolist()]),
            day_offset=timeline.offset,
            era=self.era,
            past_eras=self.refresh.past_eras,
        )

    def latest(self, result: Attempt) -> str:
        """After a failure it is the last good figure, with the light as it is now."""
        judgement = judge(self.record, self.spec)._asdict()
        if isinstance(result, QuantailError):
            assert self.past is not None
            shown = {name: x and x.model_dump(mode="json") for name, x in judgement.items()}
            return json.dumps({**json.loads(self.past.latest), **shown})
        today = self.timeline.today
        waiting = self.timeline.caveats()
        ahead = future_caveats(result.as_of, self.refresh.info.newest_series)
        unreported = missing_caveats(judgement["actuals"])
        warnings = (*ahead, *waiting, *self._era_caveats(), *unreported, *result.warnings)
        report, notes = self.timeline.report(self.spec)
        warnings += first_of_each(x for x in notes if all(x.code != y.code for y in warnings))
        return Published(
            **vars(report),
            **{**vars(result), "warnings": warnings},
            name=self.refresh.name,
            series_name=self.spec.series_name,
            portfolio_name=self.spec.portfolio_name,
            attribution=self._attribution(today, result),
            label=self.refresh.info.label,
            revision=self.refresh.info.revision,
            published_at=now(),
            package_version=__version__,
            limit=self.spec.limit,
            limit_use=self._limit_use(result),
            previous_value_at_risk=self._figure_before(today),
            **judgement,
        ).model_dump_json()

    def _figure_before(self, day: int) -> float | None:
        days = self.timeline.days
        if not (place := int(days.searchsorted(day))):
            return None
        eve = int(days[place - 1])
        figure = self.record.get(eve, Day()).value_at_risk(
            self.era, self.timeline.positions_on(eve), self.spec.levels[0]
        )
        return None if figure is None else finite_or_none(figure)

    def _attribution(self, day: int, result: Estimate) -> Attribution | None:
        figure = result.risk[0].value_at_risk
        return self.timeline.attribution(day, self.spec, figure, self._figure_before(day))

    def _era_caveats(self) -> list[Caveat]:
        earlier = sum(
            outcome.era != self.era and outcome.horizon == self.spec.horizon
            for _, outcome in last_year(self.record)
        )
        message = (
            f"The series was replaced, or the position changed sides. {earlier} days of the "
            "traffic light keep the outcomes that they had. Check that the limit still fits."
        )
        return [Caveat(code="series_replaced", message=message)] if earlier else []

    def _figure(self, day: int, result: Attempt, cause: str | None = None) -> Figure:
        spec, as_of = self.spec, self.timeline.date_of(day)
        blank = Figure(
            as_of=as_of,
            risk=(),
            horizon=spec.horizon,
            limit=spec.limit,
            limit_use=None,
            model=spec.model,
            cause=cause,
            package_version=__version__,
        )
        if isinstance(result, QuantailError):
            return blank.model_copy(
                update={"failure": Failure.of(result), "missing_levels": spec.levels}
            )
        for_one_day = {"peak": None} if spec.horizon == 1 else {}  # its peak is the figure itself
        risk = tuple(DayRisk.model_validate(vars(row) | for_one_day) for row in result.risk)
        shown = {name: getattr(result, name) for name in ("model", "warnings", "buffer")}
        shown["attribution"] = self._attribution(day, result)
        shown["coverage"] = self.timeline.coverage(day)
        return blank.model_copy(
            update={**shown, "risk": risk, "limit_use": self._limit_use(result)}
        )

    def _limit_use(self, estimate: Estimate) -> float | None:
        first = estimate.risk[0].tested
        return self.spec.limit and (first.money or first).value_at_risk / self.spec.limit

    def _key(self, day: int, edition: int) -> Document:
        place = {"monitor_name": self.refresh.name, "day": day, "edition": edition}
        basis = {"era": self.era, "positions_revision": self.timeline.positions_on(day)}
        return {**place, **basis, "revision": self.refresh.info.revision}
