"""Tying a stored result to the revision of the series that it came from."""

from sqlalchemy import ForeignKeyConstraint
from sqlalchemy.orm import Mapped, mapped_column


class FromSeries:
    """The revision that a stored result came from. It cannot be deleted while the result stands."""

    series_name: Mapped[str | None] = mapped_column(index=True)
    revision: Mapped[int | None] = mapped_column("series_revision")


def revision_reference() -> ForeignKeyConstraint:
    return ForeignKeyConstraint(
        ["series_name", "series_revision"],
        ["series_revisions.series_name", "series_revisions.revision"],
    )
