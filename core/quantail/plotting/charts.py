"""Charts as plotly figures. Text from a user is escaped, since plotly reads some HTML."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

INK, BLUE, ORANGE, RED, GREY = "#1c2733", "#1f66b3", "#c96a00", "#b3261e", "#97a3b0"

Trace = dict[str, Any]
Points = Sequence[Any]


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    figure: dict[str, Any]
    is_wide: bool = False


def axis(title: str, **settings: Any) -> dict[str, Any]:
    plain: dict[str, Any] = {"gridcolor": "#e8ecf0", "zerolinecolor": "#c9d1d9", "automargin": True}
    if settings.get("type") == "log":
        plain |= {"dtick": "D2", "minorloglabels": "complete"}
    return {"title": {"text": escape(title, quote=False), "standoff": 8}, **plain, **settings}


def line(name: str, x: Points, y: Points, colour: str = BLUE, dash: str = "solid") -> Trace:
    style = {"color": colour, "width": 1.6, "dash": dash}
    return {
        "name": escape(name, quote=False),
        "x": list(x),
        "y": list(y),
        "mode": "lines",
        "line": style,
    }


def dots(name: str, x: Points, y: Points, colour: str = INK, **marker: Any) -> Trace:
    style = {"color": colour, "size": 5, **marker}
    return {
        "name": escape(name, quote=False),
        "x": list(x),
        "y": list(y),
        "mode": "markers",
        "marker": style,
    }


def bars(name: str, x: Points, y: Points, colour: str = BLUE) -> Trace:
    return {"name": name, "x": list(x), "y": list(y), "type": "bar", "marker": {"color": colour}}


def band(x: Points, intervals: Sequence[Any]) -> list[Trace]:
    """It is left open where an interval is missing or unbounded."""
    known = [
        (at, each.lower, each.upper)
        for at, each in zip(x, intervals, strict=True)
        if each and each.upper
    ]
    if not known:
        return []
    return [shaded("95% band", *zip(*known, strict=True))]


def shaded(name: str, x: Points, lower: Points, upper: Points, *, opacity: float = 0.14) -> Trace:
    shading = {"fill": "toself", "fillcolor": f"rgba(31,102,179,{opacity})", "hoverinfo": "skip"}
    return {**line(name, [*x, *x[::-1]], [*upper, *lower[::-1]], "rgba(0,0,0,0)"), **shading}


def chart(
    title: str,
    caption: str,
    traces: list[Trace],
    x: dict[str, Any],
    y: dict[str, Any],
    *,
    mark: float | str | None = None,
    is_wide: bool = False,
) -> Chart:
    """`mark` draws an upright line at that x."""
    upright = {"type": "line", "x0": mark, "x1": mark, "yref": "paper", "y0": 0, "y1": 1}
    layout = {
        "xaxis": x,
        "yaxis": y,
        "margin": {"l": 10, "r": 14, "t": 10, "b": 10},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": INK},
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "showlegend": len(traces) > 1,
        "shapes": [] if mark is None else [{**upright, "line": {"dash": "dot", "width": 1}}],
    }
    return Chart(title, caption, {"data": traces, "layout": layout}, is_wide)
