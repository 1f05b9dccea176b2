from sqlalchemy.orm import Mapped

from quantail_service.storage.database import Document, Record, Table


class ValidationRow(Record, Table):
    __tablename__ = "validations"
    noun = "validation"

    result: Mapped[Document]
