"""Portfolio VaR and ES: draw from the copula, map through each position's law, and revalue."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import ClassVar, Literal, SupportsFloat

import numpy as np
from pydantic import Field

from quantail.base import LARGEST_VALUE, Array, Levels, Result, Seed, Spec
from quantail.errors import Caveat, InputError, first_of_each
from quantail.estimates import figures_at, infinite_shortfall, monte_carlo_error
from quantail.estimates.budget import total_work
from quantail.estimates.money import share_lost
from quantail.estimates.paths import SimulatedLaw, require_finite
from quantail.estimates.questions import Question, require_tail_paths
from quantail.estimates.results import Figures
from quantail.formatting import Row, Tabular, attributed, columns, losses_until
from quantail.models import Model, ModelLike
from quantail.models.forecast import Forecast, ScaledLaw
from quantail.portfolio.copulas.bivariate import Rotation
from quantail.portfolio.copulas.comparison import Choice, Copula, candidates
from quantail.portfolio.joining import Join, join, perfect_agreement, pseudo_observations
from quantail.portfolio.margins import Margin
from quantail.series import Series, require_series
from quantail.series.losses import Losses
from quantail.tails.empirical import EmpiricalLaw, tail_count
from quantail.tails.law import Law, Scaling

MOST_VALUES = 10_000_000  # draws times positions


@dataclass(frozen=True)
class Position:
    """A holding in one series.

    Args:
        series: Its prices, or its returns or P&L.
        exposure: A value for relative losses, and else a number of units. Short is negative.
        model: In place of the portfolio's.

    Example:
        >>> import quantail
        >>> quantail.Position(quantail.Series([100, 98, 99], "prices"), -5000).exposure
        -5000
    """

    series: Series
    exposure: float
    model: ModelLike | None = None

    def __post_init__(self) -> None:
        require_series(self.series)
        if not (
            isinstance(self.exposure, SupportsFloat) and abs(float(self.exposure)) <= LARGEST_VALUE
        ):
            raise InputError(
                "invalid_request", f"exposure must be a finite number, not {self.exposure!r}."
            )


class CopulaChoice(Spec):
    family: Literal[Choice] = "t"
    rotation: Rotation | None = Field(None, description="By default the one that fits best.")


class PortfolioQuestion(Spec):
    levels: Levels = (0.99,)
    draws: int = Field(100_000, ge=1000, le=2_000_000)
    seed: Seed = 0


class PortfolioRisk(Figures):
    level: float
    monte_carlo_error: Figures | None
    diversification_gain: Figures = Field(description="The positions' own figures, less these.")
    historical: Figures | None = Field(description="Null where the level is past the sample.")


class Contribution(Result):
    position: int
    level: float
    exposure: float
    expected_shortfall: float | None = Field(description="These add up to the portfolio's.")
    standalone: Figures


class PortfolioEstimate(Tabular, Join):
    risk: tuple[PortfolioRisk, ...]
    contributions: tuple[Contribution, ...]
    models: tuple[Model, ...]
    copula: Copula | None = Field(description="Of the distinct series; null if there is one.")
    warnings: tuple[Caveat, ...]

    frame_index: ClassVar[tuple[str, ...]] = ("level", "position")

    def _title(self) -> str:
        return f"Portfolio risk in money, on {losses_until(self.observations, self.as_of)}"

    def _rows(self) -> Iterator[Row]:
        """Each position's own figures and its share of the whole ES, and then the whole."""
        for risk in self.risk:
            parts = [each for each in self.contributions if each.level == risk.level]
            for part in parts:
                place = {"level": part.level, "position": part.position, "exposure": part.exposure}
                yield {**place, **columns(part.standalone), "contribution": part.expected_shortfall}
            yield {
                "level": risk.level,
                "position": "all",
                "exposure": sum(part.exposure for part in parts),
                "value_at_risk": risk.value_at_risk,
                "expected_shortfall": risk.expected_shortfall,
                "contribution": risk.expected_shortfall,
            }


def estimate_portfolio(
    positions: Sequence[Position],
    model: ModelLike = "auto",
    copula: Choice | CopulaChoice | Copula = "t",
    *,
    as_of: date | str | None = None,
    window: int | None = None,
    levels: Sequence[float] = (0.99,),
    draws: int = 100_000,
    seed: int = 0,
) -> PortfolioEstimate:
    """Forecast a portfolio's VaR and ES for one period, in money.

    It draws from a copula, maps the draws through each position's own law, and revalues.

    Args:
        positions: Their series are joined on their dates.
        model: For each position that names none of its own.
        copula: A family to fit, or the `copula` of a fit from `compare_copulas`.
        as_of: The last date used; by default the last of all. Nothing later has any effect.
        window: How many of the latest losses are used; by default all.
        levels: Confidence levels, such as 0.99.
        draws: From the copula.
        seed: The same seed gives the same numbers.

    Returns:
        A row of `risk` for each level, and `contributions` that add up to its ES.

    Example:
        >>> import quantail
        >>> from arch.data import nasdaq, sp500
        >>> broad = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> tech = quantail.Series(nasdaq.load()["Adj Close"], "prices")
        >>> book = [quantail.Position(broad, 1_000_000), quantail.Position(tech, -400_000)]
        >>> found = quantail.estimate_portfolio(book, "pot", window=1000)
        >>> round(found.risk[0].value_at_risk, -3)
        16000.0
    """
    asked = PortfolioQuestion.from_arguments(locals())
    require_tail_paths(asked.levels, asked.draws, "draws")
    if not 0 < asked.draws * len(positions) <= MOST_VALUES:
        raise InputError("too_much_work", f"draws x positions runs from 1 to {MOST_VALUES:,}.")
    joined = join([each.series for each in positions], as_of, window)
    factors = _factors(joined.losses)
    models = [Model.of(each.model or model) for each in positions]
    total_work(list(zip(models, joined.losses, strict=True)), Question())
    margins = Margin.for_each(models, joined.losses)
    leaders = sorted({leader for leader, _ in factors})
    dependence = _dependence(copula, [margins[leader].residuals for leader in leaders])
    rng = np.random.default_rng(asked.seed)
    points = dependence.sample(rng, asked.draws) if dependence else rng.random((asked.draws, 1))

    drawn, observed = np.empty((len(positions), asked.draws)), np.zeros(len(joined.losses[0]))
    for index, (position, losses) in enumerate(zip(positions, joined.losses, strict=True)):
        leader, is_opposite = factors[index]
        ranks = points[:, leaders.index(leader)]
        simulated = margins[index].losses_at(1 - ranks if is_opposite else ranks)
        drawn[index] = _revalue(simulated, losses, position.exposure)
        observed += _revalue(losses.values, losses, position.exposure)
    require_finite(drawn)

    means = [m.has_mean(p.exposure) for m, p in zip(margins, positions, strict=True)]
    rows = [_at_level(level, drawn, means, observed, positions) for level in asked.levels]
    caveats = [
        *joined.caveats,
        *(dependence.caveats() if dependence else ()),
        *_mixed_units(joined.losses),
        *(
            caveat
            for index, margin in enumerate(margins)
            for caveat in attributed(
                f"Position {index}", margin.caveats(positions[index].exposure, max(asked.levels))
            )
        ),
        *infinite_shortfall([risk.expected_shortfall for risk, _ in rows]),
    ]
    return PortfolioEstimate(
        **vars(joined.summary),
        risk=tuple(risk for risk, _ in rows),
        contributions=tuple(each for _, contributions in rows for each in contributions),
        models=tuple(margin.model for margin in margins),
        copula=dependence,
        warnings=first_of_each(caveats),
    )


def _factors(losses: Sequence[Losses]) -> list[tuple[int, bool]]:
    """For each series, the first that moves exactly with it or against it, and which of the two."""
    agreement = perfect_agreement(losses)
    leaders = np.argmax(agreement != 0, axis=1).tolist()
    return [(leader, bool(agreement[index, leader] < 0)) for index, leader in enumerate(leaders)]


def _dependence(given: Choice | CopulaChoice | Copula, residuals: list[Array]) -> Copula | None:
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
    return max(fits, key=lambda each: each.log_likelihood(points))


def _revalue(simulated: Array, like: Losses, exposure: float) -> Array:
    return exposure * share_lost(simulated, like)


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


def _forecast(law: Law) -> Forecast:
    return Forecast((ScaledLaw(law, Scaling()),))


def _simulated(losses: Array, has_mean: bool) -> Forecast:
    return _forecast(SimulatedLaw.of(losses).model_copy(update={"has_mean": has_mean}))


def _at_level(
    level: float, drawn: Array, means: list[bool], observed: Array, positions: Sequence[Position]
) -> tuple[PortfolioRisk, list[Contribution]]:
    total = drawn.sum(axis=0)
    forecast, worst = (
        _simulated(total, all(means)),
        np.argsort(-total)[: tail_count(level, len(total))],
    )
    whole = figures_at(forecast, level)
    alone = [figures_at(_simulated(*each), level) for each in zip(drawn, means, strict=True)]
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
        historical=figures_at(_forecast(EmpiricalLaw.of(observed)), level) if in_sample else None,
    )
    return risk, [
        Contribution(
            position=index,
            level=level,
            exposure=position.exposure,
            expected_shortfall=drawn[index, worst].mean() if all(means) else None,
            standalone=alone[index],
        )
        for index, position in enumerate(positions)
    ]
