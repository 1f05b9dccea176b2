"""The likelihood of GJR-GARCH(1,1), with its score and Hessian, for standardised returns.

With e = return - mu, the variance is h' = omega + (alpha + gamma [e < 0]) e^2 + beta h. The
innovations are t with unit variance, or normal when nu is infinite. Most fits are of this form, so
it is written out for speed; `general` has the other forms.

The recursions run once into the rows of a workspace, and every sum after them is vectorised. The
variance's second derivatives are never formed: a pass backwards finds what a unit added to each
day's variance is worth to all the days from it on, and that weighs their sources.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, recursing_kernel, summing_kernel
from quantail.tails.newton import SCORE
from quantail.tails.t_kernel import sum_of_logs, t_constant

MU, OMEGA, ALPHA, BETA, GAMMA, NU = range(6)
PARAMETERS = 6

# Rows of the workspace. Row i < 5 is the variance's derivative in parameter i.
VARIANCE, SPREAD, WORTH = range(5, 8)  # SPREAD is 1 + z^2 / (nu - 2); WORTH is of the next day's h
ROWS = 8


@kernel
def backcast(returns: Array) -> float:
    """The variance before the sample, as arch has it: a weighted mean of the first squares."""
    total = weights = 0.0
    weight = 1.0
    for value in returns[:75]:
        total += weight * value * value
        weights += weight
        weight *= 0.94
    return total / weights


@recursing_kernel
def recurse(returns: Array, parameters: Array, start: float, work: Array) -> float:
    """Fill in the variances and their derivatives, and give the next variance.

    A `start` of NaN stands for the mean squared residual, which moves with mu.
    """
    mu, omega = parameters[MU], parameters[OMEGA]
    alpha, beta, gamma = parameters[ALPHA], parameters[BETA], parameters[GAMMA]
    persistence, by_mu = alpha + gamma / 2 + beta, 0.0
    if math.isnan(start):
        start, by_mu = 1 + mu * mu, 2 * mu * persistence
    variance = omega + persistence * start
    by_omega, by_alpha, by_beta, by_gamma = 1.0, start, start, start / 2
    for t in range(len(returns)):
        work[VARIANCE, t], work[MU, t], work[OMEGA, t] = variance, by_mu, by_omega
        work[ALPHA, t], work[BETA, t], work[GAMMA, t] = by_alpha, by_beta, by_gamma
        shock = returns[t] - mu
        fall = shock if shock < 0 else 0.0
        response = alpha * shock + gamma * fall
        by_mu = beta * by_mu - 2 * response
        by_omega = beta * by_omega + 1
        by_alpha = beta * by_alpha + shock * shock
        by_beta = beta * by_beta + variance
        by_gamma = beta * by_gamma + fall * fall
        variance = beta * variance + (omega + response * shock)
    return float(variance)


@summing_kernel
def log_likelihood(returns: Array, mu: float, nu: float, work: Array) -> tuple[float, float]:
    """After `recurse`: the log-likelihood, and the sum of the logs of the spreads."""
    count, squares, thinness = len(returns), 0.0, 1 / (nu - 2)
    variances, spreads = work[VARIANCE, :count], work[SPREAD, :count]
    for t in range(count):
        square = (returns[t] - mu) * (returns[t] - mu) / variances[t]
        squares += square
        spreads[t] = 1 + square * thinness
    log_scales = sum_of_logs(variances) / 2
    if math.isinf(nu):
        return -count * math.log(2 * math.pi) / 2 - log_scales - squares / 2, 0.0
    logs = sum_of_logs(spreads)
    return count * t_constant(nu)[0] - log_scales - (nu + 1) / 2 * logs, logs


@recursing_kernel
def _weigh_backwards(returns: Array, parameters: Array, work: Array) -> None:
    mu, beta, thinness = parameters[MU], parameters[BETA], 1 / (parameters[NU] - 2)
    count, variances, worth = len(returns), work[VARIANCE], work[WORTH]
    for t in range(count):
        square, h = (returns[t] - mu) * (returns[t] - mu), variances[t]
        worth[t] = (square * (1 + 2 * thinness) - h) / (2 * h * (h + square * thinness))
    worth[count], later = 0.0, 0.0
    for step in range((count + 1) // 2):  # two days at a time, which halves the wait
        first = (count - 1) // 2 * 2 - 2 * step
        own, following = worth[np.uint64(first)], worth[np.uint64(first + 1)]
        worth[np.uint64(first)], worth[np.uint64(first + 1)] = following + beta * later, later
        later = beta * beta * later + (own + beta * following)


@summing_kernel
def differentiate(
    returns: Array, parameters: Array, logs: float, work: Array, derivatives: Array
) -> None:
    """After `log_likelihood`: fill in `derivatives`, which is the Hessian and then the score.

    In the names of the sums, m, o, a, b, g and n stand for the parameters.
    """
    _weigh_backwards(returns, parameters, work)
    count, mu, nu = len(returns), parameters[MU], parameters[NU]
    alpha, gamma, thinness = parameters[ALPHA], parameters[GAMMA], 1 / (nu - 2)
    by_m = by_o = by_a = by_b = by_g = pulls = bends = 0.0
    mm = om = oo = am = ao = aa = bm = bo = ba = bb = gm = go = ga = gb = gg = 0.0
    nm = no = na = nb = ng = 0.0
    for t in range(count):
        m, o, a, b, g = work[MU, t], work[OMEGA, t], work[ALPHA, t], work[BETA, t], work[GAMMA, t]
        shock, worth, h, spread = (
            returns[t] - mu,
            work[WORTH, t],
            work[VARIANCE, t],
            work[SPREAD, t],
        )
        both = 1 / (h * spread)
        inverse, rest, is_fall = both * spread, both * h, 1.0 if shock < 0 else 0.0
        square, weight = shock * shock * inverse, (1 + 3 * thinness) * rest
        drift = (1 - weight) * rest * thinness  # the weight's derivative in nu
        # The log density's derivatives in h, and in h and another.
        by_h = (weight * square - 1) * inverse / 2
        by_h_h = (1 - weight * square * (1 + rest)) * inverse * inverse / 2
        by_h_mu, by_h_nu = -weight * shock * both * inverse, square * drift * inverse / 2
        with_m, with_a, with_b = m * by_h_h + by_h_mu, a * by_h_h, b * by_h_h + worth
        by_m += m * by_h + weight * shock * inverse
        by_o, by_a, by_b, by_g = by_o + o * by_h, by_a + a * by_h, by_b + b * by_h, by_g + g * by_h
        mm += m * (with_m + by_h_mu) + weight * (1 - 2 * rest) * inverse
        mm += 2 * (alpha + gamma * is_fall) * worth
        om, oo = om + o * with_m, oo + o * o * by_h_h
        am, ao, aa = am + a * with_m - 2 * shock * worth, ao + o * with_a, aa + a * with_a
        bm, bo, ba = bm + b * with_m + m * worth, bo + o * with_b, ba + a * with_b
        bb += b * (with_b + worth)
        gm, go = gm + g * with_m - 2 * shock * worth * is_fall, go + g * o * by_h_h
        ga, gb, gg = ga + g * with_a, gb + g * with_b, gg + g * g * by_h_h
        nm += m * by_h_nu + shock * drift * inverse
        no, na, nb, ng = no + o * by_h_nu, na + a * by_h_nu, nb + b * by_h_nu, ng + g * by_h_nu
        pulls, bends = pulls + weight * square, bends + 1 - rest + square * drift
    by_n = nn = 0.0
    if not math.isinf(nu):
        _, slope, bend = t_constant(nu)
        by_n = count * slope - logs / 2 + pulls * thinness / 2
        nn = count * bend + (bends - pulls * thinness) * thinness / 2
    rows = (
        (mm, om, am, bm, gm, nm),
        (om, oo, ao, bo, go, no),
        (am, ao, aa, ba, ga, na),
        (bm, bo, ba, bb, gb, nb),
        (gm, go, ga, gb, gg, ng),
        (nm, no, na, nb, ng, nn),
        (by_m, by_o, by_a, by_b, by_g, by_n),
    )
    for i in range(PARAMETERS + 1):
        for j in range(PARAMETERS):
            derivatives[i, j] = rows[i][j]


def workspace(count: int, rows: int = ROWS) -> Array:
    """Rows a multiple of 4 kB apart would compete for the same lines of the processor's cache."""
    return np.empty((rows, count // 16 * 16 + 24))


def information(returns: Array, parameters: Array, work: Array) -> tuple[Array, Array]:
    """After `recurse`: the Hessian, and each day's score."""
    count, mu, nu = len(returns), parameters[MU], parameters[NU]
    derivatives = np.empty((PARAMETERS + 1, PARAMETERS))
    differentiate(returns, parameters, log_likelihood(returns, mu, nu, work)[1], work, derivatives)
    shocks, variances, thinness = returns - mu, work[VARIANCE, :count], 1 / (nu - 2)
    weights = (1 + 3 * thinness) / work[SPREAD, :count]
    pulls = weights * shocks**2 / variances
    scores = work[:PARAMETERS, :count] * ((pulls - 1) / variances / 2)
    scores[MU] += weights * shocks / variances
    scores[NU] = 0.0
    if math.isfinite(nu):
        scores[NU] = t_constant(nu)[1] + (pulls * thinness - np.log(work[SPREAD, :count])) / 2
    return derivatives[:SCORE], scores
