"""An evolved formula as a filter.

A formula gives a risk figure directly, and no law of the loss. To serve as a filter it sets

    location = VaR,    scale = ES - VaR,

and goes with the `one_level` tail, whose VaR is 0 and whose ES is 1. So its scale is no volatility,
and it has figures for one level and one day only.

The figure that the formula does not give comes from GARCH-t with a GPD, frozen on the training
days. A formula for VaR takes that model's distance from VaR to ES. A formula for ES takes its VaR.
"""

from datetime import date
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from quantail.base import Array, Days, Result
from quantail.errors import FitError
from quantail.series.losses import Losses
from quantail.tails.law import Scaling
from quantail.tails.one_level import only_at_its_level
from quantail.volatility.filter import Filter, Track, Volatility
from quantail.volatility.formula import arithmetic
from quantail.volatility.formula.features import WINDOW, Calibration, Features, feature_name

# A window is refused if its standard deviation is over this many times that of the training days,
# or under one over it. A judgement: wide enough for a crisis, but short of the factor of 100
# between fractions and per cent.
MAX_SIZE_RATIO = 20.0
# The least ES - VaR, in training deviations. It only keeps the scale positive where a formula puts
# ES below VaR.
LEAST_GAP = 1e-6


class FormulaFit(Result):
    type: Literal["formula"] = "formula"
    formula: str


class FormulaVolatility(Volatility):
    """The figure that the formula does not give comes from garch-evt with frozen parameters."""

    reads_dates: ClassVar[bool] = True
    cost: ClassVar[int] = 15  # a rough judgement, with a GARCH(1,1) fit as 1
    fewest_losses: ClassVar[int] = WINDOW

    type: Literal["formula"] = "formula"
    target: Literal["value_at_risk", "expected_shortfall"]
    tokens: tuple[Annotated[str, Field(max_length=110)] | float, ...] = Field(max_length=127)
    calibration: Calibration
    trained_until: date | None

    @model_validator(mode="after")
    def _is_one_formula(self) -> Self:
        arithmetic.from_tokens(self.tokens)
        return self

    @property
    def covariates(self) -> list[str]:
        return [
            name for name, _, _ in self.calibration.covariates if feature_name(name) in self.tokens
        ]

    @property
    def only_level(self) -> float:
        """The confidence level that the formula was evolved for."""
        return self.calibration.level

    def figures(self, losses: Losses) -> tuple[Array, Array]:
        """VaR, and ES less VaR, for each day and the day after.

        Args:
            losses: The n losses in their own unit, with any covariates that the formula reads.

        Returns:
            Two arrays in the losses' unit, each of shape (n + 1,).
        """
        tree, known = arithmetic.from_tokens(self.tokens), Features(self.calibration, losses)
        used = {name: known[name] for name in arithmetic.features_of(tree)}
        value, usual = arithmetic.evaluate(tree, used, len(losses) + 1), known["garch_evt_var"]
        if self.target == "value_at_risk":
            gap = known["garch_evt_es"] - usual
        else:
            value, gap = usual, value - usual
        return self.calibration.unit * value, self.calibration.unit * np.maximum(gap, LEAST_GAP)

    def fit(self, losses: Losses) -> tuple["FormulaFilter", Track]:
        """Run the formula over the window. Nothing is estimated."""
        self.require_length(len(losses))
        if not 1 / MAX_SIZE_RATIO < losses.values.std() / self.calibration.unit < MAX_SIZE_RATIO:
            raise FitError(
                "series_mismatch",
                "The formula was evolved on losses of a very different size. Use it on those.",
            )
        text = arithmetic.as_text(arithmetic.from_tokens(self.tokens))
        return FormulaFilter(formula=text, spec=self, losses=losses[:0]).run(losses)


class FormulaFilter(FormulaFit, Filter):
    """A formula with its history, from which each run works the features out again.

    Attributes:
        losses: All that it has seen.
        next_figures: The next day's VaR, and its ES less VaR, in the losses' unit.
    """

    scale_is_volatility: ClassVar[bool] = False

    engine: Literal["formula"] = "formula"
    spec: FormulaVolatility
    losses: Losses
    next_figures: tuple[float, float] = (0, 1)

    def forecast(self, schedule: Days | None) -> Scaling:
        return Scaling(*self.next_figures)

    def run(self, later: Losses) -> tuple[Self, Track]:
        losses, days = self.losses.followed_by(later), slice(len(self.losses), -1)
        quantiles, gaps = self.spec.figures(losses)
        state = {"losses": losses, "next_figures": (float(quantiles[-1]), float(gaps[-1]))}
        return self.model_copy(update=state), Track(location=quantiles[days], scale=gaps[days])

    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        raise only_at_its_level(self.spec.calibration.level)
