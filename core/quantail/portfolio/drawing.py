"""A portfolio through a copula, where the request names one.

Each series has its own filter and tails, and the copula is fitted to the ranks of their residuals.
A draw from it gives each series a rank. That series' forecast turns the rank into a loss, and the
loss is converted to money. The sum over the positions is one outcome for the portfolio, and VaR and
ES are read from many such outcomes.
"""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from typing import Literal

import numpy as np
from pydantic import Field

from quantail.base import Array, Spec, finite_or_none
from quantail.errors import InputError, QuantailError, first_of_each
from quantail.estimates.budget import total_work
from quantail.estimates.caveats import infinite_shortfall
from quantail.estimates.figures import figures_by_level, monte_carlo_error
from quantail.estimates.money import Valuation
from quantail.estimates.paths import require_finite, simulated_forecast
from quantail.estimates.questions import Question, require_tail_paths
from quantail.formatting import attributed
from quantail.models import Model
from quantail.portfolio.books.instruments import cash_value, is_cash
from quantail.portfolio.books.legs import Leg
from quantail.portfolio.books.unit_notes import unit_caveats
from quantail.portfolio.copulas.bivariate import Rotation
from quantail.portfolio.copulas.comparison import Choice, Copula, candidates
from quantail.portfolio.joining import Joined, join, perfect_agreement, pseudo_observations
from quantail.portfolio.margins import Margin
from quantail.portfolio.positions import Position
from quantail.portfolio.results import (
    PortfolioEstimate,
    PortfolioQuestion,
)
from quantail.portfolio.rows import Held, contribution_rows, risk_rows
from quantail.series.losses import Losses
from quantail.tails.empirical import tail_count
from quantail.tails.law import ES, VAR
from quantail.volatility.halts import fit_over_halts

MOST_VALUES = 10_000_000  # draws times positions: a limit that keeps each array to 80 MB
MOST_SERIES = 100  # in one copula: a limit on work, which grows with its square


class CopulaChoice(Spec):
    family: Literal[Choice] = "t"
    rotation: Rotation | None = Field(None, description="By default the one that fits best.")


CopulaLike = Choice | CopulaChoice | Copula


def through_a_copula(
    given: Sequence[Position],
    model: Model,
    copula: CopulaLike,
    asked: PortfolioQuestion,
    as_of: date | str | None,
    window: int | None,
    currency: str | None,
) -> PortfolioEstimate:
    is_plain = all(_is_plain(each, currency) for each in given)
    if asked.horizon > 1 or asked.group_by or asked.stresses or asked.stressed or not is_plain:
        raise InputError(
            "invalid_request",
            "A copula takes exposures over one period. Leave it out to use quantities, exchange "
            "rates, sensitivities, proxies, a horizon, groups or stresses.",
        )
    require_tail_paths(asked.levels, asked.draws, "draws")
    if not 0 < asked.draws * len(given) <= MOST_VALUES:
        raise InputError("too_much_work", f"draws x positions runs from 1 to {MOST_VALUES:,}.")
    if not (invested := [index for index, each in enumerate(given) if not _is_cash(each)]):
        raise InputError("invalid_request", "The book needs a position that is not cash.")
    positions, levels = [given[index] for index in invested], asked.levels
    joined, models = _joined(positions, model, as_of, window)
    margins, factors = Margin.for_each(models, joined.losses), _factors(joined.losses)
    leaders = sorted({leader for leader, _ in factors})
    dependence = _dependence(copula, [margins[each].residuals for each in leaders])
    rng = np.random.default_rng(asked.seed)
    points = dependence.sample(rng, asked.draws) if dependence else rng.random((asked.draws, 1))

    drawn, observed = np.empty((len(positions), asked.draws)), np.zeros(len(joined.losses[0]))
    for index, (position, losses) in enumerate(zip(positions, joined.losses, strict=True)):
        leader, is_opposite = factors[index]
        ranks = points[:, leaders.index(leader)]
        simulated = margins[index].losses_at(1 - ranks if is_opposite else ranks)
        drawn[index] = position.amount * Valuation.of(losses).cost(simulated)
        observed += position.amount * Valuation.of(losses).cost(losses.values)
    require_finite(drawn)

    means = [m.has_mean(p.amount) for m, p in zip(margins, positions, strict=True)]
    whole = simulated_forecast(drawn.sum(axis=0), all(means))
    figures = figures_by_level(whole, levels)
    shares, alone = np.zeros((2, 2, len(levels), len(given)))  # cash has none of either
    for index, own, has_mean in zip(invested, drawn, means, strict=True):
        alone[..., index] = figures_by_level(simulated_forecast(own, has_mean), levels)
    for column, level in enumerate(levels):
        shares[:, column, invested] = _contributions(drawn, figures[VAR, column], level)
    if not all(means):
        shares[ES][:, invested] = np.inf
    caveats = [
        *joined.caveats,
        *(dependence.caveats() if dependence else ()),
        *unit_caveats(positions, None),
        *(
            caveat
            for index, margin in enumerate(margins)
            for caveat in attributed(
                f"Position {index}", margin.caveats(positions[index].amount, max(asked.levels))
            )
        ),
        *infinite_shortfall([*map(finite_or_none, figures[ES])]),
    ]
    dropped, fitted = iter(joined.summary.dropped), iter(margins)
    errors = [monte_carlo_error(whole, level) for level in levels]
    held = [
        Held(each.name, each.label, cash_value(_leg(each)) if _is_cash(each) else each.amount, None)
        for each in given
    ]
    return PortfolioEstimate(
        **vars(joined.summary) | {"dropped": [0 if _is_cash(x) else next(dropped) for x in given]},
        risk=tuple(risk_rows(levels, figures, errors, alone, observed)),
        contributions=tuple(contribution_rows(levels, held, shares, alone)),
        models=tuple(model if _is_cash(each) else next(fitted).model for each in given),
        copula=dependence,
        warnings=first_of_each(caveats),
    )


def described_copula(
    positions: Sequence[Position], model: Model, as_of: date | str | None, window: int | None
) -> Copula | None:
    """The t copula that a reply shows although none was named; None if it could not serve.

    It needs only each distinct series' residuals, so no tail is fitted and nothing is drawn.
    """
    invested = [each for each in positions if not _is_cash(each)]
    if (
        len(invested) > 1
        and len(positions) <= MOST_SERIES
        and all(_is_plain(each, None) for each in positions)
    ):
        with suppress(QuantailError):
            joined, models = _joined(invested, model, as_of, window)
            leaders = sorted({leader for leader, _ in _factors(joined.losses)})
            return _dependence("t", [_residuals(models[x], joined.losses[x]) for x in leaders])
    return None


def _residuals(model: Model, losses: Losses) -> Array:
    """Those of the model's first filter, as `Margin` has them. Shape (n,).

    Args:
        model: As it was asked for.
        losses: One series' joint losses.
    """
    volatility = model.resolve(losses).pairs[0].volatility
    return fit_over_halts(volatility, losses)[1].every_residual(losses)


def _leg(position: Position) -> Leg:
    return Leg(position.series, position.amount, position.quantity is not None)


def _is_cash(position: Position) -> bool:
    return position.fx is None and is_cash(_leg(position))


def _is_plain(position: Position, currency: str | None) -> bool:
    """Whether it is cash or an exposure to one series, in the book's currency."""
    if position.sensitivities or position.unpriced or position.currency not in (None, currency):
        return False
    return _is_cash(position) or (position.quantity, position.fx, position.proxy) == (None,) * 3


def _joined(
    positions: Sequence[Position], model: Model, as_of: date | str | None, window: int | None
) -> tuple[Joined, list[Model]]:
    """The positions' joint losses and their models, unless fitting those is too much work."""
    joined = join([each.series for each in positions if each.series], as_of, window)
    models = [Model.of(each.model or model) for each in positions]
    total_work(list(zip(models, joined.losses, strict=True)), Question())
    return joined, models


def _factors(losses: Sequence[Losses]) -> list[tuple[int, bool]]:
    """For each series, the first that moves exactly with it or against it, and which of the two."""
    agreement = perfect_agreement(losses)
    leaders = np.argmax(agreement != 0, axis=1).tolist()
    return [(leader, bool(agreement[index, leader] < 0)) for index, leader in enumerate(leaders)]


def _dependence(given: CopulaLike, residuals: list[Array]) -> Copula | None:
    """The copula: the one given, or the family's likeliest rotation. One series needs none.

    Args:
        given: A family, a choice of one, or a fitted copula.
        residuals: Of each distinct series, with no unit. Each has the shape (n,).
    """
    choice = CopulaChoice.parse({"family": given}) if isinstance(given, str) else given
    if not isinstance(choice, CopulaChoice):
        if choice.dimension != len(residuals):
            raise InputError(
                "copula_mismatch",
                f"The copula is of {choice.dimension} series, and the positions are in "
                f"{len(residuals)} distinct ones.",
            )
        return choice
    if len(residuals) == 1:
        return None
    points = pseudo_observations(residuals)
    fits = candidates(points, choice.family, choice.rotation)
    return fits[0] if len(fits) == 1 else max(fits, key=lambda each: each.log_likelihood(points))


def _contributions(drawn: Array, whole: float, level: float) -> Array:
    """The positions' shares of VaR and of ES, in money. Shape (2, positions).

    A share of ES is the position's mean loss in the draws beyond VaR. One of VaR is its mean loss
    in as many draws around VaR, adjusted so that the shares add up.

    Args:
        drawn: Simulated losses, in money. Shape (positions, draws).
        whole: The portfolio's VaR.
        level: The confidence, such as 0.99.
    """
    order, count = np.argsort(-drawn.sum(axis=0)), tail_count(level, drawn.shape[1])
    near = drawn[:, order[count // 2 : count * 3 // 2]].mean(axis=1)
    near += (whole - near.sum()) * np.abs(near) / (np.abs(near).sum() or 1)
    return np.array([near, drawn[:, order[:count]].mean(axis=1)])
