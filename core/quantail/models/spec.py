"""The spec of a model: a volatility filter times a tail law, or an average of several such pairs.

A preset is only a name for a pair, and has no code of its own. `garch-evt` is the method of McNeil
and Frey (2000), here with t innovations. `auto` depends on the data: see `models.auto`.
"""

from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from quantail.base import Spec
from quantail.errors import Caveat, InputError
from quantail.models.auto import choose
from quantail.models.pair import Pair
from quantail.series.losses import Losses
from quantail.tails import TailSpec
from quantail.tails.adaptive import AdaptiveTail
from quantail.tails.empirical import EmpiricalTail
from quantail.tails.gev.spec import GevTail
from quantail.tails.innovations import InnovationsTail
from quantail.tails.normal import NormalTail
from quantail.tails.student_t import StudentTTail
from quantail.volatility import VolatilitySpec
from quantail.volatility.calendar.filter import CalendarVolatility
from quantail.volatility.ewma import EwmaVolatility
from quantail.volatility.flows.spec import FlowVolatility
from quantail.volatility.garch.spec import GarchVolatility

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
    "cash-flow-evt",
]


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
    "cash-flow-evt": Pair(volatility=FlowVolatility(), tail=AdaptiveTail()),
}


class Model(Spec):
    """What to fit: a volatility filter times a tail law. With nothing given it is `auto`.

    Wherever a model is asked for, a preset's name or a dict of these fields does as well.

    Args:
        preset: A usual pair by name, such as `pot` or `garch-evt`.
        volatility: The filter, in place of the preset's.
        tail: The law of its residuals, in place of the preset's.
        evolved: For the service alone: the id of an evolved model.
        members: Several pairs of a filter and a tail, whose quantiles are averaged.

    Example:
        >>> import quantail
        >>> quantail.Model(volatility={"type": "gjr"}, tail={"type": "empirical"}).name
        'gjr x empirical'
    """

    # The docstring is for Python; the HTTP API has its own words.
    model_config = ConfigDict(
        json_schema_extra={
            "description": "A preset, or its parts, or a preset with a part replaced. "
            "With nothing given it is `auto`.",
            "examples": [{"preset": "pot"}],
        }
    )

    preset: Preset | None = None
    volatility: VolatilitySpec | None = None
    tail: TailSpec | None = None
    evolved: Annotated[str, Field(pattern=r"^[A-Za-z0-9_-]{1,64}$")] | None = Field(
        None, description="The model_id of a finished evolution. The service fills in its parts."
    )
    members: tuple[Pair, ...] | None = Field(
        None, min_length=2, max_length=5, description="A combination: their quantiles are averaged."
    )

    @classmethod
    def of(cls, given: "ModelLike") -> "Model":
        """The model for a preset's name, a dict of fields, or a `Model`."""
        return _named(given) if isinstance(given, str) else cls.parse(given)

    @property
    def depends_on_data(self) -> bool:
        """Whether `auto` has still to choose a part, which it does from the losses."""
        if self.members or (self.volatility and self.tail):
            return False
        return self.preset == "auto" or not (self.preset or self.volatility or self.tail)

    def resolve(self, losses: Losses) -> "Model":
        """The same model with every part spelt out: a preset's, or `auto`'s for these losses."""
        if self.evolved:
            if not (self.volatility and self.tail):
                raise InputError("invalid_model", "In Python, pass the evolved model's own spec.")
            return self
        if self.depends_on_data:
            return _spelt_out("auto", choose(losses).pairs, self.volatility, self.tail)
        if self.preset in _SPELT_OUT and not (self.members or self.volatility or self.tail):
            return _SPELT_OUT[self.preset]
        pairs = self.members or (PRESETS.get(self.preset or "pot", Pair()),)
        return _spelt_out(self.preset, pairs, self.volatility, self.tail)

    def choice_caveat(self, losses: Losses) -> Caveat | None:
        """Why `auto` takes a lesser model for these losses, if it does."""
        if self.depends_on_data and not self.volatility and (why := choose(losses).shortcoming):
            return Caveat(code="simpler_model", message=f"auto has taken {why}.")
        return None

    @property
    def pairs(self) -> tuple[Pair, ...]:
        """The pairs of a resolved model."""
        if self.preset in PRESETS and self is _SPELT_OUT[self.preset]:
            return (PRESETS[self.preset],)
        return self.members or (Pair.parse({"volatility": self.volatility, "tail": self.tail}),)

    @property
    def name(self) -> str:
        """A short title."""
        if not (self.members or (self.volatility and self.tail)):
            part = self.volatility or self.tail
            return self.preset or (part.type if part else "auto")
        if self.preset == "auto" or (self.preset and self.pairs == (PRESETS[self.preset],)):
            return self.preset
        if self.is_evolved:
            return "evolved"
        return " + ".join(f"{pair.volatility.type} x {pair.tail.type}" for pair in self.pairs)

    @property
    def is_evolved(self) -> bool:
        return self.tail is not None and self.tail.is_evolved

    @property
    def cost(self) -> int:
        """Roughly the time of a fit per loss, with garch-evt as 1. Limits on work use it."""
        return sum(pair.cost for pair in self.pairs)

    def require_all_days(self, use: str) -> None:
        """Refuse a tail that counts only loss days, for a `use` that needs the law of every day."""
        if any(pair.tail.counts_loss_days for pair in self.pairs):
            raise InputError("invalid_model", f"{use} needs the basis all_days, not loss_days.")


ModelLike = Model | str | Mapping[str, Any]
Models = Annotated[tuple[Model, ...], Field(min_length=1, max_length=20)]


def each_model(given: Sequence[ModelLike] | ModelLike) -> list[Model]:
    """One model will do in place of a list."""
    listed = [given] if isinstance(given, Model | str | Mapping) else given
    return [Model.of(each) for each in listed]


_SPELT_OUT = {
    name: Model(preset=name, volatility=pair.volatility, tail=pair.tail)
    for name, pair in PRESETS.items()
}


@cache
def _named(preset: str) -> Model:
    return Model.parse({"preset": preset})


# A backtest resolves its model for every window. The size is a judgement, and affects only speed.
@lru_cache(maxsize=256)
def _spelt_out(
    preset: Preset | None,
    pairs: tuple[Pair, ...],
    volatility: VolatilitySpec | None,
    tail: TailSpec | None,
) -> Model:
    """The model of these pairs, with a given filter or tail put in each, and twins merged."""
    replaced = dict.fromkeys(
        Pair.parse({"volatility": volatility or pair.volatility, "tail": tail or pair.tail})
        for pair in pairs
    )
    first, *others = replaced
    if len(replaced) > 1 and any(pair.tail.counts_loss_days for pair in replaced):
        raise InputError("invalid_model", "A combination needs the basis all_days.")
    if others:
        return Model(preset=preset, members=tuple(replaced))
    return Model(preset=preset, volatility=first.volatility, tail=first.tail)
