"""One fitted filter with the law of its residuals, and the summary that replies show of it."""

import numpy as np

from quantail.base import Days, Result
from quantail.errors import Caveat, FitError
from quantail.models.forecast import ScaledLaw
from quantail.models.pair import Pair
from quantail.series.losses import Losses
from quantail.series.schedule import upcoming
from quantail.tails import TailFit, TailLaw
from quantail.tails.law import Law
from quantail.volatility import VolatilityFilter, VolatilityFit
from quantail.volatility.carried import IMPLAUSIBLE, are_plausible
from quantail.volatility.checks import check_scales
from quantail.volatility.filter import Track
from quantail.volatility.halts import fit_over_halts, halt_caveats, is_halted, run_over_halts


class FittedPair(Result):
    volatility: VolatilityFilter
    track: Track
    tail: TailLaw

    @classmethod
    def of(cls, pair: Pair, losses: Losses) -> "FittedPair":
        pair.require_side(losses)
        volatility, track = fit_over_halts(pair.volatility, losses)
        if pair.tail.uses_innovations:
            return cls(volatility=volatility, track=track, tail=volatility.innovations())
        residuals = track.residuals(losses) if volatility.is_conditional else losses
        return cls(volatility=volatility, track=track, tail=pair.tail.fit(residuals))

    @property
    def is_conditional(self) -> bool:
        return self.volatility.is_conditional

    def forecast(self, schedule: Days | None) -> ScaledLaw:
        return ScaledLaw(*self.volatility.law_ahead(self.tail, schedule))

    def mean(self, losses: Losses, schedule: Days | None) -> float:
        """Of the next period's loss."""
        residuals = self.track.residuals(losses).values
        return self.volatility.mean_ahead(residuals.sum() / max(len(residuals), 1), schedule)

    def caveats(self, losses: Losses) -> list[Caveat]:
        """About the filter."""
        halts = halt_caveats(losses, self.track) if self.volatility.steps_over_halts else []
        return [*halts, *self.volatility.caveats()]

    def rolled(self, losses: Losses, count: int) -> "FittedPair":
        """After the last `count` of these losses, which it has not seen."""
        if not self.is_conditional:
            return self
        volatility, later = run_over_halts(self.volatility, losses, count)
        track = self.track.followed_by(later, len(losses) - count, count)
        if (
            volatility.steps_over_halts
            and (halted := np.flatnonzero(is_halted(losses.values))).size
        ):
            track = track.model_copy(update={"halted": halted})
        moving, ahead = track.moving(losses), volatility.forecast(upcoming(losses))
        if volatility.scale_is_volatility:
            check_scales(moving, track.moving(losses.with_values(track.scale)).values, ahead.scale)
        next_day = Track.constant(ahead)
        if not are_plausible(
            losses.values, np.array([len(losses)]), next_day, volatility.steps_over_halts
        )[0]:
            raise FitError("degenerate_volatility", f"{IMPLAUSIBLE} Fit the model again.")
        return FittedPair(volatility=volatility, track=track, tail=self.tail)

    def bootstrap(
        self, pair: Pair, losses: Losses, rng: np.random.Generator, schedule: Days | None
    ) -> ScaledLaw:
        """Refit on a series rebuilt from resampled residuals, then forecast from the real one."""
        residuals = self.track.residuals(losses).values
        losses = self.track.moving(losses) if self.volatility.steps_over_halts else losses
        drawn = rng.choice(residuals if residuals.size else np.zeros(1), (len(losses), 1))
        days = None if losses.dates is None else np.append(losses.dates[0] - 1, losses.dates)
        with np.errstate(all="ignore"):
            rebuilt = losses.with_values(self.volatility.paths(drawn, days, residuals, rng)[:, 0])
        if not np.abs(rebuilt.values).max() < 1e60 or np.ptp(rebuilt.values) == 0:
            raise FitError("simulation_diverged", "The rebuilt series is degenerate.")
        volatility, track = pair.volatility.fit(rebuilt)
        if pair.tail.uses_innovations:
            law: Law = volatility.innovations()
        else:
            law = pair.tail.refit(self.tail, track.residuals(rebuilt), rng)
        return ScaledLaw(*volatility.run(losses)[0].law_ahead(law, schedule))


class PairFit(Result):
    """Under a filter, the tail's parameters are in units of the residuals."""

    tail: TailFit
    volatility: VolatilityFit | None

    @staticmethod
    def of(pair: FittedPair) -> "PairFit":
        # Each summary takes its own fields, and leaves the sample and the state behind.
        volatility = vars(pair.volatility) if pair.is_conditional else None
        return PairFit.model_validate({"tail": vars(pair.tail), "volatility": volatility})
