from datetime import datetime

from sqlalchemy import ForeignKey, Select, Text, select
from sqlalchemy.orm import Mapped, mapped_column

from quantail_service.series.tables import SeriesRow
from quantail_service.storage.database import Document, Table


class MonitorRow(Table):
    __tablename__ = "monitors"

    name: Mapped[str] = mapped_column(primary_key=True)
    series_name: Mapped[str] = mapped_column(ForeignKey(SeriesRow.name), index=True)
    spec: Mapped[Document]
    version: Mapped[str]  # new at every write, so that a slow refresh cannot undo a later one
    seen_revision: Mapped[int]
    failure: Mapped[Document | None]
    latest: Mapped[str] = mapped_column(Text)  # the last good figure as JSON, ready to serve
    memory: Mapped[str] = mapped_column(Text)  # a `Memory` as JSON


class FigureRow(Table):
    """Never changed once written. Edition 0 is the day's first figure; later ones restate it."""

    __tablename__ = "monitor_figures"

    monitor_name: Mapped[str] = mapped_column(
        ForeignKey(MonitorRow.name, ondelete="CASCADE"), primary_key=True
    )
    day: Mapped[int] = mapped_column(primary_key=True)  # since 1970, or a position if undated
    edition: Mapped[int] = mapped_column(primary_key=True)
    origin: Mapped[str]
    revision: Mapped[int]
    published_at: Mapped[datetime]
    fingerprint: Mapped[str]  # of the spec and of the losses that it was fitted to
    figure: Mapped[Document]


class SweepRow(Table):
    """One row. Only the first request since the last sweep began queues another."""

    __tablename__ = "monitor_sweep"

    id: Mapped[int] = mapped_column(primary_key=True)
    requests: Mapped[int]


def due_monitors() -> Select[str]:
    behind = SeriesRow.revision != MonitorRow.seen_revision
    return select(MonitorRow.name).join(SeriesRow).where(behind)
