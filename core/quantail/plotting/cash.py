"""The coming weeks as a fan."""

from collections.abc import Sequence
from html import escape

from quantail.estimates.cash import CashView
from quantail.estimates.outlook import OutlookDay
from quantail.formatting import percent
from quantail.plotting.charts import INK, ORANGE, RED, Chart, Trace, axis, chart, dots, line, shaded
from quantail.plotting.units import Units


def fan_chart(view: CashView) -> Chart:
    found, opening = view.estimate, view.opening
    start = str(found.as_of) if view.days[0].date else 0
    days = [start, *map(_when, view.days)]
    traces = [
        shaded(
            f"{percent(risk.level)} each side",
            days,
            [opening, *(opening + day.quantiles[column].lower for day in view.days)],
            [opening, *(opening + day.quantiles[column].upper for day in view.days)],
            opacity=0.22 if risk.level == min(row.level for row in found.risk) else 0.1,
        )
        for column, risk in enumerate(found.risk)
    ]
    traces.append(
        line("Expected", days, [opening, *(opening + x.expected_flow for x in view.days)])
    )
    paydays, known = (
        [day for day in view.days if getattr(day, name)]
        for name in ("recurring_payments", "known_flows")
    )
    traces += _marks("Payday", paydays, opening, ORANGE, "diamond")
    traces += _marks("Known payment", known, opening, INK, "square-open")
    if found.buffer:
        traces.append(line("No cash", [days[0], days[-1]], [0, 0], RED, "dash"))
    short, what = view.first_short_day, "Balance" if found.buffer else "Net flow so far"
    return chart(
        f"{what} over the next {len(view.days)} days",
        "At the end of each day."
        + " The dotted line is where cash may first run short." * bool(short),
        traces,
        axis("Date" if view.days[0].date else "Period"),
        Units.of(found).axis(what),
        mark=_when(short) if short else None,
        is_wide=True,
    )


def _when(day: OutlookDay) -> str | int:
    return str(day.date) if day.date else day.day


def _marks(
    name: str, days: Sequence[OutlookDay], opening: float, colour: str, symbol: str
) -> list[Trace]:
    heights = [opening + day.expected_flow for day in days]
    marks = dots(name, [*map(_when, days)], heights, colour, symbol=symbol, size=11)
    words = [escape("; ".join(day.payments()), quote=False) for day in days]
    return [{**marks, "text": words}] if days else []
