"""A model is a volatility filter times a tail law. Presets name the usual pairs."""

from collections.abc import Mapping
from typing import Any, Literal

from quantail.base import Spec, example
from quantail.losses import Losses
from quantail.tails import TailSpec
from quantail.tails.empirical import EmpiricalTail
from quantail.tails.gev.spec import GevTail
from quantail.tails.gpd.spec import GpdTail
from quantail.tails.normal import NormalTail
from quantail.tails.student_t import StudentTTail
from quantail.volatility import VolatilitySpec
from quantail.volatility.none import NoVolatility

Preset = Literal["auto", "historical", "normal", "student-t", "pot", "block-maxima"]


class Pair(Spec):
    """One filter and the tail law of its residuals."""

    volatility: VolatilitySpec = NoVolatility()
    tail: TailSpec = GpdTail()


PRESETS: dict[Preset, Pair] = {
    "historical": Pair(tail=EmpiricalTail()),
    "normal": Pair(tail=NormalTail()),
    "student-t": Pair(tail=StudentTTail()),
    "pot": Pair(),
    "block-maxima": Pair(tail=GevTail()),
    "auto": Pair(),
}


class Model(Spec):
    """A preset, or its parts, or a preset with a part replaced. With nothing given it is `auto`."""

    model_config = example(preset="pot")

    preset: Preset | None = None
    volatility: VolatilitySpec | None = None
    tail: TailSpec | None = None

    @classmethod
    def of(cls, given: "ModelLike") -> "Model":
        return cls.parse({"preset": given} if isinstance(given, str) else given)

    def resolve(self, losses: Losses) -> "Model":
        """The same model with every part spelt out."""
        preset = self.preset or (None if self.volatility or self.tail else "auto")
        base = PRESETS[preset] if preset else Pair()
        return Model(
            preset=preset,
            volatility=self.volatility or base.volatility,
            tail=self.tail or base.tail,
        )

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """The pairs of a resolved model."""
        assert self.volatility
        assert self.tail
        return (Pair(volatility=self.volatility, tail=self.tail),)


ModelLike = Model | str | Mapping[str, Any]
