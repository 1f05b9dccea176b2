"""Maximum likelihood for GJR-GARCH(1,1): damped Newton steps under arch's constraints.

The search runs in coordinates where those constraints are a box: mu, omega, the response to a rise
(alpha), beta's share of the persistence that is left, the response to a fall, and 1 / nu.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, summing_kernel
from quantail.volatility.garch.likelihood import (
    ALPHA,
    BETA,
    GAMMA,
    MU,
    NU,
    OMEGA,
    PARAMETERS,
    SCORE,
    VARIANCE,
    backcast,
    differentiate,
    log_likelihood,
    recurse,
)

LOWER, UPPER = 0, 1  # the rows of `bounds`
RIGHT_SIDE = PARAMETERS  # the last column of a linear system
FEWEST_DEGREES, MOST_DEGREES = 2.05, 500.0
TOLERANCE = 1e-7  # of log-likelihood; the last step, which is taken unchecked, squares it

# The response to a shock, and the persistence. The first start is enough for a t likelihood with a
# clear peak, and three for a flat one. A normal likelihood bends to outliers, and gets them all.
STARTS = np.array([[0.07, 0.985], [0.015, 0.997], [0.1, 0.8], [0.2, 0.3], [0.0, 0.9995]])
CLEAR_PEAK = 20.0  # log-likelihood over that of a constant variance
CLEAR_RESPONSE = 0.025


def box(has_mean: bool, asymmetric: bool, student: bool) -> Array:
    """Lower and upper bounds. A coordinate that is not searched has both at zero."""
    mean = 10.0 * has_mean
    return np.array(
        [
            [-mean, 1e-8, 0.0, 0.0, 0.0, student / MOST_DEGREES],
            [mean, 10.0, 1.0, 1.0, 2.0 * asymmetric, student / FEWEST_DEGREES],
        ]
    )


@kernel
def _to_parameters(point: Array, asymmetric: bool, parameters: Array) -> None:
    for i in (MU, OMEGA, ALPHA):
        parameters[i] = point[i]
    parameters[GAMMA] = point[GAMMA] - point[ALPHA] if asymmetric else 0.0
    parameters[BETA] = point[BETA] * (1 - point[ALPHA] - parameters[GAMMA] / 2)
    parameters[NU] = 1 / point[NU]


@kernel
def _mix(derivatives: Array, target: int, own: float, source: int, weight: float) -> None:
    """A linear change of one coordinate, applied to the Hessian and the score."""
    for i in range(SCORE + 1):
        derivatives[i, target] = own * derivatives[i, target] + weight * derivatives[i, source]
    for i in range(PARAMETERS):
        derivatives[target, i] = own * derivatives[target, i] + weight * derivatives[source, i]


@kernel
def _to_coordinates(derivatives: Array, point: Array, parameters: Array, asymmetric: bool) -> None:
    """The chain rule, in place."""
    by_beta, by_nu, nu = derivatives[SCORE, BETA], derivatives[SCORE, NU], parameters[NU]
    share = 0.5 if asymmetric else 1.0
    _mix(derivatives, ALPHA, 1.0, GAMMA, -1.0 * asymmetric)
    _mix(derivatives, ALPHA, 1.0, BETA, -share * point[BETA])
    _mix(derivatives, GAMMA, 1.0, BETA, -share * point[BETA])
    _mix(derivatives, BETA, 1 - parameters[ALPHA] - parameters[GAMMA] / 2, BETA, 0.0)
    for i in (ALPHA, GAMMA):
        derivatives[i, BETA] -= share * by_beta
        derivatives[BETA, i] -= share * by_beta
    if not math.isinf(nu):
        _mix(derivatives, NU, -nu * nu, NU, 0.0)
        derivatives[NU, NU] += 2 * nu**3 * by_nu


@kernel
def _newton_step(
    derivatives: Array, point: Array, bounds: Array, damping: float, step: Array
) -> float:
    """A step inside the box, and the gain it promises; NaN if it needs more damping.

    A coordinate that would leave the box is pinned to its wall, and the others are solved again.
    """
    system, pinned = np.empty((PARAMETERS, RIGHT_SIDE + 1)), np.empty(PARAMETERS, np.bool_)
    for i in range(PARAMETERS):
        pinned[i] = point[i] == (
            bounds[UPPER, i] if derivatives[SCORE, i] > 0 else bounds[LOWER, i]
        )
        step[i] = 0.0
    for _ in range(PARAMETERS + 1):
        for i in range(PARAMETERS):
            for j in range(PARAMETERS):
                system[i, j] = 0.0 if pinned[i] else -derivatives[i, j]
            system[i, i] += 1.0 if pinned[i] else damping * (abs(derivatives[i, i]) + 1e-3) + 1e-9
            system[i, RIGHT_SIDE] = step[i] if pinned[i] else derivatives[SCORE, i]
        for i in range(PARAMETERS):  # Gauss-Jordan: positive pivots show that the model is concave
            if not system[i, i] > 0:
                return math.nan
            for row in range(PARAMETERS):
                factor = 0.0 if row == i else system[row, i] / system[i, i]
                for j in range(i, RIGHT_SIDE + 1):
                    system[row, j] -= factor * system[i, j]
        first, reach = -1, 1.0
        for i in range(PARAMETERS):
            if not pinned[i]:
                step[i] = system[i, RIGHT_SIDE] / system[i, i]
                room = (bounds[UPPER, i] if step[i] > 0 else bounds[LOWER, i]) - point[i]
                if abs(room) < reach * abs(step[i]):
                    first, reach = i, room / step[i]
        if first < 0:
            break
        pinned[first] = True
        step[first] *= reach
    gain = 0.0
    for i in range(PARAMETERS):
        gain += step[i] * derivatives[SCORE, i]
        for j in range(PARAMETERS):
            gain += step[i] * derivatives[i, j] * step[j] / 2
    return gain if gain > -1e-12 else math.nan


@kernel
def _move(point: Array, step: Array, bounds: Array, moved: Array) -> None:
    for i in range(PARAMETERS):
        moved[i] = point[i] + step[i]
        for wall in bounds[:, i]:
            if abs(moved[i] - wall) < 1e-14:
                moved[i] = wall
    excess = max(1.0, (moved[ALPHA] + moved[GAMMA]) / 2)  # the one constraint that is no wall
    moved[ALPHA] /= excess
    moved[GAMMA] /= excess


@kernel
def _climb(returns: Array, start: float, bounds: Array, point: Array, work: Array) -> float:
    """Move `point` to the nearest maximum, and give its likelihood; minus infinity on failure."""
    asymmetric = bounds[UPPER, GAMMA] > 0
    parameters, trial, step, derivatives = (
        np.empty(PARAMETERS),
        point.copy(),
        np.empty(PARAMETERS),
        np.empty((SCORE + 1, PARAMETERS)),
    )
    best, damping = -math.inf, 0.0
    for _ in range(300):
        _to_parameters(trial, asymmetric, parameters)
        recurse(returns, parameters, start, work)
        value, logs = log_likelihood(returns, parameters[MU], parameters[NU], work)
        if best < value < math.inf:
            for i in range(PARAMETERS):
                point[i] = trial[i]
            best, damping = value, damping / 10 if damping > 1e-4 else 0.0
            differentiate(returns, parameters, logs, asymmetric, work, derivatives)
            _to_coordinates(derivatives, point, parameters, asymmetric)
        elif best == -math.inf:
            break
        else:
            damping = max(8 * damping, 0.005)
        gain = _newton_step(derivatives, point, bounds, damping, step)
        while math.isnan(gain) and damping < 1e12:
            damping = max(4 * damping, 0.001)
            gain = _newton_step(derivatives, point, bounds, damping, step)
        if math.isnan(gain):
            break
        if gain < TOLERANCE:
            _move(point, step, bounds, point)
            return best + gain
        _move(point, step, bounds, trial)
    return -math.inf


@kernel
def maximise(
    returns: Array, start: float, bounds: Array, parameters: Array, work: Array
) -> tuple[float, float]:
    """Fill in `parameters`, and give the likelihood and its gain over a constant variance."""
    asymmetric = bounds[UPPER, GAMMA] > 0
    point, best, gain = np.empty(PARAMETERS), -math.inf, 0.0
    for attempt in range(len(STARTS)):
        response, persistence = STARTS[attempt]
        point[MU], point[OMEGA] = 0.0, 1 - persistence
        point[ALPHA] = response / 2 if asymmetric else response
        point[GAMMA] = 1.5 * response if asymmetric else 0.0
        point[BETA] = (persistence - response) / (1 - response)
        point[NU] = min(1 / 7, bounds[UPPER, NU])
        value = _climb(returns, start, bounds, point, work)
        if value > best + 10 * TOLERANCE:
            best = value
            _to_parameters(point, asymmetric, parameters)
            gain = best - _constant_variance(returns, parameters, work)
        lively = parameters[ALPHA] + parameters[GAMMA] / 2 > CLEAR_RESPONSE
        if bounds[UPPER, NU] > 0 and (attempt == 2 or (gain > CLEAR_PEAK and lively)):
            break
    return best, gain


@kernel
def _constant_variance(returns: Array, parameters: Array, work: Array) -> float:
    """Its likelihood at the same mu and nu, with the variance from a few steps of EM."""
    mu, nu, variance = parameters[MU], parameters[NU], 1.0
    thinness = 1 / (nu - 2)
    for _ in range(3):
        variance = _weighted_square(returns, mu, thinness / variance)
        variance *= 1 + 3 * thinness
    work[VARIANCE, : len(returns)] = variance
    return log_likelihood(returns, mu, nu, work)[0]


@summing_kernel
def _weighted_square(returns: Array, mu: float, discount: float) -> float:
    total = 0.0
    for t in range(len(returns)):
        square = (returns[t] - mu) ** 2
        total += square / (1 + square * discount)
    return total / len(returns)


@kernel
def fit(
    losses: Array,
    bounds: Array,
    from_backcast: bool,
    returns: Array,
    parameters: Array,
    scales: Array,
    work: Array,
) -> tuple[float, float, float]:
    """Fit on the standardised series, and answer in the units of the losses.

    It fills in `parameters`, the `scales` of each day and the next, and the standardised `returns`
    less their mean. It gives the unit of standardisation, the log-likelihood, and its gain over a
    constant variance.
    """
    count, centre = len(losses), 0.0
    if bounds[UPPER, MU] > 0:
        for loss in losses:
            centre += loss
        centre /= count
    unit = math.sqrt(_weighted_square(losses, centre, 0.0))
    for t in range(count):
        returns[t] = (centre - losses[t]) / unit
    start = backcast(returns) if from_backcast else math.nan
    value, gain = maximise(returns, start, bounds, parameters, work)
    scales[count] = unit * math.sqrt(recurse(returns, parameters, start, work))
    for t in range(count):
        scales[t] = unit * math.sqrt(work[VARIANCE, t])
        returns[t] -= parameters[MU]
    parameters[MU] = unit * parameters[MU] - centre
    parameters[OMEGA] *= unit * unit
    return unit, value - count * math.log(unit), gain
