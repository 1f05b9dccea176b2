"""A portfolio's VaR and ES: by the book model, or through a copula if one is named."""

from collections.abc import Mapping, Sequence
from datetime import date

from quantail.errors import InputError
from quantail.models import Model, ModelLike
from quantail.portfolio.book import (
    Book,
    checked_positions,
    held_at_the_last_close,
    ledger_of,
    pending_caveats,
)
from quantail.portfolio.books.holdings import Revision
from quantail.portfolio.books.stress_tests import StressLike
from quantail.portfolio.drawing import CopulaLike, described_copula, through_a_copula
from quantail.portfolio.explaining import Base, explain, with_trades
from quantail.portfolio.positions import Position
from quantail.portfolio.results import PortfolioEstimate, PortfolioQuestion
from quantail.series import Series
from quantail.series.dates import as_days


def estimate_portfolio(
    positions: Sequence[Position] | Book,
    model: ModelLike = "auto",
    copula: CopulaLike | None = None,
    *,
    as_of: date | str | None = None,
    window: int | None = None,
    levels: Sequence[float] = (0.99,),
    draws: int = 100_000,
    seed: int = 0,
    horizon: int = 1,
    group_by: Sequence[str] = (),
    what_if: Sequence[Position] = (),
    stresses: Sequence[StressLike] = (),
    factors: Mapping[str, Series] | None = None,
    stressed: bool = False,
) -> PortfolioEstimate:
    """Forecast a portfolio's VaR and ES in money, and explain them.

    The model is fitted to the P&L that today's positions would have made in the past. With a
    copula, each position has its own law instead, and they are drawn together.

    Args:
        positions: Their series are lined up by their dates. A `Book` has a currency and rates.
        model: Of the book's P&L; with a copula, of each position that names none of its own.
        copula: A family to fit, or the `copula` of a fit from `compare_copulas`.
        as_of: The last date used; by default the last that has its prices.
        window: How many of the latest losses are used; by default all.
        levels: Confidence levels, such as 0.99.
        draws: From the copula, or paths over a horizon.
        seed: The same seed gives the same numbers.
        horizon: In periods, over which the positions are kept.
        group_by: Tags. Each of their values gets its contribution and its own figures. `factor`
            groups by series.
        what_if: Trades. The reply adds the figures of the book with all of them.
        stresses: Each is a `StressTest`, or a dict of its fields.
        factors: Series that stresses shock, by name, beside the positions' own.
        stressed: Add the historical figures of these positions in their worst 250 days.

    Returns:
        A row of `risk` for each level, and `contributions` that add up to it.

    Example:
        >>> import quantail
        >>> from arch.data import nasdaq, sp500
        >>> broad = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> tech = quantail.Series(nasdaq.load()["Adj Close"], "prices")
        >>> book = [quantail.Position(broad, 1_000_000), quantail.Position(tech, -400_000)]
        >>> found = quantail.estimate_portfolio(book, "pot", window=1000)
        >>> round(found.risk[0].value_at_risk, -3)
        15000.0
    """
    asked, spec = PortfolioQuestion.from_arguments(locals()), Model.of(model)
    book = positions if isinstance(positions, Book) else Book(positions)
    if copula is not None:
        if what_if:
            raise InputError(
                "invalid_request", "what_if is for the book model. Leave the copula out."
            )
        held = book.held_on(as_of)
        found = through_a_copula(held, spec, copula, asked, as_of, window, book.currency)
        return found.model_copy(update={"currency": book.currency})
    revision = newest = book.revision_on(as_of)
    if as_of is None:
        revision = held_at_the_last_close(
            newest, book.revision_on, lambda each: ledger_of([each], book.currency).priced_until()
        )
    caveats = pending_caveats(newest.number, newest.effective_date, revision.number)
    day = revision.valued_on or (as_days([as_of])[0].item() if as_of else None)
    ledger = ledger_of([revision._replace(valued_on=day)], book.currency, book.kept)
    added = checked_positions(what_if) if what_if else []
    named = _named_series([*revision.positions, *added]) | book.rates | dict(factors or {})
    found = explain(ledger, spec, asked, as_of, window, named)
    news: dict[str, object] = {"warnings": (*caveats, *found.warnings)}
    if what_if:
        traded = ledger.with_trades(Revision(1, None, added, book.rates, found.as_of))
        news["what_if"] = with_trades(traded, spec, asked, Base.of(found), window, named)
    if not isinstance(positions, Book):
        news["copula"] = described_copula(positions, spec, as_of, window)
    return found.model_copy(update=news)


def _named_series(positions: Sequence[Position]) -> dict[str, Series]:
    pairs = (
        pair
        for each in positions
        for pair in (
            (each.name, each.series),
            (each.fx_name, each.fx),
            *((factor.name, factor.series) for factor in each.sensitivities),
        )
    )
    return {name: series for name, series in pairs if name and series}
