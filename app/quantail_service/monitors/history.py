"""A monitor's record as it is served: each day as published, and what then happened."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Select, select

from quantail.estimates.results import Peak
from quantail_service.monitors.record import Forecast, judged, quantiles_of
from quantail_service.monitors.schemas import (
    ActualEdition,
    Change,
    DayRisk,
    Edition,
    HistoryDay,
    Outcome,
    OutcomeEdition,
    Verdict,
)
from quantail_service.monitors.tables import ActualRow, ChangeRow, FigureRow, MonitorRow, OutcomeRow
from quantail_service.web.context import Context
from quantail_service.web.paging import Page, Paging


def page(context: Context, name: str, paging: Paging) -> Page[HistoryDay]:
    days = paging.page(context, _days(name).order_by(FigureRow.day), int)
    items = _between(context, name, days.items[0], days.items[-1]) if days.items else []
    return Page(items=items, total=days.total, next_offset=days.next_offset)


def latest_days(context: Context, name: str, count: int) -> list[HistoryDay]:
    """Oldest first."""
    days = context.all(_days(name).order_by(FigureRow.day.desc()).limit(count))
    return _between(context, name, days[-1], days[0]) if days else []


def changes(context: Context, name: str, paging: Paging) -> Page[Change]:
    query = select(ChangeRow.change).filter_by(monitor_name=name).order_by(ChangeRow.id.desc())
    return paging.page(context, query, Change.model_validate)


def _days(name: str) -> Select[int]:
    return select(FigureRow.day).filter_by(monitor_name=name, edition=0)


def _between(context: Context, name: str, first: int, last: int) -> list[HistoryDay]:
    def rows(table: type[FigureRow | OutcomeRow | ActualRow]) -> Sequence[Any]:
        query = select(table.__table__).filter_by(monitor_name=name)
        query = query.where(table.day.between(first, last)).order_by(table.day, table.edition)
        return context.rows(query)

    # Outcomes first: a refresh between the two reads then leaves none without its figure.
    actuals, outcomes, editions = defaultdict(list), defaultdict(list), defaultdict(list)
    for row in rows(ActualRow):
        actuals[row.day].append(ActualEdition(**row._mapping, date=row.loss_date))
    for row in rows(OutcomeRow):
        outcomes[row.day].append(OutcomeEdition(**row._mapping, date=row.loss_date))
    for row in rows(FigureRow):
        editions[row.day].append(Edition(**row.figure, **row._mapping))
    spec = context.first(select(MonitorRow.spec).filter_by(name=name)) if actuals else None
    followed = (spec or {}).get("actual_series_name")
    return [_day(each, outcomes[day], actuals[day], followed) for day, each in editions.items()]


def _day(
    editions: list[Edition],
    outcomes: list[OutcomeEdition],
    actuals: list[ActualEdition],
    followed: str | None,
) -> HistoryDay:
    """`followed` names the monitor's present series of actual P&L."""
    first, outcome, actual, verdicts = editions[0], None, None, {}
    if outcomes and (loss := outcomes[-1].loss) is not None:
        actual = next((each for each in actuals[::-1] if each.series_name == followed), None)
        verdicts = _verdicts(editions, outcomes[-1], loss, actual)
        breached = tuple(
            row.level in verdicts and verdicts[row.level].breached for row in first.risk
        )
        outcome = Outcome(date=outcomes[-1].date, loss=loss, breached=breached)
    return HistoryDay(
        **vars(first),
        outcome=outcome,
        restated=tuple(editions[1:]),
        outcome_editions=tuple(outcomes),
        verdicts=tuple(verdicts.values()),
        actual=actual,
        actual_editions=tuple(actuals),
    )


def _verdicts(
    editions: list[Edition], outcome: OutcomeEdition, loss: float, actual: ActualEdition | None
) -> dict[float, Verdict]:
    forecasts = [Forecast(x.era, quantiles_of(x), positions=x.positions_revision) for x in editions]
    verdicts = {}
    for level in dict.fromkeys(level for each in forecasts for level in each.quantiles):
        if (
            edition := judged(forecasts, outcome.era, outcome.positions_revision, level)
        ) is not None:
            risk = next((row.tested for row in editions[edition].risk if row.level == level), None)
            verdicts[level] = Verdict(
                level=level,
                value_at_risk=risk.value_at_risk if risk else None,
                expected_shortfall=risk.expected_shortfall if risk else None,
                breached=risk is None or loss > risk.value_at_risk,
                actual_breached=None if actual is None else _is_breach(actual, risk),
            )
    return verdicts


def _is_breach(actual: ActualEdition, risk: DayRisk | Peak | None) -> bool:
    return risk is None or actual.loss is None or actual.loss > (risk.money or risk).value_at_risk
