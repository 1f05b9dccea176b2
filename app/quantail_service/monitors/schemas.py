from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel, Field

from quantail import Estimate, Model
from quantail.backtesting.regulatory import TrafficLight
from quantail.base import LARGEST_VALUE, Date, Levels, Result, Spec, example
from quantail.errors import Caveat, Failure
from quantail.estimates.money import Money
from quantail_service.series.schemas import Name, Window

Origin = Literal["published", "late", "backtest", "restated"]


class MonitorSpec(Spec):
    model_config = example(
        series_name="sp500", levels=[0.99], window=1000, limit=0.05, backfill_days=250
    )

    series_name: Name
    model: Model = Model()
    levels: Levels = Field((0.99,), description="The limit and the traffic light use the first.")
    window: Window | None = Field(None, description="By default every loss.")
    exposure: float | None = Field(None, gt=0, le=LARGEST_VALUE)
    limit: float | None = Field(
        None, ge=1 / LARGEST_VALUE, description="On VaR; in money if there is an exposure."
    )
    holidays: tuple[Date, ...] = Field((), max_length=5000, description="For the calendar filter.")
    backfill_days: int = Field(
        0, ge=0, le=5000, description="Fill a new monitor's history from a backtest."
    )


class Published(Estimate):
    """What is stored of the latest figure."""

    name: str
    series_name: str
    label: str | None
    revision: int
    published_at: datetime
    limit: float | None
    limit_use: float | None = Field(description="VaR over the limit: above 1 it is exceeded.")
    previous_value_at_risk: float | None = Field(
        description="The day before's, at the first level."
    )
    traffic_light: TrafficLight | None = Field(description="Null until a figure has an outcome.")


class Freshness(BaseModel):
    stale: bool = Field(description="The series has moved on, and the figure could not follow.")
    stale_reason: Failure | None
    refreshing: bool = Field(description="A refit on newer data is on its way.")


class Latest(Freshness, Published):
    pass


class DayRisk(Result):
    level: float
    value_at_risk: float
    expected_shortfall: float | None
    money: Money | None = None


class Figure(Result):
    """What is stored of each day's figure."""

    as_of: date | None
    risk: tuple[DayRisk, ...]
    limit_use: float | None
    model: Model
    warnings: tuple[Caveat, ...] = ()


class Edition(Figure):
    origin: Origin = Field(
        description="`late` came with several days at once, and `backtest` from before the monitor."
    )
    revision: int
    published_at: datetime


class Outcome(Result):
    """The next period's loss, in the series as it stands now."""

    date: date | None
    loss: float
    breached: tuple[bool, ...] = Field(description="For each level of `risk`.")


class HistoryDay(Edition):
    outcome: Outcome | None
    restated: tuple[Edition, ...] = Field(description="After corrections, oldest first.")
