"""Running a GJR-GARCH(1,1) variance forward, over observed or simulated losses."""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, summing_kernel


@kernel
def pass_over(losses: Array, parameters: Array, variance: float) -> Array:
    """The volatility of each day and of the day after, from the first day's variance."""
    mu, omega, alpha, beta, gamma = parameters[:5]
    scales = np.empty(len(losses) + 1)
    for t, loss in enumerate(losses):
        scales[t] = math.sqrt(variance)
        variance = omega + (alpha + gamma * (loss > -mu)) * (loss + mu) ** 2 + beta * variance
    scales[-1] = math.sqrt(variance)
    return scales


@summing_kernel
def drive(residuals: Array, parameters: Array, variance: float) -> None:
    """Turn residuals, by day and path, into losses."""
    mu, omega, alpha, beta, gamma = parameters[:5]
    variances = np.full(residuals.shape[1], variance)
    for day in range(len(residuals)):
        row = residuals[day]
        for path in range(len(row)):
            shock = math.sqrt(variances[path]) * row[path]
            response = alpha * shock + gamma * (shock + abs(shock)) / 2
            variances[path] = omega + response * shock + beta * variances[path]
            row[path] = shock - mu
