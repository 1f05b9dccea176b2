"""Stored validations."""

from quantail.backtesting.outside import OutsideValidation
from quantail_service.backtests.schemas import StoredValidation
from quantail_service.backtests.tables import VALIDATIONS, ValidationRow
from quantail_service.events import recording
from quantail_service.web.context import Context
from quantail_service.web.idempotency import Write
from quantail_service.web.paging import Page, Paging


def adding(result: OutsideValidation) -> Write:
    row = ValidationRow(result=result.model_dump(mode="json"))
    return lambda transaction: recording.add(transaction, VALIDATIONS, row)


def validation(context: Context, validation_id: str) -> StoredValidation:
    return _show(VALIDATIONS.find(context, validation_id))


def validations(context: Context, paging: Paging) -> Page[StoredValidation]:
    return paging.page(context, VALIDATIONS.listed(context), _show)


def _show(row: ValidationRow) -> StoredValidation:
    return StoredValidation(**row.result, **row.provenance)
