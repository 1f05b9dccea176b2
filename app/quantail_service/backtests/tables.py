from sqlalchemy.orm import Mapped

from quantail_service.storage.database import Document, Record, Table
from quantail_service.web.resources import Resource


class ValidationRow(Record, Table):
    __tablename__ = "validations"

    result: Mapped[Document]


VALIDATIONS = Resource("validation", ValidationRow)
