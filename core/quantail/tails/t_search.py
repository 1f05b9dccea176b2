"""Maximum likelihood for Student's t law, by Newton steps in location, log scale and 1 / nu."""

import math

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import kernel, summing_kernel
from quantail.tails.newton import SCORE, copy_into, next_damping, propose
from quantail.tails.t_kernel import log_gamma_ratio, sum_of_logs

LOCATION, LOG_SCALE, THINNESS = range(3)
FEWEST_DEGREES, MOST_DEGREES, SMALLEST_LOG_SCALE = 0.5, 1000.0, -12.0
BOUNDS = np.array([[-100, SMALLEST_LOG_SCALE, 1 / MOST_DEGREES], [100, 12, 1 / FEWEST_DEGREES]])
TOLERANCE = 1e-9  # of log-likelihood


@summing_kernel
def _evaluate(values: Array, point: Array, spreads: Array, derivatives: Array) -> float:
    """The log-likelihood. It fills in the Hessian, and below it the score."""
    location, precision, thin = point[LOCATION], math.exp(-point[LOG_SCALE]), point[THINNESS]
    count, nu = len(values), 1 / thin
    by_m = pulls = mm = ms = ss = nm = ns = shares = (
        0.0  # in location (m), log scale (s) and nu (n)
    )
    for t in range(count):
        z = (values[t] - location) * precision
        spreads[t] = 1 + z * z * thin
        rest = 1 / spreads[t]
        weight = (1 + thin) * rest
        drift = (1 - weight) * rest * thin  # the weight's derivative in nu
        by_m, pulls, shares = by_m + weight * z, pulls + weight * z * z, shares + 1 - rest
        mm, ms, ss = (
            mm + weight * (1 - 2 * rest),
            ms + weight * z * rest,
            ss + weight * z * z * rest,
        )
        nm, ns = nm + drift * z, ns + drift * z * z
    logs, (ratio, slope, bend) = sum_of_logs(spreads), log_gamma_ratio(nu)
    by_n = count * (slope - thin / 2) - logs / 2 + pulls * thin / 2
    nn = count * (bend + thin * thin / 2) + (shares + ns - pulls * thin) * thin / 2
    pace = -nu * nu  # of nu, in its inverse
    rows = (
        (mm * precision * precision, -2 * ms * precision, nm * precision * pace),
        (-2 * ms * precision, -2 * ss, ns * pace),
        (nm * precision * pace, ns * pace, (nn * pace - 2 * nu * by_n) * pace),
    )
    for i in range(3):
        for j in range(3):
            derivatives[i, j] = rows[i][j]
        derivatives[SCORE, i] = (by_m * precision, pulls - count, by_n * pace)[i]
    return float(count * (ratio + math.log(thin) / 2 - point[LOG_SCALE]) - (nu + 1) / 2 * logs)


@kernel
def maximise(ordered: Array) -> tuple[float, float, float]:
    """Location, scale and nu of a descending sample; NaN where there is no maximum."""
    count, rank = len(ordered), len(ordered) // 4
    while rank and ordered[rank] == ordered[-1 - rank]:
        rank //= 2
    centre, spread = ordered[count // 2], (ordered[rank] - ordered[-1 - rank]) / 2
    values, spreads = np.empty(count), np.empty(count)
    for t in range(count):
        values[t] = (ordered[t] - centre) / spread
    point, trial, bounds = np.empty(3), np.empty(3), np.empty((2, 3))
    tried, derivatives, best, damping = np.empty((4, 3)), np.empty((4, 3)), -math.inf, 0.0
    for side in range(2):
        copy_into(bounds[side], BOUNDS[side])
    trial[LOCATION], trial[LOG_SCALE], trial[THINNESS] = 0.0, 0.3, 0.25
    for _ in range(300):
        value = _evaluate(values, trial, spreads, tried)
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
            if abs(derivatives[SCORE, LOG_SCALE]) > 1e-3 * count:
                break
            scale = spread * math.exp(trial[LOG_SCALE])
            return centre + spread * trial[LOCATION], scale, 1 / trial[THINNESS]
    return math.nan, math.nan, math.nan


@kernel
def maximise_each(ordered: Array, sizes: Indices) -> Array:
    found = np.empty((3, len(sizes)))
    for i in range(len(sizes)):
        found[0, i], found[1, i], found[2, i] = maximise(ordered[i, : sizes[i]])
    return found
