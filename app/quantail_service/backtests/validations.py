"""Routes for testing forecasts that were made elsewhere."""

from fastapi import APIRouter

from quantail import validate
from quantail.backtesting.coverage import HISTORIES
from quantail_service.backtests.schemas import StoredValidation, ValidationRequest
from quantail_service.backtests.tables import ValidationRow
from quantail_service.storage.database import Database
from quantail_service.web.computing import Compute
from quantail_service.web.dependencies import Db, IdInPath
from quantail_service.web.idempotency import Idempotent, Write, adding
from quantail_service.web.paging import Page, Paged

router = APIRouter(prefix="/validations", tags=["backtests"])


@router.post("", status_code=201)
def create_validation(
    body: ValidationRequest, database: Db, compute: Compute, idempotency: Idempotent
) -> StoredValidation:
    """Test your own forecasts against the losses that followed. Both are positive for a loss."""

    def prepare() -> Write:
        work = HISTORIES * len(body.losses) * (1 + len(body.rivals or ()))
        result = compute(work, validate, **dict(body))
        return adding(ValidationRow(result=result.model_dump(mode="json")))

    return _read(database, idempotency.create("validations", prepare))


@router.get("")
def list_validations(database: Db, paging: Paged) -> Page[StoredValidation]:
    """Newest first."""
    return paging.read(database, ValidationRow.newest_first(), _show)


@router.get("/{id}")
def get_validation(id: IdInPath, database: Db) -> StoredValidation:
    return _read(database, id)


@router.delete("/{id}", status_code=204)
def delete_validation(id: IdInPath, database: Db) -> None:
    with database.writing() as session:
        session.delete(ValidationRow.find(session, id))


def _read(database: Database, validation_id: str) -> StoredValidation:
    with database.reading() as session:
        return _show(ValidationRow.find(session, validation_id))


def _show(row: ValidationRow) -> StoredValidation:
    return StoredValidation(**row.result, **row.provenance)
