from datetime import date, datetime
from typing import Annotated, Literal, Self

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, model_validator

from quantail import InputError, Model
from quantail.base import Date, Spec, example
from quantail.errors import Caveat
from quantail.files.holdings.content import LeftOut
from quantail.files.options import DateOrder, Mark, Short
from quantail.portfolio.book import MOST_POSITIONS
from quantail.portfolio.books.rates import UsedRate
from quantail.portfolio.books.stress_tests import GroupBy, Stresses, StressTest
from quantail.portfolio.books.values import BookValue
from quantail.portfolio.copulas.comparison import Choice, CopulaComparison
from quantail.portfolio.drawing import MOST_SERIES, CopulaChoice
from quantail.portfolio.matching import Unpriced
from quantail.portfolio.naming import NamedPosition
from quantail.portfolio.results import PortfolioQuestion
from quantail.volatility import VolatilitySpec
from quantail.volatility.none import NoVolatility
from quantail_service.series.schemas import Name, Period, Revision, SeriesData, SeriesSource, Text
from quantail_service.web.conditions import etag
from quantail_service.web.dependencies import ID_PATTERN

UNPRICED = "What becomes of holdings without prices: refuse, leave_out or proxy:NAME."
ALWAYS = "As in an estimate. Every estimate, what-if and monitor of the book then has it."
KEPT = " Left out, a stored book keeps what it has."
DatedBy = Literal["request", "file", "latest_price", "start"]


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


class StoredPosition(NamedPosition):
    pass


class PositionRequest(StoredPosition):
    series: SeriesData | None = None
    revision: Revision | None = Field(None, description="Of the stored series; the latest if null.")
    model: Model | None = None

    @property
    def has_series(self) -> bool:
        return self.series is not None or self.series_name is not None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.series is not None and self.series_name is not None:
            raise InputError("invalid_request", "Send either series or series_name.")
        if self.series_name is None and self.revision is not None:
            raise InputError("invalid_request", "revision goes with series_name, not with series.")
        return self


class PortfolioData(Spec):
    model_config = example(
        currency="USD",
        positions=[
            {"series_name": "sp500", "quantity": 400, "tags": {"desk": "index"}},
            {"series_name": "nasdaq", "exposure": -400_000, "tags": {"desk": "hedges"}},
        ],
    )

    positions: list[StoredPosition] = Field(min_length=1, max_length=MOST_POSITIONS)
    currency: Text | None = None
    effective_date: Date | None = Field(
        None,
        description="They are held from this day's close. By default it is the day of the latest "
        "price. The earliest positions also stand for all days before them.",
    )
    label: Text | None = Field(None, description="A title for pages and reports.")
    unpriced: Unpriced | None = Field(None, description=UNPRICED + KEPT)
    group_by: GroupBy | None = Field(None, description=ALWAYS + KEPT)
    stresses: Stresses | None = Field(None, description=ALWAYS + KEPT)
    stressed: bool | None = Field(None, description=ALWAYS + KEPT)


class PortfolioFileQuery(Spec):
    currency: Text | None = None
    effective_date: Date | None = Field(None, description="By default the file's own date.")
    label: Text | None = None
    unpriced: Unpriced | None = Field(None, description=UNPRICED + KEPT)
    where: list[Short] = Field([], max_length=10, description="COLUMN:VALUE keeps matching rows.")
    column: Short | None = Field(None, description="The quantities' header.")
    date_column: Short | None = Field(None, description="That of the days on which they were held.")
    total_value: float | None = Field(None, description="For a file that has only weights.")
    sheet: Short | None = None
    date_order: DateOrder | None = None
    member: Short | None = None
    decimal: Mark | None = None
    delimiter: Literal[",", ";", "|", "tab", "space"] | None = None
    encoding: Short | None = None


class Receipt(BookValue):
    """How positions were taken in. The values are given if one states a value or a currency."""

    dated_by: DatedBy = Field(
        description="Where `effective_date` is from. `start` is a new book's null: all past days."
    )
    rates: tuple[UsedRate, ...] = ()
    market_value: float | None = Field(None, description="A file's total, as it states it.")
    left_out: list[LeftOut] = Field([], description="A file's rows that are no positions.")


class PortfolioInfo(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    name: str
    revision: int
    effective_date: date | None
    currency: str | None
    label: str | None
    count: int = Field(description="Of its positions.")
    created_at: datetime = Field(description="When this revision was stored.")
    valued_on: date | None = Field(None, description="The day of the positions' market values.")
    coverage: float | None = Field(1.0, description=BookValue.model_fields["coverage"].description)
    receipt: Receipt | None = Field(None, description="Only in the reply to a PUT.")
    warnings: list[Caveat] = Field([], description="Only in the reply to a PUT.")

    @property
    def etag(self) -> str:
        return etag(f"{self.revision} {self.created_at.timestamp()}")


class StoredPortfolio(PortfolioInfo):
    positions: list[StoredPosition]
    group_by: tuple[str, ...] = ()
    stresses: tuple[StressTest, ...] = ()
    stressed: bool = False
    unpriced: str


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
    )

    positions: (
        Annotated[list[PositionRequest], Field(min_length=1, max_length=MOST_POSITIONS)] | None
    ) = None
    portfolio_name: Name | None = Field(None, description="In place of positions.")
    revision: Revision | None = Field(
        None,
        description="Of the stored portfolio. By default the one held at the estimate's close.",
    )
    currency: Text | None = Field(None, description="Of positions that come with the request.")
    unpriced: Unpriced = Field("refuse", description="Of those positions, and of trades.")
    model: Model = Model()
    copula: PortfolioCopula | None = Field(None, description="By default the book model is used.")
    what_if: list[PositionRequest] = Field(
        default_factory=list, max_length=1000, description="Trades, whose joint effect is added."
    )

    @model_validator(mode="after")
    def _one_book(self) -> Self:
        if (self.positions is None) == (self.portfolio_name is None):
            raise InputError("invalid_request", "Send either positions or portfolio_name.")
        if self.currency if self.portfolio_name else self.revision:
            raise InputError(
                "invalid_request", "revision goes with portfolio_name, and currency with positions."
            )
        return self
