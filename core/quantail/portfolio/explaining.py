"""A book's figures by the book model, with what explains them."""

from collections.abc import Iterator, Mapping
from datetime import date

import numpy as np

from quantail.base import Array
from quantail.errors import Caveat, first_of_each
from quantail.estimates.answering import estimate_of, fit_and_answer
from quantail.estimates.figures import as_figures
from quantail.estimates.results import Estimate
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.portfolio import parts
from quantail.portfolio.books import data_notes
from quantail.portfolio.books.contributions import daily_scales, marginal_shares
from quantail.portfolio.books.holdings import Holdings
from quantail.portfolio.books.ledger import Ledger
from quantail.portfolio.books.model import BookWindow
from quantail.portfolio.books.replay import Replay
from quantail.portfolio.books.stresses import stressed
from quantail.portfolio.results import (
    PortfolioEstimate,
    PortfolioQuestion,
    TailDay,
    TradedRisk,
    WhatIf,
)
from quantail.portfolio.rows import contribution_rows, risk_rows
from quantail.series import Series

TAIL_DAYS = 10  # that a reply lists: those beyond the 99% VaR in a window of 1,000


def explain(
    ledger: Ledger,
    model: Model,
    asked: PortfolioQuestion,
    as_of: date | str | None,
    window: int | None,
    factors: Mapping[str, Series],
) -> PortfolioEstimate:
    """Of a ledger with one revision. `factors` are the series that stresses name."""
    snapshot, market, question = ledger.snapshot(ledger.today(as_of)), ledger.market, asked.question
    book = BookWindow.of(replay := Replay.of(snapshot, window))
    model = snapshot.holdings.common_model or model
    groups = parts.groups_of(snapshot.holdings, asked.group_by)
    parts.require_affordable(book, model, question, len(groups))
    fitted, whole = fit_and_answer(model, book, question)
    figures = _figures_of(whole)
    slopes = np.pad(marginal_shares(book, fitted, asked.levels), ((0, 0), (0, 0), (0, 1)))
    with np.errstate(invalid="ignore"):
        shares = slopes[..., snapshot.places] * snapshot.exposures * figures[..., None] + 0.0
    alone, models = parts.each_alone(book, model, question, figures)
    past = np.convolve(replay.losses, np.ones(asked.horizon))[asked.horizon - 1 : len(book.losses)]
    errors, exposures = [row.monte_carlo_error for row in whole.risk], snapshot.exposures.tolist()
    caveats = [
        *data_notes.waiting_caveats(snapshot, ledger.snapshot(market.last_column(as_of))),
        *whole.warnings,
        *_model_caveats(snapshot.holdings, model),
    ]
    return PortfolioEstimate(
        observations=len(replay.columns),
        first_date=market.date(replay.columns[0]),
        as_of=market.date(snapshot.column),
        dropped=tuple(np.append(replay.merged, 0)[snapshot.places].tolist()),
        horizon=asked.horizon,
        currency=ledger.currency,
        risk=tuple(risk_rows(asked.levels, figures, errors, alone, past)),
        contributions=tuple(
            contribution_rows(asked.levels, snapshot.holdings.names, exposures, shares, alone)
        ),
        groups=tuple(parts.group_rows(replay, groups, shares, model, question)),
        stresses=tuple(stressed(ledger, replay, each, factors) for each in asked.stresses),
        tail_days=() if book.is_flat else tuple(_tail_days(replay, fitted)),
        model=whole.model,
        models=models,
        copula=None,
        filled=tuple(data_notes.filled_in(replay)),
        late=tuple(data_notes.late_prices(snapshot)),
        warnings=first_of_each(caveats),
    )


def with_trades(
    ledger: Ledger, model: Model, asked: PortfolioQuestion, as_of: date | None, window: int | None
) -> Estimate:
    """The estimate of a ledger that has had trades added, on the book's day."""
    snapshot = ledger.snapshot(ledger.market.last_column(as_of))
    book = BookWindow.of(Replay.of(snapshot, window))
    return estimate_of(snapshot.holdings.common_model or model, book, asked.question)


def compared(base: PortfolioEstimate, traded: Estimate) -> PortfolioEstimate:
    """The estimate with its `what_if`."""
    with np.errstate(invalid="ignore"):
        changes = _figures_of(traded) - _figures_of(base)
    rows = tuple(
        TradedRisk(**vars(row), change=as_figures(*change))
        for row, change in zip(traded.risk, changes.T, strict=True)
    )
    known = {each.code for each in base.warnings}
    new = first_of_each(each for each in traded.warnings if each.code not in known)
    return base.model_copy(update={"what_if": WhatIf(risk=rows, warnings=new)})


def _figures_of(estimate: Estimate | PortfolioEstimate) -> Array:
    """Its VaR and ES, in rows of shape (2, levels). A null ES is infinite.

    Args:
        estimate: Of a book, and so in money.
    """
    rows = np.array([(x.value_at_risk, x.expected_shortfall) for x in estimate.risk], float)
    return np.where(np.isnan(rows.T), np.inf, rows.T)


def _model_caveats(holdings: Holdings, model: Model) -> list[Caveat]:
    message = (
        "One model is fitted to the whole book, so a position's own serves only its standalone "
        "figures. Name a copula to build the book from each position's model."
    )
    is_mixed = any(each != model for each in holdings.models.values())
    return [Caveat(code="position_models_unused", message=message)] * is_mixed


def _tail_days(replay: Replay, fitted: FittedModel) -> Iterator[TailDay]:
    """The past days that would be the worst at today's volatility."""
    snapshot, scaled = replay.snapshot, replay.losses / daily_scales(fitted)
    for day in np.argsort(-scaled, kind="stable")[:TAIL_DAYS].tolist():
        lost = np.append(replay.moves[:, day], 0)[snapshot.places] * snapshot.exposures
        yield TailDay(
            date=snapshot.market.date(replay.columns[day]),
            days_ago=len(scaled) - 1 - day,
            loss=replay.losses[day],
            scaled_loss=scaled[day],
            position=int(lost.argmax()),
        )
