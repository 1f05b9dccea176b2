"""A backtest's daily forecasts as JSON and as CSV."""

import numpy as np
import pandas as pd

from quantail.backtesting.report import Backtest
from quantail.base import Array
from quantail_service.backtests.schemas import DailyForecasts, LevelForecasts, ModelForecasts


def as_json(done: Backtest, days: slice) -> DailyForecasts:
    def listed(figures: Array) -> list[float | None]:
        return [each if np.isfinite(each) else None for each in figures.tolist()]

    losses = done.losses[days]
    models = [
        ModelForecasts(
            model=result.model,
            levels=[
                LevelForecasts(
                    level=level,
                    value_at_risk=listed(done.value_at_risk[index, days, column]),
                    expected_shortfall=listed(done.expected_shortfall[index, days, column]),
                )
                for column, level in enumerate(done.levels)
            ],
        )
        for index, result in enumerate(done.report.results)
    ]
    return DailyForecasts(
        dates=None if losses.dates is None else losses.dates.tolist(),
        losses=losses.values.tolist(),
        models=models,
        total=len(done.losses),
    )


def as_csv(done: Backtest, days: slice) -> str:
    """A row for each model, day and level. No cell holds text from a user."""
    losses, quantiles = done.losses[days], done.value_at_risk[:, days]
    model, day, column = np.indices(quantiles.shape).reshape(3, -1)
    names = np.array([result.model.name for result in done.report.results])
    when = {"day": days.start + day} if losses.dates is None else {"date": losses.dates[day]}
    table = pd.DataFrame(
        {
            **when,
            "model": model,
            "model_name": names[model],
            "level": np.array(done.levels)[column],
            "loss": losses.values[day],
            "value_at_risk": quantiles.ravel(),
            "expected_shortfall": done.expected_shortfall[:, days].ravel(),
        }
    ).replace(np.inf, np.nan)
    breached = (table["loss"] > table["value_at_risk"]).astype("Int8")
    table["breach"] = breached.where(table["value_at_risk"].notna())
    return table.to_csv(index=False, lineterminator="\n")
