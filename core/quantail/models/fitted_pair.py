"""One fitted filter with the law of its residuals, and the summary that replies show of it."""

import numpy as np

from quantail.base import Days, Result
from quantail.errors import FitError
from quantail.models.forecast import ScaledLaw
from quantail.models.pair import Pair
from quantail.series.losses import Losses
from quantail.series.schedule import upcoming
from quantail.tails import TailFit, TailLaw
from quantail.tails.law import Law
from quantail.volatility import VolatilityFilter, VolatilityFit
from quantail.volatility.checks import check_scales
from quantail.volatility.filter import Track


class FittedPair(Result):
    volatility: VolatilityFilter
    track: Track
    tail: TailLaw

    @classmethod
    def of(cls, pair: Pair, losses: Losses) -> "FittedPair":
        volatility, track = pair.volatility.fit(losses)
        if pair.tail.uses_innovations:
            return cls(volatility=volatility, track=track, tail=volatility.innovations())
        return cls(volatility=volatility, track=track, tail=pair.tail.fit(track.residuals(losses)))

    @property
    def is_conditional(self) -> bool:
        return self.volatility.is_conditional

    def forecast(self, schedule: Days | None) -> ScaledLaw:
        return ScaledLaw(self.tail, self.volatility.forecast(schedule))

    def rolled(self, losses: Losses, count: int) -> "FittedPair":
        """After the last `count` of these losses, which it has not seen."""
        if not self.is_conditional:
            return self
        volatility, later = self.volatility.run(losses[-count:])
        track = self.track.followed_by(later, len(losses) - count, count)
        if volatility.scale_is_volatility:
            check_scales(losses, track.scale, volatility.forecast(upcoming(losses)).scale)
        return FittedPair(volatility=volatility, track=track, tail=self.tail)

    def bootstrap(
        self, pair: Pair, losses: Losses, rng: np.random.Generator, schedule: Days | None
    ) -> ScaledLaw:
        """Refit on a series rebuilt from resampled residuals, then forecast from the real one."""
        drawn = rng.choice(self.track.residuals(losses).values, (len(losses), 1))
        days = None if losses.dates is None else np.append(losses.dates[0] - 1, losses.dates)
        with np.errstate(all="ignore"):
            rebuilt = losses.with_values(self.volatility.simulate(drawn, days)[:, 0])
        if not np.abs(rebuilt.values).max() < 1e60 or np.ptp(rebuilt.values) == 0:
            raise FitError("simulation_diverged", "The rebuilt series is degenerate.")
        volatility, track = pair.volatility.fit(rebuilt)
        if pair.tail.uses_innovations:
            law: Law = volatility.innovations()
        else:
            law = pair.tail.refit(self.tail, track.residuals(rebuilt), rng)
        return ScaledLaw(law, volatility.run(losses)[0].forecast(schedule))


class PairFit(Result):
    """Under a filter, the tail's parameters are in units of the residuals."""

    tail: TailFit
    volatility: VolatilityFit | None

    @staticmethod
    def of(pair: FittedPair) -> "PairFit":
        # Each summary takes its own fields, and leaves the sample and the state behind.
        volatility = vars(pair.volatility) if pair.is_conditional else None
        return PairFit.model_validate({"tail": vars(pair.tail), "volatility": volatility})
