"""A volatility filter times a tail law: the unit that every model is made of."""

from typing import Self

from pydantic import model_validator

from quantail.base import Spec
from quantail.errors import InputError
from quantail.tails import TailSpec
from quantail.tails.gpd.spec import GpdTail
from quantail.volatility import VolatilitySpec
from quantail.volatility.filter import NO_INNOVATIONS
from quantail.volatility.none import NoVolatility


class Pair(Spec):
    """One filter and the tail law of its residuals."""

    volatility: VolatilitySpec = NoVolatility()
    tail: TailSpec = GpdTail()

    @model_validator(mode="after")
    def _parts_go_together(self) -> Self:
        if self.tail.type == "innovations" and self.volatility.type in ("none", "calendar"):
            raise InputError("invalid_model", NO_INNOVATIONS)
        if self.counts_loss_days and self.volatility.type != "none":
            raise InputError("invalid_model", "The basis loss_days is for a model with no filter.")
        return self

    @property
    def cost(self) -> int:
        return self.volatility.cost + self.tail.cost

    @property
    def counts_loss_days(self) -> bool:
        return isinstance(self.tail, GpdTail) and self.tail.basis == "loss_days"
