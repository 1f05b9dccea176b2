"""Which monitors the overview shows, and in what order."""

from collections.abc import Callable
from typing import Any, Literal

from pydantic import Field

from quantail.base import Spec
from quantail_service.monitors import latest
from quantail_service.monitors.schemas import Latest
from quantail_service.monitors.tables import MonitorRow
from quantail_service.web.context import Context

PAGE_SIZE, NEAR_LIMIT = 100, 0.8

Show = Literal["all", "attention", "limit", "light", "not_current", "warnings"]
Order = Literal["name", "limit_use", "light", "change", "as_of"]


class OverviewQuery(Spec):
    text: str = Field("", max_length=200, description="Words that the name or subject must hold.")
    show: Show = "all"
    order: Order = "name"
    page: int = Field(1, ge=1, le=10**6)


def _is_near_limit(monitor: Latest) -> bool:
    return (monitor.limit_use or 0) > NEAR_LIMIT


def _alarm(monitor: Latest) -> tuple[int, int]:
    light = monitor.traffic_light
    return (["green", "yellow", "red"].index(light.zone), light.breaches) if light else (0, -1)


def _is_not_current(monitor: Latest) -> bool:
    is_ahead = any(each.code == "future_date" for each in monitor.warnings)
    return monitor.stale or monitor.data_overdue or is_ahead


def _rise(monitor: Latest) -> float:
    """As a share, since monitors differ in their units."""
    before = monitor.previous_value_at_risk
    return (monitor.risk[0].tested.value_at_risk - before) / abs(before) if before else 0.0


FILTERS: dict[Show, tuple[str, Callable[[Latest], object]]] = {
    "all": ("All", lambda x: True),
    "attention": (
        "Needing attention",
        lambda x: _is_near_limit(x) or _alarm(x)[0] or _is_not_current(x),
    ),
    "limit": ("Near or over the limit", _is_near_limit),
    "light": ("Yellow or red", lambda x: _alarm(x)[0]),
    "not_current": ("Stale or overdue", _is_not_current),
    "warnings": ("With warnings", lambda x: x.warnings),
}
ORDERS: dict[Order, tuple[str, Callable[[Latest], Any]]] = {
    "name": ("Name", lambda x: x.name.casefold()),
    "limit_use": ("Highest limit use", lambda x: (x.limit_use is None, -(x.limit_use or 0))),
    "light": ("Worst traffic light", lambda x: [-each for each in _alarm(x)]),
    "change": ("Largest rise", lambda x: -_rise(x)),
    "as_of": ("Oldest data", lambda x: (x.as_of is None, str(x.as_of))),
}


def overview_view(context: Context, asked: OverviewQuery) -> dict[str, Any]:
    rows = context.rows(latest.query(context).order_by(MonitorRow.name))
    named = [each for each in map(latest.as_model, rows) if _holds(each, asked.text)]
    found = sorted(filter(FILTERS[asked.show][1], named), key=ORDERS[asked.order][1])
    pages = max(1, -(-len(found) // PAGE_SIZE))
    page = min(asked.page, pages)
    return {
        "asked": asked,
        "monitors": found[(page - 1) * PAGE_SIZE : page * PAGE_SIZE],
        "total": len(rows),
        "found": len(found),
        "page": page,
        "pages": pages,
        "filters": {
            k: f"{t} ({sum(bool(f(x)) for x in named):,})" for k, (t, f) in FILTERS.items()
        },
        "orders": {name: title for name, (title, _) in ORDERS.items()},
    }


def _holds(monitor: Latest, text: str) -> bool:
    names = monitor.name, monitor.label, monitor.series_name, monitor.portfolio_name
    known = " ".join(filter(None, (*names, monitor.model.name))).casefold()
    return all(word in known for word in text.casefold().split())
