"""What a fitted model can be asked."""

from typing import Literal, Self

from pydantic import Field, model_validator

from quantail.base import Amount, Date, Exposure, Levels, Seed, Spec
from quantail.errors import InputError
from quantail.estimates.intervals import IntervalSpec
from quantail.tails.empirical import tail_count

MOST_DRAWS = 50_000_000
FEWEST_TAIL_PATHS = 10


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
    horizon: int = Field(
        1, ge=1, le=250, description="In periods, which are usually business days."
    )
    horizon_method: Literal["simulation", "square_root"] = "simulation"
    paths: int = Field(100_000, ge=1000, le=2_000_000)
    seed: Seed = 0
    buffer: Amount | None = Field(
        None, description="Adds the chance that the cumulative loss passes it within the horizon."
    )
    holidays: tuple[Date, ...] = Field((), max_length=5000)
    forecast_date: Date | None = Field(
        None, description="For the calendar filter: the first day, if not the next business day."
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
        if not self.is_simulated:
            return self
        if self.interval is not None:
            raise InputError(
                "interval_unavailable",
                "Intervals are for one period. A simulated horizon gives its Monte Carlo error.",
            )
        if self.paths * self.horizon > MOST_DRAWS:
            raise InputError("too_much_work", f"paths x horizon is at most {MOST_DRAWS:,}.")
        require_tail_paths(self.levels, self.paths, "paths")
        return self


def require_tail_paths(levels: tuple[float, ...], paths: int, field: str) -> None:
    if tail_count(max(levels), paths) < FEWEST_TAIL_PATHS:
        raise InputError(
            "too_few_paths",
            f"Level {max(levels):.10g} needs {FEWEST_TAIL_PATHS / (1 - max(levels)):,.0f} {field} "
            f"or more, not {paths:,}.",
        )
