"""Answering for a portfolio.

A stored one is kept lined up in memory until it or one of its series changes, with its latest
answers, so that trying one trade after another costs only the trade.
"""

import threading
from collections import OrderedDict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import cache, cached_property, partial
from itertools import islice
from typing import Annotated

import numpy as np
from fastapi import Depends, Request

import quantail
from quantail import Book, Caveat, Model, PortfolioEstimate, Position, Series
from quantail.portfolio.book import held_at_the_last_close, ledger_of, pending_caveats
from quantail.portfolio.books.holdings import Revision
from quantail.portfolio.books.ledger import Ledger
from quantail.portfolio.explaining import Base, explain, with_trades
from quantail.portfolio.naming import series_names
from quantail.portfolio.results import PortfolioQuestion
from quantail.series.vectors import UnreadVectorError
from quantail_service.models.evolved import spelt_out
from quantail_service.portfolios import copulas, finding, loading, store
from quantail_service.portfolios.schemas import PortfolioRequest
from quantail_service.portfolios.tables import PORTFOLIOS, PortfolioRevisionRow
from quantail_service.series.vectors import Span, reading_back
from quantail_service.web.computing import LONG, Computer
from quantail_service.web.context import Context

MOST_KEPT_CELLS, MOST_KEPT_BOOKS, MOST_KEPT_ANSWERS = 12_000_000, 32, 3


@dataclass
class _Kept:
    state: tuple[object, ...]
    ledger: Ledger
    factors: dict[str, Series]  # those that the book's own stresses shock
    as_of: date | None  # it has the vectors of its series of scenarios for this day alone
    answers: dict[str, PortfolioEstimate] = field(default_factory=dict)

    @cached_property
    def priced_until(self) -> date | None:
        return self.ledger.priced_until()

    def serves(self, state: tuple[object, ...], as_of: date | None) -> bool:
        has_vectors = self.ledger.market.vectors or any(x.scenarios for x in self.factors.values())
        return self.state == state and (self.as_of == as_of or not has_vectors)


class Estimator:
    """One for all callers. A caller gets what it keeps only after resolving the name."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.kept: OrderedDict[tuple[str, int], _Kept] = OrderedDict()

    def estimate(
        self, context: Context, body: PortfolioRequest, compute: Computer
    ) -> PortfolioEstimate:
        model, body = spelt_out(context, body.model), finding.with_own_names(context, body)
        if body.portfolio_name is None or body.copula is not None:
            return reading_back(
                Span.on(body.as_of), partial(self._afresh, context, body, model, compute)
            )
        kept, pending = self._load(context, body)
        ledger, asked = kept.ledger, PortfolioQuestion.parse(body.keywords(PortfolioQuestion))
        factors = kept.factors | _factors(context, body.shocked_names, ledger, body.as_of)
        key = body.model_dump_json(exclude={"what_if"})
        if body.shocked_names or (found := kept.answers.get(key)) is None:
            found = compute(LONG, explain, ledger, model, asked, body.as_of, body.window, factors)
            kept.answers = dict([*kept.answers.items(), (key, found)][-MOST_KEPT_ANSWERS:])
        news = {
            "portfolio_name": body.portfolio_name,
            "revision": ledger.revisions[0].revision,
            "warnings": (*pending, *found.warnings),
        }
        if body.what_if:
            trades = loading.requested(
                context,
                body.what_if,
                ledger.currency,
                body.unpriced,
                found.as_of,
                Span.on(found.as_of),
            )[0]
            traded, base = ledger.with_trades(trades), Base.of(found)
            what_if = compute(LONG, with_trades, traded, model, asked, base, body.window, factors)
            return found.model_copy(update={**news, "what_if": what_if})
        return found.model_copy(update=news)

    def ledger(self, context: Context, body: PortfolioRequest) -> Ledger:
        return self._load(context, body)[0].ledger

    def _load(self, context: Context, body: PortfolioRequest) -> tuple[_Kept, list[Caveat]]:
        """With a warning, if the newest positions still wait for their day's prices."""
        name = body.portfolio_name
        assert name is not None
        with context.reading() as reading:
            head = PORTFOLIOS.find(reading, name)  # first: its series can then only be newer
            lined_up = cache(
                partial(self._lined_up, reading, (head.identity, head.changes), body.as_of)
            )
            row = newest = store.held_on(reading, name, body.as_of, body.revision)
            if body.as_of is None and body.revision is None:
                row = held_at_the_last_close(
                    newest,
                    lambda day: store.held_on(reading, name, day, None),
                    lambda each: lined_up(each).priced_until,
                )
            pending = pending_caveats(newest.revision, newest.effective_date, row.revision)
            return lined_up(row), pending

    def _lined_up(
        self,
        context: Context,
        state: tuple[object, ...],
        as_of: date | None,
        row: PortfolioRevisionRow,
    ) -> _Kept:
        key = row.portfolio_name, row.revision
        if (kept := self.kept.get(key)) is None or not kept.serves(state, as_of):
            ledger = _ledger_of(context, row, Span.on(as_of))
            if ledger.market.vectors and not _has_its_vectors(ledger, as_of):
                ledger = _ledger_of(context, row, _its_day(ledger, as_of))
            factors = _factors(context, ledger.kept.shocked_names, ledger, as_of)
            kept = _Kept(state, ledger, factors, as_of)
        with self.lock:
            self.kept[key] = kept
            self.kept.move_to_end(key)
            while len(self.kept) > MOST_KEPT_BOOKS or self._cells() > MOST_KEPT_CELLS:
                self.kept.popitem(last=False)
        return kept

    def _cells(self) -> int:
        return sum(each.ledger.market.moves.size for each in self.kept.values())

    def _afresh(
        self, context: Context, body: PortfolioRequest, model: Model, compute: Computer, span: Span
    ) -> PortfolioEstimate:
        number = None
        if body.portfolio_name is None:
            held, currency = loading.requested(
                context, body.positions or [], body.currency, body.unpriced, None, span
            )
        else:
            with context.reading() as reading:
                row = store.held_on(reading, body.portfolio_name, body.as_of, body.revision)
                (held,) = loading.stored_revisions(reading, [row], span)
                currency, number = row.currency, row.revision
        trades = Revision(1, None, [])
        if body.what_if:
            trades, _ = loading.requested(
                context, body.what_if, currency, body.unpriced, None, span
            )
        factors = loading.named_series(context, body.shocked_names, span)
        _require_vectors(held, currency, trades.positions, factors, body.as_of)
        book = held._replace(rates={**held.rates, **trades.rates})
        names = [each.name for each in held.positions if each.series]
        found = compute(
            LONG,
            quantail.estimate_portfolio,
            Book.of(book, currency) if currency else held.positions,
            model,
            body.copula and copulas.chosen(context, body.copula, names),
            as_of=body.as_of,
            window=body.window,
            what_if=trades.positions,
            factors=factors,
            **body.keywords(PortfolioQuestion),
        )
        return found.model_copy(update={"portfolio_name": body.portfolio_name, "revision": number})


def _its_day(ledger: Ledger, as_of: date | None) -> Span:
    """The day of its figure, which is earlier than `as_of` while it waits for a price."""
    return Span.on(ledger.market.date(ledger.today(as_of)) if ledger.market.instruments else as_of)


def _has_its_vectors(ledger: Ledger, as_of: date | None) -> bool:
    with suppress(UnreadVectorError):
        ledger.market.require_vectors(ledger.today(as_of))
        return True
    return False


def _factors(
    context: Context, names: Collection[str], ledger: Ledger, as_of: date | None
) -> dict[str, Series]:
    return loading.named_series(context, names, _its_day(ledger, as_of)) if names else {}


def _require_vectors(
    held: Revision,
    currency: str | None,
    trades: Sequence[Position],
    factors: Mapping[str, Series],
    as_of: date | None,
) -> None:
    """Here, since the process that computes can read no more of them."""
    read = [*factors.values()]
    for each in (*held.positions, *trades):
        read += filter(None, (each.series, each.proxy, *(x.series for x in each.sensitivities)))
    if repriced := [each.vectors for each in read if each.vectors.held]:
        day = _its_day(ledger_of([held], currency), as_of).first
        for vectors in repriced:
            vectors.in_force(np.datetime64(day))


def _ledger_of(context: Context, row: PortfolioRevisionRow, span: Span) -> Ledger:
    """A book that has gone to cash keeps the days of its last positions."""
    rows, name = [row], row.portfolio_name
    if not (series_names(row.positions) or row.rate_names):
        others = reversed(store.in_force(context, name))
        rows += islice((x for x in others if series_names(x.positions) or x.rate_names), 1)
    ledger = loading.stored_ledger(context, rows, PORTFOLIOS.revision(context, name).kept, span)
    return ledger.only(ledger.revisions[0])


async def _estimator(request: Request) -> Estimator:
    estimator: Estimator = request.app.state.portfolio_estimator
    return estimator


Estimating = Annotated[Estimator, Depends(_estimator)]
