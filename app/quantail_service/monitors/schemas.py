from datetime import date, datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, model_validator

from quantail import Estimate, InputError, Model
from quantail.backtesting.attribution import AttributionTest
from quantail.backtesting.regulatory import TrafficLight
from quantail.base import LARGEST_VALUE, Amount, Exposure, Levels, Result, Spec, example
from quantail.errors import Caveat, Failure
from quantail.estimates.known_flows import KnownFlows
from quantail.estimates.money import Money
from quantail.estimates.questions import USUAL_PATHS, Holidays, Horizon, Paths, Question
from quantail.estimates.results import Buffer, Peak
from quantail.portfolio.books.rates import UsedRate
from quantail.portfolio.books.stress_tests import StressResult
from quantail.portfolio.books.values import BookValue
from quantail.portfolio.books.worst_year import StressedPeriod
from quantail.portfolio.results import Group
from quantail_service.series.schemas import Name, Window

Origin = Literal["published", "late", "backtest", "restated"]
ChangeKind = Literal[
    "created",
    "spec_changed",
    "data_corrected",
    "positions_changed",
    "series_shifted",
    "series_replaced",
    "days_skipped",
    "failed",
    "recovered",
]
Era = Annotated[
    int,
    Field(
        description="A new one begins with an unlike series, as in other units, or a new horizon. "
        "A figure is judged only by an outcome of its own era."
    ),
]
PositionsRevision = Annotated[
    int | None,
    Field(
        description="Of a portfolio: the one held at the day's close. A figure is judged only by "
        "the outcome of its own positions."
    ),
]
PackageVersion = Annotated[
    str | None, Field(description="Of the Quantail that made the figure; null before 0.3.0.")
]


class MonitorSpec(Spec):
    model_config = example(
        series_name="sp500", levels=[0.99], window=1000, limit=0.05, backfill_days=250
    )

    series_name: Name | None = None
    portfolio_name: Name | None = Field(None, description="In place of a series.")
    actual_series_name: Name | None = Field(
        None, description="The P&L that the desk reports, which is judged beside our own."
    )
    model: Model = Model()
    levels: Levels = Field((0.99,), description="The limit and the traffic light use the first.")
    window: Window | None = Field(None, description="By default every loss.")
    exposure: Exposure | None = Field(None, description="Below zero for a short position.")
    limit: float | None = Field(
        None,
        ge=1 / LARGEST_VALUE,
        description="On VaR, or on LaR's peak; in money if there is an exposure.",
    )
    holidays: Holidays = ()
    backfill_days: int = Field(
        0, ge=0, le=5000, description="Fill a new monitor's history from a backtest."
    )
    max_age_days: int | None = Field(
        None,
        ge=0,
        le=100_000,
        description="Older data are overdue. By default three of the series' periods.",
    )

    horizon: Horizon = 1
    paths: Paths = USUAL_PATHS
    buffer: Amount | None = Field(None, description="Adds the chance that it runs out.")
    known_flows: KnownFlows = ()
    by_day: bool = Field(False, description="Adds the `outlook` to the latest figure.")

    @model_validator(mode="after")
    def _one_subject(self) -> Self:
        if (self.series_name is None) == (self.portfolio_name is None):
            raise InputError("invalid_request", "Send either series_name or portfolio_name.")
        if self.portfolio_name and (
            self.exposure or self.buffer is not None or self.known_flows or self.by_day
        ):
            raise InputError(
                "invalid_request", "exposure, buffer, known_flows and by_day are for a series."
            )
        return self

    @property
    def question(self) -> Question:
        """What each day's figure answers."""
        shared = type(self).model_fields.keys() & Question.model_fields.keys()
        return Question.parse({name: getattr(self, name) for name in shared})

    @property
    def is_short(self) -> bool:
        return self.exposure is not None and self.exposure < 0


class Attribution(Result):
    """The change of a portfolio's VaR at the first level since the day before. Its parts add up."""

    change: float
    from_markets: float = Field(description="Had the positions of the day before been kept.")
    from_positions: float


class AgainstActuals(Result):
    """The breaches of the monitor's own outcomes and of the desk's P&L, counted apart."""

    series_name: str
    hypothetical: TrafficLight | None = Field(description="Of the monitor's own outcomes.")
    actual: TrafficLight | None = Field(description="Null until the desk has reported a day.")
    attribution_test: AttributionTest | None = Field(
        description="Of the monitor's own outcomes against the desk's. It has a zone after a year."
    )


class BookReport(BookValue):
    """Of a portfolio, as its estimate has them. The groups and stresses are those that it keeps."""

    coverage: float | None = Field(None, description=BookValue.model_fields["coverage"].description)
    rates: tuple[UsedRate, ...] = ()
    groups: tuple[Group, ...] = ()
    stresses: tuple[StressResult, ...] = ()
    stressed: StressedPeriod | None = None


class Published(BookReport, Estimate):
    """What is stored of the latest figure."""

    name: str
    series_name: str | None
    portfolio_name: str | None = None
    label: str | None
    revision: int
    attribution: Attribution | None = None
    published_at: datetime
    package_version: PackageVersion = None
    limit: float | None
    limit_use: float | None = Field(description="VaR over the limit: above 1 it is exceeded.")
    previous_value_at_risk: float | None = Field(
        description="The day before's, at the first level. For LaR it is the peak."
    )
    traffic_light: TrafficLight | None = Field(
        description="Null until a figure has an outcome. With `actuals`, by the greater count."
    )
    actuals: AgainstActuals | None = Field(None, description="With an `actual_series_name`.")


class Freshness(BaseModel):
    stale: bool = Field(description="The series has moved on, and the figure could not follow.")
    stale_reason: Failure | None
    refreshing: bool = Field(description="A refit on newer data is on its way.")
    data_overdue: bool = Field(description="The newest observation is older than expected.")


class Latest(Freshness, Published):
    pass


class DayRisk(Result):
    level: float
    value_at_risk: float
    expected_shortfall: float | None
    money: Money | None = None
    peak: Peak | None = Field(None, description="For LaR over a horizon. It is what is judged.")

    @property
    def tested(self) -> "Peak | DayRisk":
        return self.peak or self


class Figure(Result):
    """What is stored of each day's figure."""

    as_of: date | None
    risk: tuple[DayRisk, ...] = Field(description="Empty where the fit failed.")
    horizon: int = 1
    buffer: Buffer | None = None
    attribution: Attribution | None = None
    coverage: float | None = Field(None, description="Of a portfolio, as in its estimate.")
    limit: float | None = None
    limit_use: float | None
    model: Model
    warnings: tuple[Caveat, ...] = ()
    failure: Failure | None = None
    missing_levels: tuple[float, ...] = Field((), description="Those that the failure cost.")
    cause: str | None = Field(None, description="Why the day was restated.")
    package_version: PackageVersion = None


class Edition(Figure):
    origin: Origin = Field(
        description="`late` came with several days at once, and `backtest` from before the monitor."
    )
    revision: int
    published_at: datetime
    era: Era
    positions_revision: PositionsRevision = None


class Outcome(Result):
    """The horizon's loss, or for LaR its peak, as last recorded. It is dated by its last day."""

    date: date | None
    loss: float
    breached: tuple[bool, ...] = Field(description="For each level of `risk`.")


class OutcomeEdition(Result):
    date: date | None
    loss: float | None = Field(description="Null where the observation was taken away again.")
    horizon: int
    revision: int
    recorded_at: datetime
    era: Era
    positions_revision: PositionsRevision = None


class ActualEdition(Result):
    """The loss that the desk reported for the same days as the outcome, in money."""

    date: date
    loss: float | None = Field(description="Null where it is missing, which counts as a breach.")
    series_name: str
    revision: int = Field(description="Of that series.")
    recorded_at: datetime


class Verdict(Result):
    """A day's first figure at one level, against its outcome. The traffic light counts these."""

    level: float
    value_at_risk: float | None = Field(description="Null where no fit gave one.")
    expected_shortfall: float | None
    breached: bool = Field(description="Also true for want of a figure.")
    actual_breached: bool | None = Field(
        None, description="The same for the day's `actual`, if it has one."
    )


class HistoryDay(Edition):
    outcome: Outcome | None
    restated: tuple[Edition, ...] = Field(description="After corrections, oldest first.")
    outcome_editions: tuple[OutcomeEdition, ...] = Field(description="Oldest first.")
    verdicts: tuple[Verdict, ...] = Field(description="For each level monitored on that day.")
    actual: ActualEdition | None = Field(None, description="Of the present `actual_series_name`.")
    actual_editions: tuple[ActualEdition, ...] = Field((), description="Oldest first.")


class Change(Result):
    kind: ChangeKind
    detail: str
    revision: int = Field(description="Of the series or the portfolio.")
    recorded_at: datetime
    before: dict[str, Any] | None = Field(description="The fields of the spec that changed.")
    after: dict[str, Any] | None
