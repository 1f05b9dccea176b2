from datetime import date

from pydantic import Field

from quantail import Caveat
from quantail.base import example
from quantail.evolution.engine import Generation
from quantail.evolution.spec import EvolutionSpec, HeldOut
from quantail_service.jobs.schemas import Job
from quantail_service.portfolios.schemas import SeveralSeries
from quantail_service.series.schemas import Name


class EvolutionRequest(EvolutionSpec, SeveralSeries):
    """One series, or a list of two for a copula."""

    model_config = example(target="value_at_risk", series_name="sp500", level=0.99, generations=10)

    volume_name: Name | None = Field(None, description="A stored series of traded volume.")
    feature_names: tuple[Name, ...] = Field(
        (), max_length=20, description="Stored series that a formula may read, a day late."
    )


class EvolutionJob(Job):
    """`history` grows as it runs. The fields after it are set once it has succeeded."""

    request: EvolutionSpec
    history: tuple[Generation, ...] = ()
    formula: str | None = None
    verdict: str | None = None
    model_id: str | None = Field(None, description="Under /v1/models, or /v1/copulas for a copula.")
    training_days: int | None = None
    trained_until: date | None = None
    held_out: HeldOut | None = None
    warnings: tuple[Caveat, ...] = Field((), description="About the data.")
