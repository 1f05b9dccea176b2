"""Exponentially weighted volatility, with a zero mean and nothing to estimate."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field

from quantail.base import Array, Days, Result
from quantail.compiled import kernel, plain
from quantail.errors import Caveat
from quantail.losses import Losses
from quantail.tails import TailLaw
from quantail.tails.law import Scaling
from quantail.volatility import soundness
from quantail.volatility.filter import Filter, Track, Volatility
from quantail.volatility.garch.likelihood import backcast
from quantail.volatility.garch.summary import innovation_law

MIN_OBSERVATIONS = 20


class EwmaFit(Result):
    type: Literal["ewma"] = "ewma"
    decay: float
    next_sigma: float


class EwmaFilter(EwmaFit, Filter):
    engine: Literal["ewma"] = "ewma"
    warnings: tuple[Caveat, ...] = ()

    def forecast(self, schedule: Days | None) -> Scaling:
        return Scaling(0.0, self.next_sigma)

    def run(self, later: Losses) -> tuple[Self, Track]:
        scales = smooth(plain(later.values), self.decay, self.next_sigma)
        track = Track(location=np.zeros(1), scale=scales[:-1])
        return self.model_copy(update={"next_sigma": float(scales[-1])}), track

    def simulate(self, residuals: Array, schedule: Days | None) -> Array:
        scales = np.full(residuals.shape[1], self.next_sigma)
        for row in residuals:
            growth = np.sqrt(self.decay + (1 - self.decay) * row**2)
            row *= scales
            scales *= growth
        return residuals

    def innovations(self) -> TailLaw:
        return innovation_law(None)

    def caveats(self) -> list[Caveat]:
        return list(self.warnings)


class EwmaVolatility(Volatility):
    """sigma'^2 = decay sigma^2 + (1 - decay) loss^2, as in RiskMetrics."""

    type: Literal["ewma"] = "ewma"
    decay: float = Field(0.94, ge=0.5, le=0.9999)

    def fit(self, losses: Losses) -> tuple[EwmaFilter, Track]:
        soundness.require_length(losses, MIN_OBSERVATIONS, self.type)
        start = math.sqrt(backcast(plain(losses.values)))
        fitted, track = EwmaFilter(decay=self.decay, next_sigma=start).run(losses)
        warnings = soundness.check(losses, track.scale, fitted.next_sigma)
        return fitted.model_copy(update={"warnings": warnings}), track


@kernel
def smooth(losses: Array, decay: float, first: float) -> Array:
    """The volatility of each day and of the day after."""
    scales, variance = np.empty(len(losses) + 1), first * first
    scales[0] = first
    for t, loss in enumerate(losses):
        variance = decay * variance + (1 - decay) * loss * loss
        scales[t + 1] = math.sqrt(variance)
    return scales
