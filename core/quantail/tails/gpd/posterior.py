"""The GPD averaged over the posterior of its parameters.

A tail with its best-fitting parameters plugged in is breached too often at far levels, since the
chance of a loss is convex in the shape. The average over the posterior is not. The prior is a t
law in the shape and flat in the log of the scale; the posterior is a mixture of GPDs on a grid.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel
from quantail.tails.gpd.kernel import profile_scale
from quantail.tails.law import ES, VAR

PRIOR_SHAPE, PRIOR_SCALE, PRIOR_DEGREES = 0.15, 0.125, 8.0
GRID_LINES, GRID_HALF_WIDTH = (13, 3.6)
NODES = 3 * GRID_LINES
WEIGHT, SHAPE, SCALE = range(3)  # the rows of `nodes`
SHAPE_CAP = 0.95  # a node with a larger shape has a mean that would swamp all the others
NEGLIGIBLE_WEIGHT = 0.01


@kernel
def _log_prior(shape: float) -> float:
    """A t law, so that it gives way when the data plainly disagree with it."""
    distance = (shape - PRIOR_SHAPE) / PRIOR_SCALE
    return -(PRIOR_DEGREES + 1) / 2 * math.log1p(distance**2 / PRIOR_DEGREES)


@kernel
def _log_density(excesses: Array, largest: float, log1p_theta: float) -> tuple[float, float]:
    """Of the position log(1 + tilt), with the scale integrated out; and the best scale there."""
    theta = math.expm1(log1p_theta)
    g = profile_scale(excesses, largest, theta)[0]
    likelihood = -len(excesses) * (math.log(g) + theta * g)
    return likelihood + _log_prior(theta * g) + log1p_theta + math.log(g), g


@kernel
def posterior(excesses: Array) -> Array:
    """Rows of weights, shapes and scales."""
    count, largest = len(excesses), 0.0
    for excess in excesses:
        largest = max(largest, excess)
    centre, width = 0.5, 0.5
    for _ in range(60):  # Newton's method, with differences taken over the posterior's own width
        below = _log_density(excesses, largest, centre - width)[0]
        middle = _log_density(excesses, largest, centre)[0]
        above = _log_density(excesses, largest, centre + width)[0]
        second_difference = max(2 * middle - below - above, (width / 1.5) ** 2)
        step, before = min(max(width * (above - below) / (2 * second_difference), -2.0), 2.0), width
        centre, width = min(max(centre + step, -20.0), 100.0), width / math.sqrt(second_difference)
        if abs(step) < 0.2 * width and abs(width - before) < 0.2 * width:
            break
    nodes, total = np.empty((3, NODES)), 0.0
    for i in range(GRID_LINES):
        log1p_theta = centre + width * GRID_HALF_WIDTH * (2 * i / (GRID_LINES - 1) - 1)
        density, g = _log_density(excesses, largest, log1p_theta)
        for j in range(3):  # Gauss-Hermite in the log of the scale, which is nearly normal
            scale = g * math.exp((j - 1) * math.sqrt(3 / (count - 1.5)) + 1.5 / count)
            shape = math.expm1(log1p_theta) * scale
            exact = density - _log_prior(math.expm1(log1p_theta) * g) + _log_prior(shape)
            weight = math.exp(min(exact - middle, 500.0)) * (4.0 if j == 1 else 1.0)
            nodes[WEIGHT, 3 * i + j], nodes[SHAPE, 3 * i + j] = weight, shape
            nodes[SCALE, 3 * i + j] = scale * largest
            total += weight
    for node in range(NODES):
        nodes[WEIGHT, node] /= total
    return nodes


@kernel
def _tail_at(nodes: Array, excess: float) -> tuple[float, float, float]:
    """Survival and density at an excess, and the mean of what lies beyond it."""
    survival = density = stop_loss = without_mean = 0.0
    for node in range(nodes.shape[1]):
        weight, shape, scale = nodes[WEIGHT, node], nodes[SHAPE, node], nodes[SCALE, node]
        local_scale = scale + shape * excess
        if local_scale > 0:
            reduced = excess / scale if shape == 0 else math.log1p(shape * excess / scale) / shape
            share = weight * math.exp(-reduced)
            survival += share
            density += share / local_scale
            stop_loss += share * local_scale / (1 - min(shape, SHAPE_CAP))
        without_mean += weight * (shape >= 1)
    return survival, density, stop_loss / survival if without_mean < NEGLIGIBLE_WEIGHT else math.inf


@kernel
def survivals(nodes: Array, excesses: Array) -> Array:
    found = np.empty(len(excesses))
    for i, excess in enumerate(excesses):
        found[i] = _tail_at(nodes, excess)[0]
    return found


@kernel
def invert(nodes: Array, survivals: Array) -> Array:
    """Rows of the excesses with these survival probabilities, and of the means beyond them."""
    found = np.empty((2, len(survivals)))
    for i, wanted in enumerate(survivals):
        excess, lower, upper, mean_excess = 0.0, 0.0, math.inf, math.nan
        for _ in range(300):
            survival, density, mean_excess = _tail_at(nodes, excess)
            if survival > wanted:
                lower = excess
            else:
                upper = excess
            step = math.log(survival / wanted) * survival / density
            if abs(step) <= 1e-11 * excess or upper - lower <= 1e-11 * excess:
                break
            excess = excess + step if lower < excess + step < upper else (lower + upper) / 2
        found[VAR, i], found[ES, i] = excess, excess + mean_excess
    return found
