"""A backtest's daily forecasts as JSON and as CSV."""

import numpy as np

from quantail.backtesting.results import Backtest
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
    """No cell holds text from a user."""
    return done.to_frame(days).to_csv(index=False, lineterminator="\n")
