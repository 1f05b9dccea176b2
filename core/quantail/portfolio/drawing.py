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

from quantail.base import Array, Spec
from quantail.errors import Caveat, InputError, QuantailError, first_of_each
from quantail.estimates import figures_at, infinite_shortfall, monte_carlo_error
from quantail.estimates.budget import total_work
from quantail.estimates.money import Valuation
from quantail.estimates.paths import require_finite, simulated_forecast
from quantail.estimates.questions import Question, require_tail_paths
from quantail.estimates.results import Figures
from quantail.formatting import attributed
from quantail.models import Model
from quantail.models.forecast import Forecast
from quantail.portfolio.books.instruments import cash_value, is_cash
from quantail.portfolio.copulas.bivariate import Rotation
from quantail.portfolio.copulas.comparison import Choice, Copula, candidates
from quantail.portfolio.joining import Joined, join, perfect_agreement, pseudo_observations
from quantail.portfolio.margins import Margin
from quantail.portfolio.positions import Position
from quantail.portfolio.results import (
    Contribution,
    PortfolioEstimate,
    PortfolioQuestion,
    PortfolioRisk,
)
from quantail.series.losses import Losses
from quantail.tails.empirical import EmpiricalLaw, tail_count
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
) -> PortfolioEstimate:
    if asked.horizon > 1 or asked.group_by or asked.stresses or not all(map(_is_plain, given)):
        raise InputError(
            "invalid_request",
            "A copula takes exposures over one period. Leave it out to use quantities, exchange "
            "rates, proxies, a horizon, groups or stresses.",
        )
    require_tail_paths(asked.levels, asked.draws, "draws")
    if not 0 < asked.draws * len(given) <= MOST_VALUES:
        raise InputError("too_much_work", f"draws x positions runs from 1 to {MOST_VALUES:,}.")
    if not (positions := [each for each in given if not is_cash(each)]):
        raise InputError("invalid_request", "The book needs a position that is not cash.")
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
    rows = [_at_level(level, drawn, means, observed, positions) for level in asked.levels]
    caveats = [
        *joined.caveats,
        *(dependence.caveats() if dependence else ()),
        *_mixed_units(joined.losses),
        *(
            caveat
            for index, margin in enumerate(margins)
            for caveat in attributed(
                f"Position {index}", margin.caveats(positions[index].amount, max(asked.levels))
            )
        ),
        *infinite_shortfall([risk.expected_shortfall for risk, _ in rows]),
    ]
    found = PortfolioEstimate(
        **vars(joined.summary),
        risk=tuple(risk for risk, _ in rows),
        contributions=tuple(each for _, contributions in rows for each in contributions),
        models=tuple(margin.model for margin in margins),
        copula=dependence,
        warnings=first_of_each(caveats),
    )
    return found if len(positions) == len(given) else _with_cash(found, given, model)


def described_copula(
    positions: Sequence[Position], model: Model, as_of: date | str | None, window: int | None
) -> Copula | None:
    """The t copula that a reply shows although none was named; None if it could not serve.

    It needs only each distinct series' residuals, so no tail is fitted and nothing is drawn.
    """
    invested = [each for each in positions if not is_cash(each)]
    if len(invested) > 1 and len(positions) <= MOST_SERIES and all(map(_is_plain, positions)):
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


def _is_plain(position: Position) -> bool:
    return is_cash(position) or (position.quantity, position.fx, position.proxy) == (None,) * 3


def _joined(
    positions: Sequence[Position], model: Model, as_of: date | str | None, window: int | None
) -> tuple[Joined, list[Model]]:
    """The positions' joint losses and their models, unless fitting those is too much work."""
    joined = join([each.series for each in positions if each.series], as_of, window)
    models = [Model.of(each.model or model) for each in positions]
    total_work(list(zip(models, joined.losses, strict=True)), Question())
    return joined, models


def _with_cash(
    found: PortfolioEstimate, given: Sequence[Position], model: Model
) -> PortfolioEstimate:
    """Cash has taken no part, and now gets its rows."""
    rows, dropped, models = iter(found.contributions), iter(found.dropped), iter(found.models)
    none = Figures(value_at_risk=0, expected_shortfall=0)
    contributions = tuple(
        Contribution(
            **vars(none),
            position=i,
            name=x.name,
            level=risk.level,
            exposure=cash_value(x),
            standalone=none,
        )
        if is_cash(x)
        else next(rows).model_copy(update={"position": i})
        for risk in found.risk
        for i, x in enumerate(given)
    )
    filled = {
        "dropped": tuple(0 if is_cash(x) else next(dropped) for x in given),
        "models": tuple(model if is_cash(x) else next(models) for x in given),
    }
    return found.model_copy(update={"contributions": contributions, **filled})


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


def _mixed_units(losses: Sequence[Losses]) -> list[Caveat]:
    units = sorted(
        {
            each.unit
            for each in losses
            if each.unit and each.change not in ("log", "simple") and each.unit_share == 1
        }
    )
    message = f"Losses in {' and '.join(units)} are added up. Put the conversion in the exposures."
    return [Caveat(code="mixed_units", message=message)] if len(units) > 1 else []


def _at_level(
    level: float, drawn: Array, means: list[bool], observed: Array, positions: Sequence[Position]
) -> tuple[PortfolioRisk, list[Contribution]]:
    """The portfolio's figures at one level, and each position's part in them.

    A contribution to ES is the position's mean loss in the draws beyond VaR. One to VaR is its mean
    loss in as many draws around VaR, adjusted so that they add up.

    Args:
        level: The confidence, such as 0.99.
        drawn: Simulated losses, in money. Shape (positions, draws).
        means: Whether each position's loss has a mean.
        observed: The portfolio's past losses, in money. Shape (n,).
        positions: None is cash.
    """
    total = drawn.sum(axis=0)
    forecast, order = simulated_forecast(total, all(means)), np.argsort(-total)
    whole, worst = figures_at(forecast, level), order[: tail_count(level, len(total))]
    near = drawn[:, order[len(worst) // 2 : len(worst) * 3 // 2]].mean(axis=1)
    near += (whole.value_at_risk - near.sum()) * np.abs(near) / (np.abs(near).sum() or 1)
    alone = [
        figures_at(simulated_forecast(*each), level) for each in zip(drawn, means, strict=True)
    ]
    saved = whole.expected_shortfall
    if saved is not None:
        saved = sum(each.expected_shortfall or 0 for each in alone) - saved
    in_sample = tail_count(level, len(observed))
    risk = PortfolioRisk(
        **vars(whole),
        level=level,
        monte_carlo_error=monte_carlo_error(forecast, level),
        diversification_gain=Figures(
            value_at_risk=sum(each.value_at_risk for each in alone) - whole.value_at_risk,
            expected_shortfall=saved,
        ),
        historical=figures_at(Forecast.of(EmpiricalLaw.of(observed)), level) if in_sample else None,
    )
    return risk, [
        Contribution(
            position=index,
            name=position.name,
            level=level,
            exposure=position.amount,
            value_at_risk=near[index],
            expected_shortfall=drawn[index, worst].mean() if all(means) else None,
            standalone=alone[index],
        )
        for index, position in enumerate(positions)
    ]
