from datetime import datetime
from functools import cache

from sqlalchemy import ForeignKey, Text
from sqlalchemy.orm import Mapped, mapped_column

from quantail_service.storage.database import Document, Record, Table
from quantail_service.storage.provenance import FromSeries, revision_reference
from quantail_service.web.resources import Resource

UNFINISHED = ("queued", "running")


class JobRow(Record, FromSeries, Table):
    __tablename__ = "jobs"
    __table_args__ = (revision_reference(),)

    portfolio_name: Mapped[str | None] = mapped_column(ForeignKey("portfolios.name"))
    asked_by: Mapped[Document | None]  # an `Actor`; null if queued before events were kept
    kind: Mapped[str]
    status: Mapped[str] = mapped_column(default="queued", index=True)
    progress: Mapped[float] = mapped_column(default=0.0)
    parts: Mapped[int]
    finished_at: Mapped[datetime | None]
    problem: Mapped[Document | None]
    request: Mapped[Document]
    result: Mapped[Document | None] = mapped_column(deferred=True)
    data: Mapped[str] = mapped_column(Text, deferred=True)  # the input's numbers, as JSON
    output: Mapped[bytes | None] = mapped_column(deferred=True)  # a checkpoint, then bulky results


class PartRow(Table):
    """A finished part, kept until its job ends."""

    __tablename__ = "job_parts"

    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    part: Mapped[int] = mapped_column(primary_key=True)
    output: Mapped[bytes] = mapped_column(deferred=True)


class WorkerRow(Table):
    __tablename__ = "workers"

    id: Mapped[str] = mapped_column(primary_key=True)
    threads: Mapped[int]
    heartbeat: Mapped[datetime]


JOBS = Resource("job", JobRow)  # of every kind


@cache
def jobs_of(kind: str) -> Resource[JobRow]:
    noted = ["series_name", "portfolio_name"]
    return Resource(kind, JobRow, only=JobRow.kind == kind, noted=noted)
