"""The GPD averaged over the posterior of its parameters.

A tail with its best-fitting parameters plugged in is breached too often at far levels, since the
chance of a loss is convex in the shape. The average over the posterior is not. The prior is a t
law in the shape and flat in the log of the scale; the posterior is a mixture of GPDs on a grid.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel
from quantail.tails.gpd.kernel import best_scale
from quantail.tails.law import ES, VAR

PRIOR_SHAPE, PRIOR_SCALE, PRIOR_DEGREES = 0.15, 0.125, 8.0
TILTS, REACH = 13, 3.6  # grid lines, and the posterior standard deviations that they span each way
NODES = 3 * TILTS
WEIGHT, SHAPE, SCALE = range(3)  # the rows of `nodes`
NEARLY_ONE = 0.95  # a node with a larger shape has a mean that would swamp all the others
NEGLIGIBLE = 0.01


@kernel
def _log_prior(shape: float) -> float:
    """A t law, so that it gives way when the data plainly disagree with it."""
    distance = (shape - PRIOR_SHAPE) / PRIOR_SCALE
    return -(PRIOR_DEGREES + 1) / 2 * math.log1p(distance**2 / PRIOR_DEGREES)


@kernel
def _log_density(excesses: Array, largest: float, position: float) -> tuple[float, float]:
    """Of the position log(1 + tilt), with the scale integrated out; and the best scale there."""
    tilt = math.expm1(position)
    g = best_scale(excesses, largest, tilt)[0]
    likelihood = -len(excesses) * (math.log(g) + tilt * g)
    return likelihood + _log_prior(tilt * g) + position + math.log(g), g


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
        fall = max(2 * middle - below - above, (width / 1.5) ** 2)
        step, before = min(max(width * (above - below) / (2 * fall), -2.0), 2.0), width
        centre, width = min(max(centre + step, -20.0), 100.0), width / math.sqrt(fall)
        if abs(step) < 0.2 * width and abs(width - before) < 0.2 * width:
            break
    nodes, total = np.empty((3, NODES)), 0.0
    for i in range(TILTS):
        position = centre + width * REACH * (2 * i / (TILTS - 1) - 1)
        density, g = _log_density(excesses, largest, position)
        for j in range(3):  # Gauss-Hermite in the log of the scale, which is nearly normal
            scale = g * math.exp((j - 1) * math.sqrt(3 / (count - 1.5)) + 1.5 / count)
            shape = math.expm1(position) * scale
            exact = density - _log_prior(math.expm1(position) * g) + _log_prior(shape)
            weight = math.exp(min(exact - middle, 500.0)) * (4.0 if j == 1 else 1.0)
            nodes[WEIGHT, 3 * i + j], nodes[SHAPE, 3 * i + j] = weight, shape
            nodes[SCALE, 3 * i + j] = scale * largest
            total += weight
    for node in range(NODES):
        nodes[WEIGHT, node] /= total
    return nodes


@kernel
def _moments(nodes: Array, excess: float) -> tuple[float, float, float]:
    """Survival and density at an excess, and the mean of what lies beyond it."""
    survival = density = beyond = heavy = 0.0
    for node in range(nodes.shape[1]):
        weight, shape, scale = nodes[WEIGHT, node], nodes[SHAPE, node], nodes[SCALE, node]
        local_scale = scale + shape * excess
        if local_scale > 0:
            rarity = excess / scale if shape == 0 else math.log1p(shape * excess / scale) / shape
            share = weight * math.exp(-rarity)
            survival += share
            density += share / local_scale
            beyond += share * local_scale / (1 - min(shape, NEARLY_ONE))
        heavy += weight * (shape >= 1)
    return survival, density, beyond / survival if heavy < NEGLIGIBLE else math.inf


@kernel
def survivals(nodes: Array, excesses: Array) -> Array:
    found = np.empty(len(excesses))
    for i, excess in enumerate(excesses):
        found[i] = _moments(nodes, excess)[0]
    return found


@kernel
def invert(nodes: Array, survivals: Array) -> Array:
    """Rows of the excesses with these survival probabilities, and of the means beyond them."""
    found = np.empty((2, len(survivals)))
    for i, wanted in enumerate(survivals):
        excess, lower, upper, beyond = 0.0, 0.0, math.inf, math.nan
        for _ in range(300):
            survival, density, beyond = _moments(nodes, excess)
            if survival > wanted:
                lower = excess
            else:
                upper = excess
            step = math.log(survival / wanted) * survival / density
            if abs(step) <= 1e-11 * excess or upper - lower <= 1e-11 * excess:
                break
            excess = excess + step if lower < excess + step < upper else (lower + upper) / 2
        found[VAR, i], found[ES, i] = excess, excess + beyond
    return found
