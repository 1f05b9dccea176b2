from datetime import date, datetime
from typing import Any

from sqlalchemy import JSON, ForeignKey, Select, Text, func, select
from sqlalchemy.orm import Mapped, aliased, mapped_column

from quantail_service.portfolios.tables import PortfolioRow
from quantail_service.series.tables import SeriesRow
from quantail_service.storage.database import Document, Table
from quantail_service.web.context import Context
from quantail_service.web.resources import Resource


class MonitorRow(Table):
    """The spec, what /latest serves, and a `Bookmark`. History is in the four tables below."""

    __tablename__ = "monitors"

    name: Mapped[str] = mapped_column(primary_key=True)
    series_name: Mapped[str | None] = mapped_column(ForeignKey(SeriesRow.name), index=True)
    portfolio_name: Mapped[str | None] = mapped_column(ForeignKey(PortfolioRow.name), index=True)
    spec: Mapped[Document]
    version: Mapped[str]  # new at every write, so that a slow refresh cannot undo a later one
    seen_revision: Mapped[int]  # the last tried, even if that failed; or a portfolio's `changes`
    failure: Mapped[Document | None]
    latest: Mapped[str] = mapped_column(Text)  # the last good figure as JSON, ready to serve
    overdue_from: Mapped[date | None]
    recorded_revision: Mapped[int]
    recorded_day: Mapped[int]
    recorded_digest: Mapped[str]
    first_day: Mapped[int]
    open_from: Mapped[int]
    day_offset: Mapped[int]
    era: Mapped[int]
    past_eras: Mapped[list[Any]] = mapped_column(JSON)

    @property
    def revision(self) -> int:
        """Of its series or portfolio, since it has none of its own."""
        return self.recorded_revision


class CovariateRow(Table):
    """A formula's covariate or the actual P&L, as the last refresh found it; null if it was gone.

    It has no foreign key to the series, which may be deleted and stored again.
    """

    __tablename__ = "monitor_covariates"

    monitor_name: Mapped[str] = mapped_column(
        ForeignKey(MonitorRow.name, ondelete="CASCADE"), primary_key=True
    )
    series_name: Mapped[str] = mapped_column(primary_key=True, index=True)
    identity: Mapped[str | None]
    revision: Mapped[int | None]


class _OfADay:
    """Never changed once written. Edition 0 is a day's first; later ones restate it."""

    monitor_name: Mapped[str] = mapped_column(
        ForeignKey("monitors.name", ondelete="CASCADE"), primary_key=True, sort_order=-3
    )
    day: Mapped[int] = mapped_column(primary_key=True, sort_order=-2)  # as in a `Timeline`
    edition: Mapped[int] = mapped_column(primary_key=True, sort_order=-1)
    revision: Mapped[int]
    era: Mapped[int]
    positions_revision: Mapped[int | None]  # of a portfolio


class FigureRow(_OfADay, Table):
    __tablename__ = "monitor_figures"

    origin: Mapped[str]
    published_at: Mapped[datetime]
    fingerprint: Mapped[str]  # its first word is of the losses that it was fitted to
    figure: Mapped[Document]
    quantiles: Mapped[bytes]  # the figure's levels and VaRs, which are far quicker to read alone


class OutcomeRow(_OfADay, Table):
    __tablename__ = "monitor_outcomes"

    recorded_at: Mapped[datetime]
    loss_date: Mapped[date | None]
    loss: Mapped[float | None]
    horizon: Mapped[int]


class ActualRow(Table):
    """Never changed once written. It has no foreign key to the series, which may be deleted."""

    __tablename__ = "monitor_actuals"

    monitor_name: Mapped[str] = mapped_column(
        ForeignKey(MonitorRow.name, ondelete="CASCADE"), primary_key=True
    )
    day: Mapped[int] = mapped_column(primary_key=True)
    edition: Mapped[int] = mapped_column(primary_key=True)
    series_name: Mapped[str]
    revision: Mapped[int]
    recorded_at: Mapped[datetime]
    loss_date: Mapped[date]
    loss: Mapped[float | None]


class ChangeRow(Table):
    __tablename__ = "monitor_changes"

    id: Mapped[int] = mapped_column(primary_key=True)
    monitor_name: Mapped[str] = mapped_column(
        ForeignKey(MonitorRow.name, ondelete="CASCADE"), index=True
    )
    change: Mapped[Document]


class SweepRow(Table):
    """One row. Only the first request since the last sweep began queues another."""

    __tablename__ = "monitor_sweep"

    id: Mapped[int] = mapped_column(primary_key=True)
    requests: Mapped[int]


MONITORS = Resource("monitor", MonitorRow)
SOURCE_STATE = func.coalesce(SeriesRow.revision, PortfolioRow.changes)
COVARIATE = aliased(SeriesRow)
# A subquery: those of a monitor's covariates that are no longer as it saw them.
MOVED_COVARIATES = (
    select(CovariateRow.series_name)
    .outerjoin(COVARIATE, COVARIATE.name == CovariateRow.series_name)
    .where(
        CovariateRow.monitor_name == MonitorRow.name,
        CovariateRow.identity.is_distinct_from(COVARIATE.identity)
        | CovariateRow.revision.is_distinct_from(COVARIATE.revision),
    )
    .correlate(MonitorRow)
)


def due_monitors(context: Context) -> Select[str]:
    behind = (MonitorRow.seen_revision != SOURCE_STATE) | MOVED_COVARIATES.exists()
    upgraded = (MonitorRow.recorded_digest == "") & MonitorRow.failure.is_(None)
    query = (
        select(MonitorRow.name)
        .outerjoin(SeriesRow, SeriesRow.name == MonitorRow.series_name)
        .outerjoin(PortfolioRow, PortfolioRow.name == MonitorRow.portfolio_name)
    )
    return MONITORS.scoped(context, query).where(behind | upgraded)
