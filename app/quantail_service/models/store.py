"""Stored models: saving one, loading it, and finding the data that came after it."""

from quantail import FittedModel, InputError
from quantail.estimates.results import ModelSummary
from quantail_service.errors import ConflictError
from quantail_service.models.schemas import StoredModel
from quantail_service.models.tables import ModelRow
from quantail_service.series import store as series_store
from quantail_service.series.store import ResolvedSeries
from quantail_service.storage.database import Database
from quantail_service.web.paging import Page, Paging


def new_row(fitted: FittedModel, series_name: str | None, revision: int | None) -> ModelRow:
    return ModelRow(
        series_name=series_name,
        revision=revision,
        summary=ModelSummary.of(fitted).model_dump(mode="json"),
        fitted=fitted.model_dump_json(),
    )


def load(database: Database, model_id: str) -> tuple[ModelRow, FittedModel]:
    with database.reading() as session:
        row = ModelRow.find(session, model_id)
        document = row.fitted
    return row, FittedModel.model_validate_json(document)


def later_data(database: Database, row: ModelRow) -> ResolvedSeries:
    """The latest revision of a model's series; without dates, only what has been added to it."""
    if row.series_name is None:
        raise InputError("invalid_request", "This model has no stored series, so send one.")
    with database.reading() as session:
        newest = series_store.find(session, row.series_name)
        known = series_store.find(session, row.series_name, row.revision)
        series = series_store.load(session, row.series_name, newest.revision).series
    if known.kind != newest.kind or (series.dates is None and newest.snapshot != known.snapshot):
        raise ConflictError("series_replaced", "The series was replaced. Fit a new model.")
    if series.dates is None:
        if newest.count == known.count:
            raise InputError("no_new_observations", "Nothing has been added to the series.")
        # A change needs the value before it.
        series = series.last(newest.count - known.count + series.has_levels)
    return ResolvedSeries(series, newest.series_name, newest.revision)


def read(database: Database, model_id: str) -> StoredModel:
    with database.reading() as session:
        return _show(ModelRow.find(session, model_id))


def page(database: Database, paging: Paging) -> Page[StoredModel]:
    return paging.read(database, ModelRow.newest_first(), _show)


def _show(row: ModelRow) -> StoredModel:
    return StoredModel(
        **row.summary,
        **row.provenance,
        series_name=row.series_name,
        revision=row.revision,
    )
