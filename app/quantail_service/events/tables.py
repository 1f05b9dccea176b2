from datetime import datetime

from sqlalchemy import BigInteger, Integer
from sqlalchemy.orm import Mapped, mapped_column

from quantail_service.storage.database import Document, Table, now


class EventRow(Table):
    """Never changed once written. It has no foreign key, so it outlives what it tells of.

    An id is never used twice, and is drawn in its transaction's last statement, when every lock is
    held. So one resource's events have ids in the order in which they happened. On SQLite all
    events do. On Postgres two resources' events can become visible out of order, but only while
    their transactions commit: `LOCK TABLE events IN SHARE MODE` waits for those, and after it no
    event can appear below the highest id.
    """

    __tablename__ = "events"
    __table_args__ = ({"sqlite_autoincrement": True},)

    id: Mapped[int] = mapped_column(BigInteger().with_variant(Integer, "sqlite"), primary_key=True)
    type: Mapped[str]  # the resource's kind and what happened to it, as in `series.updated`
    at: Mapped[datetime] = mapped_column(default=now)
    actor_kind: Mapped[str]
    actor: Mapped[str | None]  # the API key's name
    job_id: Mapped[str | None]  # of the job that acted for the actor
    resource_kind: Mapped[str]
    resource_name: Mapped[str]  # or its id
    revision: Mapped[int | None]  # its own, or that of the series or portfolio that it rests on
    data: Mapped[Document]
