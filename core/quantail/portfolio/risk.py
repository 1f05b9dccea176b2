"""A portfolio's VaR and ES: by the book model, or through a copula if one is named."""

from collections.abc import Mapping, Sequence
from datetime import date

from quantail.errors import InputError
from quantail.models import Model, ModelLike
from quantail.portfolio.book import Book, Revision, checked_positions, ledger_of
from quantail.portfolio.books.stresses import StressLike
from quantail.portfolio.drawing import CopulaLike, described_copula, through_a_copula
from quantail.portfolio.explaining import compared, explain, with_trades
from quantail.portfolio.positions import Position
from quantail.portfolio.results import PortfolioEstimate, PortfolioQuestion
from quantail.series import Series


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
) -> PortfolioEstimate:
    """Forecast a portfolio's VaR and ES in money, and explain them.

    The model is fitted to the P&L that today's positions would have made in the past. With a
    copula, each position has its own law instead, and they are drawn together.

    Args:
        positions: Their series are lined up by their dates.
        model: Of the book's P&L; with a copula, of each position that names none of its own.
        copula: A family to fit, or the `copula` of a fit from `compare_copulas`.
        as_of: The last date used; by default the last that has its prices.
        window: How many of the latest losses are used; by default all.
        levels: Confidence levels, such as 0.99.
        draws: From the copula, or paths over a horizon.
        seed: The same seed gives the same numbers.
        horizon: In periods, over which the positions are kept.
        group_by: Tags. Each of their values gets its contribution and its own figures.
        what_if: Trades. The reply adds the figures of the book with all of them.
        stresses: Each is a `StressTest`, or a dict of its fields.
        factors: Series that stresses shock, by name, beside the positions' own.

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
    currency = positions.currency if isinstance(positions, Book) else None
    held = positions.held_on(as_of) if isinstance(positions, Book) else checked_positions(positions)
    if copula is not None:
        if what_if:
            raise InputError(
                "invalid_request", "what_if is for the book model. Leave the copula out."
            )
        found = through_a_copula(held, spec, copula, asked, as_of, window)
        return found.model_copy(update={"currency": currency})
    ledger = ledger_of([Revision(1, None, held)], currency)
    named = {each.name: each.series for each in held if each.name and each.series}
    found = explain(ledger, spec, asked, as_of, window, named | dict(factors or {}))
    if what_if:
        traded = ledger.with_trades(checked_positions(what_if))
        found = compared(found, with_trades(traded, spec, asked, found.as_of, window))
    if isinstance(positions, Book):
        return found
    return found.model_copy(update={"copula": described_copula(held, spec, as_of, window)})
