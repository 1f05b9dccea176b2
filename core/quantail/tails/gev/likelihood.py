"""The GEV's likelihood and its region, in the terms of `kernel`."""

import math
from dataclasses import replace

import numpy as np

from quantail.base import Array, Numbers
from quantail.compiled import plain
from quantail.errors import FitError
from quantail.tails.box_cox import stretch, unstretch
from quantail.tails.gev import kernel
from quantail.tails.gev.curve import GevCurve
from quantail.tails.likelihood import STEP, Likelihood, rate_ratios


def log_likelihood(maxima: Array, location: float, scale: float, shape: float) -> float:
    """Minus infinity where a maximum lies outside the support."""
    straight = unstretch(shape, (maxima - location) / scale)
    if not -700 < straight.min() <= straight.max() < math.inf:
        return -math.inf
    return float(
        -len(maxima) * math.log(scale) - np.sum((1 + shape) * straight + np.exp(-straight))
    )


class GevLikelihood(Likelihood):
    """`fitted` gives the block length and the extremal index, which are taken as known."""

    def __init__(self, maxima: Array, fitted: GevCurve | None = None) -> None:
        self.maxima, self.fitted = maxima, fitted or GevCurve(0, 1, 0)
        self.least, self.spread = float(maxima.min()), float(np.ptp(maxima))
        self.scaled = plain((maxima - self.least) / self.spread)
        self.position = kernel.best_position(self.scaled)
        if math.isnan(self.position):
            raise FitError(
                "no_likelihood_maximum",
                f"The likelihood of the {len(maxima)} maxima has no maximum with a shape above -1: "
                "they end too abruptly, or many are tied. Change the blocks, or use pwm.",
            )
        tilt = math.expm1(self.position)
        straight = kernel.straighten(self.scaled, tilt)
        rate = kernel.best_rate(straight)
        self.parameters = self._usual_form(tilt, rate, kernel.gumbel(straight, tilt, rate)[1])
        self.steps = STEP * np.array([self.parameters[1], self.parameters[1], 1])

    def log_likelihood(self, parameters: Array) -> float:
        return log_likelihood(self.maxima, *parameters.tolist())

    def curve(self, parameters: Array) -> GevCurve:
        location, scale, shape = parameters
        return replace(self.fitted, location=location, scale=scale, shape=shape)

    def profile(self, position: float) -> float:
        tilt = math.expm1(position)
        straight = kernel.straighten(self.scaled, tilt)
        rate = max(kernel.best_rate(straight), -tilt)
        return len(straight) * kernel.gumbel(straight, tilt, rate)[0]

    def boundary(self, positions: Array, across: Array, floor: float) -> Array:
        tilts = np.expm1(positions)
        rates, best, room = kernel.cross_sections(
            self.scaled, tilts, across, floor / len(self.scaled)
        )
        intensities = best[..., None] * rate_ratios(room)
        return self._usual_form(tilts[:, None, None], rates[..., None], intensities)

    def _usual_form(self, tilt: Numbers, rate: Numbers, intensity: Numbers) -> Array:
        return usual_form(self.least, self.spread, tilt, rate, intensity)


def usual_form(
    least: Numbers, spread: Numbers, tilt: Numbers, rate: Numbers, intensity: Numbers
) -> Array:
    """Location, scale and shape, in the units of the maxima."""
    mode = np.minimum(np.log(intensity) / rate, 200 / np.maximum(tilt, 1e-9))  # no overflow
    location = least + spread * stretch(tilt, mode)
    scale = spread * np.exp(tilt * mode) / rate
    return np.stack(np.broadcast_arrays(location, scale, tilt / rate))
