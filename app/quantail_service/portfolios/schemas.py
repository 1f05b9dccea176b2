from datetime import datetime
from typing import Annotated

from pydantic import AliasChoices, Field

from quantail import InputError, Model
from quantail.base import Amount, example
from quantail.portfolio.copulas.comparison import Choice, CopulaComparison
from quantail.portfolio.risk import CopulaChoice, PortfolioQuestion
from quantail.volatility import VolatilitySpec
from quantail.volatility.none import NoVolatility
from quantail_service.series.schemas import Name, Period, SeriesData, SeriesSource
from quantail_service.web.dependencies import ID_PATTERN

MOST_SERIES = 100


class SeveralSeries(Period):
    series: SeriesData | Annotated[list[SeriesData], Field(max_length=MOST_SERIES)] | None = None
    series_name: Name | Annotated[list[Name], Field(max_length=MOST_SERIES)] | None = Field(
        None, validation_alias=AliasChoices("series_name", "series_names")
    )

    @property
    def sources(self) -> list[SeriesSource]:
        given = self.series or self.series_name
        if not given or (self.series and self.series_name):
            raise InputError("invalid_request", "Send either series or series_name.")
        return [
            SeriesSource(series_name=each) if isinstance(each, str) else SeriesSource(series=each)
            for each in (given if isinstance(given, list) else [given])
        ]


class CopulaRequest(SeveralSeries):
    model_config = example(series_name=["sp500", "nasdaq"], window=500, families=["gaussian", "t"])

    families: tuple[Choice, ...] | None = Field(None, max_length=8)
    volatility: VolatilitySpec = Field(
        NoVolatility(), description="Fit to this filter's residuals."
    )


class StoredCopula(CopulaComparison):
    id: str
    created_at: datetime
    package_version: str
    series_names: list[str | None]
    revisions: list[int | None]


class PositionRequest(SeriesSource):
    exposure: Amount = Field(
        description="A value for relative losses, else units. Short is negative."
    )
    model: Model | None = None


class PortfolioCopula(CopulaChoice):
    id: Annotated[str, Field(pattern=ID_PATTERN)] | None = Field(
        None,
        validation_alias=AliasChoices("id", "evolved", "model_id"),
        description="A stored or evolved copula, of the positions' distinct series in their order. "
        "Its best fit is used, unless a family is named.",
    )


class PortfolioRequest(PortfolioQuestion, Period):
    model_config = example(
        positions=[
            {"series_name": "sp500", "exposure": 1_000_000},
            {"series_name": "nasdaq", "exposure": -400_000},
        ],
        window=1000,
        copula={"family": "t"},
    )

    positions: list[PositionRequest] = Field(min_length=1, max_length=MOST_SERIES)
    model: Model = Model()
    copula: PortfolioCopula = PortfolioCopula()
