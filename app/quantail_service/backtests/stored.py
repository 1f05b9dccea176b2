"""Reading stored validations."""

from quantail_service.backtests.schemas import StoredValidation
from quantail_service.backtests.tables import ValidationRow
from quantail_service.storage.database import Database
from quantail_service.web.paging import Page, Paging


def validation(database: Database, validation_id: str) -> StoredValidation:
    with database.reading() as session:
        return _show(ValidationRow.find(session, validation_id))


def validations(database: Database, paging: Paging) -> Page[StoredValidation]:
    return paging.read(database, ValidationRow.newest_first(), _show)


def _show(row: ValidationRow) -> StoredValidation:
    return StoredValidation(**row.result, **row.provenance)
