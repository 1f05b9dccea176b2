"""The plots by which a tail fit is judged."""

from collections.abc import Iterator

from quantail.diagnostics.report import Diagnostics
from quantail.estimates.results import ModelSummary
from quantail.formatting import percent
from quantail.plotting.charts import (
    GREY,
    ORANGE,
    Chart,
    axis,
    band,
    bars,
    chart,
    dots,
    line,
)
from quantail.plotting.units import RESIDUALS, Units


def model_charts(summary: ModelSummary, found: Diagnostics, level: float) -> list[Chart]:
    units = Units.of(summary)
    fitted_units = RESIDUALS if summary.fit.volatility else units
    figure = f"{percent(level)} {summary.measure}"
    threshold = getattr(summary.fit.tail, "threshold", None)
    return [
        *_volatility(found, units),
        *_fit(found, fitted_units),
        *_uncertainty(found, units, figure),
        *_thresholds(found, fitted_units, figure, threshold),
        *_dependence(found),
    ]


def _volatility(found: Diagnostics, units: Units) -> Iterator[Chart]:
    if plot := found.volatility:
        days = [str(day) for day in plot.dates] if plot.dates else range(len(plot.losses))
        yield chart(
            "Volatility",
            "Each day's loss, and the scale that the filter had forecast for it.",
            [dots(units.loss, days, plot.losses, GREY, size=3), line("Scale", days, plot.scale)],
            axis("Date" if plot.dates else "Period"),
            units.axis(),
            is_wide=True,
        )


def _fit(found: Diagnostics, units: Units) -> Iterator[Chart]:
    if qq := found.qq:
        ends = [min(qq.fitted), max(qq.fitted)]
        yield chart(
            "QQ plot",
            "A good fit follows the diagonal. Points above it are worse than the model expects.",
            [line("Perfect fit", ends, ends), dots("Observed", qq.fitted, qq.observed)],
            units.axis("Fitted"),
            units.axis("Observed"),
        )
    tail = found.tail
    scale = "log" if min(tail.losses) > 0 else "linear"
    yield chart(
        "The tail, on log axes",
        "The chance of exceeding each loss. A power law is a straight line.",
        [dots("Observed", tail.losses, tail.observed), line("Fitted", tail.losses, tail.fitted)],
        units.axis(type=scale),
        axis("Chance per period", type="log", dtick=1, tickformat=".4~%"),
    )


def _uncertainty(found: Diagnostics, units: Units, figure: str) -> Iterator[Chart]:
    if rows := found.return_levels:
        years = [row.years for row in rows]
        yield chart(
            "Return levels",
            "The loss that is exceeded once in so many years. A cluster counts once.",
            [
                *band(years, [row.interval for row in rows]),
                line("Return level", years, [row.level for row in rows]),
            ],
            axis("Return period (years)", type="log"),
            units.axis(),
        )
    if (plot := found.profile) and plot.value_at_risk:
        ends = [plot.value_at_risk[0], plot.value_at_risk[-1]]
        yield chart(
            "Profile likelihood",
            "Values above the dashed line make up the 95% interval.",
            [
                line("Profile", plot.value_at_risk, plot.log_likelihood),
                line("95% cut", ends, [-1.92, -1.92], ORANGE, "dash"),
            ],
            units.axis(figure),
            axis("Relative log-likelihood"),
        )


def _thresholds(
    found: Diagnostics, units: Units, figure: str, used: float | None
) -> Iterator[Chart]:
    if not (rows := found.thresholds):
        return
    at = [row.threshold for row in rows]
    mark = " The dotted line is the threshold in use." if used is not None else ""
    plots = [
        (
            "Mean excess",
            "It is straight where a GPD holds.",
            "mean_excess",
            units.axis("Mean excess"),
        ),
        ("Hill estimate", "Look for a level stretch.", "hill", axis("Shape", range=[0, 1.2])),
        ("Shape", "It should be steady above a good threshold.", "shape", axis("Shape")),
        (figure, "It should not hinge on the threshold.", "value_at_risk", units.axis(figure)),
    ]
    for name, caption, field, upright in plots:
        shading = band(at, [getattr(row, f"{field}_band", None) for row in rows])
        traces = [*shading, line(name, at, [getattr(row, field) for row in rows])]
        across = units.axis("Threshold")
        yield chart(f"{name} by threshold", caption + mark, traces, across, upright, mark=used)


def _dependence(found: Diagnostics) -> Iterator[Chart]:
    if found.extremal_index:
        rows = found.extremal_index.thresholds
        counts = [row.exceedances for row in rows]
        yield chart(
            "Extremal index",
            "At 1 extremes come alone; at 0.5 they come in pairs, on average.",
            [
                *band(counts, [row.interval for row in rows]),
                line("Intervals estimate", counts, [row.extremal_index for row in rows]),
            ],
            axis("Exceedances"),
            axis("Extremal index", range=[0, 1.05]),
        )
    squares, after = found.autocorrelation.squared_losses, found.autocorrelation.squared_residuals
    lags = range(1, len(squares.values) + 1)
    other = ("Squared residuals", after) if after else ("Losses", found.autocorrelation.losses)
    yield chart(
        "Autocorrelation",
        "Squares above the dashed line show clustering, which a filter should remove.",
        [
            bars("Squared losses", lags, squares.values),
            bars(other[0], lags, other[1].values, ORANGE),
            line("95% if independent", [0, len(lags) + 1], [squares.band] * 2, GREY, "dash"),
        ],
        axis("Lag (periods)"),
        axis("Correlation"),
    )
