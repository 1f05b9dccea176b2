"""What can be estimated, backtested and monitored: a series, a book, or anything like them.

A `Subject` gives its losses up to a day, as a `Window`, and what then happened. The estimator takes
one window. The backtester and the monitor walk through a subject's days, and know nothing else of
it. `Window` and `SeriesSubject` are those of a series; portfolio/books/ has those of a book.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from quantail.base import Array, Days
from quantail.errors import Caveat
from quantail.estimates.autocorrelation import autocorrelation_caveats
from quantail.estimates.figures import figures_by_level
from quantail.estimates.known_flows import without_known
from quantail.estimates.money import Valuation
from quantail.estimates.paths import HorizonForecast, look_ahead, outcome_of
from quantail.estimates.questions import Question
from quantail.estimates.results import ModelSummary
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.series.losses import Losses


@dataclass(frozen=True)
class Window:
    """The losses that a model is fitted to on one day, and how its forecast is to be read.

    Attributes:
        losses: Oldest first.
        valuation: From their unit to that of the subject's figures. A series has the same for both.
    """

    losses: Losses
    valuation: Valuation = field(default=Valuation(), kw_only=True)

    def resolve(self, model: Model) -> Model:
        """The model with every part spelt out, as `fit` will take it."""
        return model.resolve(self.losses)

    def fit(self, model: Model, question: Question) -> FittedModel:
        """Fit the side that the question is about, without the known flows that are past."""
        own = self.losses.held_short(question.is_short or self.losses.is_short)
        own = without_known(own.with_holidays(question.holidays), question.known_flows)
        return FittedModel.of(model, own)

    def look_ahead(
        self, fitted: FittedModel, question: Question, schedule: Days | None
    ) -> HorizonForecast:
        """The law of the loss over the horizon, in the unit of the subject's figures.

        For one period it must be the fitted forecast at `valuation`, which a backtest relies on.

        Args:
            fitted: From `fit`.
            question: It gives the horizon, and how that is simulated.
            schedule: The last day seen, then each day ahead. Shape (horizon + 1,); None if the
                losses are not daily.
        """
        return look_ahead(fitted, question, schedule)

    def figures(self, fitted: FittedModel, question: Question, schedule: Days | None) -> Array:
        """Just the VaR and the ES that outcomes are held against, in rows of shape (2, levels).

        Args:
            fitted, question, schedule: As for `look_ahead`.
        """
        law = self.look_ahead(fitted, question, schedule).tested(fitted.losses)
        return figures_by_level(law, question.levels)

    def money(self, fitted: FittedModel, question: Question) -> Valuation | None:
        """From the unit of the subject's figures to money, if the reply is to have that too."""
        return Valuation.of(fitted.losses, question.exposure) if question.exposure else None

    def summary(self, fitted: FittedModel, question: Question) -> ModelSummary:
        """What the reply says of the data and of the fit."""
        return ModelSummary.of(fitted)

    def caveats(self, fitted: FittedModel, question: Question) -> list[Caveat]:
        """Reasons to doubt the fit at the question's levels, and over its horizon."""
        at_levels = (each for level in question.levels for each in fitted.caveats_at(level))
        return [*at_levels, *autocorrelation_caveats(fitted, question.horizon)]


class Subject(ABC):
    """Something with a loss in each period. Day d is the close after its first d losses."""

    # Whether the past is worked out anew for each day, as a book's is from that day's positions.
    # If not, each window is a slice of `losses`, and a fit can be carried on to later days.
    is_redrawn: ClassVar[bool] = False

    losses: Losses  # as they happened, in the unit of its figures

    @property
    def cost(self) -> int:
        """The work of making a window, for each of its losses, against that of a compiled fit."""
        return 0

    @abstractmethod
    def window(self, day: int, size: int | None) -> Window:
        """The last `size` losses as they looked on that day; with None, all of them."""

    def outcomes(self, days: range, horizon: int) -> Array:
        """What the forecast of each day is held against, in the unit of its figures.

        Args:
            days: Each must have a whole horizon after it.
            horizon: In periods.
        """
        if horizon == 1:
            return self.losses.values[days.start : days.stop : days.step]
        return self._outcomes_over(days, horizon)

    @abstractmethod
    def _outcomes_over(self, days: range, horizon: int) -> Array:
        """The `outcomes` of a horizon of several periods.

        Args:
            days, horizon: As for `outcomes`.
        """

    def caveats(self, size: int | None, horizon: int) -> list[Caveat]:
        """Warnings for a backtest with such windows, beside those that `losses` show."""
        return []


@dataclass(frozen=True)
class SeriesSubject(Subject):
    """A series, whose past is the same from every day."""

    losses: Losses

    def window(self, day: int, size: int | None) -> Window:
        return Window(self.losses[day - size if size else 0 : day])

    def _outcomes_over(self, days: range, horizon: int) -> Array:
        """The total loss; for LaR, the worst that it gets on the way."""
        return outcome_of(self.losses.values[np.add.outer(range(horizon), days)], self.losses)
