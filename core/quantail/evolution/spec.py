"""What to evolve, and what a finished evolution reports."""

from collections.abc import Iterator
from datetime import date
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from quantail.backtesting.shortfall import LinearShortfall
from quantail.backtesting.validation import Validation
from quantail.base import Level, Result
from quantail.diagnostics.dependence import Test
from quantail.errors import Caveat, InputError
from quantail.evolution.engine import Generation, Search
from quantail.formatting import Row, Tabular, columns

Target = Literal["value_at_risk", "expected_shortfall", "copula", "distribution"]

Fitness = Literal["quantile_loss", "thesis", "thesis_with_waiting_times"]
# The share of the days, from the first, that the search sees. It is that of Dewes (2009).
TRAINING_SHARE = 0.6


class EvolutionSpec(Search):
    target: Target
    level: Level = Field(0.99, description="For value_at_risk and expected_shortfall.")
    fitness: Fitness = Field(
        "quantile_loss",
        description="For value_at_risk. The others trade mean VaR against breaches.",
    )
    gamma: float = Field(0.1, ge=0, le=100, description="The weight of breaches in `thesis`.")
    size_penalty: float = Field(
        1.0,
        ge=0,
        le=100,
        description="Times the target's usual penalty for a large tree. The two `thesis` forms of "
        "`fitness` have no such penalty: they ignore this, and the report warns if it is not 1.",
    )

    @model_validator(mode="after")
    def _fitness_suits_target(self) -> Self:
        if self.fitness != "quantile_loss" and self.target != "value_at_risk":
            raise InputError("invalid_request", "fitness is for the target value_at_risk.")
        return self

    def caveats(self) -> tuple[Caveat, ...]:
        """The warning that `size_penalty` was changed for a fitness that does not read it."""
        message = (
            f"size_penalty has no effect, since the fitness {self.fitness} has no penalty for "
            "size. Lower max_length for smaller formulas, or use the fitness quantile_loss."
        )
        is_ignored = self.size_penalty != 1 and self.fitness != "quantile_loss"
        return (Caveat(code="ignored_setting", message=message),) if is_ignored else ()


class HeldOut(Result):
    """The last 40% of the days, which the search never saw. Parts for other targets are null."""

    days: int
    first_date: date | None
    evolved: Validation | None = None
    garch_evt: Validation | None = Field(None, description="Refitted daily on up to 1,000 days.")
    quantile_loss_ratio: float | None = Field(None, description="The formula's over garch-evt's.")
    diebold_mariano: Test | None = None
    mean_squared_errors: dict[str, float] | None = Field(None, description="Of ES, on breach days.")
    linear_shortfall: LinearShortfall | None = Field(None, description="From the training days.")
    log_likelihoods: dict[str, float] | None = Field(None, description="The mixture's and rivals'.")
    chi_square: float | None = None  # of a copula, on a grid of the held-out ranks
    critical_chi_square: float | None = None  # above it the copula is rejected at 5%


class EvolutionReport(Tabular, Result):
    formula: str
    verdict: str
    training_days: int
    trained_until: date | None
    held_out: HeldOut
    history: tuple[Generation, ...]
    warnings: tuple[Caveat, ...] = Field((), description="About the data and the settings.")

    frame_index: ClassVar[tuple[str, ...]] = ("generation",)

    def _title(self) -> str:
        return f"Evolved: {self.formula}"

    def _rows(self) -> Iterator[Row]:
        return map(columns, self.history)

    def _notes(self) -> list[str]:
        return [self.verdict]

    def _caveats(self) -> tuple[Caveat, ...]:
        return self.warnings + (self.held_out.evolved.warnings if self.held_out.evolved else ())
