from datetime import date, datetime

from sqlalchemy import JSON, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from quantail_service.storage.database import Document, Identified, Record, Table, now
from quantail_service.storage.provenance import FromSeries, revision_reference
from quantail_service.web.resources import Resource, Revised


class CopulaRow(Record, Table):
    __tablename__ = "copulas"

    sources: Mapped[Document]
    comparison: Mapped[Document]


class SourceRow(FromSeries, Table):
    """One of the several stored series that a copula or a job came from."""

    __tablename__ = "sources"
    __table_args__ = (revision_reference(), {"info": {"known_as": "copulas or evolutions"}})

    id: Mapped[int] = mapped_column(primary_key=True)
    copula_id: Mapped[str | None] = mapped_column(ForeignKey("copulas.id", ondelete="CASCADE"))
    job_id: Mapped[str | None] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"))


class PortfolioRow(Identified, Table):
    __tablename__ = "portfolios"

    name: Mapped[str] = mapped_column(primary_key=True)
    revision: Mapped[int]
    changes: Mapped[int]  # of its positions and of their series, which is what monitors follow
    changed_at: Mapped[datetime]


class PortfolioChangeRow(Table):
    """When a portfolio's `changes` reached each number, and so how long a monitor has waited."""

    __tablename__ = "portfolio_changes"

    portfolio_name: Mapped[str] = mapped_column(
        ForeignKey(PortfolioRow.name, ondelete="CASCADE"), primary_key=True
    )
    number: Mapped[int] = mapped_column(primary_key=True)
    changed_at: Mapped[datetime]


class PortfolioRevisionRow(Table):
    __tablename__ = "portfolio_revisions"

    portfolio_name: Mapped[str] = mapped_column(
        ForeignKey(PortfolioRow.name, ondelete="CASCADE"), primary_key=True
    )
    revision: Mapped[int] = mapped_column(primary_key=True)
    effective_date: Mapped[date | None]
    currency: Mapped[str | None]
    label: Mapped[str | None]
    count: Mapped[int]
    created_at: Mapped[datetime] = mapped_column(default=now)
    positions: Mapped[list[Document]] = mapped_column(JSON, deferred=True)
    valued_on: Mapped[date | None]  # the day of the positions' market values
    rate_names: Mapped[list[str]] = mapped_column(JSON)  # the series that their currencies found
    doubts: Mapped[list[Document]] = mapped_column(JSON)  # the warnings of its file
    unpriced: Mapped[str]
    coverage: Mapped[float | None]  # on that day
    kept: Mapped[Document]  # the fields of `Explanations`

    @property
    def name(self) -> str:
        return self.portfolio_name


class MemberRow(Table):
    """A series that some revision of a portfolio names."""

    __tablename__ = "portfolio_series"
    __table_args__ = ({"info": {"known_as": "portfolios"}},)

    portfolio_name: Mapped[str] = mapped_column(
        ForeignKey(PortfolioRow.name, ondelete="CASCADE"), primary_key=True
    )
    series_name: Mapped[str] = mapped_column(
        ForeignKey("series.name"), primary_key=True, index=True
    )


COPULAS = Resource("copula", CopulaRow, noted=["sources"])
PORTFOLIOS = Revised(
    "portfolio",
    PortfolioRow,
    PortfolioRevisionRow,
    missing="There is no portfolio {name!r}. PUT /v1/portfolios/{name} stores one.",
)
