"""GEV maximum likelihood as a search in one variable.

Scale the maxima z to run from 0 to 1. At a given tilt, w = log(1 + tilt z) / tilt is Gumbel, with
some `rate` (one over its scale), and shape = tilt / rate. The Gumbel likelihood is concave in the
rate and its location has a closed form, so only the position log(1 + tilt) is left to search.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel

MIN_LOG1P_THETA, MAX_LOG1P_THETA = -25.0, 40.0


@kernel
def to_gumbel(scaled: Array, theta: float) -> Array:
    transformed = np.empty(len(scaled))
    for i, z in enumerate(scaled):
        transformed[i] = z if theta == 0 else math.log1p(theta * z) / theta
    return transformed


@kernel
def gumbel_likelihood(transformed: Array, theta: float, rate: float) -> tuple[float, float]:
    """The mean log-likelihood at the best location, and exp(rate x that location)."""
    total = weight = 0.0
    for w in transformed:
        total += w
        weight += math.exp(-rate * w)
    intensity = len(transformed) / weight
    return math.log(intensity * rate) - (rate + theta) * total / len(transformed) - 1, intensity


@kernel
def profile_rate(transformed: Array) -> float:
    mean = 0.0
    for w in transformed:
        mean += w / len(transformed)
    rate = 1 / mean
    for _ in range(100):
        weight = first = second = 0.0
        for w in transformed:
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
def _profile_score(scaled: Array, log1p_theta: float) -> float:
    """The profile likelihood's slope in the tilt; NaN from shape -1 down."""
    theta = math.expm1(log1p_theta)
    transformed = to_gumbel(scaled, theta)
    rate = profile_rate(transformed)
    if theta <= -rate:
        return math.nan
    intensity = gumbel_likelihood(transformed, theta, rate)[1]
    score = 0.0
    for i, z in enumerate(scaled):
        x, w = theta * z, transformed[i]
        dw_dtheta = -z * z * (1 / 2 - x * (2 / 3 - x * 3 / 4))
        if abs(x) > 1e-4:
            dw_dtheta = (z / (1 + x) - w) / theta
        score += rate * dw_dtheta * (intensity * math.exp(-rate * w) - 1) - z / (1 + x)
    return score


@kernel
def best_log1p_theta(scaled: Array) -> float:
    """The first maximum uphill from the Gumbel law; NaN where there is none."""
    inner, inner_score = 0.0, _profile_score(scaled, 0.0)
    step = math.copysign(0.2, inner_score)
    outer, outer_score = step, _profile_score(scaled, step)
    while outer_score * step > 0 and MIN_LOG1P_THETA < outer < MAX_LOG1P_THETA:
        inner, inner_score = outer, outer_score
        outer += step
        outer_score = _profile_score(scaled, outer)
    if not outer_score * step <= 0:
        return math.nan
    for _ in range(100):  # false position, with the Illinois rule
        if abs(outer - inner) < 1e-11 or outer_score == 0:
            break
        log1p_theta = outer - outer_score * (outer - inner) / (outer_score - inner_score)
        score = _profile_score(scaled, log1p_theta)
        if score * outer_score < 0:
            inner, inner_score = outer, outer_score
        else:
            inner_score /= 2
        outer, outer_score = log1p_theta, score
    return outer


@kernel
def maximise_each(scaled: Array) -> Array:
    """Rows of the tilt, the rate and the intensity, for each row of maxima."""
    found = np.empty((3, len(scaled)))
    for i in range(len(scaled)):
        theta = math.nan if math.isnan(scaled[i, 0]) else math.expm1(best_log1p_theta(scaled[i]))
        transformed = to_gumbel(scaled[i], theta)
        rate = profile_rate(transformed)
        found[0, i], found[1, i], found[2, i] = (
            theta,
            rate,
            gumbel_likelihood(transformed, theta, rate)[1],
        )
    return found


@kernel
def _rate_at_cutoff(
    transformed: Array, theta: float, best: float, cutoff: float, side: float
) -> float:
    """Where the likelihood falls to `floor`. It is close to a parabola in the log of the rate."""
    peak = gumbel_likelihood(transformed, theta, best)[0]
    if peak - cutoff < 1e-12:
        return best
    distance = side * math.sqrt(peak - cutoff)
    for _ in range(30):
        fall = peak - gumbel_likelihood(transformed, theta, best * math.exp(distance))[0]
        correction = math.sqrt((peak - cutoff) / fall)
        distance *= correction
        if abs(correction - 1) < 1e-7:
            break
    return best * math.exp(distance)


@kernel
def cross_sections(scaled: Array, thetas: Array, across: Array, cutoff: float) -> Array:
    """Rate, intensity and likelihood to spare, by tilt and across the rates that reach `floor`."""
    found = np.empty((3, len(thetas), len(across)))
    rates, intensities, slack = found[0], found[1], found[2]
    for i, theta in enumerate(thetas):
        transformed = to_gumbel(scaled, theta)
        best = profile_rate(transformed)
        lowest = max(_rate_at_cutoff(transformed, theta, best, cutoff, -1.0), -theta)
        highest = max(_rate_at_cutoff(transformed, theta, best, cutoff, 1.0), -theta)
        for j, share in enumerate(across):
            rate = lowest + share * (highest - lowest)
            likelihood, intensity = gumbel_likelihood(transformed, theta, rate)
            rates[i, j], intensities[i, j], slack[i, j] = rate, intensity, likelihood - cutoff
    return found
