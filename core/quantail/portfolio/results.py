"""What a portfolio is asked, and the shape of the answer."""

from collections.abc import Iterator
from datetime import date
from typing import ClassVar

from pydantic import Field

from quantail.base import Levels, Result, Seed
from quantail.errors import Caveat
from quantail.estimates.questions import Horizon, Question
from quantail.estimates.results import Figures
from quantail.formatting import Row, Tabular, amount, columns, losses_until, percent
from quantail.models import Model
from quantail.portfolio.books.data_notes import Filled, Late
from quantail.portfolio.books.rates import UsedRate
from quantail.portfolio.books.stress_tests import Episode, Explanations, StressResult
from quantail.portfolio.books.values import BookValue
from quantail.portfolio.books.worst_year import StressedPeriod
from quantail.portfolio.copulas.comparison import Copula
from quantail.portfolio.joining import Join


class PortfolioQuestion(Explanations):
    levels: Levels = (0.99,)
    draws: int = Field(
        100_000, ge=1000, le=2_000_000, description="From a copula, or paths over a horizon."
    )
    seed: Seed = 0
    horizon: Horizon = 1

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
    label: str | None = None
    level: float
    exposure: float = Field(description="In money; for P&L and absolute changes, in units.")
    value: float | None = Field(None, description="In the book's currency, if it is known.")
    value_at_risk: float = Field(description="These add up to the portfolio's.")
    expected_shortfall: float | None = Field(description="These add up to the portfolio's.")
    standalone: Figures


class Group(Result):
    """The positions that have one value of a tag. Its figures are their contributions."""

    tag: str
    value: str | None = Field(description="Null for those without the tag.")
    level: float
    positions: tuple[int, ...]
    exposure: float = Field(description="The sum of those that are money.")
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
    groups: tuple[Group, ...] = Field((), description="The trades are numbered after the book.")
    stresses: tuple[StressResult, ...] = ()
    stressed: StressedPeriod | None = None
    warnings: tuple[Caveat, ...] = Field(description="Those that the trades bring.")


class PortfolioEstimate(Tabular, BookValue, Join):
    horizon: int = 1
    currency: str | None = None
    net_exposure: float | None = Field(None, description="The sum of those that are money.")
    risk: tuple[PortfolioRisk, ...]
    contributions: tuple[Contribution, ...]
    groups: tuple[Group, ...] = ()
    what_if: WhatIf | None = None
    stresses: tuple[StressResult, ...] = ()
    stressed: StressedPeriod | None = None
    offered_stresses: tuple[Episode, ...] = Field(
        (), description="The well-known ones that the data reach. Ask for one by its name."
    )
    rates: tuple[UsedRate, ...] = Field((), description="The exchange rates that were used.")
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
                "exposure": self.net_exposure,
                "value_at_risk": risk.value_at_risk,
                "expected_shortfall": risk.expected_shortfall,
                "contribution": risk.expected_shortfall,
            }

    def _notes(self) -> Iterator[str]:
        return self.explanations()

    def explanations(self) -> Iterator[str]:
        """The value, rates, groups, trades and stresses, in a line each."""
        if self.gross_value:
            yield (
                f"Net value {amount(self.net_value, 9)}, gross {amount(self.gross_value, 9)}"
                + f", of which {self.coverage or 0:.2%} has prices" * (0 < (self.coverage or 0) < 1)
                + f", without {len(self.unvalued)} positions that state none" * bool(self.unvalued)
                + "."
            )
        for rate in self.rates:
            yield f"{rate.currency or 'A rate'} is {rate.formula}: {amount(rate.rate, 6)}."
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
        for stress in self.stresses:
            levels = "".join(
                f" {x.series_name} goes from {amount(x.level)} to {amount(x.shocked_level)}."
                for x in stress.shocks
                if x.level is not None
            )
            yield f"{stress.name}: a loss of {amount(stress.loss)}.{levels}"
        for worst in self.stressed.risk if self.stressed else ():
            assert self.stressed is not None
            yield (
                f"Stressed {percent(worst.level)} VaR is {amount(worst.value_at_risk)}, and ES "
                f"{amount(worst.expected_shortfall)}: {self.stressed.start} to {self.stressed.end}."
            )
