"""From stored or requested positions to the core's, with their series."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any

from quantail import Caveat, InputError, Position, Series
from quantail.errors import blamed_on
from quantail.portfolio.book import ledger_of
from quantail.portfolio.books.holdings import Revision
from quantail.portfolio.books.ledger import Ledger
from quantail.portfolio.books.stress_tests import Explanations
from quantail.portfolio.matching import Wanted
from quantail.portfolio.naming import name_of, position_of, series_names
from quantail.portfolio.positions import label_of
from quantail_service.models.evolved import spelt_out
from quantail_service.portfolios import finding
from quantail_service.portfolios.schemas import PositionRequest
from quantail_service.portfolios.tables import PortfolioRevisionRow
from quantail_service.series import store as series_store
from quantail_service.series.tables import SERIES
from quantail_service.series.vectors import NEWEST, Span
from quantail_service.storage.database import Document
from quantail_service.web.context import Context
from quantail_service.web.resources import AT_ONCE


def named_series(
    context: Context, names: Collection[str], span: Span = NEWEST
) -> dict[str, Series]:
    found, wanted = dict[str, Series](), sorted(names)
    for first in range(0, len(wanted), AT_ONCE):
        loaded = series_store.load_latest(context, wanted[first : first + AT_ONCE], span)
        found |= {name: each.series for name, each in loaded.items()}
    SERIES.require(wanted, found)
    return found


def stored_revisions(
    context: Context, rows: Sequence[PortfolioRevisionRow], span: Span = NEWEST
) -> list[Revision]:
    names = series_names(each for row in rows for each in row.positions)
    series = named_series(context, names.union(*(row.rate_names for row in rows)), span)
    if undated := [name for name, each in series.items() if each.dates is None]:
        raise InputError(
            "dates_required", f"A stored portfolio needs dates, and {undated[0]!r} has lost its."
        )
    return [
        Revision(
            row.revision,
            row.effective_date,
            [_position(index, each, series) for index, each in enumerate(row.positions)],
            {name: series[name] for name in row.rate_names},
            row.valued_on,
            [*map(Caveat.model_validate, row.doubts)],
        )
        for row in rows
    ]


def stored_ledger(
    context: Context,
    rows: Sequence[PortfolioRevisionRow],
    kept: Document | None = None,
    span: Span = NEWEST,
) -> Ledger:
    currency = max(rows, key=lambda row: row.revision).currency
    return ledger_of(
        stored_revisions(context, rows, span), currency, Explanations.parse(kept or {})
    )


def requested(
    context: Context,
    asked: Sequence[PositionRequest],
    currency: str | None,
    unpriced: str,
    valued_on: date | None,
    span: Span = NEWEST,
) -> tuple[Revision, str | None]:
    """Positions that come with a request, and the book's currency, which they may imply."""
    models = [each.model and spelt_out(context, each.model) for each in asked]
    found = finding.found(context, [Wanted(each.stored()) for each in asked], currency, unpriced)
    series = named_series(context, series_names(found.positions).union(found.rate_names), span)
    positions = []
    for index, (each, fields) in enumerate(zip(asked, found.positions, strict=True)):
        more: dict[str, Any] = {"model": models[index]}
        if each.series:
            more["series"] = each.series.checked()
        elif each.revision and not fields.get("unpriced"):
            name = fields["series_name"]
            more["series"] = series_store.load(context, name, each.revision, span).series
        positions.append(_position(index, fields, series, **more))
    rates = {name: series[name] for name in found.rate_names}
    return Revision(1, None, positions, rates, valued_on, found.doubts), found.currency


def _position(
    index: int, fields: Document, series: Mapping[str, Series], /, **more: Any
) -> Position:
    with blamed_on(label_of(index, name_of(fields))):
        return position_of(fields, series, **more)
