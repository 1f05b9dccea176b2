"""Where the search moves: in coordinates that make the constraints a box, and the peak round.

A GARCH variance is a level plus a weight times an exponential average of squares. For a given
memory the likelihood is nearly concave in those two, where in omega and alpha it is a bent ridge.

| at | GARCH and GJR | EGARCH |
| --- | --- | --- |
| OMEGA | the level, omega / (1 - beta + FLOOR) | omega |
| ALPHA | the weight, (alpha + gamma / 2) / (1 - beta), up to 1 | the response to a rise |
| GAMMA | its tilt to falls, from -1 to 1 | the response to a fall |
| BETA | the forgetting, log(1 + (1 - beta) / FLOOR) | the same |
| NU | 1 / nu | the same |
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel
from quantail.tails.newton import LOWER, SCORE, UPPER
from quantail.volatility.garch.general import PHI, SKEW
from quantail.volatility.garch.likelihood import ALPHA, BETA, GAMMA, NU, OMEGA

FLOOR = 0.002  # it keeps beta = 1 within reach
FEWEST_DEGREES, MOST_DEGREES = 2.05, 500.0
MOST_PERSISTENCE, MOST_SKEW = 0.9995, 0.999  # the first is EGARCH's


def box(has_mean: bool, asymmetric: bool, student: bool) -> Array:
    """Lower and upper bounds, which are arch's. One that is not searched has both at zero."""
    mean, tilt = 10.0 * has_mean, 1.0 * asymmetric
    return np.array(
        [
            [-mean, 1e-8, 0.0, 0.0, -tilt, student / MOST_DEGREES],
            [mean, 10.0, 1.0, math.log1p(1 / FLOOR), tilt, student / FEWEST_DEGREES],
        ]
    )


def widened(bounds: Array, skewed: bool, lags: int, is_exponential: bool) -> Array:
    """For a general form. EGARCH's are those of `StableEgarch`."""
    more = np.zeros((2, PHI + 1))
    more[:, :SKEW] = bounds
    more[:, SKEW:] = np.outer([-1, 1], [MOST_SKEW * skewed, 2.0 * lags])
    if is_exponential:
        more[:, OMEGA] = -math.log(10_000), math.log(10_000)
        more[:, ALPHA] = more[:, GAMMA] = 0.0, 20.0
        more[LOWER, BETA] = math.log1p((1 - MOST_PERSISTENCE) / FLOOR)
    return more


@kernel
def start_at(
    response: float, persistence: float, bounds: Array, is_exponential: bool, point: Array
) -> None:
    for i in range(len(point)):
        point[i] = 0.0
    point[NU] = min(1 / 7, bounds[UPPER, NU])
    if is_exponential:
        point[ALPHA], point[GAMMA] = response, 3 * response
        point[BETA] = max(math.log1p((1 - persistence) / FLOOR), bounds[LOWER, BETA])
    else:
        forgotten = 1 - persistence + response
        point[OMEGA], point[ALPHA] = (1 - persistence) / (forgotten + FLOOR), response / forgotten
        point[BETA], point[GAMMA] = math.log1p(forgotten / FLOOR), bounds[UPPER, GAMMA] / 2


@kernel
def to_parameters(point: Array, is_exponential: bool, parameters: Array) -> None:
    for i in range(len(point)):
        parameters[i] = point[i]
    forgotten = FLOOR * math.expm1(point[BETA])
    parameters[BETA], parameters[NU] = (
        1 - forgotten if forgotten < 1 - 1e-14 else 0.0,
        1 / point[NU],
    )
    if is_exponential:
        parameters[ALPHA] = (point[ALPHA] + point[GAMMA]) / 2
        parameters[GAMMA] = (point[ALPHA] - point[GAMMA]) / 2
    else:
        response = point[ALPHA] * forgotten
        parameters[OMEGA] = point[OMEGA] * (forgotten + FLOOR)
        parameters[ALPHA] = response * (1 - point[GAMMA])
        parameters[GAMMA] = 2 * response * point[GAMMA]


@kernel
def _mix(derivatives: Array, target: int, own: float, source: int, weight: float) -> None:
    """A linear change of one coordinate, applied to the Hessian and the score."""
    for i in range(len(derivatives)):
        derivatives[i, target] = own * derivatives[i, target] + weight * derivatives[i, source]
    for i in range(derivatives.shape[1]):
        derivatives[target, i] = own * derivatives[target, i] + weight * derivatives[source, i]


@kernel
def to_coordinates(derivatives: Array, point: Array, bounds: Array, is_exponential: bool) -> None:
    """The chain rule, in place. A coordinate that has no effect here turns to where it may help."""
    # As plain numbers, or numba would compile `_mix` for each pair of constants.
    omega, alpha, beta, gamma, nu = OMEGA + 0, ALPHA + 0, BETA + 0, GAMMA + 0, NU + 0
    score, forgotten = derivatives[SCORE], FLOOR * math.expm1(point[BETA])
    pace = forgotten + FLOOR  # both derivatives of 1 - beta
    if is_exponential:
        _mix(derivatives, alpha, 0.5, gamma, 0.5)
        _mix(derivatives, gamma, -1.0, alpha, 1.0)
        _mix(derivatives, beta, -pace, beta, 0.0)
    else:
        _mix(derivatives, gamma, 2.0, alpha, -1.0)
        by_omega, by_tilt = score[OMEGA], score[GAMMA]
        if point[ALPHA] * forgotten == 0:
            point[GAMMA] = bounds[UPPER, GAMMA] if by_tilt > 0 else bounds[LOWER, GAMMA]
        _mix(derivatives, alpha, 1.0, gamma, point[GAMMA])
        by_response = score[ALPHA]
        if forgotten == 0:
            point[ALPHA] = 1.0 if by_response > 0 else 0.0
        _mix(derivatives, beta, -pace, alpha, point[ALPHA] * pace)
        _mix(derivatives, beta, 1.0, omega, point[OMEGA] * pace)
        _mix(derivatives, omega, pace, omega, 0.0)
        _mix(derivatives, alpha, forgotten, alpha, 0.0)
        _mix(derivatives, gamma, point[ALPHA] * forgotten, gamma, 0.0)
        for i, j, bend in (
            (omega, beta, by_omega * pace),
            (alpha, beta, by_response * pace),
            (alpha, gamma, by_tilt * forgotten),
            (beta, gamma, by_tilt * point[ALPHA] * pace),
        ):
            derivatives[i, j] = derivatives[j, i] = derivatives[i, j] + bend
    derivatives[BETA, BETA] += score[BETA]
    if point[NU] > 0:
        _mix(derivatives, nu, -1 / (point[NU] * point[NU]), nu, 0.0)
        derivatives[NU, NU] -= 2 * score[NU] / point[NU]
