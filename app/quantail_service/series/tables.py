from datetime import date, datetime

import numpy as np
from sqlalchemy import JSON, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from quantail_service.storage.database import Identified, Table, now
from quantail_service.web.resources import Revised

DAY, NUMBER = np.dtype("<M8[D]"), np.dtype("<f8")


class SeriesRow(Identified, Table):
    __tablename__ = "series"

    name: Mapped[str] = mapped_column(primary_key=True)
    revision: Mapped[int]
    snapshot: Mapped[int]  # the latest revision that holds every observation
    read_from: Mapped[int]  # that one, or the later one that has a `CopyRow`


class RevisionRow(Table):
    """A snapshot holds every observation. Any other revision holds the new and corrected ones."""

    __tablename__ = "series_revisions"

    series_name: Mapped[str] = mapped_column(
        ForeignKey(SeriesRow.name, ondelete="CASCADE"), primary_key=True
    )
    revision: Mapped[int] = mapped_column(primary_key=True)
    snapshot: Mapped[int]
    kind: Mapped[str]
    change: Mapped[str | None]
    unit: Mapped[str | None]
    label: Mapped[str | None]
    periods_per_year: Mapped[float | None]
    calendar: Mapped[str | None]
    pair: Mapped[str | None]
    aliases: Mapped[list[str]] = mapped_column(JSON)
    scenarios: Mapped[bool]
    count: Mapped[int]
    first_date: Mapped[date | None]
    last_date: Mapped[date | None]
    created_at: Mapped[datetime] = mapped_column(default=now)
    # Little-endian arrays: 64-bit days since 1970, and 64-bit floats.
    packed_dates: Mapped[bytes | None] = mapped_column(deferred=True)
    packed_values: Mapped[bytes] = mapped_column(deferred=True)

    @property
    def name(self) -> str:
        return self.series_name


class CopyRow(Table):
    """All of one recent revision, so that reading need not go back to the snapshot."""

    __tablename__ = "series_copies"

    series_name: Mapped[str] = mapped_column(
        ForeignKey(SeriesRow.name, ondelete="CASCADE"), primary_key=True
    )
    revision: Mapped[int]
    packed_dates: Mapped[bytes | None]
    packed_values: Mapped[bytes]


class VectorRow(Table):
    """A vector of scenarios, which the revisions from `revision` on have, until `ended_by`."""

    __tablename__ = "series_vectors"

    series_name: Mapped[str] = mapped_column(
        ForeignKey(SeriesRow.name, ondelete="CASCADE"), primary_key=True
    )
    last_date: Mapped[date] = mapped_column(primary_key=True)
    revision: Mapped[int] = mapped_column(primary_key=True)
    ended_by: Mapped[int | None]
    packed_dates: Mapped[bytes]
    packed_values: Mapped[bytes]


SERIES = Revised(
    "series",
    SeriesRow,
    RevisionRow,
    missing="There is no series {name!r}. PUT /v1/series/{name} stores one.",
)
