"""A volatility filter times a tail law: the unit that every model is made of."""

from datetime import date
from typing import Self

from pydantic import model_validator

from quantail.base import Spec
from quantail.errors import Caveat, InputError
from quantail.series.losses import Losses
from quantail.tails import TailSpec
from quantail.tails.gpd.spec import GpdTail
from quantail.tails.innovations import NO_INNOVATIONS
from quantail.tails.mixture import MixtureTail
from quantail.volatility import VolatilitySpec
from quantail.volatility.formula.filter import FormulaVolatility
from quantail.volatility.none import NoVolatility


class Pair(Spec):
    """One filter and the tail law of its residuals."""

    volatility: VolatilitySpec = NoVolatility()
    tail: TailSpec = GpdTail()

    @model_validator(mode="after")
    def _parts_go_together(self) -> Self:
        if self.tail.uses_innovations and not self.volatility.has_innovations:
            raise InputError("invalid_model", NO_INNOVATIONS)
        if self.volatility.only_level != self.tail.only_level:
            raise InputError(
                "invalid_model", "A formula goes with the one_level tail of its level."
            )
        if self.tail.counts_loss_days and self.volatility.is_conditional:
            raise InputError("invalid_model", "The basis loss_days is for a model with no filter.")
        return self

    def require_side(self, losses: Losses) -> None:
        """Refuse a short position's losses, if the pair was evolved on a long one's."""
        if losses.is_short and self.tail.is_evolved:
            raise InputError(
                "invalid_model", "An evolved model knows only a long position's losses."
            )

    def training_caveats(self, first: date | None) -> list[Caveat]:
        """For an evolved pair, a warning if a backtest may cover the days it was evolved on.

        Args:
            first: The backtest's first day, or None if the series has no dates.
        """
        evolved = self.volatility if isinstance(self.volatility, FormulaVolatility) else self.tail
        if not isinstance(evolved, FormulaVolatility | MixtureTail):
            return []
        message = "Without dates, these days may be ones that the model was evolved on."
        if evolved.trained_until and first:
            if first > evolved.trained_until:
                return []
            message = f"The days up to {evolved.trained_until} are the model's training days."
        return [Caveat(code="training_days", message=f"{message} Results on those flatter it.")]

    @property
    def cost(self) -> int:
        """Roughly the time of a fit per loss, with garch-evt as 1."""
        return self.volatility.cost + self.tail.cost
