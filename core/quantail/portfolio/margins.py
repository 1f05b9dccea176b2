"""A position's law on both sides, since a short loses on gains."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from quantail.base import Array
from quantail.errors import Caveat, blamed_on
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.models.forecast import Forecast, ScaledLaw
from quantail.series.losses import Losses
from quantail.tails.caveats import extrapolation_caveats
from quantail.tails.law import Law, Scaling
from quantail.tails.sampling import Inverse


class _Mirrored(Law):
    """The law of minus a loss, for a law that covers both sides."""

    law: Law

    def loss_at(self, probabilities: Array) -> Array:
        return -self.law.loss_at(1 - probabilities)

    def probability_above(self, losses: Array) -> Array:
        return 1 - self.law.probability_above(-losses)

    def caveats_at(self, level: float) -> list[Caveat]:
        return self.law.caveats_at(level)

    def shortfall(self, level: float) -> float:
        """The mean of 1,000 evenly spaced quantiles beyond VaR."""
        if math.isinf(self.law.shortfall(level)):
            return math.inf
        return float(self.beyond(level, (np.arange(1000) + 0.5) / 1000).mean())


@dataclass(frozen=True)
class Margin:
    """One series' forecast for the next period.

    Attributes:
        residuals: Of its first filter, to whose ranks the copula is fitted. Shape (n,).
        losses, gains: The law of its loss, and that of minus its loss, in the losses' unit.
    """

    model: Model
    residuals: Array
    losses: Forecast
    gains: Forecast
    filter_caveats: list[Caveat]

    @classmethod
    def of(cls, model: Model, losses: Losses) -> "Margin":
        """One filter serves both sides. An extreme-value tail is fitted to each."""
        fitted = FittedModel.of(model, losses)
        fitted.model.require_all_days("A portfolio")
        forecast, gains = fitted.forecast(), []
        for spec, pair, part in zip(fitted.model.pairs, fitted.pairs, forecast.parts, strict=True):
            law: Law = _Mirrored(law=part.law)
            if spec.tail.is_one_sided and part.law is pair.tail:
                law = spec.tail.fit(pair.track.residuals(losses).held_short())
            gains.append(ScaledLaw(law, Scaling(-part.scaling.location, part.scaling.scale)))
        residuals = fitted.pairs[0].track.every_residual(losses)
        caveats = [caveat for pair in fitted.pairs for caveat in pair.caveats(losses)]
        caveats += [fitted.choice] if fitted.choice else []
        return cls(fitted.model, residuals, forecast, Forecast(tuple(gains)), caveats)

    @classmethod
    def for_each(cls, models: Sequence[Model], losses: Sequence[Losses]) -> list["Margin"]:
        """A series that repeats or negates an earlier one shares its fit, so that they cancel."""
        keys = [
            (model, (own.values + 0.0).tobytes()) for model, own in zip(models, losses, strict=True)
        ]
        known: dict[tuple[Model, bytes], Margin] = {}
        for index, (model, own, key) in enumerate(zip(models, losses, keys, strict=True)):
            if key not in known:
                with blamed_on(f"Position {index}"):
                    known[key] = margin = cls.of(model, own)
                opposite = replace(margin, losses=margin.gains, gains=margin.losses)
                known[model, (0.0 - own.values).tobytes()] = opposite
        return [known[key] for key in keys]

    def losses_at(self, ranks: Array) -> Array:
        """The losses at these ranks, in the losses' unit. The lower half is of the law of gains.

        Args:
            ranks: Between 0 and 1, where 1 is the worst loss. Shape (draws,).
        """
        upper, drawn = ranks > 0.5, np.empty(len(ranks))
        drawn[upper] = Inverse(self.losses.loss_at)(1 - ranks[upper])
        drawn[~upper] = -Inverse(self.gains.loss_at)(ranks[~upper])
        return drawn

    def has_mean(self, exposure: float) -> bool:
        """Whether a position's loss has a mean.

        Args:
            exposure: Only its sign is read.
        """
        return math.isfinite(self._side(exposure).shortfall(0.95))

    def caveats(self, exposure: float, level: float) -> list[Caveat]:
        """Warnings about the filter, and about the side on which the position loses.

        Args:
            exposure: Only its sign is read.
            level: The highest confidence that is asked for.
        """
        parts = self._side(exposure).parts
        return [
            *self.filter_caveats,
            *(c for p in parts for c in [*p.law.caveats(p.scaling), *p.law.caveats_at(level)]),
            *extrapolation_caveats(1 / (1 - level), len(self.residuals)),
        ]

    def _side(self, exposure: float) -> Forecast:
        """The law of a position's loss.

        Args:
            exposure: Only its sign is read.
        """
        return self.losses if exposure >= 0 else self.gains
