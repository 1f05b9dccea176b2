"""Stored models: saving one, loading it, and finding the data that came after it."""

from datetime import date

from quantail import FittedModel, InputError
from quantail.estimates.results import ModelSummary
from quantail_service.errors import ConflictError
from quantail_service.events import recording
from quantail_service.models.schemas import StoredModel
from quantail_service.models.tables import MODELS, ModelRow
from quantail_service.series import store as series_store
from quantail_service.series.store import ResolvedSeries
from quantail_service.series.tables import SERIES
from quantail_service.series.vectors import Span
from quantail_service.web.context import Context
from quantail_service.web.idempotency import Write
from quantail_service.web.paging import Page, Paging


def adding(
    fitted: FittedModel, series_name: str | None, revision: int | None, **news: str
) -> Write:
    """The function that stores it, with `news` in its event. It is serialised here, beforehand."""
    row = ModelRow(
        series_name=series_name,
        revision=revision,
        summary=ModelSummary.of(fitted).model_dump(mode="json"),
        fitted=fitted.model_dump_json(),
    )
    return lambda transaction: recording.add(transaction, MODELS, row, **news)


def load(context: Context, model_id: str) -> tuple[ModelRow, FittedModel]:
    row = MODELS.find(context, model_id, ModelRow.fitted)
    return row, FittedModel.model_validate_json(row.fitted)


def later_data(context: Context, row: ModelRow, as_of: date | None) -> ResolvedSeries:
    """The latest revision of a model's series; without dates, only what has been added to it."""
    if row.series_name is None:
        raise InputError("invalid_request", "This model has no stored series, so send one.")
    newest = SERIES.revision(context, row.series_name)
    known = SERIES.revision(context, row.series_name, row.revision)
    series = series_store.load(context, row.series_name, newest.revision, Span.on(as_of)).series
    if known.kind != newest.kind or (series.dates is None and newest.snapshot != known.snapshot):
        raise ConflictError("series_replaced", "The series was replaced. Fit a new model.")
    if series.dates is None:
        if newest.count == known.count:
            raise InputError("no_new_observations", "Nothing has been added to the series.")
        # A change needs the value before it.
        series = series.last(newest.count - known.count + series.has_levels)
    return ResolvedSeries(series, newest.series_name, newest.revision)


def read(context: Context, model_id: str) -> StoredModel:
    return _show(MODELS.find(context, model_id))


def page(context: Context, paging: Paging) -> Page[StoredModel]:
    return paging.page(context, MODELS.listed(context), _show)


def _show(row: ModelRow) -> StoredModel:
    return StoredModel(
        **row.summary,
        **row.provenance,
        series_name=row.series_name,
        revision=row.revision,
    )
