"""What a finished backtest returns: a report of its tests, and each day's forecasts."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field

from quantail.backtesting.ranking import Ranking
from quantail.backtesting.validation import Validation
from quantail.base import Array, Result
from quantail.diagnostics.descriptive import Stress
from quantail.errors import Caveat, Failure
from quantail.formatting import Row, Tabular, attributed, distinct, tested_figure
from quantail.models import Model
from quantail.series.losses import Change, Losses, Measure


class ModelResult(Result):
    model: Model = Field(description="As resolved for the last window.")
    failed_fits: int = Field(description="Their days keep the last good parameters.")
    levels: tuple[Validation, ...]
    warnings: tuple[Caveat, ...]
    error: Failure | None = Field(description="Set where no window could be fitted.")


class BacktestReport(Tabular, Result):
    measure: Measure
    change: Change | None
    unit: str | None
    first_date: date | None
    last_date: date | None
    horizon: int = 1
    results: tuple[ModelResult, ...]
    ranking: tuple[Ranking, ...]
    stressed: Stress | None
    warnings: tuple[Caveat, ...] = Field((), description="About the data.")

    @property
    def model_names(self) -> list[str]:
        return distinct([result.model.name for result in self.results])

    frame_index: ClassVar[tuple[str, ...]] = ("model", "level")

    def _title(self) -> str:
        span = f", {self.first_date} to {self.last_date}" if self.first_date else ""
        return f"Backtest of {tested_figure(self.measure, self.horizon)}{span}"

    def _rows(self) -> Iterator[Row]:
        for name, result in zip(self.model_names, self.results, strict=True):
            for row in result.levels:
                yield {
                    "model": name,
                    "level": row.level,
                    "days": row.days,
                    "breaches": row.breaches,
                    "expected": row.expected_breaches,
                    "kupiec_p_value": row.tests.kupiec.p_value,
                    "quantile_loss": row.quantile_loss,
                    "light": row.traffic_light.zone,
                }

    def _notes(self) -> Iterator[str]:
        for name, result in zip(self.model_names, self.results, strict=True):
            if result.error:
                yield f"{name} failed ({result.error.code}): {result.error.detail}"

    def _caveats(self) -> Iterator[Caveat]:
        yield from self.warnings
        yield from (each for ranking in self.ranking for each in ranking.warnings)
        for name, result in zip(self.model_names, self.results, strict=True):
            yield from attributed(name, result.warnings)
            for row in result.levels:
                yield from attributed(name, row.warnings)


@dataclass(frozen=True, repr=False)
class Backtest:
    """A backtest's report, with the losses and the forecasts that it was made from.

    Attributes:
        report: The tests, scores and ranking of each model at each level.
        losses: The loss of each day that was tested, or of each period over a horizon.
        value_at_risk, expected_shortfall: The forecasts, in the losses' unit, with NaN where a day
            has none. Shape (models, days, levels).
    """

    report: BacktestReport
    losses: Losses
    value_at_risk: Array
    expected_shortfall: Array

    @property
    def levels(self) -> tuple[float, ...]:
        """The confidence levels, in the order of the forecasts' last axis."""
        return tuple(each.level for each in self.report.ranking)

    def to_frame(self, days: slice = slice(None)) -> pd.DataFrame:
        """A row for each model, day and level. `report.to_frame()` has the printed summary."""
        losses, quantiles = self.losses[days], self.value_at_risk[:, days]
        model, day, column = np.indices(quantiles.shape).reshape(3, -1)
        names = np.array([result.model.name for result in self.report.results])
        when: Row = {"day": np.arange(len(self.losses))[days][day]}
        if losses.dates is not None:
            when = {"date": losses.dates[day]}
        table = pd.DataFrame(
            {
                **when,
                "model": model,
                "model_name": names[model],
                "level": np.array(self.levels)[column],
                "loss": losses.values[day],
                "value_at_risk": quantiles.ravel(),
                "expected_shortfall": self.expected_shortfall[:, days].ravel(),
            }
        ).replace(np.inf, np.nan)
        breached = (table["loss"] > table["value_at_risk"]).astype("Int8")
        return table.assign(breach=breached.where(table["value_at_risk"].notna()))

    def __repr__(self) -> str:
        return repr(self.report)
