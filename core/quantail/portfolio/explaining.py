"""A book's figures by the book model, with what explains them."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from quantail.base import Array, finite_or_none
from quantail.errors import Caveat, first_of_each
from quantail.estimates.figures import as_figures
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.portfolio import parts
from quantail.portfolio.books import data_notes
from quantail.portfolio.books.contributions import daily_scales
from quantail.portfolio.books.holdings import Holdings
from quantail.portfolio.books.ledger import Ledger
from quantail.portfolio.books.replay import Replay
from quantail.portfolio.books.stress_tests import StressResult
from quantail.portfolio.books.stresses import offered
from quantail.portfolio.books.values import Values, coverage_caveats
from quantail.portfolio.books.worst_year import StressedPeriod
from quantail.portfolio.breakdown import Breakdown, figures_of
from quantail.portfolio.results import (
    Group,
    PortfolioEstimate,
    PortfolioQuestion,
    TailDay,
    TradedRisk,
    WhatIf,
)
from quantail.portfolio.rows import Held, contribution_rows, risk_rows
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
    if not ledger.market.instruments:
        return all_in_cash(ledger, asked)
    found = Breakdown.of(ledger, ledger.today(as_of), model, asked, window, factors)
    book, replay, figures = found.book, found.book.replay, found.figures
    snapshot, holdings, market = replay.snapshot, replay.snapshot.holdings, ledger.market
    alone, models = parts.each_alone(book, found.model, asked.question, figures)
    past = np.convolve(replay.losses, np.ones(asked.horizon))[asked.horizon - 1 : len(book.losses)]
    if snapshot.is_squared.any():
        past = replay.losses_over(asked.horizon)
    errors = [row.monte_carlo_error for row in found.whole.risk]
    with np.errstate(invalid="ignore"):
        shares = holdings.by_position(found.shares)
    dropped = np.zeros(len(holdings.names), np.int64)
    np.maximum.at(dropped, holdings.owners, np.append(replay.merged, 0)[snapshot.places])
    caveats = [
        *data_notes.waiting_caveats(snapshot, ledger.snapshot(market.last_column(as_of))),
        *found.caveats,
        *_model_caveats(holdings, found.model),
    ]
    return PortfolioEstimate(
        **vars(found.values.summary),
        observations=len(replay.columns),
        first_date=market.date(replay.columns[0]),
        as_of=market.date(snapshot.column),
        dropped=tuple(dropped.tolist()),
        horizon=asked.horizon,
        currency=ledger.currency,
        net_exposure=found.values.of_legs.sum(),
        risk=tuple(risk_rows(asked.levels, figures, errors, alone, past)),
        contributions=tuple(contribution_rows(asked.levels, _held(found.values), shares, alone)),
        groups=found.groups,
        stresses=found.stresses,
        stressed=found.stressed,
        offered_stresses=tuple(offered(snapshot)),
        rates=holdings.rates,
        tail_days=() if book.is_flat else tuple(_tail_days(replay, found.fitted)),
        model=found.whole.model,
        models=models,
        copula=None,
        filled=tuple(data_notes.filled_in(replay)),
        late=tuple(data_notes.late_prices(snapshot)),
        warnings=first_of_each(caveats),
    )


def all_in_cash(ledger: Ledger, asked: PortfolioQuestion) -> PortfolioEstimate:
    """A book without any series has no risk, and no dates."""
    holdings, levels = ledger.revisions[0], asked.levels
    values, count = Values.of_cash(holdings), len(holdings.names)
    zeros, none = np.zeros((2, len(levels), count)), as_figures(0, 0)
    legs_by_group = parts.with_kept_groups(holdings, asked.group_by, ledger.kept.group_by)[0]
    stresses = [*asked.stresses, *(x for x in ledger.kept.stresses if x not in asked.stresses)]
    groups = (
        Group(
            **vars(none),
            tag=tag,
            value=value,
            level=level,
            positions=tuple(holdings.holders(np.array(legs))),
            exposure=values.of_legs[legs].sum(),
            standalone=none,
        )
        for (tag, value), legs in legs_by_group.items()
        for level in levels
    )
    untouched = {"loss": 0, "worst_loss": 0, "by_position": [0] * count, "filled": ()}
    stressed = {"start": None, "end": None, "risk": [{"level": x, **vars(none)} for x in levels]}
    return PortfolioEstimate(
        **vars(values.summary),
        observations=0,
        first_date=None,
        as_of=None,
        dropped=(0,) * count,
        horizon=asked.horizon,
        currency=ledger.currency,
        net_exposure=values.of_legs.sum(),
        risk=tuple(risk_rows(levels, zeros[..., 0], [None] * len(levels), zeros, np.empty(0))),
        contributions=tuple(contribution_rows(levels, _held(values), zeros, zeros)),
        groups=tuple(groups),
        stresses=tuple(
            StressResult.model_validate({"name": x.title, **untouched}) for x in stresses
        ),
        stressed=StressedPeriod.model_validate(stressed) if asked.stressed else None,
        models=(),
        copula=None,
        warnings=(*holdings.caveats, *coverage_caveats(values)),
    )


class Base(NamedTuple):
    """What trades are compared with. It is small, so that it is cheap to send to a process."""

    as_of: date | None
    figures: Array
    warnings: tuple[Caveat, ...]

    @classmethod
    def of(cls, estimate: PortfolioEstimate) -> "Base":
        return cls(estimate.as_of, figures_of(estimate.risk), estimate.warnings)


def with_trades(
    ledger: Ledger,
    model: Model,
    asked: PortfolioQuestion,
    base: Base,
    window: int | None,
    factors: Mapping[str, Series],
) -> WhatIf:
    """The figures of a ledger that has had trades added, on the book's day."""
    if not ledger.market.instruments:
        cash, none = all_in_cash(ledger, asked), as_figures(0, 0)
        risk = tuple(TradedRisk(**vars(none), level=x, change=none) for x in asked.levels)
        doubts = _of_the_trades(Values.of_cash(ledger.revisions[0]), base)
        told = {name: getattr(cash, name) for name in ("groups", "stresses", "stressed")}
        return WhatIf(risk=risk, **told, warnings=first_of_each(doubts))
    found = Breakdown.of(
        ledger, ledger.market.last_column(base.as_of), model, asked, window, factors
    )
    with np.errstate(invalid="ignore"):
        changes = found.figures - base.figures
    return WhatIf(
        risk=tuple(
            TradedRisk(**vars(row), change=as_figures(*change))
            for row, change in zip(found.whole.risk, changes.T, strict=True)
        ),
        groups=found.groups,
        stresses=found.stresses,
        stressed=found.stressed,
        warnings=first_of_each(
            [*_of_the_trades(found.values, base), *_unseen(found.caveats, base)]
        ),
    )


def _of_the_trades(values: Values, base: Base) -> list[Caveat]:
    """What is doubtful in their own sizes and prices, even if the book has the like."""
    own = (*values.holdings.caveats[::-1], *coverage_caveats(values))
    return [each for each in own if each not in base.warnings]


def _unseen(caveats: Iterable[Caveat], base: Base) -> list[Caveat]:
    known = {each.code for each in base.warnings}
    return [each for each in caveats if each.code not in known]


def _held(values: Values) -> list[Held]:
    own = values.holdings
    amounts = values.exposures.tolist(), map(finite_or_none, values.values.tolist())
    return [*map(Held, own.names, own.labels, *amounts)]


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
        lost = snapshot.holdings.by_position(snapshot.of_legs(replay.moves[:, day]))
        yield TailDay(
            date=snapshot.market.date(replay.columns[day]),
            days_ago=len(scaled) - 1 - day,
            loss=replay.losses[day],
            scaled_loss=scaled[day],
            position=int(lost.argmax()),
        )
