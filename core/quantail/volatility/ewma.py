"""Exponentially weighted volatility, with a zero mean and no parameters to estimate.

The loss of day t is L_t = sigma_t z_t. Each loss has a size,

    x_t = L_t^2                    for power 2, which makes the averages below variances;
    x_t = |L_t| / sqrt(2 / pi)     for power 1, which makes them standard deviations.

The divisor is E|Z| for a standard normal Z. The filter keeps a fast and a slow average of the
sizes, and the volatility is their blend:

    fast_(t+1) = decay fast_t + (1 - decay) (1 + asymmetry sign(L_t)) x_t
    slow_(t+1) = 0.998 slow_t + 0.002 x_t
    sigma_t = ((1 - anchor) fast_t + anchor slow_t)^(1 / power)

A positive `asymmetry` makes a fall of the series raise the volatility more than a rise does (the
leverage effect). For a short position a fall is a gain, so there the asymmetry's sign is reversed.
The `anchor` makes the volatility revert to a long-run level, as GARCH's omega does.

On a window L_1, ..., L_n the averages start from the window's own sizes, with no asymmetry:

    fast_1 = sum(0.94^(t-1) x_t) / sum(0.94^(t-1)), both over t = 1, ..., min(n, 75)
    slow_1 = (x_1 + ... + x_n) / n

The 0.94 and the 75 are those of arch's backcast, and do not depend on `decay`. The residuals are
z_t = L_t / sigma_t for all n days: no mean is taken off, and no first days are dropped. The
forecast is sigma_(n+1), so that VaR is sigma_(n+1) times the residuals' quantile.

The defaults (decay 0.94, power 2, no asymmetry, no anchor) give the RiskMetrics recursion of J.P.
Morgan and Reuters (1996). `auto` uses `FAST_EWMA`: decay 0.85, power 1, asymmetry 0.4 and anchor
0.33.
"""

import math
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from quantail.base import Array, Days, Result
from quantail.compiled import kernel, plain
from quantail.errors import Caveat
from quantail.series.losses import Losses
from quantail.tails import TailLaw
from quantail.tails.innovations import innovation_law
from quantail.tails.law import Scaling
from quantail.volatility.checks import check_scales, is_plausible
from quantail.volatility.filter import Track, VarianceFilter, Volatility
from quantail.volatility.rolling import Rolled, Windows, blank

# A judgement: a little more than the default decay's memory of 1 / (1 - 0.94) = 17 days.
MIN_OBSERVATIONS = 20
# A mean loss further from zero than this, in standard deviations of the losses, brings a warning. A
# judgement: a mean of that size adds a quarter to the mean square.
LARGE_MEAN = 0.5
# The slow average's decay: a memory of 500 days, or about two years. It is one of `auto`'s
# constants, which were chosen with the accuracy panel in view (docs/benchmarks.md).
SLOW_DECAY = 0.998
NORMAL_MEAN_SIZE = math.sqrt(2 / math.pi)  # E|Z| for a standard normal Z


class Settings(NamedTuple):
    """The fields of `EwmaVolatility` as floats, for kernels. The asymmetry has its final sign."""

    decay: float
    power: float
    asymmetry: float
    anchor: float


class Averages(NamedTuple):
    """The filter's state: the fast and the slow average of the sizes.

    For power 2 both are variances, in the losses' unit squared. For power 1 both are standard
    deviations, in the losses' unit.
    """

    fast: float
    slow: float


class EwmaFit(Result):
    type: Literal["ewma"] = "ewma"
    decay: float
    next_sigma: float  # the standard deviation of the next day's loss, in the losses' unit


class EwmaFilter(EwmaFit, VarianceFilter):
    """A fitted EWMA. `averages` are those for the next day, and `next_sigma` is their blend."""

    engine: Literal["ewma"] = "ewma"
    settings: Settings
    averages: Averages

    def forecast(self, schedule: Days | None) -> Scaling:
        """A location of zero, and the scale sigma_(n+1)."""
        return Scaling(0.0, self.next_sigma)

    def run(self, later: Losses) -> tuple[Self, Track]:
        scales, averages = _smooth(plain(later.values), self.settings, self.averages)
        state = {"next_sigma": float(scales[-1]), "averages": averages}
        return self.model_copy(update=state), Track(location=np.zeros(1), scale=scales[:-1])

    def rewound(self, taken: Losses, past: Track) -> Self:
        """Solve a_after = d^k a_before + b for each average a, with its decay d.

        Here b is what the k losses make of an average of zero. The track cannot give the averages,
        since it holds only their blend.
        """
        added = _smooth(plain(taken.values), self.settings, Averages(0.0, 0.0))[1]
        before = np.subtract(self.averages, added) / np.power([self.decay, SLOW_DECAY], len(taken))
        return self.model_copy(
            update={
                "next_sigma": past.scale.item(-len(taken)),
                "averages": Averages(*before.tolist()),
            }
        )

    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        losses = plain(residuals)
        _simulate(losses, self.settings, self.averages)
        return losses

    def innovations(self) -> TailLaw:
        """The standard normal law."""
        return innovation_law(None)


class EwmaVolatility(Volatility):
    """By default sigma'^2 = decay sigma^2 + (1 - decay) loss^2, as in RiskMetrics."""

    has_innovations: ClassVar[bool] = True
    steps_over_halts: ClassVar[bool] = True
    fewest_losses: ClassVar[int] = MIN_OBSERVATIONS

    type: Literal["ewma"] = "ewma"
    decay: float = Field(0.94, ge=0.5, le=0.9999)
    power: Literal[1, 2] = Field(2, description="1 averages sizes, which one outlier moves less.")
    asymmetry: float = Field(
        0.0, ge=-0.9, le=0.9, description="A loss weighs 1 + asymmetry, and a gain 1 - asymmetry."
    )
    anchor: float = Field(
        0.0,
        ge=0,
        le=0.9,
        description="The weight of a long-run level, which volatility reverts to.",
    )

    def settings(self, is_short: bool = False) -> Settings:
        """For a long or a short position. The latter gains in a fall, so its asymmetry flips."""
        asymmetry = -self.asymmetry if is_short else self.asymmetry
        return Settings(*map(float, (self.decay, self.power, asymmetry, self.anchor)))

    def fit(self, losses: Losses) -> tuple[EwmaFilter, Track]:
        """Start the averages from the window, and run the recursion over it."""
        self.require_length(len(losses))
        settings = self.settings(losses.is_short)
        averages = _start(plain(losses.values), settings.power)
        before = EwmaFilter(decay=self.decay, next_sigma=0, settings=settings, averages=averages)
        fitted, track = before.run(losses)
        warnings = check_scales(losses, track.scale, fitted.next_sigma)
        if abs(losses.values.mean()) > LARGE_MEAN * losses.values.std():
            message = "The losses are far from the zero mean that an EWMA assumes. Use garch."
            warnings += (Caveat(code="large_mean", message=message),)
        return fitted.model_copy(update={"warnings": warnings}), track

    def scales_from_unit(self, losses: Array) -> Array:
        """The volatilities when both averages start at 1, so that none depends on a later loss.

        Args:
            losses: Of a long position, divided by a standard deviation so that 1 is a fair start.
                Shape (n,).

        Returns:
            sigma_1, ..., sigma_(n+1): standard deviations of those standardised losses.
        """
        return _smooth(plain(losses), self.settings(), Averages(1.0, 1.0))[0]

    def roll(self, losses: Losses, windows: Windows) -> Rolled:
        residuals, location, scale = blank(windows)
        _roll(plain(losses.values), windows, self.settings(losses.is_short), residuals, scale)
        law = innovation_law(None)
        return Rolled(residuals, np.zeros_like(location), scale, lambda _: law)


# The EWMA of `auto`. It reacts and forgets quickly where a fitted GARCH tends to be slow, so the
# errors of the two partly cancel in their average. Its values were chosen with the accuracy panel
# in view (docs/benchmarks.md).
FAST_EWMA = EwmaVolatility(decay=0.85, power=1, asymmetry=0.4, anchor=0.33)


@kernel
def _size(loss: float, power: float) -> float:
    """The size x of a loss: an estimate of the variance, or of the standard deviation.

    Args:
        loss: In the losses' unit.
        power: 2 for loss^2, or 1 for |loss| / sqrt(2 / pi).
    """
    return loss * loss if power == 2 else abs(loss) / NORMAL_MEAN_SIZE


@kernel
def _scale(settings: Settings, averages: Averages) -> float:
    """The volatility sigma: a standard deviation in the losses' unit, whatever the power.

    Args:
        settings: Its anchor and its power are used.
        averages: The state on the eve of the day.
    """
    blend = averages.fast + settings.anchor * (averages.slow - averages.fast)
    return math.sqrt(blend) if settings.power == 2 else blend


@kernel
def _update(loss: float, settings: Settings, averages: Averages) -> Averages:
    """One step of the recursion: the averages for the next day.

    Args:
        loss: Today's, in the losses' unit.
        settings: The recursion's parameters.
        averages: Those from which today's volatility was forecast.
    """
    decay, power, asymmetry, _ = settings
    size = _size(loss, power)
    weight = 1 + asymmetry * math.copysign(1.0, loss)
    return Averages(
        decay * averages.fast + (1 - decay) * weight * size,
        SLOW_DECAY * averages.slow + (1 - SLOW_DECAY) * size,
    )


@kernel
def _start(losses: Array, power: float) -> Averages:
    """The averages for a window's first day: arch's backcast of the sizes, and their mean.

    Args:
        losses: The window, oldest first, in the losses' unit. Shape (n,).
        power: 1 or 2, as for `_size`.
    """
    early = weights = total = 0.0
    weight = 1.0
    for t, loss in enumerate(losses):
        total += _size(loss, power)
        if t < 75:
            early += weight * _size(loss, power)
            weights += weight
            weight *= 0.94
    return Averages(early / weights, total / len(losses))


@kernel
def _smooth(losses: Array, settings: Settings, averages: Averages) -> tuple[Array, Averages]:
    """Run the recursion over observed losses.

    Args:
        losses: Oldest first, in the losses' unit. Shape (n,).
        settings: The recursion's parameters.
        averages: The state before the first loss.

    Returns:
        The standard deviations sigma_1, ..., sigma_(n+1) in the losses' unit, and the state after
        the last loss.
    """
    scales = np.empty(len(losses) + 1)
    for t, loss in enumerate(losses):
        scales[t] = _scale(settings, averages)
        averages = _update(loss, settings, averages)
    scales[-1] = _scale(settings, averages)
    return scales, averages


@kernel
def _simulate(residuals: Array, settings: Settings, first: Averages) -> None:
    """Turn residuals into losses in place: L_t = sigma_t z_t, and each loss updates its path.

    Args:
        residuals: The z_t on entry, and losses in their own unit on return. Shape (days, paths).
        settings: The recursion's parameters.
        first: The state from which every path starts.
    """
    for path in range(residuals.shape[1]):
        averages = first
        for day in range(len(residuals)):
            residuals[day, path] *= _scale(settings, averages)
            averages = _update(residuals[day, path], settings, averages)


@kernel
def _roll(
    losses: Array, windows: Windows, settings: Settings, residuals: Array, ahead: Array
) -> None:
    """Fit and forecast each window of a backtest. An implausible fit leaves its rows as they are.

    Args:
        losses: The whole series, in the losses' unit. Shape (n,).
        windows: The positions of each window and of its forecast days.
        settings: The recursion's parameters.
        residuals: Filled with L_t / sigma_t. Shape (windows, longest window).
        ahead: Filled with each forecast day's standard deviation, in the losses' unit. Shape
            (windows, most forecast days).
    """
    for i in range(len(windows.ends)):
        start, end, stop = windows.starts[i], windows.ends[i], windows.stops[i]
        window, count = losses[start:end], end - start
        seen = losses[start : stop - 1]
        scales = _smooth(seen, settings, _start(window, settings.power))[0]
        if is_plausible(window, scales[:count], scales[count]):
            for t in range(count):
                residuals[i, t] = window[t] / scales[t]
            for t in range(count, len(scales)):
                ahead[i, t - count] = scales[t]
