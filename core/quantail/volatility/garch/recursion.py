"""Running a model of order (1, 1) forward, over observed or simulated losses."""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, summing_kernel
from quantail.volatility.garch.general import NORMAL_SIZE, PHI, Form
from quantail.volatility.garch.likelihood import ALPHA, BETA, GAMMA, MU, OMEGA


@kernel
def in_own_units(parameters: Array, centre: float, unit: float, form: Form | None) -> None:
    """Turn those of the standardised returns into those of the returns."""
    parameters[MU] = unit * parameters[MU] - centre
    if form is not None:
        parameters[MU] += centre * parameters[PHI]
        if form.is_exponential:
            parameters[OMEGA] += 2 * math.log(unit) * (1 - parameters[BETA])
            return
    parameters[OMEGA] *= unit * unit


@kernel
def pass_over(losses: Array, parameters: Array, variance: float) -> Array:
    """The GJR volatility of each day and of the day after, from the first day's variance."""
    mu, omega = parameters[MU], parameters[OMEGA]
    alpha, beta, gamma = parameters[ALPHA], parameters[BETA], parameters[GAMMA]
    scales = np.empty(len(losses) + 1)
    for t in range(len(losses)):
        scales[t], shock = math.sqrt(variance), losses[t] + mu
        variance = omega + (alpha + gamma * (shock > 0)) * (shock * shock) + beta * variance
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


@kernel
def _next_scale(scale: float, residual: float, parameters: Array, form: Form) -> float:
    omega, alpha, beta, gamma = (
        parameters[OMEGA],
        parameters[ALPHA],
        parameters[BETA],
        parameters[GAMMA],
    )
    if form.is_exponential:
        news = alpha * (abs(residual) - NORMAL_SIZE) - gamma * residual
        return math.exp((omega + news) / 2 + beta * math.log(scale))
    response = (alpha + gamma * (residual > 0)) * residual * residual
    return math.sqrt(omega + (response + beta) * scale * scale)


@kernel
def pass_any(losses: Array, parameters: Array, form: Form, location: float, scale: float) -> Array:
    """Rows of the locations and the scales, of each day and the day after, from the first's."""
    found = np.empty((2, len(losses) + 1))
    for t in range(len(losses)):
        found[0, t], found[1, t] = location, scale
        scale = _next_scale(scale, (losses[t] - location) / scale, parameters, form)
        location = parameters[PHI] * losses[t] - parameters[MU]
    found[0, -1], found[1, -1] = location, scale
    return found


@kernel
def drive_any(
    residuals: Array, parameters: Array, form: Form, location: float, scale: float
) -> None:
    for path in range(residuals.shape[1]):
        own_location, own_scale = location, scale
        for day in range(len(residuals)):
            residual = residuals[day, path]
            residuals[day, path] = loss = own_location + own_scale * residual
            own_scale = _next_scale(own_scale, residual, parameters, form)
            own_location = parameters[PHI] * loss - parameters[MU]
