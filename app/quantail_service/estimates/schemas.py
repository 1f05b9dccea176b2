from pydantic import ConfigDict

from quantail import Estimate, Model
from quantail.questions import Question
from quantail_service.series.schemas import WindowedSource


class EstimateRequest(Question, WindowedSource):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "series_name": "sp500",
                    "window": 1000,
                    "model": {"preset": "pot"},
                    "levels": [0.99, 0.999],
                    "scenario_losses": [0.05],
                }
            ]
        }
    )

    model: Model = Model()


class EstimateReply(Estimate):
    """An estimate, and the stored data that it came from."""

    series_name: str | None
    revision: int | None
