"""How to fit a filter of the GARCH family."""

from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from quantail.base import Array
from quantail.errors import InputError
from quantail.series.losses import Losses
from quantail.volatility.filter import Track, Volatility
from quantail.volatility.garch import search
from quantail.volatility.garch.arch_filter import ArchFilter, ArchForm, fit_through_arch
from quantail.volatility.garch.compiled_filter import GarchFilter, fit_compiled
from quantail.volatility.garch.rolling import roll_compiled
from quantail.volatility.rolling import Rolled, Windows

MIN_OBSERVATIONS = 100
MOST_THROUGH_ARCH = 100_000
ARCH_COST = 200


class GarchVolatility(Volatility):
    """`gjr` and `egarch` respond more to a fall than to a rise, or less."""

    has_innovations: ClassVar[bool] = True
    steps_over_halts: ClassVar[bool] = True

    type: Literal["garch", "gjr", "egarch"] = "garch"
    innovations: Literal["normal", "t", "skewt"] = "t"
    mean: Literal["zero", "constant", "ar"] = Field("constant", description="`ar` has one lag.")
    p: int = Field(1, ge=1, le=10, description="Lags of the shock.")
    q: int = Field(1, ge=0, le=10, description="Lags of the variance; 0 gives ARCH(p).")
    initial_variance: Literal["backcast", "mean_square"] = Field(
        "backcast", description="As arch starts, or at the mean squared residual."
    )

    @model_validator(mode="after")
    def _start_is_available(self) -> Self:
        if self.initial_variance != "backcast" and not self.is_compiled:
            raise InputError(
                "invalid_model",
                "mean_square is for garch and gjr of order (1, 1), with normal or t innovations "
                "and a zero or constant mean.",
            )
        return self

    @property
    def is_compiled(self) -> bool:
        usual = self.type != "egarch" and self.innovations != "skewt" and self.mean != "ar"
        return usual and self.p == self.q == 1

    @property
    def cost(self) -> int:
        return 1 if self.is_compiled else ARCH_COST

    @property
    def bounds(self) -> Array:
        return search.box(self.mean == "constant", self.type == "gjr", self.innovations == "t")

    @property
    def fewest_losses(self) -> int:
        return MIN_OBSERVATIONS

    def roll(self, losses: Losses, windows: Windows) -> Rolled:
        if not self.is_compiled:
            return super().roll(losses, windows)
        return roll_compiled(
            losses.values, windows, self.bounds, self.initial_variance == "backcast"
        )

    def fit(self, losses: Losses) -> tuple[GarchFilter | ArchFilter, Track]:
        self.require_length(len(losses))
        if self.is_compiled:
            return fit_compiled(losses, self.bounds, self.initial_variance == "backcast")
        if len(losses) > MOST_THROUGH_ARCH:
            raise InputError(
                "too_much_work", f"This filter takes a window of at most {MOST_THROUGH_ARCH:,}."
            )
        form = ArchForm(
            mean=self.mean,
            vol="EGARCH" if self.type == "egarch" else "GARCH",
            p=self.p,
            o=int(self.type != "garch"),
            q=self.q,
            dist=self.innovations,
        )
        return fit_through_arch(losses, form)
