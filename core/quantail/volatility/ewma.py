"""Exponentially weighted volatility, with a zero mean and nothing to estimate."""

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
from quantail.volatility.filter import Filter, Track, Volatility
from quantail.volatility.rolling import Rolled, Windows, blank

MIN_OBSERVATIONS = 20
LARGE_MEAN = 0.5  # standard deviations
SLOW_DECAY = 0.998  # of the long-run level: a memory of about two years
NORMAL_MEAN_SIZE = math.sqrt(2 / math.pi)


class Settings(NamedTuple):
    """`EwmaVolatility` in a form that kernels take."""

    decay: float
    power: float
    asymmetry: float
    anchor: float


class Averages(NamedTuple):
    fast: float
    slow: float


class EwmaFit(Result):
    type: Literal["ewma"] = "ewma"
    decay: float
    next_sigma: float


class EwmaFilter(EwmaFit, Filter):
    has_innovations: ClassVar[bool] = True
    steps_over_halts: ClassVar[bool] = True

    engine: Literal["ewma"] = "ewma"
    settings: Settings
    averages: Averages
    warnings: tuple[Caveat, ...] = ()

    def forecast(self, schedule: Days | None) -> Scaling:
        return Scaling(0.0, self.next_sigma)

    def run(self, later: Losses) -> tuple[Self, Track]:
        scales, averages = _smooth(plain(later.values), self.settings, self.averages)
        state = {"next_sigma": float(scales[-1]), "averages": averages}
        return self.model_copy(update=state), Track(location=np.zeros(1), scale=scales[:-1])

    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        losses = plain(residuals)
        _drive(losses, self.settings, self.averages)
        return losses

    def innovations(self) -> TailLaw:
        return innovation_law(None)

    def caveats(self) -> list[Caveat]:
        return list(self.warnings)


class EwmaVolatility(Volatility):
    """By default sigma'^2 = decay sigma^2 + (1 - decay) loss^2, as in RiskMetrics."""

    has_innovations: ClassVar[bool] = True
    steps_over_halts: ClassVar[bool] = True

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
        """Volatility answers to a fall of the series, which for a short position is a gain."""
        asymmetry = -self.asymmetry if is_short else self.asymmetry
        return Settings(*map(float, (self.decay, self.power, asymmetry, self.anchor)))

    @property
    def fewest_losses(self) -> int:
        return MIN_OBSERVATIONS

    def fit(self, losses: Losses) -> tuple[EwmaFilter, Track]:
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
        """For standardised losses, from a start that owes nothing to them."""
        return _smooth(plain(losses), self.settings(), Averages(1.0, 1.0))[0]

    def roll(self, losses: Losses, windows: Windows) -> Rolled:
        residuals, location, scale = blank(windows)
        _roll(plain(losses.values), windows, self.settings(losses.is_short), residuals, scale)
        law = innovation_law(None)
        return Rolled(residuals, np.zeros_like(location), scale, lambda _: law)


# Quick to react and quick to forget, where GARCH tends to be slow: their errors partly cancel.
FAST_EWMA = EwmaVolatility(decay=0.85, power=1, asymmetry=0.4, anchor=0.33)


@kernel
def _size(loss: float, power: float) -> float:
    return loss * loss if power == 2 else abs(loss) / NORMAL_MEAN_SIZE


@kernel
def _scale(settings: Settings, averages: Averages) -> float:
    blend = averages.fast + settings.anchor * (averages.slow - averages.fast)
    return math.sqrt(blend) if settings.power == 2 else blend


@kernel
def _after(loss: float, settings: Settings, averages: Averages) -> Averages:
    decay, power, asymmetry, _ = settings
    size = _size(loss, power)
    weight = 1 + asymmetry * math.copysign(1.0, loss)
    return Averages(
        decay * averages.fast + (1 - decay) * weight * size,
        SLOW_DECAY * averages.slow + (1 - SLOW_DECAY) * size,
    )


@kernel
def _start(losses: Array, power: float) -> Averages:
    """The fast average starts as arch's does, and the slow one at the window's mean."""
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
    """The volatility of each day and of the day after, and the averages at the end."""
    scales = np.empty(len(losses) + 1)
    for t, loss in enumerate(losses):
        scales[t] = _scale(settings, averages)
        averages = _after(loss, settings, averages)
    scales[-1] = _scale(settings, averages)
    return scales, averages


@kernel
def _drive(residuals: Array, settings: Settings, first: Averages) -> None:
    for path in range(residuals.shape[1]):
        averages = first
        for day in range(len(residuals)):
            residuals[day, path] *= _scale(settings, averages)
            averages = _after(residuals[day, path], settings, averages)


@kernel
def _roll(
    losses: Array, windows: Windows, settings: Settings, residuals: Array, ahead: Array
) -> None:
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
