"""What a fitted model can be asked."""

from typing import Literal

from pydantic import Field

from quantail.base import LARGEST_VALUE, Amount, Levels, Spec
from quantail.intervals import IntervalSpec


class Question(Spec):
    levels: Levels = (0.99,)
    horizon: Literal[1] = 1
    interval: IntervalSpec | None = None
    scenario_losses: tuple[Amount, ...] = Field(
        (), max_length=100, description="Losses to give a probability and a return period for."
    )
    given_loss_above: Amount | None = Field(
        None, description="Adds each scenario's probability given that the loss exceeds this one."
    )
    exposure: float | None = Field(
        None,
        gt=0,
        le=LARGEST_VALUE,
        description="Adds figures in money. It is the value of a long position when losses are "
        "relative, and the number of units held otherwise.",
    )
    measured_from: Literal["zero", "mean"] = Field(
        "zero", description="`mean` takes the expected loss off VaR and ES."
    )
