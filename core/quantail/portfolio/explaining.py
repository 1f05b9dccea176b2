"""A book's figures by the book model, with what explains them."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date

import numpy as np

from quantail.base import Array, finite_or_none
from quantail.errors import Caveat, InputError, QuantailError, first_of_each
from quantail.estimates import infinite_shortfall
from quantail.estimates.autocorrelation import autocorrelation_caveats
from quantail.estimates.budget import MOST_WORK, fit_work, simulation_work
from quantail.estimates.questions import Question
from quantail.estimates.results import Figures
from quantail.models import Model
from quantail.portfolio.books import data_notes
from quantail.portfolio.books.contributions import daily_scales, marginal_shares, quick_figures
from quantail.portfolio.books.holdings import Holdings
from quantail.portfolio.books.lags import lag_caveats
from quantail.portfolio.books.ledger import Ledger, day_number
from quantail.portfolio.books.model import BookForecast, BookLosses
from quantail.portfolio.books.replay import Replay
from quantail.portfolio.books.stresses import stressed
from quantail.portfolio.positions import Position
from quantail.portfolio.results import (
    Contribution,
    Group,
    PortfolioEstimate,
    PortfolioQuestion,
    PortfolioRisk,
    TailDay,
    TradedRisk,
    WhatIf,
)
from quantail.series import Series
from quantail.tails.empirical import tail_count

MOST_FITTED_ALONE = 100  # positions; in a larger book each has a quicker model
CHECKED_IN_A_LARGE_BOOK = 10
MOST_GROUPS, TAIL_DAYS = 500, 10


def explain(
    ledger: Ledger,
    model: Model,
    asked: PortfolioQuestion,
    as_of: date | str | None,
    window: int | None,
    factors: Mapping[str, Series],
) -> PortfolioEstimate:
    """Of a ledger with one revision. `factors` are the series that stresses name."""
    replay, question = ledger.stake(ledger.today(as_of)).replay(window), asked.question
    stake, market = replay.stake, ledger.market
    model, groups = stake.holdings.common_model or model, _groups(stake.holdings, asked.group_by)
    _require_affordable(replay, model, question, len(groups))
    whole = BookForecast.of(replay, model, question)
    marginal = np.pad(marginal_shares(whole, asked.levels), ((0, 0), (0, 0), (0, 1)))
    with np.errstate(invalid="ignore"):
        shares = marginal[..., stake.places] * stake.exposures * whole.figures[..., None] + 0.0
    alone, models = _each_alone(whole, model, question)
    caveats = [
        *data_notes.waiting_caveats(stake, ledger.stake(ledger.last_column(as_of))),
        *forecast_caveats(whole, question),
        *_model_caveats(stake.holdings, model),
    ]
    return PortfolioEstimate(
        observations=len(replay.columns),
        first_date=market.date(replay.columns[0]),
        as_of=market.date(stake.column),
        dropped=tuple(np.append(replay.merged, 0)[stake.places].tolist()),
        horizon=asked.horizon,
        currency=ledger.currency,
        risk=tuple(_risk(whole, alone, question)),
        contributions=tuple(_contributions(replay, shares, alone, asked.levels)),
        groups=tuple(_group_rows(replay, groups, shares, model, question)),
        stresses=tuple(stressed(ledger, replay, each, factors) for each in asked.stresses),
        tail_days=tuple(_tail_days(whole)),
        model=whole.model,
        models=models,
        copula=None,
        filled=data_notes.filled_in(replay),
        late=data_notes.late_prices(stake),
        warnings=first_of_each(caveats),
    )


def with_trades(
    ledger: Ledger, model: Model, asked: PortfolioQuestion, as_of: date | None, window: int | None
) -> tuple[Array, list[Caveat]]:
    """The figures and the warnings of a ledger that has had trades added, on the book's day."""
    market, question = ledger.market, asked.question
    stake = ledger.stake(market.column_of(day_number(as_of)) if as_of else len(market.days) - 1)
    whole = BookForecast.of(stake.replay(window), stake.holdings.common_model or model, question)
    return whole.figures, list(forecast_caveats(whole, question))


def compared(base: PortfolioEstimate, figures: Array, caveats: list[Caveat]) -> PortfolioEstimate:
    """The estimate with its `what_if`."""
    before = np.array([(row.value_at_risk, row.expected_shortfall) for row in base.risk], float)
    rows = tuple(
        TradedRisk(**vars(as_figures(*new)), level=row.level, change=as_figures(*new - old))
        for row, old, new in zip(base.risk, before, figures.T, strict=True)
    )
    known = {each.code for each in base.warnings}
    new = first_of_each(each for each in caveats if each.code not in known)
    return base.model_copy(update={"what_if": WhatIf(risk=rows, warnings=new)})


def named_series(positions: Sequence[Position]) -> dict[str, Series]:
    return {each.name: each.series for each in positions if each.name and each.series}


def forecast_caveats(whole: BookForecast, question: Question) -> Iterator[Caveat]:
    replay, fitted = whole.book.replay, whole.fitted
    is_small = len(replay.stake.exposures) <= MOST_FITTED_ALONE
    yield from data_notes.book_caveats(
        replay, len(replay.rows) if is_small else CHECKED_IN_A_LARGE_BOOK
    )
    if fitted is not None:
        yield from (lags := list(lag_caveats(replay, question.horizon)))
        yield from fitted.caveats()
        yield from (each for level in question.levels for each in fitted.caveats_at(level))
        yield from () if lags else autocorrelation_caveats(fitted, question.horizon)
        yield from infinite_shortfall([*map(finite_or_none, whole.figures[1])])


def _model_caveats(holdings: Holdings, model: Model) -> list[Caveat]:
    message = (
        "One model is fitted to the whole book, so a position's own serves only its standalone "
        "figures. Name a copula to build the book from each position's model."
    )
    is_mixed = any(each != model for each in holdings.models.values())
    return [Caveat(code="position_models_unused", message=message)] * is_mixed


def _groups(holdings: Holdings, tags: Sequence[str]) -> dict[tuple[str, str | None], list[int]]:
    groups: dict[tuple[str, str | None], list[int]] = defaultdict(list)
    for tag in dict.fromkeys(tags):
        if not any(tag in each for each in holdings.tags):
            known = sorted({name for each in holdings.tags for name in each})[:10]
            raise InputError("unknown_tag", f"No position has the tag {tag!r}. They have {known}.")
        for position, own in enumerate(holdings.tags):
            groups[tag, own.get(tag)].append(position)
    if len(groups) > MOST_GROUPS:
        raise InputError("too_much_work", f"group_by gives at most {MOST_GROUPS} groups.")
    return groups


def _require_affordable(replay: Replay, model: Model, question: Question, groups: int) -> None:
    if (book := BookLosses(replay)).is_flat:
        return
    resolved, days, holdings = book.resolve(model), len(replay.columns), replay.stake.holdings
    work = (1 + groups) * (fit_work(resolved, days) + simulation_work(resolved, question))
    if (count := len(holdings.rows)) <= MOST_FITTED_ALONE:
        work += sum(
            fit_work(book.resolve(holdings.models.get(x, model)), days) for x in range(count)
        )
    if work > MOST_WORK and (groups or count > 1):
        raise InputError(
            "too_much_work",
            f"With each position's and each group's own figure, this needs {work / MOST_WORK:.2g} "
            "times the work that one request may take. Lower draws or window, or ask for fewer.",
        )


def _each_alone(
    whole: BookForecast, model: Model, question: Question
) -> tuple[Array, tuple[Model, ...]]:
    """By figure, level and position. A horizon stretches them as it does the book's."""
    replay, one_day = whole.book.replay, question.model_copy(update={"horizon": 1})
    stake, models = replay.stake, []
    long, short = np.pad(quick_figures(replay, question.levels), [(0, 0)] * 3 + [(0, 1)])
    alone = np.abs(stake.exposures) * np.where(
        stake.exposures < 0, short[..., stake.places], long[..., stake.places]
    )
    for position in range(len(stake.exposures) * (len(stake.exposures) <= MOST_FITTED_ALONE)):
        models.append(stake.holdings.models.get(position, model))
        with suppress(QuantailError):
            own = BookForecast.of(replay.part(np.array([position])), models[-1], one_day)
            alone[..., position] = own.figures
            models[-1] = own.model
    if question.horizon > 1:
        with np.errstate(all="ignore"):
            ratios = whole.figures / BookForecast.of(replay, model, one_day).figures
        alone *= np.where(np.isfinite(ratios) & (ratios > 0), ratios, question.horizon**0.5)[
            ..., None
        ]
    return alone + 0.0, tuple(models)


def as_figures(quantile: float, shortfall: float) -> Figures:
    return Figures(value_at_risk=quantile, expected_shortfall=finite_or_none(shortfall))


def _risk(whole: BookForecast, alone: Array, question: Question) -> Iterator[PortfolioRisk]:
    sums = np.convolve(whole.book.replay.losses, np.ones(question.horizon), "valid")
    worst_first = -np.sort(-sums)[: max(len(whole.book.replay.columns) - question.horizon + 1, 0)]
    with np.errstate(invalid="ignore"):
        gains = alone.sum(axis=2) - whole.figures
    for column, level in enumerate(question.levels):
        tail = worst_first[: tail_count(level, len(worst_first))]
        yield PortfolioRisk(
            **vars(as_figures(*whole.figures[:, column])),
            level=level,
            monte_carlo_error=as_figures(*whole.errors[:, column]),
            diversification_gain=as_figures(*gains[:, column]),
            historical=as_figures(tail[-1], tail.mean()) if tail.size else None,
        )


def _contributions(
    replay: Replay, shares: Array, alone: Array, levels: Sequence[float]
) -> Iterator[Contribution]:
    names, exposures = replay.stake.holdings.names, replay.stake.exposures.tolist()
    for column, level in enumerate(levels):
        rows = zip(shares[:, column].T.tolist(), alone[:, column].T.tolist(), strict=True)
        for position, ((quantile, shortfall), own) in enumerate(rows):
            yield Contribution(
                position=position,
                name=names[position],
                level=level,
                exposure=exposures[position],
                value_at_risk=quantile,
                expected_shortfall=finite_or_none(shortfall),
                standalone=as_figures(*own),
            )


def _group_rows(
    replay: Replay,
    groups: Mapping[tuple[str, str | None], list[int]],
    shares: Array,
    model: Model,
    question: Question,
) -> Iterator[Group]:
    for (tag, value), positions in groups.items():
        try:
            own = BookForecast.of(replay.part(np.array(positions)), model, question).figures
        except QuantailError as error:
            raise type(error)(error.code, f"The group {tag} {value}: {error.message}") from None
        with np.errstate(invalid="ignore"):
            share = shares[..., positions].sum(axis=2)
        for column, level in enumerate(question.levels):
            yield Group(
                **vars(as_figures(*share[:, column])),
                tag=tag,
                value=value,
                level=level,
                positions=tuple(positions),
                exposure=replay.stake.exposures[positions].sum(),
                standalone=as_figures(*own[:, column]),
            )


def _tail_days(whole: BookForecast) -> Iterator[TailDay]:
    if whole.fitted is None:
        return
    replay, stake = whole.book.replay, whole.book.replay.stake
    scaled = replay.losses / daily_scales(whole)
    for day in np.argsort(-scaled, kind="stable")[:TAIL_DAYS].tolist():
        lost = np.append(replay.moves[:, day], 0)[stake.places] * stake.exposures
        yield TailDay(
            date=stake.market.date(replay.columns[day]),
            days_ago=len(scaled) - 1 - day,
            loss=replay.losses[day],
            scaled_loss=scaled[day],
            position=int(lost.argmax()),
        )
