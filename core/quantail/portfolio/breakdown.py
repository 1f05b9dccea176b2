"""One day's figures of a book, with its groups and stresses: for estimates, trades and monitors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quantail.base import Array
from quantail.errors import Caveat, InputError
from quantail.estimates.answering import fit_and_answer
from quantail.estimates.results import Estimate, Figures, Risk
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.portfolio import parts
from quantail.portfolio.books.contributions import marginal_shares
from quantail.portfolio.books.ledger import Ledger
from quantail.portfolio.books.model import BookWindow
from quantail.portfolio.books.replay import Replay
from quantail.portfolio.books.stress_tests import StressResult
from quantail.portfolio.books.stresses import stressed
from quantail.portfolio.books.values import Values
from quantail.portfolio.books.worst_year import StressedPeriod, worst_year
from quantail.portfolio.results import Group, PortfolioQuestion
from quantail.series import Series


@dataclass(frozen=True)
class Breakdown:
    """The parts that are not needed for the whole book's figures are worked out when first read.

    Attributes:
        model: As it was asked for, or the one that all positions name.
        whole: The estimate, in money.
        legs_by_group: From `parts.groups_of`.
        caveats: Of the estimate, and of the stresses.
    """

    book: BookWindow
    model: Model
    asked: PortfolioQuestion
    fitted: FittedModel
    whole: Estimate
    legs_by_group: parts.Groups
    stresses: tuple[StressResult, ...]
    stressed: StressedPeriod | None
    caveats: tuple[Caveat, ...]

    @classmethod
    def of(
        cls,
        ledger: Ledger,
        column: int,
        model: Model,
        asked: PortfolioQuestion,
        window: int | None,
        factors: Mapping[str, Series],
    ) -> "Breakdown":
        """At the close of that day of the market. `factors` are the series that stresses name."""
        snapshot, kept = ledger.snapshot(column), ledger.kept
        book = BookWindow.of(replay := Replay.of(snapshot, window))
        model = snapshot.holdings.common_model or model
        groups, caveats = parts.with_kept_groups(snapshot.holdings, asked.group_by, kept.group_by)
        parts.require_affordable(book, model, asked.question, len(groups))
        fitted, whole = fit_and_answer(model, book, asked.question)
        results, notes = stressed(replay, asked.stresses, kept.stresses, factors)
        caveats, worst = [*whole.warnings, *caveats, *notes], None
        try:
            if asked.stressed or kept.stressed:
                worst, notes = worst_year(snapshot, asked.levels, asked.horizon)
                caveats += notes
        except InputError as error:
            if asked.stressed:
                raise
            caveats.append(Caveat(code="stress_left_out", message=error.message))
        return cls(book, model, asked, fitted, whole, groups, (*results,), worst, (*caveats,))

    @cached_property
    def figures(self) -> Array:
        """VaR and ES, in money. Shape (2, levels)."""
        return figures_of(self.whole.risk)

    @cached_property
    def shares(self) -> Array:
        """Each leg's contribution to VaR and ES, in money. Shape (2, levels, legs)."""
        slopes = marginal_shares(self.book, self.fitted, self.asked.levels)
        with np.errstate(invalid="ignore"):
            return self.book.replay.snapshot.of_legs(slopes) * self.figures[..., None] + 0.0

    @cached_property
    def values(self) -> Values:
        return Values.of(self.book.replay.snapshot)

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        if not (legs := self.legs_by_group):
            return ()
        amounts, question = (self.values.of_legs, self.shares), self.asked.question
        return tuple(parts.group_rows(self.book.replay, legs, *amounts, self.model, question))


def figures_of(risk: Sequence[Figures | Risk]) -> Array:
    """VaR and ES, in rows of shape (2, levels). A null ES is infinite.

    Args:
        risk: A book's, and so in money.
    """
    rows = np.array([(x.value_at_risk, x.expected_shortfall) for x in risk], float)
    return np.where(np.isnan(rows.T), np.inf, rows.T)
