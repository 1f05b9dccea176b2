"""Maximum likelihood for Student's t law, by damped Newton steps with an exact Hessian.

For n values x, let z = (x - location) / scale. Up to a constant the log-likelihood is

    n (log(Gamma((nu + 1) / 2) / Gamma(nu / 2)) - log(nu) / 2 - log(scale))
        - (nu + 1) / 2 sum(log(1 + z^2 / nu))

The search runs in the location, the log of the scale, and xi = 1 / nu. In nu the likelihood
flattens out towards the normal law, whereas in xi that law is an ordinary point, zero. The sample
is first standardised by its median and half its interquartile range, so that one start and one box
serve every unit.
"""

import math

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import kernel, summing_kernel
from quantail.tails.newton import SCORE, copy_into, next_damping, propose
from quantail.tails.t_kernel import log_gamma_ratio, sum_of_logs

LOCATION, LOG_SCALE, INVERSE_NU = range(3)  # the coordinates of a point
# The limits are judgements. Half a degree is heavier than Cauchy's law, and 1,000 is normal for
# every purpose here. A scale that sinks towards e^-12 is collapsing on to tied values.
FEWEST_DEGREES, MOST_DEGREES, SMALLEST_LOG_SCALE = 0.5, 1000.0, -12.0
# The lower and the upper corner of the box, in standardised units. It is wide enough not to bind in
# location or scale, except to stop a search that runs away.
BOUNDS = np.array([[-100, SMALLEST_LOG_SCALE, 1 / MOST_DEGREES], [100, 12, 1 / FEWEST_DEGREES]])
# The search ends when a step promises less log-likelihood than this. It is a judgement, which
# leaves the parameters far less than a thousandth of a standard error from the maximum.
TOLERANCE = 1e-9


@summing_kernel
def _evaluate(values: Array, point: Array, bases: Array, derivatives: Array) -> float:
    """The log-likelihood of the module's formula, with its score and Hessian.

    Each value enters through r = 1 / (1 + z^2 / nu) and its weight w = (1 + 1 / nu) r. The score is
    sum(w z) / scale in the location, and sum(w z^2) - n in the log of the scale. In the names of
    the sums, m is the location, s the log of the scale, and n is nu: `by_m` builds a first
    derivative, and `ms` a second. Those in nu are turned into xi by the chain rule.

    Args:
        values: The standardised sample. Shape (n,).
        point: The location, the log of the scale, and 1 / nu. Shape (3,).
        bases: Work space, which receives 1 + z^2 / nu. Shape (n,).
        derivatives: Receives the Hessian, and below it the score. Shape (4, 3).
    """
    location, precision, xi = point[LOCATION], math.exp(-point[LOG_SCALE]), point[INVERSE_NU]
    count, nu = len(values), 1 / xi
    by_m = wzz = mm = ms = ss = nm = ns = complements = 0.0
    for t in range(count):
        z = (values[t] - location) * precision
        bases[t] = 1 + z * z * xi
        r = 1 / bases[t]
        w = (1 + xi) * r
        dw_dnu = (1 - w) * r * xi  # the weight's derivative in nu
        by_m, wzz, complements = by_m + w * z, wzz + w * z * z, complements + 1 - r
        mm, ms, ss = mm + w * (1 - 2 * r), ms + w * z * r, ss + w * z * z * r
        nm, ns = nm + dw_dnu * z, ns + dw_dnu * z * z
    logs, (ratio, ratio1, ratio2) = sum_of_logs(bases), log_gamma_ratio(nu)
    by_n = count * (ratio1 - xi / 2) - logs / 2 + wzz * xi / 2
    nn = count * (ratio2 + xi * xi / 2) + (complements + ns - wzz * xi) * xi / 2
    jacobian = -nu * nu  # the derivative of nu in xi
    rows = (
        (mm * precision * precision, -2 * ms * precision, nm * precision * jacobian),
        (-2 * ms * precision, -2 * ss, ns * jacobian),
        (nm * precision * jacobian, ns * jacobian, (nn * jacobian - 2 * nu * by_n) * jacobian),
    )
    for i in range(3):
        for j in range(3):
            derivatives[i, j] = rows[i][j]
        derivatives[SCORE, i] = (by_m * precision, wzz - count, by_n * jacobian)[i]
    return float(count * (ratio + math.log(xi) / 2 - point[LOG_SCALE]) - (nu + 1) / 2 * logs)


@kernel
def maximise(ordered: Array) -> tuple[float, float, float]:
    """Fit a t law to one sample.

    Args:
        ordered: The losses, descending. Shape (n,).

    Returns:
        The location and the scale, in the losses' unit, and nu. All are NaN where no maximum is
        found, as when ties let the likelihood grow without limit as the scale shrinks.
    """
    count, rank = len(ordered), len(ordered) // 4
    while rank and ordered[rank] == ordered[-1 - rank]:  # tied quartiles: look further out
        rank //= 2
    centre, spread = ordered[count // 2], (ordered[rank] - ordered[-1 - rank]) / 2
    values, bases = np.empty(count), np.empty(count)
    for t in range(count):
        values[t] = (ordered[t] - centre) / spread
    point, trial, bounds = np.empty(3), np.empty(3), np.empty((2, 3))
    tried, derivatives, best, damping = np.empty((4, 3)), np.empty((4, 3)), -math.inf, 0.0
    for side in range(2):
        copy_into(bounds[side], BOUNDS[side])
    # The start is the t law with 4 degrees whose quartiles are -1 and 1, as the sample's are.
    trial[LOCATION], trial[LOG_SCALE], trial[INVERSE_NU] = 0.0, 0.3, 0.25
    for _ in range(300):
        value = _evaluate(values, trial, bases, tried)
        damping = next_damping(damping, value > best)
        if value > best:
            best, derivatives, tried = value, tried, derivatives
            copy_into(point, trial)
        elif best == -math.inf:
            break
        gain, damping = propose(derivatives, point, bounds, damping, trial)
        if math.isnan(gain) or point[LOG_SCALE] < SMALLEST_LOG_SCALE + 1:
            break
        if gain < TOLERANCE:
            # A small gain with a large score means that the search has stalled short of a maximum.
            if abs(derivatives[SCORE, LOG_SCALE]) > 1e-3 * count:
                break
            scale = spread * math.exp(trial[LOG_SCALE])
            return centre + spread * trial[LOCATION], scale, 1 / trial[INVERSE_NU]
    return math.nan, math.nan, math.nan


@kernel
def maximise_each(ordered: Array, sizes: Indices) -> Array:
    """Fit a t law to each of many windows.

    Args:
        ordered: A descending sample at the start of each row. Shape (windows, longest).
        sizes: The number of losses in each row. Shape (windows,).

    Returns:
        Rows of locations, scales and nu, as `maximise` gives them. Shape (3, windows).
    """
    found = np.empty((3, len(sizes)))
    for i in range(len(sizes)):
        found[0, i], found[1, i], found[2, i] = maximise(ordered[i, : sizes[i]])
    return found
