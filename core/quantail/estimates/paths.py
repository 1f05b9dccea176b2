"""Losses over several periods, by simulating paths through the filter."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quantail.base import Array, Days
from quantail.errors import FitError
from quantail.models.fitted import FittedModel
from quantail.models.fitted_pair import FittedPair
from quantail.models.forecast import Forecast, ScaledLaw
from quantail.tails.empirical import EmpiricalLaw, tail_count
from quantail.tails.law import Scaling
from quantail.tails.sampling import Inverse

BATCH = 50_000  # draws, which then stay in the processor's cache
FEWEST_PATHS_IN_A_BATCH = 5000


class SimulatedLaw(EmpiricalLaw):
    """A sample cannot show that a mean is infinite, so the law that it came from says so."""

    has_mean: bool = True

    def shortfall(self, level: float) -> float:
        return super().shortfall(level) if self.has_mean else math.inf

    def monte_carlo_errors(self, level: float) -> tuple[float, float]:
        size, count = len(self.sample), tail_count(level, len(self.sample))
        reach = max(1, round(math.sqrt(count * level)))
        neighbours = self.sample[[max(0, count - 1 - reach), count - 1 + reach]]
        excesses = self.sample[:count] - self.sample[count - 1]
        variance = np.sum(excesses**2) / size - (np.sum(excesses) / size) ** 2
        shortfall_error = math.sqrt(variance / size) / (1 - level) if self.has_mean else math.inf
        return float(neighbours[0] - neighbours[1]) / 2, shortfall_error


@dataclass(frozen=True)
class HorizonForecast:
    """The loss over the whole horizon, the worst that it gets on the way, and its mean."""

    total: Forecast
    peak: Forecast | None
    mean: float


def simulate(
    fitted: FittedModel, days: int, paths: int, seed: int, schedule: Days | None
) -> HorizonForecast:
    totals, peaks = [], []
    like = fitted.losses
    whole = (-1 if like.is_short else 1) / like.unit_share if like.compounds else None
    for pair in fitted.pairs:
        batches = [
            _accumulate(losses, whole)
            for losses in _batches(pair, days, paths, np.random.default_rng(seed), schedule)
        ]
        total, peak = np.concatenate(batches, axis=1)
        require_finite(total)
        has_mean = (whole is not None and whole > 0) or math.isfinite(pair.tail.shortfall(0.99))
        totals.append(SimulatedLaw.of(total).model_copy(update={"has_mean": has_mean}))
        peaks.append(SimulatedLaw.of(peak).model_copy(update={"has_mean": has_mean}))
    total_loss, peak_loss = (
        Forecast(tuple(ScaledLaw(law, Scaling()) for law in laws)) for laws in (totals, peaks)
    )
    return HorizonForecast(
        total_loss, peak_loss, float(np.mean([law.sample.mean() for law in totals]))
    )


def require_finite(losses: Array) -> None:
    if not np.abs(losses).max() < 1e120:
        raise FitError(
            "simulation_diverged",
            "Simulated paths overflow, because the tail is too heavy for this filter. "
            "Shorten the horizon, or use a lighter tail or no filter.",
        )


def _batches(
    pair: FittedPair, days: int, paths: int, rng: np.random.Generator, schedule: Days | None
) -> Iterator[Array]:
    inverse = Inverse(pair.tail.loss_at)
    width = max(BATCH // days, FEWEST_PATHS_IN_A_BATCH)
    for first in range(0, paths, width):
        residuals = inverse(rng.random((days, min(width, paths - first))))
        with np.errstate(all="ignore"):
            losses = pair.volatility.simulate(residuals, schedule)
        yield losses


def _accumulate(losses: Array, whole: float | None) -> Array:
    """Each path's total and peak. Most losses add up, but simple changes compound.

    For those, `whole` is the loss of one period that takes the price to zero: a gain if short.
    """
    total, peak = np.zeros(losses.shape[1]), np.full(losses.shape[1], -np.inf)
    with np.errstate(all="ignore"):
        for day in losses:
            total += day if whole is None else np.minimum(day / whole, 1) * (whole - total)
            np.maximum(peak, total, out=peak)
    return np.array([total, peak])
