"""The likelihood of any model of order (1, 1): also EGARCH, the skewed t, and an AR(1) mean.

A day's log density depends on the parameters through its shock e, its log variance L, and the
law's own nu and skew. A pass forwards finds e, L and their derivatives. The density's derivatives
in e and L follow. A pass backwards adds to those what the day does to the days after it. The
Hessian is then a sum of dot products.
"""

import math
from typing import NamedTuple

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, recursing_kernel, summing_kernel
from quantail.tails.newton import SCORE
from quantail.tails.t_kernel import sum_of_logs
from quantail.volatility.garch.likelihood import ALPHA, BETA, GAMMA, MU, NU, OMEGA
from quantail.volatility.garch.skewing import constants

SKEW, PHI = 6, 7
PARAMETERS = 8
NORMAL_SIZE = math.sqrt(2 / math.pi)
MOVING = (MU, OMEGA, ALPHA, BETA, GAMMA, PHI)  # the parameters that move L

# Blocks of the workspace, with a row for each parameter: the derivatives of L and of e, and the
# second derivatives of the log density in L or e and that parameter itself.
OF_L, OF_E, BY_L_AND, BY_E_AND = range(0, 4 * PARAMETERS, PARAMETERS)
SHOCK, PRECISION, SPREAD, BY_L, BY_E, BY_L_L, BY_L_E, BY_E_E, KINK, SCRATCH = range(32, 42)
ROWS = 42  # PRECISION is one over the volatility; KINK is what |e| is worth


class Form(NamedTuple):
    is_exponential: bool
    lags: int  # of the mean, 0 or 1. The first day then serves only the second.


@recursing_kernel
def recurse(returns: Array, parameters: Array, start: float, form: Form, work: Array) -> float:
    """Fill in the shocks, the precisions and the derivatives of L, and give the next variance."""
    mu, phi, omega = parameters[MU], parameters[PHI], parameters[OMEGA]
    alpha, beta, gamma = parameters[ALPHA], parameters[BETA], parameters[GAMMA]
    # The state is L for EGARCH, and else the variance.
    by_mu, by_phi, by_omega = 0.0, 0.0, 1.0
    if form.is_exponential:
        by_alpha, by_beta, by_gamma = 0.0, math.log(start), 0.0
    else:
        by_alpha, by_beta, by_gamma = start, start, start / 2
    state = omega + alpha * by_alpha + beta * by_beta + gamma * by_gamma
    for t in range(len(returns) - form.lags):
        before = returns[t] * form.lags
        shock = returns[t + form.lags] - mu - phi * before
        if form.is_exponential:
            precision, to_log = math.exp(-0.5 * state), 1.0
            response, z = gamma + math.copysign(alpha, shock), shock * precision
            push, kept, by_shock = response * shock, beta - response * z / 2, response * precision
            of_alpha, of_gamma = abs(z) - NORMAL_SIZE, z
            following = push * precision + (omega - alpha * NORMAL_SIZE + beta * state)
        else:
            to_log, fall = 1 / state, shock if shock < 0 else 0.0
            precision, response = math.sqrt(to_log), alpha * shock + gamma * fall
            kept, by_shock, of_alpha, of_gamma = beta, 2 * response, shock * shock, fall * fall
            following = beta * state + (omega + response * shock)
        work[SHOCK, t], work[PRECISION, t] = shock, precision
        work[OF_L + MU, t], work[OF_L + PHI, t] = by_mu * to_log, by_phi * to_log
        work[OF_L + OMEGA, t], work[OF_L + ALPHA, t] = by_omega * to_log, by_alpha * to_log
        work[OF_L + BETA, t], work[OF_L + GAMMA, t] = by_beta * to_log, by_gamma * to_log
        by_mu, by_phi = kept * by_mu - by_shock, kept * by_phi - by_shock * before
        by_omega, by_alpha = kept * by_omega + 1, kept * by_alpha + of_alpha
        by_beta, by_gamma = kept * by_beta + state, kept * by_gamma + of_gamma
        state = following
    return math.exp(state) if form.is_exponential else float(state)


@summing_kernel
def log_likelihood(count: int, parameters: Array, work: Array) -> tuple[float, float]:
    """After `recurse`: the log-likelihood, and the sum of the logs of the spreads."""
    nu, squares = parameters[NU], 0.0
    (top, below, above), thinness = constants(nu, parameters[SKEW]), 1 / (nu - 2)
    shocks, precisions, spreads = work[SHOCK], work[PRECISION, :count], work[SPREAD, :count]
    for t in range(count):
        y = below.slope.value * shocks[t] * precisions[t] + below.shift.value
        y *= 1.0 if y < 0 else above.slope.value / below.slope.value
        squares += y * y
        spreads[t] = 1 + y * y * thinness
    logs = sum_of_logs(spreads)
    misfit = squares / 2 if math.isinf(nu) else (nu + 1) / 2 * logs
    return count * top.value + sum_of_logs(precisions) - misfit, logs


@recursing_kernel
def _of_the_density(count: int, parameters: Array, work: Array, derivatives: Array) -> None:
    """Its derivatives in L and e; those in nu and the skew alone go into `derivatives`.

    Each day's share of those two scores is left in the rows of L that they do not use.
    """
    nu = parameters[NU]
    (top, below, above), thinness = constants(nu, parameters[SKEW]), 1 / (nu - 2)
    nn, ns, ss = count * top.nn, count * top.ns, count * top.ss
    for t in range(count):
        precision, rest = work[PRECISION, t], 1 / work[SPREAD, t]
        z = work[SHOCK, t] * precision
        p, q = below if below.slope.value * z + below.shift.value < 0 else above
        y, y_n, y_s = p.value * z + q.value, p.n * z + q.n, p.s * z + q.s
        weight = (1 + 3 * thinness) * rest
        by_y, by_y_y = -weight * y, weight * (1 - 2 * rest)
        by_y_n, pull = -y * (1 - weight) * rest * thinness, weight * y * y * thinness
        with_n = by_y_y * y_n + by_y_n
        by_z, by_z_z = by_y * p.value, by_y_y * p.value * p.value
        by_z_n, by_z_s = with_n * p.value + by_y * p.n, by_y_y * y_s * p.value + by_y * p.s
        work[BY_L, t], work[BY_E, t] = -(1 + by_z * z) / 2, by_z * precision
        bend = by_z_z * z + by_z
        work[BY_L_L, t], work[BY_L_E, t] = bend * z / 4, -bend * precision / 2
        work[BY_E_E, t] = by_z_z * precision * precision
        work[BY_L_AND + NU, t], work[BY_E_AND + NU, t] = -by_z_n * z / 2, by_z_n * precision
        work[BY_L_AND + SKEW, t], work[BY_E_AND + SKEW, t] = -by_z_s * z / 2, by_z_s * precision
        work[OF_L + NU, t], work[OF_L + SKEW, t] = top.n + by_y * y_n + pull / 2, top.s + by_y * y_s
        nn += (1 - rest - y * by_y_n - pull) * thinness / 2
        nn += (with_n + by_y_n) * y_n + by_y * (p.nn * z + q.nn)
        ns += with_n * y_s + by_y * (p.ns * z + q.ns)
        ss += by_y_y * y_s * y_s + by_y * (p.ss * z + q.ss)
    derivatives[NU, NU], derivatives[SKEW, NU], derivatives[SKEW, SKEW] = nn / 2, ns, ss / 2


@recursing_kernel
def _of_the_normal_density(count: int, work: Array) -> None:
    """The same in a fifth of the time, which counts since this law needs the most starts."""
    for t in range(count):
        precision = work[PRECISION, t]
        z = work[SHOCK, t] * precision
        work[BY_L, t], work[BY_E, t] = (z * z - 1) / 2, -z * precision
        work[BY_L_L, t], work[BY_L_E, t] = -z * z / 2, z * precision
        work[BY_E_E, t] = -precision * precision


@recursing_kernel
def _of_later_days(count: int, parameters: Array, form: Form, work: Array) -> None:
    alpha, beta, gamma = parameters[ALPHA], parameters[BETA], parameters[GAMMA]
    worth = 0.0  # of the next day's state, to all the days from it on
    for step in range(count):
        t = np.uint64(count - 1 - step)
        shock, precision, own = work[SHOCK, t], work[PRECISION, t], work[BY_L, t]
        if form.is_exponential:
            z, sign = shock * precision, math.copysign(1.0, shock)
            response, by_l, by_e = gamma + sign * alpha, -worth * z / 2, worth * precision
            work[BY_L_L, t] -= response * by_l / 2
            work[BY_L_E, t] -= response * by_e / 2
            work[BY_L_AND + ALPHA, t], work[BY_E_AND + ALPHA, t] = sign * by_l, sign * by_e
            work[BY_L_AND + GAMMA, t], work[BY_E_AND + GAMMA, t] = by_l, by_e
            work[BY_L_AND + BETA, t], work[KINK, t] = worth, alpha * by_e
            worth = own + (beta - response * z / 2) * worth
        else:
            is_fall, inverse = 1.0 if shock < 0 else 0.0, precision * precision
            work[BY_L_L, t] -= own
            work[BY_E_E, t] += 2 * (alpha + gamma * is_fall) * worth
            work[BY_E_AND + ALPHA, t] = 2 * shock * worth
            work[BY_E_AND + GAMMA, t] = 2 * shock * worth * is_fall
            work[BY_L_AND + BETA, t] = worth / inverse
            worth = own * inverse + beta * worth


@summing_kernel
def _dot(left: Array, right: Array) -> float:
    total = 0.0
    for t in range(len(left)):
        total += left[t] * right[t]
    return total


@kernel
def prepare(returns: Array, form: Form, work: Array) -> None:
    """Fill in the rows that stay as they are, whatever the parameters."""
    for row in range(SHOCK):
        for t in range(len(returns)):
            work[row, t] = 0.0
    for t in range(len(returns)):
        work[OF_E + MU, t], work[OF_E + PHI, t] = -1.0, -returns[t] * form.lags


@summing_kernel
def differentiate(
    count: int, parameters: Array, logs: float, form: Form, work: Array, derivatives: Array
) -> None:
    """After `log_likelihood`: fill in `derivatives`, which is the Hessian and then the score."""
    for i in range(PARAMETERS + 1):
        for j in range(PARAMETERS):
            derivatives[i, j] = 0.0
    is_normal = math.isinf(parameters[NU])
    if is_normal:
        _of_the_normal_density(count, work)
    else:
        _of_the_density(count, parameters, work, derivatives)
    _of_later_days(count, parameters, form, work)
    by_l_l, by_l_e, by_e_e, mixed = work[BY_L_L], work[BY_L_E], work[BY_E_E], work[SCRATCH, :count]
    for i in range(PARAMETERS):  # half of the Hessian, to which its transpose is then added
        if (i == PHI and not form.lags) or (is_normal and NU <= i <= SKEW):
            continue
        of_l, of_e, half = work[OF_L + i, :count], work[OF_E + i, :count], 0.5
        by_l_and, by_e_and = work[BY_L_AND + i], work[BY_E_AND + i]
        if i in MOVING:
            derivatives[SCORE, i] = _dot(of_l, work[BY_L]) + _dot(of_e, work[BY_E])
        else:
            derivatives[SCORE, i], half = -_dot(of_l, work[OF_E + MU]), 0.0
        for t in range(count):
            mixed[t] = by_l_and[t] + half * by_l_l[t] * of_l[t] + by_l_e[t] * of_e[t]
        for j in MOVING:
            if j != PHI or form.lags:
                derivatives[i, j] += _dot(mixed, work[OF_L + j])
        for t in range(count):
            mixed[t] = by_e_and[t] + 0.5 * by_e_e[t] * of_e[t]
        derivatives[i, MU] += _dot(mixed, work[OF_E + MU])
        if form.lags:
            derivatives[i, PHI] += _dot(mixed, work[OF_E + PHI])
    derivatives[SCORE, NU] -= logs / 2
    for i in range(PARAMETERS):
        for j in range(i + 1):
            derivatives[i, j] = derivatives[j, i] = derivatives[i, j] + derivatives[j, i]


def information(count: int, parameters: Array, form: Form, work: Array) -> tuple[Array, Array]:
    """After `recurse`: the Hessian, and each day's score."""
    derivatives, logs = (
        np.empty((PARAMETERS + 1, PARAMETERS)),
        log_likelihood(count, parameters, work)[1],
    )
    differentiate(count, parameters, logs, form, work, derivatives)
    rows = work[:, :count]
    scores = rows[OF_L:OF_E] * rows[BY_L] + rows[OF_E:BY_L_AND] * rows[BY_E]
    scores[NU], scores[SKEW] = rows[OF_L + NU] - np.log(rows[SPREAD]) / 2, rows[OF_L + SKEW]
    return derivatives[:SCORE], scores
