from sqlalchemy import Text
from sqlalchemy.orm import Mapped, mapped_column

from quantail_service.storage.database import Document, Record, Table
from quantail_service.storage.provenance import FromSeries, revision_reference
from quantail_service.web.resources import Resource


class ModelRow(Record, FromSeries, Table):
    __tablename__ = "models"
    __table_args__ = (revision_reference(),)

    summary: Mapped[Document]
    fitted: Mapped[str] = mapped_column(Text, deferred=True)  # a FittedModel as JSON


MODELS = Resource("model", ModelRow, noted=["series_name"])
