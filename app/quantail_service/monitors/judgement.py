"""The last year of a record, judged: by its own outcomes, and by the desk's actual P&L.

Basel counts the breaches of the two apart, and goes by the greater count (MAR32.5).
"""

from typing import NamedTuple

import numpy as np

from quantail import Caveat, TrafficLight
from quantail.backtesting.attribution import AttributionTest, attribution_test
from quantail.backtesting.regulatory import YEAR, traffic_light
from quantail.base import Array
from quantail_service.monitors.record import Record, judged, last_year
from quantail_service.monitors.schemas import AgainstActuals, MonitorSpec

FEWEST_ATTRIBUTED = 20  # days, below which a rank correlation says nothing


class Judgement(NamedTuple):
    traffic_light: TrafficLight | None
    actuals: AgainstActuals | None


class _Days(NamedTuple):
    """Those that were monitored at the first level and the present horizon, oldest first."""

    losses: Array
    quantiles: Array
    is_reported: np.ndarray  # whether the desk's P&L has come, or is missing
    actual_losses: Array
    money_quantiles: Array


def judge(record: Record, spec: MonitorSpec) -> Judgement:
    """A day whose fit failed counts as a breach, as the FRTB has it."""
    days, name = _days(record, spec), spec.actual_series_name

    def light(losses: Array, quantiles: Array) -> TrafficLight | None:
        level, horizon = spec.levels[0], spec.horizon
        return (
            traffic_light(losses, quantiles, level, horizon, overlapping=True)
            if losses.size
            else None
        )

    own = light(days.losses, days.quantiles)
    if name is None:
        return Judgement(own, None)
    actual = light(days.actual_losses[days.is_reported], days.money_quantiles[days.is_reported])
    actuals = AgainstActuals(
        series_name=name, hypothetical=own, actual=actual, attribution_test=_attribution(days, spec)
    )
    if own and actual and actual.breaches > own.breaches:  # its count, over all of our days
        columns = days.actual_losses, days.money_quantiles
        return Judgement(light(*np.where(days.is_reported, columns, 0)), actuals)
    return Judgement(own, actuals)


def missing_caveats(actuals: AgainstActuals | None) -> list[Caveat]:
    if not (actuals and actuals.actual and (count := actuals.actual.missing_losses)):
        return []
    message = (
        f"{actuals.series_name!r} has no P&L for {count} of the traffic light's periods, and each "
        "counts as a breach. Append them to it, with a zero for a day on which the desk was closed."
    )
    return [Caveat(code="actuals_missing", message=message)]


def _days(record: Record, spec: MonitorSpec) -> _Days:
    level, rows = spec.levels[0], []
    for day, outcome in last_year(record):
        editions = record[day].forecasts
        edition = judged(editions, outcome.era, outcome.positions, level)
        if edition is not None and outcome.horizon == spec.horizon:
            forecast, actual = editions[edition], record[day].actual(spec.actual_series_name)
            in_money = (forecast.money or forecast.quantiles).get(level)
            reported = actual is not None, actual and actual.loss, in_money
            rows.append((outcome.loss, forecast.quantiles[level], *reported))
    losses, quantiles, is_reported, *actual_columns = np.array(rows, float).reshape(-1, 5).T
    return _Days(losses, quantiles, is_reported > 0, *actual_columns)


def _attribution(days: _Days, spec: MonitorSpec) -> AttributionTest | None:
    """The monitor's own outcomes are the theoretical P&L, if they are one day's and in money."""
    if spec.horizon > 1 or spec.exposure is not None:
        return None
    test = attribution_test(days.actual_losses, days.losses)
    if test is None or test.days < FEWEST_ATTRIBUTED:
        return None
    # The newest day's P&L may be still to come.
    return test if test.days >= YEAR - 1 else test.model_copy(update={"zone": None})
