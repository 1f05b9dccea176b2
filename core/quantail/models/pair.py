"""A volatility filter times a tail law: the unit that every model is made of."""

from datetime import date
from typing import Self

from pydantic import model_validator

from quantail.base import Spec
from quantail.errors import Caveat, InputError
from quantail.tails import TailSpec
from quantail.tails.gpd.spec import GpdTail
from quantail.tails.mixture import MixtureTail
from quantail.volatility import VolatilitySpec
from quantail.volatility.filter import NO_INNOVATIONS
from quantail.volatility.formula.filter import FormulaVolatility
from quantail.volatility.none import NoVolatility


class Pair(Spec):
    """One filter and the tail law of its residuals."""

    volatility: VolatilitySpec = NoVolatility()
    tail: TailSpec = GpdTail()

    @model_validator(mode="after")
    def _parts_go_together(self) -> Self:
        if self.tail.type == "innovations" and self.volatility.type in ("none", "calendar"):
            raise InputError("invalid_model", NO_INNOVATIONS)
        evolved = self.volatility.calibration.level if self.volatility.type == "formula" else None
        if evolved != (self.tail.level if self.tail.type == "one_level" else None):
            raise InputError(
                "invalid_model", "A formula goes with the one_level tail of its level."
            )
        if self.counts_loss_days and self.volatility.type != "none":
            raise InputError("invalid_model", "The basis loss_days is for a model with no filter.")
        return self

    def training_caveats(self, first: date | None) -> list[Caveat]:
        """Whether forecasts from the day `first` on include days that the pair was evolved on."""
        evolved = self.volatility if self.volatility.type == "formula" else self.tail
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
        return self.volatility.cost + self.tail.cost

    @property
    def counts_loss_days(self) -> bool:
        return isinstance(self.tail, GpdTail) and self.tail.basis == "loss_days"
