"""Routes for testing forecasts that were made elsewhere."""

from typing import Annotated

from fastapi import APIRouter, Query

from quantail import validate
from quantail.backtesting.coverage import HISTORIES
from quantail.backtesting.outside import validate_file
from quantail_service.backtests import stored
from quantail_service.backtests.schemas import (
    StoredValidation,
    ValidationFileQuery,
    ValidationRequest,
)
from quantail_service.backtests.tables import VALIDATIONS
from quantail_service.events import recording
from quantail_service.web.computing import Compute
from quantail_service.web.dependencies import IdInPath, RequestContext
from quantail_service.web.idempotency import Idempotent, Write
from quantail_service.web.paging import Page, Paged
from quantail_service.web.uploads import AS_THE_BODY, File, work_of

ROW_BYTES = 30  # about
router = APIRouter(prefix="/validations", tags=["backtests"])


@router.post("", status_code=201)
def create_validation(
    body: ValidationRequest, context: RequestContext, compute: Compute, idempotency: Idempotent
) -> StoredValidation:
    """Test your own forecasts against the losses that followed. Both are positive for a loss."""

    def prepare() -> Write:
        work = HISTORIES * len(body.losses) * (1 + len(body.rivals or ()))
        result = compute(work, validate, **dict(body))
        return stored.adding(result)

    return stored.validation(context, idempotency.create("validations", prepare))


@router.post("/file", status_code=201, openapi_extra=AS_THE_BODY)
def create_validation_from_file(
    asked: Annotated[ValidationFileQuery, Query()],
    file: File,
    context: RequestContext,
    compute: Compute,
    idempotency: Idempotent,
) -> StoredValidation:
    """The same from a table with a row for each day: its P&L or loss, and the VaR made for it."""

    def prepare() -> Write:
        result = compute(work_of(file) * HISTORIES // ROW_BYTES, validate_file, file, asked, asked)
        return stored.adding(result)

    return stored.validation(context, idempotency.create("validations", prepare))


@router.get("")
def list_validations(context: RequestContext, paging: Paged) -> Page[StoredValidation]:
    """Newest first."""
    return stored.validations(context, paging)


@router.get("/{id}")
def get_validation(id: IdInPath, context: RequestContext) -> StoredValidation:
    return stored.validation(context, id)


@router.delete("/{id}", status_code=204)
def delete_validation(id: IdInPath, context: RequestContext) -> None:
    with context.writing() as transaction:
        recording.delete(transaction, VALIDATIONS, VALIDATIONS.lock(transaction, id))
