"""What a book's page is asked, and what it shows."""

import re
from collections.abc import Iterable
from datetime import date
from typing import Any

from pydantic import Field

from quantail import InputError, PortfolioEstimate, QuantailError
from quantail.base import Spec
from quantail.estimates.questions import Horizon
from quantail.portfolio.books.holdings import Holdings
from quantail.portfolio.books.ledger import Ledger
from quantail.portfolio.books.legs import Role
from quantail.portfolio.books.stress_tests import Episode
from quantail.portfolio.books.stresses import offered
from quantail.portfolio.books.typed_stresses import parse_stress
from quantail.portfolio.parts import FACTOR, MOST_GROUPS
from quantail.portfolio.results import Contribution, Group
from quantail_service.monitors import latest
from quantail_service.monitors.schemas import MonitorSpec
from quantail_service.monitors.tables import MonitorRow
from quantail_service.portfolios import store
from quantail_service.portfolios.estimating import Estimator
from quantail_service.portfolios.schemas import PortfolioRequest
from quantail_service.series.schemas import Name, Text
from quantail_service.web.computing import Computer
from quantail_service.web.context import Context

USUAL_WINDOW, MOST_SHOWN = 1000, 25
_NUMBER = r"([+-]?\d+(?:\.\d+)?(?:e\d+)?)"
_TRADE = re.compile(rf"(\S+)\s+{_NUMBER}(\s+units?)?")


class BookQuery(Spec):
    tag: Text | None = None
    trades: str = Field("", max_length=8000, description="One on each line.")
    stress: str = Field("", max_length=2000, description="A range of days, or shocks.")
    horizon: Horizon | None = Field(None, description="By default its monitor's.")
    monitor: Name | None = Field(None, description="Whose model and limit to use.")


def book_view(
    context: Context, estimator: Estimator, compute: Computer, name: str, asked: BookQuery
) -> dict[str, Any]:
    """An error in what was typed is shown beside the figures of the book as it is."""
    info = store.read(context, name)
    query = (
        latest.query(context)
        .add_columns(MonitorRow.spec)
        .where(MonitorRow.portfolio_name == name)
        .order_by(MonitorRow.name != (asked.monitor or ""), MonitorRow.name)
    )
    row = next(iter(context.rows(query.limit(1))), None)
    spec = MonitorSpec.parse(row.spec) if row else MonitorSpec(portfolio_name=name)
    shown: dict[str, Any] = {
        "chosen": info,
        "asked": asked,
        "monitor": row and latest.as_model(row),
        "error": None,
    }
    try:
        ledger = estimator.ledger(context, PortfolioRequest.parse({"portfolio_name": name}))
        holdings, history = ledger.revisions[0], _history(ledger)
        tags = _tags(holdings)
        tag = asked.tag if asked.tag in tags else next(iter(tags), None)
        request: dict[str, Any] = {
            "portfolio_name": name,
            "model": spec.model,
            "levels": spec.levels[:1],
            "horizon": spec.horizon,
            "draws": spec.paths,
            "window": spec.window if row else min(USUAL_WINDOW, len(history)) or None,
            "group_by": [tag] if tag else [],
            "stresses": [{"name": each.name} for each in _past_crises(ledger)],
        }
        found = estimator.estimate(context, PortfolioRequest.parse(request), compute)
    except QuantailError as error:
        return {**shown, "found": None, "error": error.message}
    try:
        request["horizon"] = asked.horizon or spec.horizon
        if asked.trades.strip() or asked.stress.strip() or request["horizon"] != spec.horizon:
            request["what_if"] = [*map(_trade, filter(str.strip, asked.trades.splitlines()))]
            typed = [parse_stress(asked.stress)] if asked.stress.strip() else []
            request["stresses"] = typed + request["stresses"]
            found = estimator.estimate(context, PortfolioRequest.parse(request), compute)
    except QuantailError as error:
        shown["error"] = error.message
    return {
        **shown,
        "found": found,
        "tags": tags,
        "tag": tag,
        "days": len(history),
        "limit": spec.limit if found.horizon == spec.horizon else None,
        "groups": _groups(found, tag),
    }


def _history(ledger: Ledger) -> list[date]:
    """The book's dates, up to its latest."""
    if not ledger.market.instruments:
        return []
    dates = ledger.market.dates(ledger.snapshot(ledger.today()).are_book_days(0).nonzero()[0])
    return [] if dates is None else list(dates.tolist())


def _tags(holdings: Holdings) -> list[str]:
    """Those that can be grouped by, and the factors of a book that has sensitivities."""
    names = dict.fromkeys(name for each in holdings.tags for name in each)
    values = {name: {each.get(name) for each in holdings.tags} for name in names}
    if Role.DELTA in holdings.roles:
        values.setdefault(FACTOR, {*holdings.factors})
    usable = (name for name, own in values.items() if len(own) <= MOST_GROUPS)
    return sorted(usable, key=lambda name: len(values[name]) == len(holdings.tags))  # names last


def _groups(
    found: PortfolioEstimate, tag: str | None
) -> list[tuple[Group | None, list[Contribution]]]:
    """The largest first, each with its largest positions. Without a tag there is one, of none."""

    def largest(positions: Iterable[int]) -> list[Contribution]:
        own = [found.contributions[each] for each in positions]
        return sorted(own, key=lambda each: -abs(each.value_at_risk))[:MOST_SHOWN]

    groups = sorted((x for x in found.groups if x.tag == tag), key=lambda each: -each.value_at_risk)
    return [(each, largest(each.positions)) for each in groups] or [
        (None, largest(range(len(found.contributions))))
    ]


def _trade(line: str) -> dict[str, Any]:
    if (found := _TRADE.fullmatch(line.strip())) is None:
        raise InputError(
            "invalid_request",
            f"Write a trade as in 'sp500 -250000' or 'sp500 100 units', not {line!r:.60}.",
        )
    return {"series_name": found[1], "quantity" if found[3] else "exposure": found[2]}


def _past_crises(ledger: Ledger) -> list[Episode]:
    if not ledger.market.instruments:
        return []
    own = {each.title for each in ledger.kept.stresses}
    return [x for x in offered(ledger.snapshot(ledger.today())) if x.name not in own]
