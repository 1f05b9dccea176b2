"""GEV maximum likelihood as a search in one variable.

Rescale the m maxima to z, which runs from 0 to 1. For a given theta, let

    w = log(1 + theta z) / theta

The z follow a GEV exactly when, for some theta, the w follow a Gumbel law:

    P(W <= w) = exp(-intensity exp(-rate w))

Here `rate` is one over the Gumbel scale, and `intensity` is -log H at the least maximum. The GEV's
shape is theta / rate. So theta is the shape over a scale, as in `gpd.kernel`, and is not the
extremal index. At a given theta and rate, the best intensity is m / sum(exp(-rate w)), and the mean
log-likelihood of the z is then

    log(intensity rate) - (rate + theta) mean(w) - 1

That is concave in the rate, so Newton's method finds the best one, and only theta is left. The
search runs in log1p_theta = log(1 + theta), where every real number keeps the data inside the
support. As for the GPD, the estimate is a local maximum with a shape above -1.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel

# Where the search gives up. They are judgements: at each, the law's end point is within about 1e-11
# of the maxima's range from the greatest or the least of them, or nearer.
MIN_LOG1P_THETA, MAX_LOG1P_THETA = -25.0, 40.0


@kernel
def to_gumbel(scaled: Array, theta: float) -> Array:
    """w = log(1 + theta z) / theta, which is z at theta = 0. Shape (m,).

    Args:
        scaled: The maxima z, from 0 to 1. Shape (m,).
        theta: It is above -1, and has no unit.
    """
    transformed = np.empty(len(scaled))
    for i, z in enumerate(scaled):
        transformed[i] = z if theta == 0 else math.log1p(theta * z) / theta
    return transformed


@kernel
def gumbel_likelihood(transformed: Array, theta: float, rate: float) -> tuple[float, float]:
    """The mean log-likelihood of the z at the best intensity, and that intensity.

    The term -theta mean(w) of the module's formula is the Jacobian of the change from z to w.

    Args:
        transformed: The w of `to_gumbel`. Shape (m,).
        theta: The one that they were made with.
        rate: One over their Gumbel scale, which is positive.
    """
    total = weight = 0.0
    for w in transformed:
        total += w
        weight += math.exp(-rate * w)
    intensity = len(transformed) / weight
    return math.log(intensity * rate) - (rate + theta) * total / len(transformed) - 1, intensity


@kernel
def profile_rate(transformed: Array) -> float:
    """The rate that maximises the Gumbel likelihood, by Newton's method.

    It solves 1 / rate = mean(w) - sum(w exp(-rate w)) / sum(exp(-rate w)). A step may at most halve
    the rate, which keeps it positive.

    Args:
        transformed: The w of `to_gumbel`. Shape (m,).
    """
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
    """The derivative in theta of the profile log-likelihood, or NaN for a shape of -1 or less.

    The rate and the intensity are at their best, so only the partial derivative remains:

        sum(rate dw/dtheta (intensity exp(-rate w) - 1) - z / (1 + theta z))

    Args:
        scaled: The maxima z, from 0 to 1. Shape (m,).
        log1p_theta: log(1 + theta).
    """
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
        if abs(x) > 1e-4:  # nearer zero the closed form cancels, so the series stands
            dw_dtheta = (z / (1 + x) - w) / theta
        score += rate * dw_dtheta * (intensity * math.exp(-rate * w) - 1) - z / (1 + x)
    return score


@kernel
def best_log1p_theta(scaled: Array) -> float:
    """log(1 + theta) at the first maximum uphill from the Gumbel law, or NaN if there is none.

    It walks from 0 until the score changes sign, and then finds the score's root. The step of 0.2
    is a judgement: a longer one is quicker, but may pass over a shallow maximum.

    Args:
        scaled: The maxima z, from 0 to 1. Shape (m,).
    """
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
    """Fit a GEV to each of many windows.

    Args:
        scaled: Each window's maxima z, from 0 to 1. A row of NaN is skipped. Shape (windows, m).

    Returns:
        The rows theta, rate and intensity, with NaN where there is no maximum. Shape (3, windows).
    """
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
    """The rate, on one side of the best, at which the likelihood falls to `cutoff`.

    The fall is nearly a parabola in log(rate). So each round multiplies the distance in log(rate)
    by the square root of the wanted fall over the present one.

    Args:
        transformed: The w of `to_gumbel`. Shape (m,).
        theta: The one that they were made with.
        best: The result of `profile_rate`. It is returned if even it does not exceed the cutoff.
        cutoff: A mean log-likelihood, as `gumbel_likelihood` gives it.
        side: -1 for the rate below the best, and 1 for that above.
    """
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
    """Slices of the likelihood region: at each theta, the rates that can reach `cutoff`.

    No rate is below -theta, which would mean a shape below -1.

    Args:
        scaled: The maxima z, from 0 to 1. Shape (m,).
        thetas: Where to slice. Shape (slices,).
        across: Shares from 0 to 1 of the way from a slice's least rate to its greatest.
            Shape (shares,).
        cutoff: The mean log-likelihood on the region's boundary.

    Returns:
        The rates, their best intensities, and by how much the mean log-likelihood there exceeds the
        cutoff. Shape (3, slices, shares).
    """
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
