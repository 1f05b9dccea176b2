"""The posterior predictive GPD: the tail averaged over the posterior of its parameters.

A tail with its best-fitting parameters plugged in is breached too often at far levels, since the
chance of a large loss is convex in the shape. The predictive law allows for that uncertainty:

    P(Y > y) = E((1 + xi y / beta)^(-1 / xi)), over the posterior of xi and beta

The prior is a t law in the shape xi, and flat in log(beta). The expectation is taken by quadrature,
so the result is a mixture of a few GPDs, called nodes, and has no Monte Carlo noise.

The grid uses theta and the best scale g(theta) of `kernel`. Its lines are evenly spaced in
log(1 + theta), around the posterior's mode. Along a line, and but for the prior on xi, k g / beta
has a gamma law of shape k - 1 for k excesses. So log(beta) is nearly normal, with a mean of about
log(g) + 1.5 / k and a variance of about 1 / (k - 1.5). Three Gauss-Hermite points integrate over
it.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel
from quantail.tails.gpd.kernel import profile_scale
from quantail.tails.law import ES, VAR

# The centre, the scale and the degrees of freedom of the prior on xi. It favours the mildly heavy
# tails of market losses, with 95% of its weight between -0.14 and 0.44. These are among the
# constants of `auto`, which were chosen with the accuracy panel of docs/benchmarks.md in view.
PRIOR_SHAPE, PRIOR_SCALE, PRIOR_DEGREES = 0.15, 0.125, 8.0
# The grid's lines, and how many posterior standard deviations they span on each side of the mode.
# They are judgements for speed. The tests hold the probability of exceeding 99% VaR within 5% of
# that on a dense grid.
GRID_LINES, GRID_HALF_WIDTH = 13, 3.6
NODES = 3 * GRID_LINES  # three Gauss-Hermite points on each line
WEIGHT, SHAPE, SCALE = range(3)  # the rows of `nodes`
# In ES a larger shape counts as this one. A node's mean grows as 1 / (1 - xi), so one of tiny
# weight near xi = 1 would swamp all the others. It is a judgement, which caps that factor at 20.
SHAPE_CAP = 0.95
# ES is infinite once shapes of 1 or more have this much of the posterior. It is a judgement: the
# prior gives them some weight whatever the data, so strictly ES would never exist.
NEGLIGIBLE_WEIGHT = 0.01


@kernel
def _log_prior(shape: float) -> float:
    """The log density of the prior on xi, up to a constant.

    It is a t law, whose heavy tails give way when the data plainly disagree with it.

    Args:
        shape: xi, which has no unit.
    """
    distance = (shape - PRIOR_SHAPE) / PRIOR_SCALE
    return -(PRIOR_DEGREES + 1) / 2 * math.log1p(distance**2 / PRIOR_DEGREES)


@kernel
def _log_density(excesses: Array, largest: float, log1p_theta: float) -> tuple[float, float]:
    """The log of the marginal posterior of log(1 + theta), up to a constant.

    Integrating the scale out, with the prior on xi held at its value for theta g, gives

        -k (log g + theta g) + log prior(theta g) + log(1 + theta) + log g

    The last two terms are the Jacobian of the change from xi to log(1 + theta).

    Args:
        excesses: Losses less the threshold, in the losses' unit. Shape (k,).
        largest: The greatest of them.
        log1p_theta: log(1 + theta), which has no unit.

    Returns:
        The log density, and the best scale g as a share of `largest`.
    """
    theta = math.expm1(log1p_theta)
    g = profile_scale(excesses, largest, theta)[0]
    likelihood = -len(excesses) * (math.log(g) + theta * g)
    return likelihood + _log_prior(theta * g) + log1p_theta + math.log(g), g


@kernel
def posterior(excesses: Array) -> Array:
    """The posterior of xi and beta, as a weighted grid of GPDs.

    It finds the mode and the standard deviation of log(1 + theta), lays the grid there, and weighs
    each node by its line's density, its own prior and the Gauss-Hermite weights 1, 4, 1.

    Args:
        excesses: Losses less the threshold, all positive, in any order. Shape (k,).

    Returns:
        The rows `WEIGHT` (which sums to 1), `SHAPE`, and `SCALE` (in the losses' unit).
        Shape (3, NODES).
    """
    count, largest = len(excesses), 0.0
    for excess in excesses:
        largest = max(largest, excess)
    centre, width = 0.5, 0.5
    for _ in range(60):  # Newton's method, with differences taken over the posterior's own width
        below = _log_density(excesses, largest, centre - width)[0]
        middle = _log_density(excesses, largest, centre)[0]
        above = _log_density(excesses, largest, centre + width)[0]
        # The limits are judgements that keep the search stable: a width of at most 1.5 and a step
        # of at most 2. It ends when both are settled to a fifth of the width, which is enough to
        # place a grid.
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
            # The line's density has the prior at theta g. Put the node's own in its place.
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
    """The predictive law at one excess y.

    A node with the survival function S and the local scale b = beta + xi y has the density S / b
    and E max(Y - y, 0) = S b / (1 - xi). Each is summed over the nodes by weight.

    Args:
        nodes: The result of `posterior`. Shape (3, NODES).
        excess: y, which is zero or more, in the losses' unit.

    Returns:
        P(Y > y); the density at y; and the mean excess E(Y - y | Y > y) in the losses' unit, which
        is infinite if shapes of 1 or more have `NEGLIGIBLE_WEIGHT`.
    """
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
    """The predictive P(Y > y) of each excess, given that the threshold is passed. Shape (m,).

    Args:
        nodes: The result of `posterior`. Shape (3, NODES).
        excesses: The y, zero or more, in the losses' unit. Shape (m,).
    """
    found = np.empty(len(excesses))
    for i, excess in enumerate(excesses):
        found[i] = _tail_at(nodes, excess)[0]
    return found


@kernel
def invert(nodes: Array, survivals: Array, is_chained: bool) -> Array:
    """The predictive VaR and ES of the excess, by solving P(Y > y) = s for y.

    It takes Newton steps on log P(Y > y) from y = 0, to a relative error of 1e-11. A step that
    would leave the bracket found so far is replaced by bisection.

    Args:
        nodes: The result of `posterior`. Shape (3, NODES).
        survivals: The probabilities s, given that the threshold is passed. Shape (m,).
        is_chained: Start from the last solution wherever s has fallen, and correct each step to
            the second order, as for a GPD with the present hazard and mean excess. That takes about
            three steps for each s, but each result's last digits then depend on the others.

    Returns:
        The rows y and E(Y | Y > y), both measured from the threshold, in the losses' unit.
        Shape (2, m).
    """
    found = np.empty((2, len(survivals)))
    excess = survival = density = mean_excess = math.nan
    for i, wanted in enumerate(survivals):
        lower, upper = 0.0, math.inf
        if not (is_chained and i > 0 and wanted <= survivals[i - 1]):
            excess, (survival, density, mean_excess) = 0.0, _tail_at(nodes, 0.0)
        for _ in range(300):
            if survival > wanted:
                lower = excess
            else:
                upper = excess
            step = math.log(survival / wanted) * survival / density
            # Near an end point the correction would turn the step round, so it is held at a half.
            step *= max(1 + is_chained * step * (density / survival - 1 / mean_excess) / 2, 0.5)
            if abs(step) <= 1e-11 * excess or upper - lower <= 1e-11 * excess:
                break
            excess = excess + step if lower < excess + step < upper else (lower + upper) / 2
            survival, density, mean_excess = _tail_at(nodes, excess)
        found[VAR, i], found[ES, i] = excess, excess + mean_excess
    return found
