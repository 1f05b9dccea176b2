from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from quantail_service.web.problems import Problem


class Job(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str
    kind: Literal["backtest", "evolution"]
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: float = Field(description="From 0 to 1.")
    problem: Problem | None = Field(description="Why it failed.")
    created_at: datetime
    finished_at: datetime | None
    package_version: str
    series_name: str | None
    portfolio_name: str | None = None
    revision: int | None = Field(description="Of the series, or the portfolio's latest one tested.")
