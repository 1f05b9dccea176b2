"""The coordinates in which the search moves, and the chain rule into them.

GJR's constraints tie its parameters together:

    alpha >= 0,    alpha + gamma >= 0,    beta >= 0,    alpha + gamma / 2 + beta <= 1.

Each of the coordinates below has bounds of its own instead, so that the region is a box.

They also suit Newton's method. A GARCH variance is a level plus a weight times an exponential
average of squared shocks, whose decay is beta. For a given beta the likelihood is nearly concave in
the level and the weight, whereas in omega, alpha and beta it has a narrow curved ridge.

| position | GARCH and GJR | EGARCH |
| --- | --- | --- |
| OMEGA | the level, omega / (1 - beta + FLOOR) | omega |
| ALPHA | the weight, (alpha + gamma / 2) / (1 - beta), in [0, 1] | alpha + gamma, for a rise |
| GAMMA | the asymmetry, gamma / (2 alpha + gamma), in [-1, 1] | alpha - gamma, for a fall |
| BETA | log(1 + (1 - beta) / FLOOR) | the same |
| NU | 1 / nu, which is 0 for the normal law | the same |

mu, the skew and phi are their own coordinates. A `point` is a vector of coordinates, and
`parameters` a vector of the model's own, both for standardised returns. Their length k is 6, or 8
for a general form.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel
from quantail.tails.newton import LOWER, SCORE, UPPER, copy_into
from quantail.volatility.garch.general import PHI, SKEW
from quantail.volatility.garch.likelihood import ALPHA, BETA, GAMMA, NU, OMEGA

# The search moves in the log of 1 - beta + FLOOR, so that beta = 1 is a finite point. A judgement:
# the scale is logarithmic for memories of up to about 500 days. It affects the search's path, and
# not the model.
FLOOR = 0.002
FEWEST_DEGREES, MOST_DEGREES = 2.05, 500.0  # arch's bounds on the t law's nu
# The bounds on EGARCH's beta and on |skew|. Both are judgements, just inside 1: there the log
# variance stops reverting to a level, and one side of the skewed t has no width.
MOST_PERSISTENCE, MOST_SKEW = 0.9995, 0.999


def box(has_mean: bool, asymmetric: bool, student: bool) -> Array:
    """The bounds of the coordinates for GARCH and GJR.

    They express the constraints above. The level has the range that arch gives omega, 1e-8 to 10
    times the variance, and the mean is within 10 standard deviations.

    Args:
        has_mean, asymmetric, student: Whether mu, gamma and nu are estimated.

    Returns:
        The lower bounds, and then the upper. Shape (2, 6). A coordinate that is not estimated has
        both at zero.
    """
    mean, asymmetry = 10.0 * has_mean, 1.0 * asymmetric
    return np.array(
        [
            [-mean, 1e-8, 0.0, 0.0, -asymmetry, student / MOST_DEGREES],
            [mean, 10.0, 1.0, math.log1p(1 / FLOOR), asymmetry, student / FEWEST_DEGREES],
        ]
    )


def general_box(bounds: Array, skewed: bool, lags: int, is_exponential: bool) -> Array:
    """The bounds for a general form, which add the skew and phi. Shape (2, 8).

    EGARCH's are the constraints of `StableEgarch`, with arch's range for omega. The limits of 2 on
    |phi| and 20 on the responses only keep the box finite.

    Args:
        bounds: From `box`. Shape (2, 6).
        skewed: Whether the skew is estimated.
        lags: Of the mean, 0 or 1.
        is_exponential: Whether the model is EGARCH.
    """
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
    """Fill in a starting point with a zero mean, no skew, and a long-run variance of about 1.

    A t law starts at nu = 7. In an asymmetric model a fall starts with three times the effect of a
    rise. Both are judgements of what is usual for daily returns.

    Args:
        response: alpha + gamma / 2. For EGARCH, alpha + gamma.
        persistence: alpha + gamma / 2 + beta. For EGARCH, beta.
        bounds: Of the coordinates. Shape (2, k).
        is_exponential: Whether the model is EGARCH.
        point: Filled with the coordinates. Shape (k,).
    """
    for i in range(len(point)):
        point[i] = 0.0
    point[NU] = min(1 / 7, bounds[UPPER, NU])
    if is_exponential:
        point[ALPHA], point[GAMMA] = response, 3 * response
        point[BETA] = max(math.log1p((1 - persistence) / FLOOR), bounds[LOWER, BETA])
    else:
        one_less_beta = 1 - persistence + response
        point[OMEGA], point[ALPHA] = (
            (1 - persistence) / (one_less_beta + FLOOR),
            response / one_less_beta,
        )
        point[BETA], point[GAMMA] = math.log1p(one_less_beta / FLOOR), bounds[UPPER, GAMMA] / 2


@kernel
def to_parameters(point: Array, is_exponential: bool, parameters: Array) -> None:
    """Turn coordinates into the model's parameters, by inverting the table above.

    Args:
        point: The coordinates. Shape (k,).
        is_exponential: Whether the model is EGARCH.
        parameters: Filled with mu, omega, alpha, beta, gamma, nu, and any skew and phi. Shape (k,).
            nu is infinite for the normal law.
    """
    copy_into(parameters, point)
    one_less_beta = FLOOR * math.expm1(point[BETA])
    parameters[BETA], parameters[NU] = (
        1 - one_less_beta if one_less_beta < 1 - 1e-14 else 0.0,
        1 / point[NU],
    )
    if is_exponential:
        parameters[ALPHA] = (point[ALPHA] + point[GAMMA]) / 2
        parameters[GAMMA] = (point[ALPHA] - point[GAMMA]) / 2
    else:
        response = point[ALPHA] * one_less_beta
        parameters[OMEGA] = point[OMEGA] * (one_less_beta + FLOOR)
        parameters[ALPHA] = response * (1 - point[GAMMA])
        parameters[GAMMA] = 2 * response * point[GAMMA]


@kernel
def _mix(derivatives: Array, target: int, own: float, source: int, weight: float) -> None:
    """One linear step of the chain rule: d/d target becomes own d/d target + weight d/d source.

    Args:
        derivatives: The Hessian, and below it the score. Shape (k + 1, k). Changed in place.
        target, source: Positions in the vector of parameters.
        own, weight: Entries of the Jacobian.
    """
    for i in range(len(derivatives)):
        derivatives[i, target] = own * derivatives[i, target] + weight * derivatives[i, source]
    for i in range(derivatives.shape[1]):
        derivatives[target, i] = own * derivatives[target, i] + weight * derivatives[source, i]


@kernel
def to_coordinates(derivatives: Array, point: Array, bounds: Array, is_exponential: bool) -> None:
    """Turn derivatives in the parameters into derivatives in the coordinates, in place.

    With J the Jacobian of the parameters, the score g becomes J'g. The Hessian H becomes J'HJ, plus
    each entry of g times the second derivatives of its parameter.

    Args:
        derivatives: The Hessian, and below it the score. Shape (k + 1, k).
        point: The coordinates. Shape (k,). The asymmetry has no effect while the response is zero,
            nor the weight while beta is 1. Such a coordinate is moved to the bound from which the
            likelihood can rise, so that the search does not stall there.
        bounds: Of the coordinates. Shape (2, k).
        is_exponential: Whether the model is EGARCH.
    """
    # As plain numbers, or numba would compile `_mix` for each pair of constants.
    omega, alpha, beta, gamma, nu = OMEGA + 0, ALPHA + 0, BETA + 0, GAMMA + 0, NU + 0
    score, one_less_beta = derivatives[SCORE], FLOOR * math.expm1(point[BETA])
    pace = one_less_beta + FLOOR  # the first and second derivative of 1 - beta in its coordinate
    if is_exponential:
        _mix(derivatives, alpha, 0.5, gamma, 0.5)
        _mix(derivatives, gamma, -1.0, alpha, 1.0)
        _mix(derivatives, beta, -pace, beta, 0.0)
    else:
        _mix(derivatives, gamma, 2.0, alpha, -1.0)
        by_omega, by_asymmetry = score[OMEGA], score[GAMMA]
        if point[ALPHA] * one_less_beta == 0:
            point[GAMMA] = bounds[UPPER, GAMMA] if by_asymmetry > 0 else bounds[LOWER, GAMMA]
        _mix(derivatives, alpha, 1.0, gamma, point[GAMMA])
        by_response = score[ALPHA]
        if one_less_beta == 0:
            point[ALPHA] = 1.0 if by_response > 0 else 0.0
        _mix(derivatives, beta, -pace, alpha, point[ALPHA] * pace)
        _mix(derivatives, beta, 1.0, omega, point[OMEGA] * pace)
        _mix(derivatives, omega, pace, omega, 0.0)
        _mix(derivatives, alpha, one_less_beta, alpha, 0.0)
        _mix(derivatives, gamma, point[ALPHA] * one_less_beta, gamma, 0.0)
        for i, j, second_order in (
            (omega, beta, by_omega * pace),
            (alpha, beta, by_response * pace),
            (alpha, gamma, by_asymmetry * one_less_beta),
            (beta, gamma, by_asymmetry * point[ALPHA] * pace),
        ):
            derivatives[i, j] = derivatives[j, i] = derivatives[i, j] + second_order
    derivatives[BETA, BETA] += score[BETA]
    if point[NU] > 0:
        _mix(derivatives, nu, -1 / (point[NU] * point[NU]), nu, 0.0)
        derivatives[NU, NU] -= 2 * score[NU] / point[NU]
