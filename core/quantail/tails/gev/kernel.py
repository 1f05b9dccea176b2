"""GEV maximum likelihood as a search in one variable.

Scale the maxima z to run from 0 to 1. At a given tilt, w = log(1 + tilt z) / tilt is Gumbel, with
some `rate` (one over its scale), and shape = tilt / rate. The Gumbel likelihood is concave in the
rate and its location has a closed form, so only the position log(1 + tilt) is left to search.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel

LOWEST, HIGHEST = -25.0, 40.0


@kernel
def straighten(scaled: Array, tilt: float) -> Array:
    straight = np.empty(len(scaled))
    for i, z in enumerate(scaled):
        straight[i] = z if tilt == 0 else math.log1p(tilt * z) / tilt
    return straight


@kernel
def gumbel(straight: Array, tilt: float, rate: float) -> tuple[float, float]:
    """The mean log-likelihood at the best location, and exp(rate x that location)."""
    total = weight = 0.0
    for w in straight:
        total += w
        weight += math.exp(-rate * w)
    intensity = len(straight) / weight
    return math.log(intensity * rate) - (rate + tilt) * total / len(straight) - 1, intensity


@kernel
def best_rate(straight: Array) -> float:
    mean = 0.0
    for w in straight:
        mean += w / len(straight)
    rate = 1 / mean
    for _ in range(100):
        weight = first = second = 0.0
        for w in straight:
            share = math.exp(-rate * w)
            weight += share
            first += share * w
            second += share * w * w
        first /= weight
        step = (1 / rate - mean + first) / (1 / rate**2 + second / weight - first**2)
        rate = max(rate + step, rate / 2)
        if abs(step) < 1e-12 * rate:
            break
    return rate


@kernel
def _slope(scaled: Array, position: float) -> float:
    """The profile likelihood's slope in the tilt; NaN from shape -1 down."""
    tilt = math.expm1(position)
    straight = straighten(scaled, tilt)
    rate = best_rate(straight)
    if tilt <= -rate:
        return math.nan
    intensity = gumbel(straight, tilt, rate)[1]
    slope = 0.0
    for i, z in enumerate(scaled):
        x, w = tilt * z, straight[i]
        bend = -z * z * (1 / 2 - x * (2 / 3 - x * 3 / 4))
        if abs(x) > 1e-4:
            bend = (z / (1 + x) - w) / tilt
        slope += rate * bend * (intensity * math.exp(-rate * w) - 1) - z / (1 + x)
    return slope


@kernel
def best_position(scaled: Array) -> float:
    """The first maximum uphill from the Gumbel law; NaN where there is none."""
    inner, inner_slope = 0.0, _slope(scaled, 0.0)
    step = math.copysign(0.2, inner_slope)
    outer, outer_slope = step, _slope(scaled, step)
    while outer_slope * step > 0 and LOWEST < outer < HIGHEST:
        inner, inner_slope = outer, outer_slope
        outer += step
        outer_slope = _slope(scaled, outer)
    if not outer_slope * step <= 0:
        return math.nan
    for _ in range(100):  # false position, with the Illinois rule
        if abs(outer - inner) < 1e-11 or outer_slope == 0:
            break
        position = outer - outer_slope * (outer - inner) / (outer_slope - inner_slope)
        slope = _slope(scaled, position)
        if slope * outer_slope < 0:
            inner, inner_slope = outer, outer_slope
        else:
            inner_slope /= 2
        outer, outer_slope = position, slope
    return outer


@kernel
def maximise_each(scaled: Array) -> Array:
    """Rows of the tilt, the rate and the intensity, for each row of maxima."""
    found = np.empty((3, len(scaled)))
    for i in range(len(scaled)):
        tilt = math.nan if math.isnan(scaled[i, 0]) else math.expm1(best_position(scaled[i]))
        straight = straighten(scaled[i], tilt)
        rate = best_rate(straight)
        found[0, i], found[1, i], found[2, i] = tilt, rate, gumbel(straight, tilt, rate)[1]
    return found


@kernel
def _farthest_rate(straight: Array, tilt: float, best: float, floor: float, side: float) -> float:
    """Where the likelihood falls to `floor`. It is close to a parabola in the log of the rate."""
    peak = gumbel(straight, tilt, best)[0]
    if peak - floor < 1e-12:
        return best
    distance = side * math.sqrt(peak - floor)
    for _ in range(30):
        fall = peak - gumbel(straight, tilt, best * math.exp(distance))[0]
        correction = math.sqrt((peak - floor) / fall)
        distance *= correction
        if abs(correction - 1) < 1e-7:
            break
    return best * math.exp(distance)


@kernel
def cross_sections(scaled: Array, tilts: Array, across: Array, floor: float) -> Array:
    """Rate, intensity and likelihood to spare, by tilt and across the rates that reach `floor`."""
    found = np.empty((3, len(tilts), len(across)))
    rates, intensities, room = found[0], found[1], found[2]
    for i, tilt in enumerate(tilts):
        straight = straighten(scaled, tilt)
        best = best_rate(straight)
        lowest = max(_farthest_rate(straight, tilt, best, floor, -1.0), -tilt)
        highest = max(_farthest_rate(straight, tilt, best, floor, 1.0), -tilt)
        for j, share in enumerate(across):
            rate = lowest + share * (highest - lowest)
            likelihood, intensity = gumbel(straight, tilt, rate)
            rates[i, j], intensities[i, j], room[i, j] = rate, intensity, likelihood - floor
    return found
