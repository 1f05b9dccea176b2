"""A fitted model: all that is needed to answer questions without the series or a refit."""

from datetime import date
from typing import Literal

import numpy as np

from quantail.base import Result
from quantail.errors import Caveat
from quantail.forecast import Forecast, ScaledLaw
from quantail.losses import Losses
from quantail.models import Model, ModelLike, Pair
from quantail.series import Series
from quantail.tails import TailLaw
from quantail.volatility import VolatilityFilter
from quantail.volatility.filter import Track


class FittedPair(Result):
    volatility: VolatilityFilter
    track: Track
    tail: TailLaw

    @classmethod
    def of(cls, pair: Pair, losses: Losses) -> "FittedPair":
        volatility, track = pair.volatility.fit(losses)
        return cls(volatility=volatility, track=track, tail=pair.tail.fit(track.residuals(losses)))

    def forecast(self, day: date | None) -> ScaledLaw:
        return ScaledLaw(self.tail, self.volatility.forecast(day))

    def caveats(self) -> list[Caveat]:
        return [*self.volatility.caveats(), *self.tail.caveats(self.volatility.forecast(None))]


class FittedModel(Result):
    """Save it with `model_dump_json` and load it with `model_validate_json`."""

    format: Literal[1] = 1
    model: Model
    losses: Losses
    pairs: tuple[FittedPair, ...]

    @classmethod
    def of(cls, model: Model, losses: Losses) -> "FittedModel":
        losses.require_variation()
        resolved = model.resolve(losses)
        pairs = tuple(FittedPair.of(pair, losses) for pair in resolved.pairs)
        return cls(model=resolved, losses=losses, pairs=pairs)

    def forecast(self, day: date | None = None) -> Forecast:
        """The law of the next period's loss."""
        return Forecast(tuple(pair.forecast(day) for pair in self.pairs))

    @property
    def is_conditional(self) -> bool:
        return any(pair.volatility.type != "none" for pair in self.pairs)

    @property
    def refit_cost(self) -> int:
        return 1

    def bootstrap(self, rng: np.random.Generator, day: date | None) -> Forecast:
        """The forecast as it might have come out from another sample of the same size."""
        picks = rng.integers(len(self.losses), size=len(self.losses))
        resample = self.losses.with_values(self.losses.values[picks])
        law = self.model.pairs[0].tail.refit(self.pairs[0].tail, resample, rng)
        return Forecast((ScaledLaw(law, self.pairs[0].volatility.forecast(day)),))


def fit(
    series: Series,
    model: ModelLike = "auto",
    *,
    as_of: date | str | None = None,
    window: int | None = None,
) -> FittedModel:
    """Fit a model to the last `window` losses up to `as_of`; by default, to all of them."""
    return FittedModel.of(Model.of(model), series.losses(as_of, window))
