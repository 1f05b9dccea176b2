"""The dashboard's charts, as figures that stand by themselves."""

import plotly.graph_objects as go  # it loads its classes only when they are used

from quantail.backtesting.results import Backtest
from quantail.diagnostics.report import diagnose
from quantail.errors import InputError
from quantail.estimates.cash import CashView
from quantail.estimates.results import Estimate, ModelSummary
from quantail.formatting import percent
from quantail.models.fitted import FittedModel
from quantail.plotting.cash import fan_chart
from quantail.plotting.charts import Chart
from quantail.plotting.models import model_charts
from quantail.plotting.records import backtest_charts


def plot(
    source: FittedModel | Backtest | Estimate, level: float | None = None
) -> dict[str, "go.Figure"]:
    """Draw the charts by which a fit or a backtest is judged, or the fan of an outlook.

    Args:
        source: A model from `fit`, the result of `backtest`, or an estimate made `by_day`.
        level: Of the VaR in the charts: by default 0.99 for a model, and each that was backtested.

    Returns:
        Plotly figures, by their titles.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> figures = quantail.plot(quantail.fit(series, "pot"))
        >>> [trace.name for trace in figures["QQ plot"].data]
        ['Perfect fit', 'Observed']
    """
    if isinstance(source, FittedModel):
        level = 0.99 if level is None else level
        charts = model_charts(ModelSummary.of(source), diagnose(source, level), level)
        return {chart.title: _figure(chart, chart.title) for chart in charts}
    if isinstance(source, Estimate) and source.outlook:
        fan = fan_chart(CashView(source))
        return {fan.title: _figure(fan, fan.title)}
    if not isinstance(source, Backtest):
        raise InputError(
            "invalid_request",
            "plot takes the result of fit, of backtest, or of estimate with by_day.",
        )
    if level is not None and level not in source.levels:
        raise InputError("invalid_level", f"The backtest's levels are {source.levels}.")
    titled = {
        f"{name} at {percent(tested.level)}: {chart.title}": chart
        for index, name in enumerate(source.report.model_names)
        for column, tested in enumerate(source.report.results[index].levels)
        if level in (None, tested.level)
        for chart in backtest_charts(source, index, column)
    }
    return {title: _figure(chart, title) for title, chart in titled.items()}


def _figure(chart: Chart, title: str) -> "go.Figure":
    heading = {"text": title, "subtitle": {"text": chart.caption}, "x": 0.01, "y": 0.95}
    return go.Figure(chart.figure).update_layout(title=heading, margin_t=100, template="none")
