"""The log-likelihood of GJR-GARCH(1,1), with its exact score and Hessian.

For standardised returns x_t, the shock is e_t = x_t - mu, and its variance follows

    h_1 = omega + (alpha + gamma / 2 + beta) start,
    h_(t+1) = omega + (alpha + gamma [e_t < 0]) e_t^2 + beta h_t.

The innovations are Student's t with variance 1, so that a day's log density is

    l_t = log c - log(h_t) / 2 - (nu + 1) / 2 log(1 + e_t^2 / ((nu - 2) h_t)),

with c = Gamma((nu + 1) / 2) / (Gamma(nu / 2) sqrt(pi (nu - 2))). An infinite nu gives the normal
law. Most fits are of this form, so it is written out for speed; `general` has the other forms.

The first derivatives of h_t follow recursions like its own, and are kept in the rows of a
workspace, so that every sum after them vectorises. Its second derivatives are never formed. A
backward pass finds instead the adjoint of each variance: the derivative of the whole log-likelihood
in it,

    A_t = dl_t / dh_t + beta A_(t+1).

The second derivatives of the step from h_t to h_(t+1) enter the Hessian with the weight A_(t+1).

In names, `by_x` is a derivative with respect to x.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, recursing_kernel, summing_kernel
from quantail.tails.newton import SCORE
from quantail.tails.t_kernel import sum_of_logs, t_constant

MU, OMEGA, ALPHA, BETA, GAMMA, NU = range(6)  # positions in a vector of parameters
PARAMETERS = 6  # the length of that vector

# The workspace has a column for each day t. Row i < 5 is the derivative of h_t in parameter i. Then
# come h_t; the base 1 + e_t^2 / ((nu - 2) h_t) of the t density's power; and A_(t+1).
VARIANCE, T_BASE, ADJOINT = range(5, 8)
ROWS = 8  # five of derivatives, and those three


@kernel
def backcast(returns: Array) -> float:
    """The variance before the first day, as arch has it.

    It is the mean of the first 75 squares, with the weights 1, 0.94, 0.94^2 and so on.

    Args:
        returns: Standardised, and so taken to have a zero mean. Shape (n,).
    """
    total = weights = 0.0
    weight = 1.0
    for value in returns[:75]:
        total += weight * value * value
        weights += weight
        weight *= 0.94
    return total / weights


@recursing_kernel
def recurse(returns: Array, parameters: Array, start: float, work: Array) -> float:
    """Run the variance recursion, with its derivatives, into the workspace.

    Args:
        returns: Standardised. Shape (n,).
        parameters: mu, omega, alpha, beta, gamma and nu, for those returns. Shape (6,).
        start: The variance of the standardised returns before the first day. NaN stands for the
            mean squared shock, which is 1 + mu^2 and so moves with mu.
        work: From `workspace`. The row VARIANCE and the five rows of its derivatives are filled.

    Returns:
        h_(n+1): the variance of the standardised return of the day after the last.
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
    """The log-likelihood of the standardised returns: the sum of the l_t.

    Args:
        returns: Standardised. Shape (n,).
        mu: Their mean.
        nu: The degrees of freedom, above 2; infinite for the normal law.
        work: The workspace after `recurse`. The row T_BASE is filled.

    Returns:
        The log-likelihood, and the sum of the logs of T_BASE, which `differentiate` needs.
    """
    count, squares, inv_nu_less_2 = len(returns), 0.0, 1 / (nu - 2)
    variances, bases = work[VARIANCE, :count], work[T_BASE, :count]
    for t in range(count):
        square = (returns[t] - mu) * (returns[t] - mu) / variances[t]
        squares += square
        bases[t] = 1 + square * inv_nu_less_2
    log_scales = sum_of_logs(variances) / 2
    if math.isinf(nu):
        return -count * math.log(2 * math.pi) / 2 - log_scales - squares / 2, 0.0
    logs = sum_of_logs(bases)
    return count * t_constant(nu)[0] - log_scales - (nu + 1) / 2 * logs, logs


@recursing_kernel
def _weigh_backwards(returns: Array, parameters: Array, work: Array) -> None:
    """Find the adjoints, A_t = dl_t / dh_t + beta A_(t+1), from A_(n+1) = 0.

    Args:
        returns: Standardised. Shape (n,).
        parameters: For those returns. Shape (6,).
        work: The workspace after `recurse`. Day t of the row ADJOINT is filled with A_(t+1).
    """
    mu, beta, inv_nu_less_2 = parameters[MU], parameters[BETA], 1 / (parameters[NU] - 2)
    count, variances, adjoint = len(returns), work[VARIANCE], work[ADJOINT]
    for t in range(count):
        square, h = (returns[t] - mu) * (returns[t] - mu), variances[t]
        adjoint[t] = (square * (1 + 2 * inv_nu_less_2) - h) / (2 * h * (h + square * inv_nu_less_2))
    adjoint[count], later = 0.0, 0.0
    for step in range((count + 1) // 2):  # two days a step, which halves the serial chain
        first = (count - 1) // 2 * 2 - 2 * step
        own, following = adjoint[np.uint64(first)], adjoint[np.uint64(first + 1)]
        adjoint[np.uint64(first)], adjoint[np.uint64(first + 1)] = following + beta * later, later
        later = beta * beta * later + (own + beta * following)


@summing_kernel
def differentiate(
    returns: Array, parameters: Array, logs: float, work: Array, derivatives: Array
) -> None:
    """The exact Hessian and score of the log-likelihood, in the model's parameters.

    The letters m, o, a, b, g and n stand for the six parameters, so `by_a` is the score in alpha
    and `ab` or `ba` an entry of the Hessian. `weight` is (nu + 1) / (nu - 2 + e^2 / h), by which
    the t law discounts a large shock. It is 1 for the normal law.

    Args:
        returns: Standardised. Shape (n,).
        parameters: For those returns. Shape (6,).
        logs: The second result of `log_likelihood`.
        work: The workspace after `log_likelihood`.
        derivatives: Filled with the Hessian, and below it the score. Shape (7, 6).
    """
    _weigh_backwards(returns, parameters, work)
    count, mu, nu = len(returns), parameters[MU], parameters[NU]
    alpha, gamma, inv_nu_less_2 = parameters[ALPHA], parameters[GAMMA], 1 / (nu - 2)
    by_m = by_o = by_a = by_b = by_g = weighted_squares = nu_terms = 0.0
    mm = om = oo = am = ao = aa = bm = bo = ba = bb = gm = go = ga = gb = gg = 0.0
    nm = no = na = nb = ng = 0.0
    for t in range(count):
        m, o, a, b, g = work[MU, t], work[OMEGA, t], work[ALPHA, t], work[BETA, t], work[GAMMA, t]
        shock, adjoint, h, base = (
            returns[t] - mu,
            work[ADJOINT, t],
            work[VARIANCE, t],
            work[T_BASE, t],
        )
        both = 1 / (h * base)
        inverse, inv_base, is_fall = both * base, both * h, 1.0 if shock < 0 else 0.0
        square, weight = shock * shock * inverse, (1 + 3 * inv_nu_less_2) * inv_base
        weight_by_nu = (1 - weight) * inv_base * inv_nu_less_2
        # The log density's derivatives in h, and in h and another.
        by_h = (weight * square - 1) * inverse / 2
        by_h_h = (1 - weight * square * (1 + inv_base)) * inverse * inverse / 2
        by_h_mu, by_h_nu = -weight * shock * both * inverse, square * weight_by_nu * inverse / 2
        with_m, with_a, with_b = m * by_h_h + by_h_mu, a * by_h_h, b * by_h_h + adjoint
        by_m += m * by_h + weight * shock * inverse
        by_o, by_a, by_b, by_g = by_o + o * by_h, by_a + a * by_h, by_b + b * by_h, by_g + g * by_h
        mm += m * (with_m + by_h_mu) + weight * (1 - 2 * inv_base) * inverse
        mm += 2 * (alpha + gamma * is_fall) * adjoint
        om, oo = om + o * with_m, oo + o * o * by_h_h
        am, ao, aa = am + a * with_m - 2 * shock * adjoint, ao + o * with_a, aa + a * with_a
        bm, bo, ba = bm + b * with_m + m * adjoint, bo + o * with_b, ba + a * with_b
        bb += b * (with_b + adjoint)
        gm, go = gm + g * with_m - 2 * shock * adjoint * is_fall, go + g * o * by_h_h
        ga, gb, gg = ga + g * with_a, gb + g * with_b, gg + g * g * by_h_h
        nm += m * by_h_nu + shock * weight_by_nu * inverse
        no, na, nb, ng = no + o * by_h_nu, na + a * by_h_nu, nb + b * by_h_nu, ng + g * by_h_nu
        weighted_squares, nu_terms = (
            weighted_squares + weight * square,
            nu_terms + 1 - inv_base + square * weight_by_nu,
        )
    by_n = nn = 0.0
    if not math.isinf(nu):
        _, slope, second = t_constant(nu)
        by_n = count * slope - logs / 2 + weighted_squares * inv_nu_less_2 / 2
        nn = count * second + (nu_terms - weighted_squares * inv_nu_less_2) * inv_nu_less_2 / 2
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
    """An empty array for the recursions, with a column for each day and a few to spare.

    A row is an odd number of 64-byte cache lines long. Rows that lay a multiple of 4 kB apart would
    compete for the same places in the processor's cache.

    Args:
        count: The number of days.
        rows: This module's ROWS, or those of `general`.
    """
    return np.empty((rows, count // 16 * 16 + 24))


def information(returns: Array, parameters: Array, work: Array) -> tuple[Array, Array]:
    """The two parts of the robust covariance of the estimates.

    Args:
        returns: Standardised. Shape (n,).
        parameters: For those returns. Shape (6,).
        work: The workspace after `recurse` at those parameters.

    Returns:
        The Hessian of the log-likelihood, of shape (6, 6), and each day's score, of shape (6, n).
    """
    count, mu, nu = len(returns), parameters[MU], parameters[NU]
    derivatives = np.empty((PARAMETERS + 1, PARAMETERS))
    differentiate(returns, parameters, log_likelihood(returns, mu, nu, work)[1], work, derivatives)
    shocks, variances, inv_nu_less_2 = returns - mu, work[VARIANCE, :count], 1 / (nu - 2)
    weights = (1 + 3 * inv_nu_less_2) / work[T_BASE, :count]
    weighted_squares = weights * shocks**2 / variances
    scores = work[:PARAMETERS, :count] * ((weighted_squares - 1) / variances / 2)
    scores[MU] += weights * shocks / variances
    scores[NU] = 0.0
    if math.isfinite(nu):
        scores[NU] = (
            t_constant(nu)[1]
            + (weighted_squares * inv_nu_less_2 - np.log(work[T_BASE, :count])) / 2
        )
    return derivatives[:SCORE], scores
