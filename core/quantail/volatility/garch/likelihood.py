"""The likelihood of GJR-GARCH(1,1), with its score and Hessian, for standardised returns.

With e = return - mu, the variance is h' = omega + (alpha + gamma [e < 0]) e^2 + beta h. The
innovations are t with unit variance, or normal when nu is infinite. The recursions run once into
the rows of a workspace, so that every sum after them is a plain dot product.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, summing_kernel

MU, OMEGA, ALPHA, BETA, GAMMA, NU = range(6)
PARAMETERS = 6
SCORE = PARAMETERS  # the row of `derivatives` below the Hessian

# Rows of the workspace. Row i < 5 is the variance's derivative in parameter i.
CROSS = 5  # CROSS + i, for i from OMEGA: its second derivative in parameter i and beta
VARIANCE, BY_H, BY_H_H, BY_H_MU, BY_H_NU, SCRATCH = range(10, 16)  # BY_: of the log density
ROWS = 16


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


@summing_kernel
def recurse(returns: Array, parameters: Array, start: float, work: Array) -> float:
    """Fill in the variances and their derivatives, and give the next variance.

    A `start` of NaN stands for the mean squared residual, which moves with mu.
    """
    mu, omega, alpha, beta, gamma, _ = parameters
    persistence, by_mu = alpha + gamma / 2 + beta, 0.0
    if math.isnan(start):
        start, by_mu = 1 + mu * mu, 2 * mu * persistence
    variance = omega + persistence * start
    by_omega, by_alpha, by_beta, by_gamma = 1.0, start, start, start / 2
    omega_beta = alpha_beta = beta_beta = gamma_beta = 0.0
    for t in range(len(returns)):
        work[VARIANCE, t], work[MU, t], work[OMEGA, t] = variance, by_mu, by_omega
        work[ALPHA, t], work[BETA, t], work[GAMMA, t] = by_alpha, by_beta, by_gamma
        work[CROSS + OMEGA, t], work[CROSS + ALPHA, t] = omega_beta, alpha_beta
        work[CROSS + BETA, t], work[CROSS + GAMMA, t] = beta_beta, gamma_beta
        shock = returns[t] - mu
        fall = (shock - abs(shock)) / 2
        response = alpha * shock + gamma * fall
        omega_beta = by_omega + beta * omega_beta
        alpha_beta = by_alpha + beta * alpha_beta
        beta_beta = 2 * by_beta + beta * beta_beta
        gamma_beta = by_gamma + beta * gamma_beta
        by_mu = beta * by_mu - 2 * response
        by_omega = 1 + beta * by_omega
        by_alpha = shock * shock + beta * by_alpha
        by_beta = variance + beta * by_beta
        by_gamma = fall * fall + beta * by_gamma
        variance = omega + response * shock + beta * variance
    return float(variance)


@summing_kernel
def _dot(left: Array, right: Array) -> float:
    total = 0.0
    for t in range(len(left)):
        total += left[t] * right[t]
    return total


@summing_kernel
def _sum_of_logs(values: Array) -> float:
    """One logarithm for each sixteen values, which is where most of the time would go."""
    total, whole = 0.0, len(values) // 16 * 16
    for first in range(0, whole, 16):
        product = 1.0
        for t in range(16):
            product *= values[np.uint64(first + t)]
        total += math.log(product)
    for value in values[whole:]:
        total += math.log(value)
    return total


@kernel
def t_constant(nu: float) -> tuple[float, float, float]:
    """The log density at zero, and its two derivatives in nu, from Stirling's series."""
    x, slope, bend = nu / 2, 0.0, 0.0
    while x < 15:
        slope += 1 / x - 1 / (x + 0.5)
        bend += 1 / (x + 0.5) ** 2 - 1 / x**2
        x += 1
    slope += 1 / (2 * x) + 1 / (8 * x**2) - 1 / (64 * x**4) + 1 / (128 * x**6)
    bend += -1 / (2 * x**2) - 1 / (4 * x**3) + 1 / (16 * x**5)
    value = math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2) - math.log(math.pi * (nu - 2)) / 2
    return value, slope / 2 - 0.5 / (nu - 2), bend / 4 + 0.5 / (nu - 2) ** 2


@summing_kernel
def log_likelihood(returns: Array, mu: float, nu: float, work: Array) -> tuple[float, float]:
    """After `recurse`: the log-likelihood, and the sum of log(1 + z^2 / (nu - 2))."""
    count, variances, scratch = len(returns), work[VARIANCE], work[SCRATCH]
    squares, thinness = 0.0, 1 / (nu - 2)
    for t in range(count):
        square = (returns[t] - mu) ** 2 / variances[t]
        squares += square
        scratch[t] = 1 + square * thinness
    log_scales = _sum_of_logs(variances[:count]) / 2
    if math.isinf(nu):
        return -count * math.log(2 * math.pi) / 2 - log_scales - squares / 2, 0.0
    logs = _sum_of_logs(scratch[:count])
    return count * t_constant(nu)[0] - log_scales - (nu + 1) / 2 * logs, logs


@summing_kernel
def differentiate(
    returns: Array,
    parameters: Array,
    logs: float,
    asymmetric: bool,
    work: Array,
    derivatives: Array,
) -> None:
    """After `log_likelihood`: fill in `derivatives`, which is the Hessian and then the score.

    The variance's second derivatives in mu are left out: their terms average zero.
    """
    count, mu, nu = len(returns), parameters[MU], parameters[NU]
    thinness = 1 / (nu - 2)
    variances, by_h, by_h_h, scratch = work[VARIANCE], work[BY_H], work[BY_H_H], work[SCRATCH]
    by_h_mu, by_h_nu = work[BY_H_MU], work[BY_H_NU]
    by_mu = mu_mu = mu_nu = pulls = shares = drifts = 0.0
    for t in range(count):
        shock, inverse = returns[t] - mu, 1 / variances[t]
        square = shock * shock * inverse
        rest = 1 / (1 + square * thinness)
        weight = (1 + 3 * thinness) * rest
        drift = (1 - weight) * rest * thinness  # the weight's derivative in nu
        by_h[t] = (weight * square - 1) * inverse / 2
        by_h_h[t] = (1 - weight * square * (1 + rest)) * inverse * inverse / 2
        by_h_mu[t] = -weight * shock * rest * inverse * inverse
        by_h_nu[t] = square * drift * inverse / 2
        by_mu += weight * shock * inverse
        mu_mu += weight * (1 - 2 * rest) * inverse
        mu_nu += shock * drift * inverse
        pulls += weight * square
        shares += 1 - rest
        drifts += square * drift
    derivatives[:] = 0.0
    derivatives[SCORE, MU], derivatives[MU, MU] = by_mu, mu_mu
    if not math.isinf(nu):
        _, slope, bend = t_constant(nu)
        derivatives[SCORE, NU] = count * slope - logs / 2 + pulls * thinness / 2
        derivatives[NU, NU] = count * bend + (shares + drifts - pulls * thinness) * thinness / 2
        derivatives[NU, MU] = mu_nu
    for i in range(GAMMA + 1 if asymmetric else GAMMA):
        row = work[i, :count]
        derivatives[SCORE, i] += _dot(row, by_h)
        derivatives[NU, i] += _dot(row, by_h_nu)
        derivatives[i, MU] += _dot(row, by_h_mu) * (2 if i == MU else 1)
        if i != MU:
            derivatives[max(i, BETA), min(i, BETA)] += _dot(work[CROSS + i, :count], by_h)
        for t in range(count):
            scratch[t] = row[t] * by_h_h[t]
        for j in range(i + 1):
            derivatives[i, j] += _dot(work[j, :count], scratch)
    for i in range(PARAMETERS):
        for j in range(i):
            derivatives[j, i] = derivatives[i, j]


def workspace(count: int) -> Array:
    """Rows a multiple of 4 kB apart would compete for the same lines of the processor's cache."""
    return np.zeros((ROWS, count // 16 * 16 + 24))


def information(shocks: Array, parameters: Array, work: Array) -> tuple[Array, Array]:
    """After `recurse`: the Hessian, and each day's score. The shocks are returns less mu."""
    count, nu, derivatives = len(shocks), parameters[NU], np.empty((SCORE + 1, PARAMETERS))
    logs = log_likelihood(shocks, 0.0, nu, work)[1]
    differentiate(shocks, np.array([0, 0, 0, 0, 0, nu]), logs, True, work, derivatives)
    thinness, variances = 1 / (nu - 2), work[VARIANCE, :count]
    squares = shocks**2 / variances
    weights = (1 + 3 * thinness) / (1 + squares * thinness)
    scores = work[:PARAMETERS, :count] * work[BY_H, :count]
    scores[MU] += weights * shocks / variances
    scores[NU] = 0.0
    if math.isfinite(nu):
        by_nu = weights * squares * thinness - np.log1p(squares * thinness)
        scores[NU] = t_constant(nu)[1] + by_nu / 2
    return derivatives[:SCORE], scores
