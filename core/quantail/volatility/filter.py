"""What every volatility filter does: loss = location + scale x residual, day by day."""

from abc import abstractmethod
from contextlib import suppress
from datetime import date
from typing import ClassVar, Self

import numpy as np
from pydantic import Field

from quantail.base import Array, Days, Result, Spec, StoredArray, StoredIndices
from quantail.errors import Caveat, FitError, InputError, QuantailError
from quantail.series.losses import Losses
from quantail.tails import TailLaw
from quantail.tails.innovations import NO_INNOVATIONS
from quantail.tails.law import Law, Scaling
from quantail.volatility.rolling import Rolled, Windows, blank


class Track(Result):
    """Each day's location and scale, as forecast the day before. One value stands for all days."""

    location: StoredArray
    scale: StoredArray
    halted: StoredIndices | None = None  # days that give no residual: a halt, or a payday

    @classmethod
    def constant(cls, scaling: Scaling) -> "Track":
        return cls(location=np.array([scaling.location]), scale=np.array([scaling.scale]))

    def residuals(self, losses: Losses) -> Losses:
        """Of the days on which the series moved."""
        return self.moving(losses.with_values(self.every_residual(losses)))

    def every_residual(self, losses: Losses) -> Array:
        return (losses.values - self.location) / self.scale

    def moving(self, losses: Losses) -> Losses:
        return (
            losses
            if self.halted is None
            else losses[np.delete(np.arange(len(losses)), self.halted)]
        )

    def followed_by(self, later: "Track", days: int, later_days: int) -> "Track":
        def joined(first: Array, second: Array) -> Array:
            return np.append(np.broadcast_to(first, days), np.broadcast_to(second, later_days))

        halted = self.halted
        if later.halted is not None:
            halted = np.append(np.empty(0, int) if halted is None else halted, days + later.halted)
        return Track(
            location=joined(self.location, later.location),
            scale=joined(self.scale, later.scale),
            halted=halted,
        )


class RecurringPayment(Result):
    description: str
    amount: float = Field(description="Of the next one, as a cash flow: an outflow is negative.")
    standard_deviation: float
    times_seen: int


class Filter(Result):
    """A fitted filter, and its state after the last loss that it has seen.

    A schedule holds the business day before a forecast and then its days; see `series.schedule`.
    """

    is_conditional: ClassVar[bool] = True  # its forecast moves with the latest losses
    follows_calendar: ClassVar[bool] = False  # its forecast needs a schedule
    has_payments: ClassVar[bool] = False  # some days' law is more than its tail, scaled
    has_innovations: ClassVar[bool] = False
    scale_is_volatility: ClassVar[bool] = True
    steps_over_halts: ClassVar[bool] = False

    @abstractmethod
    def forecast(self, schedule: Days | None) -> Scaling:
        """Location and scale for the next period."""

    @abstractmethod
    def run(self, later: Losses) -> tuple[Self, Track]:
        """Pass over later losses with the parameters as they are."""

    @abstractmethod
    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        """The losses that these residuals would bring, by day and path. It may overwrite them."""

    def law_ahead(self, tail: Law, schedule: Days | None) -> tuple[Law, Scaling]:
        """Of the next period's loss, given that of the residuals."""
        return tail, self.forecast(schedule)

    def mean_ahead(self, mean_residual: float, schedule: Days | None) -> float:
        return self.forecast(schedule).loss(mean_residual)

    def paths(
        self, residuals: Array, schedule: Days | None, past: Array, rng: np.random.Generator
    ) -> Array:
        """Like `simulate`, with whatever else is random. `past` holds the window's residuals."""
        return self.simulate(residuals, schedule)

    def with_holidays(self, holidays: tuple[date, ...]) -> Self:
        return self

    def recurring_payments(self) -> list[RecurringPayment]:
        return []

    def payment_chances(self, schedule: Days) -> Array:
        """By recurring payment and day."""
        return np.empty((0, len(schedule) - 1))

    def innovations(self) -> TailLaw:
        """The law that the filter's own likelihood gives to residual losses."""
        raise InputError("invalid_model", NO_INNOVATIONS)

    def caveats(self) -> list[Caveat]:
        return []


class Volatility(Spec):
    """How to fit a filter."""

    is_conditional: ClassVar[bool] = True
    reads_dates: ClassVar[bool] = False
    has_payments: ClassVar[bool] = False
    has_innovations: ClassVar[bool] = False
    steps_over_halts: ClassVar[bool] = False

    @abstractmethod
    def fit(self, losses: Losses) -> tuple[Filter, Track]: ...

    @property
    def cost(self) -> int:
        """The work of a fit for each loss, against that of a compiled filter."""
        return 1

    @property
    def fewest_losses(self) -> int:
        return 2

    @property
    def only_level(self) -> float | None:
        """Set for a filter that was made for one level alone."""
        return None

    @property
    def covariates(self) -> list[str]:
        """The names of the other series that it reads."""
        return []

    def training_caveats(self, first_forecast: date | None) -> list[Caveat]:
        return []

    def require_length(self, count: int) -> None:
        if count < self.fewest_losses:
            raise FitError(
                "too_few_observations",
                f"This filter needs at least {self.fewest_losses} losses, and there are {count}. "
                "Add data, or use a model without a filter.",
            )

    def roll(self, losses: Losses, windows: Windows) -> Rolled:
        """Fit on each window in turn. A filter may have a quicker way."""
        residuals, location, scale = blank(windows)
        filters: dict[int, Filter] = {}
        for row, (start, end, stop) in enumerate(np.transpose(windows).tolist()):
            with suppress(QuantailError):
                window = losses[start:end]
                window.require_variation()
                filters[row], track = self.fit(window)
                residuals[row, : end - start] = track.residuals(window).values
                ahead = filters[row].run(losses[end:stop])[1]
                location[row, : stop - end], scale[row, : stop - end] = ahead.location, ahead.scale
        return Rolled(residuals, location, scale, lambda row: filters[row].innovations())
