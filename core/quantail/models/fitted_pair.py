"""One fitted filter with the law of its residuals, and the summary that replies show of it.

The fit has the two steps of McNeil and Frey (2000). The filter is fitted to the losses L_t, and
gives each day's location m_t and scale s_t. The tail is then fitted to the residuals
(L_t - m_t) / s_t, as if they were observed and independent.
"""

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
    """A filter and a tail, fitted to one window.

    Attributes:
        volatility: The filter, in its state after the last loss.
        track: Each past day's location and scale, in the losses' unit.
        tail: The law of the residuals. With no filter it is that of the losses.
    """

    volatility: VolatilityFilter
    track: Track
    tail: TailLaw

    @classmethod
    def of(cls, pair: Pair, losses: Losses) -> "FittedPair":
        """Fit the filter, stepping over halts, and then fit the tail to its residuals."""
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
        """The law of the next day's loss.

        Args:
            schedule: The business day before the forecast, and its day. Shape (2,). None will do
                unless the filter `follows_calendar`.
        """
        return ScaledLaw(*self.volatility.law_ahead(self.tail, schedule))

    def mean(self, losses: Losses, schedule: Days | None) -> float:
        """The expected loss of the next day, m + s mean(z), in the losses' unit.

        The mean is that of the window's residuals z, not that of the fitted tail law.

        Args:
            losses: The window that the track belongs to.
            schedule: As for `forecast`.
        """
        residuals = self.track.residuals(losses).values
        return self.volatility.mean_ahead(residuals.sum() / max(len(residuals), 1), schedule)

    def caveats(self, losses: Losses) -> list[Caveat]:
        """The warnings about the filter, given the window that it was fitted to."""
        halts = halt_caveats(losses, self.track) if self.volatility.steps_over_halts else []
        return [*halts, *self.volatility.caveats()]

    def rolled(self, losses: Losses, count: int) -> "FittedPair":
        """The pair with its filter run over new losses. The parameters and the tail stay the same.

        Args:
            losses: The fitted window, followed by the new losses.
            count: How many are new.

        Raises:
            FitError: With the old parameters the scale collapses or explodes.
        """
        if not self.is_conditional:
            return self
        volatility, later = run_over_halts(self.volatility, losses, count, self.track)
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
        """One bootstrap copy of the forecast, which reflects the error of the estimated parameters.

        The residuals are resampled with replacement, and run through the fitted filter to make a
        new series of the same length. The filter and the tail are refitted to that. The refitted
        filter is then run over the real losses, so that the forecast is still for today's state of
        the market.

        Args:
            pair: The spec to refit.
            losses: The real window.
            rng: The source of the resampling.
            schedule: As for `forecast`.
        """
        residuals = self.track.residuals(losses).values
        losses = self.track.moving(losses) if self.volatility.steps_over_halts else losses
        drawn = rng.choice(residuals if residuals.size else np.zeros(1), (len(losses), 1))
        days = None if losses.dates is None else np.append(losses.dates[0] - 1, losses.dates)
        with np.errstate(all="ignore"):
            rebuilt = losses.with_values(self.volatility.paths(drawn, days, residuals, rng)[:, 0])
        # The limit is `base.LARGEST_VALUE`, beyond which a fit's sums could overflow.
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
