from sqlalchemy.orm import Session

from quantail import FittedModel
from quantail.estimates import ModelSummary
from quantail_service.database import Database
from quantail_service.errors import NotFoundError
from quantail_service.models.schemas import StoredModel
from quantail_service.models.tables import ModelRow


def new_row(fitted: FittedModel, series_name: str | None, revision: int | None) -> ModelRow:
    return ModelRow(
        series_name=series_name,
        series_revision=revision,
        summary=ModelSummary.of(fitted).model_dump(mode="json"),
        fitted=fitted.model_dump_json(),
    )


def find(session: Session, model_id: str) -> ModelRow:
    row = session.get(ModelRow, model_id)
    if row is None:
        raise NotFoundError(
            "model_not_found", f"There is no model {model_id!r}. GET /v1/models lists them."
        )
    return row


def load(database: Database, model_id: str) -> tuple[ModelRow, FittedModel]:
    with database.reading() as session:
        row = find(session, model_id)
        document = row.fitted
    return row, FittedModel.model_validate_json(document)


def show(row: ModelRow) -> StoredModel:
    return StoredModel(
        **row.summary,
        id=row.id,
        created_at=row.created_at,
        package_version=row.package_version,
        series_name=row.series_name,
        revision=row.series_revision,
    )
