from datetime import date, datetime
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from quantail import InputError, Series
from quantail.base import Date, Spec, example
from quantail.errors import Caveat
from quantail.files.holdings.content import LeftOut
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.options import FileOptions, Reading
from quantail.portfolio.naming import NamedPosition
from quantail.series import Kind
from quantail.series.aliases import LONGEST_ALIAS, MOST_ALIASES
from quantail.series.currencies import PairName
from quantail.series.dates import as_days
from quantail.series.holidays import Calendar
from quantail.series.losses import Change
from quantail.series.stray_dates import require_in_line
from quantail_service.web.conditions import etag
from quantail_service.web.dependencies import NAME_PATTERN
from quantail_service.web.problems import Problem

MAX_OBSERVATIONS = 2_000_000
PLACE_OF_A_DATE = "dates.{index}"  # as other errors name an item of a list

Name = Annotated[str, Field(pattern=NAME_PATTERN)]
Text = Annotated[str, Field(max_length=200, pattern=r"^[^\x00-\x1f]*$")]
Revision = Annotated[int, Field(ge=1, lt=2**31)]
PeriodsPerYear = Annotated[float, Field(ge=0.001, le=1e8)]
Window = Annotated[int, Field(ge=2, le=MAX_OBSERVATIONS)]
# NaN passes here so that the core can refuse it by its date.
Values = Annotated[
    list[Annotated[float, Field(strict=True, allow_inf_nan=True)]],
    Field(max_length=MAX_OBSERVATIONS, fail_fast=True),
]
Dates = Annotated[list[Date], Field(max_length=MAX_OBSERVATIONS, fail_fast=True)]
Alias = Annotated[Text, Field(min_length=1, max_length=LONGEST_ALIAS, examples=["US0378331005"])]
Aliases = Annotated[list[Alias], Field(max_length=MOST_ALIASES)]

# What a stored series keeps when it is replaced by one that does not state it.
LASTING = frozenset({"pair", "aliases", "scenarios"})
OF_PAIR = "Of an exchange rate: the price of the first currency in the second."
OF_ALIASES = "Other names that holdings may use, such as an ISIN or a vendor's ticker."
OF_SCENARIOS = (
    "Marks `pnl` as a vector for today's contract. Each PUT holds from its last date, and "
    "corrects nothing before it."
)
KEPT = " Left out, a stored series keeps what it has."


class NewObservations(Spec):
    """Dated values are added, or replace all those of the same date. Undated ones go at the end."""

    model_config = example(dates=["2019-01-02"], values=[2510.03])

    values: Values
    dates: Dates | None = None


class ManyObservations(Spec):
    model_config = example(series={"sp500": {"dates": ["2019-01-02"], "values": [2510.03]}})

    series: dict[Name, NewObservations] = Field(min_length=1, max_length=5000)


class SeriesData(Spec):
    model_config = example(
        kind="prices",
        values=[6048.3, 6031.86, 6034.33],
        dates=["2010-01-04", "2010-01-05", "2010-01-06"],
        unit="EUR",
    )

    kind: Kind
    values: Values
    dates: Dates | None = Field(
        None, description="In any order. Only `losses`, such as claims, may share one."
    )
    change: Change | None = Field(
        None,
        description="For prices, `log` by default. For returns, `simple` (the default) or `log`.",
    )
    unit: Text | None = Field(
        None, description="Returns in `%` or `bp` are converted for figures in money."
    )
    label: Text | None = Field(None, description="A title for pages and reports.")
    periods_per_year: PeriodsPerYear | None = Field(
        None, description="By default the rate seen in the dates, or 250 without dates."
    )
    calendar: Calendar | None = Field(
        None, description="Its holidays, by a code of the `holidays` library."
    )
    pair: PairName | None = Field(None, description=OF_PAIR + KEPT)
    aliases: Aliases | None = Field(None, description=OF_ALIASES + KEPT)
    scenarios: bool | None = Field(None, description=OF_SCENARIOS + KEPT)

    @property
    def unstated(self) -> frozenset[str]:
        """Those of `LASTING`. A null clears the pair or the aliases, but ends no scenarios."""
        stated = self.model_fields_set - ({"scenarios"} if self.scenarios is None else set())
        return LASTING - stated

    def checked(self) -> Series:
        days = None if self.dates is None else as_days(self.dates)
        series = Series(
            self.values,
            self.kind,
            dates=days,
            change=self.change,
            unit=self.unit,
            periods_per_year=self.periods_per_year,
            calendar=self.calendar,
            pair=self.pair,
            aliases=self.aliases or (),
            scenarios=bool(self.scenarios),
        )
        if days is not None:
            require_in_line(days, self.kind, PLACE_OF_A_DATE)
        return series


class SeriesNames(Spec):
    """What is left out stays as it is, and null clears it."""

    model_config = example(aliases=["^GSPC", "SPX Index"], label="S&P 500")

    pair: PairName | None = Field(None, description=OF_PAIR)
    aliases: Aliases | None = Field(None, description=OF_ALIASES + " They replace those stored.")
    label: Text | None = None


class ManyNames(Spec):
    model_config = example(series={"sp500": {"aliases": ["^GSPC", "SPX Index"]}})

    series: dict[Name, SeriesNames] = Field(min_length=1, max_length=5000)


class SeriesSource(Spec):
    """A series sent with the request, or the name of a stored one."""

    series: SeriesData | None = None
    series_name: Name | None = None
    revision: Revision | None = Field(None, description="Of the stored series; the latest if null.")

    @property
    def sources(self) -> dict[str, object]:
        return {"series": self.series, "series_name": self.series_name}

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if sum(each is not None for each in self.sources.values()) != 1:
            raise InputError("invalid_request", f"Send either {' or '.join(self.sources)}.")
        if self.series is not None and self.revision is not None:
            raise InputError("invalid_request", "revision goes with series_name, not with series.")
        return self


class Period(Spec):
    as_of: Date | None = Field(None, description="The last date used.")
    window: Window | None = Field(None, description="How many of the latest losses are used.")


class WindowedSource(Period, SeriesSource):
    pass


class SeriesInfo(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    name: str
    revision: int
    kind: Kind
    change: Change | None
    unit: str | None
    label: str | None
    periods_per_year: float | None
    calendar: str | None = None
    pair: str | None = Field(None, description="Only if it was given, and not read from the name.")
    aliases: tuple[str, ...] = ()
    scenarios: bool = False
    count: int
    first_date: date | None
    last_date: date | None
    created_at: datetime = Field(description="When this revision was stored.")

    @property
    def etag(self) -> str:
        return etag(f"{self.revision} {self.created_at.timestamp()}")


class StoredSeries(SeriesInfo):
    warnings: list[Caveat] = Field([], description="Likely errors in the data.")


class ManyStored(BaseModel):
    series: list[StoredSeries]


class _Described(FileOptions):
    change: Change | None = None
    unit: Text | None = None
    label: Text | None = None
    periods_per_year: PeriodsPerYear | None = None
    calendar: Calendar | None = None
    pair: PairName | None = Field(None, description=OF_PAIR + KEPT)
    aliases: Aliases = Field([], description=OF_ALIASES + KEPT)
    scenarios: bool | None = Field(None, description=OF_SCENARIOS + KEPT)

    @property
    def unstated(self) -> frozenset[str]:
        """Those of `LASTING`."""
        return frozenset(name for name in LASTING if getattr(self, name) in (None, []))


class FileQuery(_Described):
    kind: Kind = "prices"


class PreviewQuery(_Described, HoldingsOptions):
    kind: Literal[Kind, "positions"] = "prices"

    def for_holdings(self) -> HoldingsOptions:
        return HoldingsOptions.parse(self.keywords(HoldingsOptions))

    def for_one_series(self) -> FileQuery:
        if self.total_value is not None:
            raise InputError("invalid_request", "total_value goes with kind=positions.")
        return FileQuery.parse(self.keywords(FileQuery))


class ManyFileQuery(FileQuery):
    name_column: Text | None = Field(None, description="In a long file: that of the names.")
    prefix: Annotated[str, Field(pattern=r"^[A-Za-z0-9^_][A-Za-z0-9^_.:=@+-]{0,39}$")] | None = (
        Field(None, description="Goes before each series' name.")
    )


class Preview(BaseModel):
    """How a file would be read. Nothing is stored."""

    refusal: Problem | None = Field(
        None, description="If it would be refused. The rest is then empty."
    )
    kind: Kind | None = None
    count: int = 0
    reading: Reading | None = None
    dates: list[date] | None = Field(None, description="Of the first few values and the last few.")
    values: list[float] = []
    positions: list[NamedPosition] = Field([], description="Of holdings, under their own names.")
    as_of: date | None = Field(None, description="The day of the holdings, if the file says.")
    currency: str | None = Field(None, description="That of their values, if the file says.")
    market_value: float | None = Field(
        None,
        description="Their total, cash included, as the file states them. Null if they are in "
        "several currencies.",
    )
    left_out: list[LeftOut] = Field([], description="The rows that are no holdings, and why.")
    warnings: list[Caveat] = []


class ImportedSeries(StoredSeries):
    reading: Reading = Field(description="How the file was read, and what was skipped.")


class ManyImported(BaseModel):
    series: list[ImportedSeries]
    warnings: list[Caveat] = Field(description="About the file as a whole.")


class Observations(BaseModel):
    dates: list[date] | None
    values: list[float]
    revision: int
    total: int
