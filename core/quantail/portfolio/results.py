"""What a portfolio is asked, and the shape of the answer."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, ClassVar

from pydantic import Field

from quantail.base import Levels, Result, Seed, Spec
from quantail.errors import Caveat
from quantail.estimates.questions import Horizon, Question
from quantail.estimates.results import Figures
from quantail.formatting import Row, Tabular, amount, columns, losses_until, percent
from quantail.models import Model
from quantail.portfolio.books.data_notes import Filled, Late
from quantail.portfolio.books.stresses import StressResult, StressTest
from quantail.portfolio.copulas.comparison import Copula
from quantail.portfolio.joining import Join

Tag = Annotated[str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")]


class PortfolioQuestion(Spec):
    levels: Levels = (0.99,)
    draws: int = Field(
        100_000, ge=1000, le=2_000_000, description="From a copula, or paths over a horizon."
    )
    seed: Seed = 0
    horizon: Horizon = 1
    group_by: tuple[Tag, ...] = Field((), max_length=10, description="Tags, each taken by itself.")
    stresses: tuple[StressTest, ...] = Field((), max_length=20)

    @property
    def question(self) -> Question:
        """What the book's own losses are asked."""
        shared = {"levels": self.levels, "horizon": self.horizon, "seed": self.seed}
        return Question.parse({**shared, "paths": self.draws})


class PortfolioRisk(Figures):
    level: float
    monte_carlo_error: Figures | None
    diversification_gain: Figures = Field(description="The positions' own figures, less these.")
    historical: Figures | None = Field(description="Null where the level is past the sample.")


class Contribution(Result):
    position: int
    name: str | None = None
    level: float
    exposure: float
    value_at_risk: float = Field(description="These add up to the portfolio's.")
    expected_shortfall: float | None = Field(description="These add up to the portfolio's.")
    standalone: Figures


class Group(Result):
    """The positions that have one value of a tag. Its figures are their contributions."""

    tag: str
    value: str | None = Field(description="Null for those without the tag.")
    level: float
    positions: tuple[int, ...]
    exposure: float
    value_at_risk: float
    expected_shortfall: float | None
    standalone: Figures


class TailDay(Result):
    date: date | None
    days_ago: int
    loss: float = Field(description="Of today's positions, on that day's moves.")
    scaled_loss: float = Field(description="The same at today's volatility.")
    position: int = Field(description="The one that lost most.")


class TradedRisk(Figures):
    level: float
    change: Figures = Field(description="From the book as it is.")


class WhatIf(Result):
    risk: tuple[TradedRisk, ...] = Field(description="Of the book with all the trades.")
    warnings: tuple[Caveat, ...] = Field(description="Those that the trades bring.")


class PortfolioEstimate(Tabular, Join):
    horizon: int = 1
    currency: str | None = None
    risk: tuple[PortfolioRisk, ...]
    contributions: tuple[Contribution, ...]
    groups: tuple[Group, ...] = ()
    what_if: WhatIf | None = None
    stresses: tuple[StressResult, ...] = ()
    tail_days: tuple[TailDay, ...] = Field((), description="The worst, at today's volatility.")
    model: Model | None = Field(None, description="Of the book's own losses; null with a copula.")
    models: tuple[Model, ...] = Field(description="Of each position alone, for up to 100.")
    copula: Copula | None = Field(
        description="Of the distinct series; null if there is one. Unless it was named, it only "
        "describes them, and is given for up to 100 plain positions that come with the request."
    )
    filled: tuple[Filled, ...] = ()
    late: tuple[Late, ...] = Field((), description="Positions that have no price for `as_of`.")
    portfolio_name: str | None = None
    revision: int | None = Field(None, description="Of the stored portfolio.")
    warnings: tuple[Caveat, ...]

    frame_index: ClassVar[tuple[str, ...]] = ("level", "position")

    def _title(self) -> str:
        span = f" over {self.horizon} periods" * (self.horizon > 1)
        data = losses_until(self.observations, self.as_of)
        return f"Portfolio risk in {self.currency or 'money'}{span}, on {data}"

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

    def _notes(self) -> Iterator[str]:
        return self.explanations()

    def explanations(self) -> Iterator[str]:
        """Groups, trades and stresses, in a line each."""
        for each in self.groups:
            yield (
                f"{each.tag} {each.value or '(none)'}: {amount(each.value_at_risk)} of the "
                f"{percent(each.level)} VaR, and {amount(each.standalone.value_at_risk)} alone."
            )
        for row in self.what_if.risk if self.what_if else ():
            yield (
                f"With the trades, {percent(row.level)} VaR is {amount(row.value_at_risk)}: a "
                f"change of {amount(row.change.value_at_risk)}."
            )
        yield from (f"{each.name}: a loss of {amount(each.loss)}." for each in self.stresses)
