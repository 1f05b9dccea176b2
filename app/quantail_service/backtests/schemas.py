from datetime import date, datetime
from typing import Annotated

from pydantic import BaseModel, Field

from quantail import Caveat, Model
from quantail.backtesting.outside import MOST_RIVALS, OutsideValidation, ValidationQuestion
from quantail.backtesting.plan import BacktestSpec
from quantail.backtesting.ranking import Ranking
from quantail.backtesting.results import ModelResult
from quantail.base import Date, example
from quantail.diagnostics.descriptive import Stress
from quantail.files.forecasts import ForecastOptions
from quantail.series.losses import Change, Measure
from quantail_service.jobs.schemas import Job
from quantail_service.series.schemas import MAX_OBSERVATIONS, Dates, Name, SeriesSource, Text

Forecasts = Annotated[
    list[Annotated[float, Field(strict=True)] | None],
    Field(max_length=MAX_OBSERVATIONS, fail_fast=True, description="Null where there was none."),
]


class BacktestRequest(BacktestSpec, SeriesSource):
    model_config = example(
        series_name="sp500",
        models=[{"preset": "garch-evt"}, {"preset": "historical"}],
        levels=[0.975, 0.99],
        window=1000,
        days=500,
    )

    portfolio_name: Name | None = Field(
        None,
        description="In place of a series. Each day has the positions held then, unless a "
        "`revision` is named.",
    )
    as_of: Date | None = Field(None, description="The last date tested.")

    @property
    def sources(self) -> dict[str, object]:
        return {**super().sources, "portfolio_name": self.portfolio_name}


class BacktestJob(Job):
    """The fields after `request` are set once it has succeeded."""

    request: BacktestSpec
    measure: Measure | None = None
    change: Change | None = None
    unit: str | None = None
    first_date: date | None = None
    last_date: date | None = None
    horizon: int | None = None
    results: tuple[ModelResult, ...] | None = None
    ranking: tuple[Ranking, ...] | None = None
    stressed: Stress | None = None
    warnings: tuple[Caveat, ...] = Field((), description="About the data.")


class LevelForecasts(BaseModel):
    level: float
    value_at_risk: list[float | None]
    expected_shortfall: list[float | None]


class ModelForecasts(BaseModel):
    model: Model
    levels: list[LevelForecasts]


class DailyForecasts(BaseModel):
    """Each period's loss, dated by its first day, and the forecasts made the day before."""

    dates: list[date] | None
    losses: list[float]
    models: list[ModelForecasts]
    total: int


class ValidationRequest(ValidationQuestion):
    model_config = example(losses=[0.4, -1.1, 2.9], value_at_risk=[2.3, 2.2, 2.4], level=0.99)

    losses: Forecasts
    value_at_risk: Forecasts
    expected_shortfall: Forecasts | None = None
    dates: Dates | None = Field(None, description="Of the losses, in any order.")
    forecast_dates: Dates | None = Field(None, description="That the forecasts are for, if others.")
    rivals: dict[Text, Forecasts] | None = Field(
        None, max_length=MOST_RIVALS, description="Other forecasts of VaR by name, to be ranked."
    )
    theoretical_losses: Forecasts | None = Field(
        None, description="The risk model's own P&L, set against `losses`. A loss is positive."
    )


class ValidationFileQuery(ValidationQuestion, ForecastOptions):
    pass


class StoredValidation(OutsideValidation):
    id: str
    created_at: datetime
    package_version: str
