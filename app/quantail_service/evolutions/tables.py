from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from quantail_service.storage.database import Table


class OffspringRow(Table):
    """The model or copula that an evolution stored. It cannot be deleted before the evolution."""

    __tablename__ = "offspring"
    __table_args__ = ({"info": {"known_as": "evolutions"}},)

    job_id: Mapped[str] = mapped_column(ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
    model_id: Mapped[str | None] = mapped_column(ForeignKey("models.id"))
    copula_id: Mapped[str | None] = mapped_column(ForeignKey("copulas.id"))
