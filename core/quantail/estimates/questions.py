"""What a fitted model can be asked."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from quantail.base import Amount, Date, Exposure, Levels, Seed, Spec
from quantail.errors import InputError
from quantail.estimates.intervals import IntervalSpec
from quantail.estimates.known_flows import KnownFlows
from quantail.tails.empirical import tail_count

MOST_DRAWS = 50_000_000  # paths times days: a limit that keeps a request to some seconds
# Paths beyond VaR, below which ES is mostly noise; and the default, which leaves 1,000 beyond 99%.
FEWEST_TAIL_PATHS, USUAL_PATHS = 10, 100_000

Horizon = Annotated[
    int, Field(ge=1, le=250, description="In periods, which are usually business days.")
]
Paths = Annotated[int, Field(ge=1000, le=2_000_000)]
Holidays = Annotated[
    tuple[Date, ...], Field(max_length=5000, description="Days off, beside the series' calendar.")
]


class Question(Spec):
    levels: Levels = (0.99,)
    interval: IntervalSpec | None = None
    scenario_losses: tuple[Amount, ...] = Field(
        (), max_length=100, description="Losses to give a probability and a return period for."
    )
    given_loss_above: Amount | None = Field(
        None, description="Adds each scenario's probability given that the loss exceeds this one."
    )
    exposure: Exposure | None = Field(
        None,
        description="Adds figures in money. It is a position's value when losses are relative, "
        "and else the number of units held. Below zero, every figure is of a short one's losses.",
    )
    measured_from: Literal["zero", "mean"] = Field(
        "zero", description="`mean` takes the expected loss off VaR and ES."
    )
    horizon: Horizon = 1
    horizon_method: Literal["simulation", "square_root"] = "simulation"
    paths: Paths = USUAL_PATHS
    seed: Seed = 0
    buffer: Amount | None = Field(
        None, description="Adds the chance that the cumulative loss passes it within the horizon."
    )
    holidays: Holidays = ()
    forecast_date: Date | None = Field(
        None, description="For a cash-flow filter: the first day, if not the next business day."
    )
    known_flows: KnownFlows = ()
    by_day: bool = Field(
        False, description="Adds the `outlook`: a row for each day of the horizon."
    )

    @property
    def is_short(self) -> bool:
        return self.exposure is not None and self.exposure < 0

    @property
    def is_simulated(self) -> bool:
        return self.horizon > 1 and self.horizon_method == "simulation"

    @model_validator(mode="after")
    def _horizon_can_be_answered(self) -> Self:
        if self.horizon > 1 and self.buffer is not None and not self.is_simulated:
            raise InputError("invalid_request", "A buffer needs simulation, not square_root.")
        if self.horizon > 1 and self.by_day and not self.is_simulated:
            raise InputError("invalid_request", "by_day needs simulation, not square_root.")
        if not self.is_simulated:
            return self
        if self.interval is not None:
            raise InputError(
                "interval_unavailable",
                "Intervals are for one period. A simulated horizon gives its Monte Carlo error.",
            )
        if self.paths * self.horizon > (most := MOST_DRAWS // (1 + self.by_day)):
            raise InputError("too_much_work", f"paths x horizon is at most {most:,}.")
        require_tail_paths(self.levels, self.paths, "paths")
        return self


def require_tail_paths(levels: tuple[float, ...], paths: int, field: str) -> None:
    """Refuse a simulation in which too few paths would lie beyond the highest level.

    Args:
        levels: Confidences, such as 0.99.
        paths: How many are simulated.
        field: What the request calls them, for the message.
    """
    if tail_count(max(levels), paths) < FEWEST_TAIL_PATHS:
        raise InputError(
            "too_few_paths",
            f"Level {max(levels):.10g} needs {FEWEST_TAIL_PATHS / (1 - max(levels)):,.0f} {field} "
            f"or more, not {paths:,}.",
        )
