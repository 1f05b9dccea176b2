from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from quantail_service.storage.database import Document, Record, Table
from quantail_service.storage.provenance import FromSeries, revision_reference


class CopulaRow(Record, Table):
    __tablename__ = "copulas"
    noun = "copula"

    sources: Mapped[Document]
    comparison: Mapped[Document]


class SourceRow(FromSeries, Table):
    """One of the several stored series that a copula or a job came from."""

    __tablename__ = "sources"
    __table_args__ = (revision_reference(), {"info": {"known_as": "copulas or evolutions"}})

    id: Mapped[int] = mapped_column(primary_key=True)
    copula_id: Mapped[str | None] = mapped_column(ForeignKey("copulas.id", ondelete="CASCADE"))
    job_id: Mapped[str | None] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"))
