from typing import Annotated

from pydantic import Field

from quantail import Model
from quantail.base import example
from quantail.diagnostics.descriptive import DescriptionQuestion
from quantail.diagnostics.extremal_index import ExtremalIndexQuestion
from quantail.diagnostics.studies import Process, SimulationQuestion
from quantail.diagnostics.thresholds import ThresholdQuestion
from quantail.estimates.questions import Question
from quantail.models import Models
from quantail_service.series.schemas import WindowedSource
from quantail_service.web.dependencies import ID_PATTERN


class EstimateRequest(Question, WindowedSource):
    model_config = example(
        series_name="sp500",
        window=1000,
        model={"preset": "pot"},
        levels=[0.99, 0.999],
        scenario_losses=[0.05],
    )

    model: Model = Model()


class ComparisonRequest(Question, WindowedSource):
    model_config = example(
        series_name="sp500",
        models=[{"preset": "normal"}, {"preset": "pot"}],
        scenario_losses=[0.05],
    )

    models: Models


class ThresholdRequest(ThresholdQuestion, WindowedSource):
    model_config = example(series_name="sp500", window=1000)


class ExtremalIndexRequest(ExtremalIndexQuestion, WindowedSource):
    model_config = example(series_name="sp500", methods=["intervals"], exceedances=[100, 50])


class DescriptionRequest(DescriptionQuestion, WindowedSource):
    model_config = example(series_name="sp500")


class SimulationRequest(SimulationQuestion):
    model_config = example(process={"alpha": 0.5}, days=2520, paths=20, block_sizes=[63])

    model_id: Annotated[str, Field(pattern=ID_PATTERN)] | None = None
    process: Process | None = None
