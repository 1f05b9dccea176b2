"""Charts of forecasts against outcomes, of copulas, and of evolutions."""

from collections.abc import Sequence

import numpy as np

from quantail.backtesting.coverage import waiting_times
from quantail.backtesting.results import Backtest
from quantail.base import Array
from quantail.evolution.engine import Generation
from quantail.formatting import percent, tested_figure
from quantail.plotting.charts import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    Chart,
    Points,
    axis,
    chart,
    dots,
    line,
)
from quantail.plotting.units import Units

# The most days in a chart of losses against VaR: about 24 years. It is a judgement that keeps the
# chart's file small and its points apart.
MOST_DAYS = 6000


def backtest_charts(done: Backtest, model: int, column: int) -> list[Chart]:
    """Of the model and the level at these positions."""
    losses, dates, level = done.losses.values, done.losses.dates, done.levels[column]
    days = list(range(len(losses))) if dates is None else dates.astype(str).tolist()
    quantiles = done.value_at_risk[model, :, column]
    shortfalls = done.expected_shortfall[model, :, column]
    figure, units = (
        f"{percent(level)} {tested_figure(done.report.measure, done.report.horizon)}",
        Units.of(done.report),
    )
    return [
        against_outcomes(figure, units, days, losses, quantiles, shortfalls),
        waiting(losses, quantiles, level),
    ]


def against_outcomes(
    figure: str, units: Units, days: Points, losses: Array, quantiles: Array, shortfalls: Array
) -> Chart:
    when = np.array(days, object)[-MOST_DAYS:]
    losses, quantiles, shortfalls = (each[-MOST_DAYS:] for each in (losses, quantiles, shortfalls))
    breached = losses > quantiles
    cut = f" The latest {MOST_DAYS:,} days are shown." if len(days) > MOST_DAYS else ""
    return chart(
        f"Losses against {figure}",
        f"Each figure was made the day before its period began. A cross marks a breach.{cut}",
        [
            dots(units.loss, when.tolist(), _listed(losses), GREY, size=3.5),
            line("ES", when.tolist(), _listed(shortfalls), ORANGE, "dot"),
            line(figure, when.tolist(), _listed(quantiles), BLUE),
            dots(
                "Breach",
                when[breached].tolist(),
                _listed(losses[breached]),
                RED,
                symbol="x",
                size=9,
            ),
        ],
        axis("Date" if isinstance(days[0], str) else "Period"),
        units.axis(),
        is_wide=True,
    )


def waiting(losses: Array, quantiles: Array, level: float) -> Chart:
    waits = np.sort(waiting_times((losses > quantiles)[~np.isnan(quantiles)]))
    grid = np.linspace(0, waits[-1], 80)
    longer = 1 - np.arange(len(waits)) / len(waits)
    return chart(
        "Waiting times between breaches",
        "Points below the line at short waits mean that breaches come in clusters.",
        [
            dots("Observed", waits.tolist(), longer.tolist()),
            line("If independent", grid.tolist(), (level**grid).tolist()),
        ],
        axis("Wait (periods)"),
        axis("Share of waits at least this long", tickformat=".0%"),
    )


def copula_scatter(names: Sequence[str | None], ranks: list[list[float]]) -> Chart:
    across, up = (axis(f"Rank of the loss: {n or 'series'}", range=[0, 1]) for n in names[:2])
    return chart(
        "Copula scatter",
        "A crowd in the upper right corner means that large losses come together.",
        [dots("Day", ranks[0], ranks[1], BLUE, size=3, opacity=0.55)],
        across,
        up,
    )


def evolution_charts(history: Sequence[Generation]) -> list[Chart]:
    steps = [each.generation for each in history]

    def trace(name: str, field: str, colour: str, dash: str = "solid") -> dict[str, object]:
        return line(name, steps, [getattr(each, field) for each in history], colour, dash)

    fitness = [trace("Best", "best_fitness", BLUE)]
    if len(history) > 3:  # the first generations' medians are far off the scale
        medians = [each.median_fitness for each in history[2:]]
        fitness.append(line("Median", steps[2:], medians, ORANGE, "dash"))
    sizes = [trace("Best", "best_length", BLUE), trace("Mean", "mean_length", ORANGE, "dash")]
    across = axis("Generation")
    return [
        chart("Fitness by generation", "On the training days.", fitness, across, axis("Fitness")),
        chart(
            "Size by generation", "Larger trees overfit.", sizes, across, axis("Nodes in a tree")
        ),
    ]


def _listed(values: Array) -> list[float | None]:
    return [float(f"{each:.6g}") if np.isfinite(each) else None for each in values.tolist()]
