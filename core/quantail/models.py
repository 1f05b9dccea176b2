"""A model is a volatility filter times a tail law. Presets name the usual pairs."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import model_validator

from quantail.base import Spec, example
from quantail.errors import InputError
from quantail.losses import Losses
from quantail.tails import TailSpec
from quantail.tails.empirical import EmpiricalTail
from quantail.tails.gev.spec import GevTail
from quantail.tails.gpd.spec import GpdTail
from quantail.tails.innovations import InnovationsTail
from quantail.tails.normal import NormalTail
from quantail.tails.student_t import StudentTTail
from quantail.volatility import VolatilitySpec
from quantail.volatility.calendar import CalendarVolatility
from quantail.volatility.ewma import EwmaVolatility
from quantail.volatility.filter import NO_INNOVATIONS
from quantail.volatility.garch.spec import GarchVolatility
from quantail.volatility.none import NoVolatility

Preset = Literal[
    "auto",
    "historical",
    "normal",
    "student-t",
    "pot",
    "block-maxima",
    "ewma-normal",
    "ewma-historical",
    "garch-normal",
    "garch-historical",
    "garch-t",
    "garch-t-historical",
    "garch-evt",
    "gjr-evt",
    "calendar-evt",
]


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
    def counts_loss_days(self) -> bool:
        return isinstance(self.tail, GpdTail) and self.tail.basis == "loss_days"


_NORMAL_GARCH, _GARCH = GarchVolatility(innovations="normal"), GarchVolatility()

PRESETS: dict[Preset, Pair] = {
    "historical": Pair(tail=EmpiricalTail()),
    "normal": Pair(tail=NormalTail()),
    "student-t": Pair(tail=StudentTTail()),
    "pot": Pair(),
    "block-maxima": Pair(tail=GevTail()),
    "ewma-normal": Pair(volatility=EwmaVolatility(), tail=InnovationsTail()),
    "ewma-historical": Pair(volatility=EwmaVolatility(), tail=EmpiricalTail()),
    "garch-normal": Pair(volatility=_NORMAL_GARCH, tail=InnovationsTail()),
    "garch-historical": Pair(volatility=_NORMAL_GARCH, tail=EmpiricalTail()),
    "garch-t": Pair(volatility=_GARCH, tail=InnovationsTail()),
    "garch-t-historical": Pair(volatility=_GARCH, tail=EmpiricalTail()),
    "garch-evt": Pair(volatility=_GARCH),
    "gjr-evt": Pair(volatility=GarchVolatility(type="gjr")),
    "calendar-evt": Pair(volatility=CalendarVolatility()),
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
        return (Pair.parse({"volatility": self.volatility, "tail": self.tail}),)

    def require_all_days(self, use: str) -> None:
        if any(pair.counts_loss_days for pair in self.pairs):
            raise InputError("invalid_model", f"{use} needs the basis all_days, not loss_days.")


ModelLike = Model | str | Mapping[str, Any]
