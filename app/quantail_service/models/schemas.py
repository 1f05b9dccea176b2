from datetime import datetime

from quantail import Model
from quantail.base import example
from quantail.estimates import ModelSummary
from quantail_service.series.schemas import WindowedSource


class ModelRequest(WindowedSource):
    model_config = example(series_name="sp500", window=1000, model={"preset": "pot"})

    model: Model = Model()


class StoredModel(ModelSummary):
    id: str
    created_at: datetime
    package_version: str
    series_name: str | None
    revision: int | None
