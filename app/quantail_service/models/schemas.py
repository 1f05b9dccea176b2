from datetime import datetime

from pydantic import Field

from quantail import Estimate, Model
from quantail.base import Date, Spec, example
from quantail.estimates.results import ModelSummary
from quantail_service.series.schemas import SeriesData, WindowedSource


class ModelRequest(WindowedSource):
    model_config = example(series_name="sp500", window=1000, model={"preset": "pot"})

    model: Model = Model()


class RollRequest(Spec):
    model_config = example()

    series: SeriesData | None = Field(
        None,
        description="By default the latest revision of the model's own series. If it has dates, "
        "it must reach back to the model's last day.",
    )
    as_of: Date | None = None


class StoredModel(ModelSummary):
    id: str
    created_at: datetime
    package_version: str
    series_name: str | None
    revision: int | None


class EstimateReply(Estimate):
    """An estimate, and the stored data that it came from."""

    series_name: str | None
    revision: int | None
