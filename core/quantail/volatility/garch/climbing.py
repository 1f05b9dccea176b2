"""From one start to a local maximum of the likelihood, by damped Newton steps.

With g the score and H the Hessian in the search's `coordinates`, a step d solves

    (-H + damping D) d = g,

inside the bounds, where D is about |diag H| (see `tails.newton`). A step that fails to raise the
likelihood is tried again with more damping. The climb ends when the predicted gain, g'd + d'Hd / 2,
is negligible.

A `form` of None stands for the usual model of `likelihood`. numba then leaves the branches for the
other forms out, so that the first estimate does not wait for them to compile.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, summing_kernel
from quantail.tails.newton import LOWER, SCORE, UPPER, copy_into, next_damping, propose
from quantail.volatility.garch import general, likelihood
from quantail.volatility.garch.coordinates import to_coordinates, to_parameters
from quantail.volatility.garch.general import KINK, OF_E, PHI, SHOCK, Form
from quantail.volatility.garch.likelihood import MU, NU

# The predicted gain in log-likelihood at which a climb ends. That last step is still taken,
# unchecked. A pure Newton step squares the error, so its tolerance can be looser than a damped
# one's. Both are judgements, which benchmarks/garch.py checks against arch's likelihood.
TOLERANCE, DAMPED_TOLERANCE = 1e-5, 1e-7
# The scan across EGARCH's kinks: the points on each side, and their spacing in standard errors. A
# judgement: one standard error away, the smooth part has already lost 0.5 of log-likelihood.
SCANNED, SCAN_STEP = 100, 0.01


@kernel
def is_egarch(form: Form | None) -> bool:
    return bool(form is not None and form.is_exponential)


@kernel
def climb(
    returns: Array,
    start: float,
    bounds: Array,
    form: Form | None,
    point: Array,
    work: Array,
    derivatives: Array,
) -> float:
    """Move a point to a local maximum, in at most 300 evaluations of the likelihood.

    Args:
        returns: Standardised. Shape (n,).
        start: The variance of the standardised returns before the first day, as for `recurse`.
        bounds, form: The model, as in `Task`.
        point: The start on entry, and the maximum on return, in `coordinates`. Shape (k,), where k
            is 6, or 8 for a general form.
        work: The likelihood's workspace, which is overwritten.
        derivatives: Filled with the Hessian, and below it the score, in `coordinates`, at the last
            point that was accepted. Shape (k + 1, k).

    Returns:
        The log-likelihood of the standardised returns, or minus infinity on failure.
    """
    size, is_exponential = len(point), is_egarch(form)
    parameters, trial = np.empty(size), np.empty(size)
    best, damping = -math.inf, 0.0
    copy_into(trial, point)
    for _ in range(300):
        to_parameters(trial, is_exponential, parameters)
        if form is None:
            likelihood.recurse(returns, parameters, start, work)
            value, logs = likelihood.log_likelihood(returns, parameters[MU], parameters[NU], work)
        else:
            general.recurse(returns, parameters, start, form, work)
            value, logs = general.log_likelihood(len(returns) - form.lags, parameters, work)
        damping = next_damping(damping, best < value < math.inf)
        if best < value < math.inf:
            best = value
            copy_into(point, trial)
            if form is None:
                likelihood.differentiate(returns, parameters, logs, work, derivatives)
            else:
                count = len(returns) - form.lags
                general.differentiate(count, parameters, logs, form, work, derivatives)
            to_coordinates(derivatives, point, bounds, is_exponential)
        elif best == -math.inf:
            break
        gain, damping = propose(derivatives, point, bounds, damping, trial)
        if math.isnan(gain):
            break
        if gain < (DAMPED_TOLERANCE if damping else TOLERANCE):
            copy_into(point, trial)
            return best + gain
    return -math.inf


@kernel
def cross_kinks(
    returns: Array,
    start: float,
    bounds: Array,
    form: Form,
    point: Array,
    work: Array,
    derivatives: Array,
) -> float:
    """Move from a local maximum of EGARCH's likelihood to the highest of its neighbours.

    The term |z_t| puts a kink in the likelihood wherever the mean passes one of the returns. So
    along mu and phi there are many small maxima close together, and Newton steps stop at any of
    them. Each of up to six rounds maximises with the mean held fixed, scans along the mean for a
    better place, and climbs from there.

    Args:
        returns, start, bounds, form, work, derivatives: As for `climb`.
        point: A maximum from `climb` on entry, and the best one found on return. Shape (8,).

    Returns:
        The log-likelihood of the standardised returns there.
    """
    held, trial = np.empty((2, len(point))), np.empty(len(point))
    copy_into(held[LOWER], bounds[LOWER])
    copy_into(held[UPPER], bounds[UPPER])
    best = -math.inf
    copy_into(trial, point)
    for _ in range(6):
        for i in (MU, PHI):  # on a kink, only the other parameters can still move
            held[LOWER, i] = held[UPPER, i] = trial[i]
        value = climb(returns, start, held, form, trial, work, derivatives)
        if not value > best + TOLERANCE:
            break
        best = value
        copy_into(point, trial)
        if not _higher_along_the_mean(
            len(returns) - form.lags, bounds, point, work, derivatives, trial
        ):
            break
        climb(returns, start, bounds, form, trial, work, derivatives)
    return best


@kernel
def _higher_along_the_mean(
    count: int, bounds: Array, point: Array, work: Array, derivatives: Array, trial: Array
) -> bool:
    """Scan along mu and along phi for a point with a higher predicted likelihood.

    For a shift d of one of them, with the other parameters following it, the predicted gain is g d
    - d^2 / (2 v) plus `_of_kinks`. Here g is its score, and v its entry in the inverse of minus the
    Hessian, which is the variance of its estimate.

    Args:
        count: The number of shocks.
        bounds: As in `Task`. Shape (2, 8).
        point: The present maximum, in `coordinates`. Shape (8,).
        work, derivatives: As `climb` left them. The scores of mu and phi are overwritten.
        trial: Filled with the best point, if there is a better one. Shape (8,).

    Returns:
        Whether any point promises a gain above the tolerance.
    """
    promised, moved = TOLERANCE, np.empty(len(point))
    slopes = derivatives[SCORE, MU], derivatives[SCORE, PHI]
    for which, i in enumerate((MU, PHI)):
        # A score of one moves the point by its variance, and the others along with it.
        derivatives[SCORE, MU], derivatives[SCORE, PHI] = 1.0 - which, 1.0 * which
        propose(derivatives, point, bounds, 0.0, moved)
        variance = moved[i] - point[i]
        for place in range(-SCANNED, SCANNED + 1 if variance > 0 else -SCANNED):
            shift = place * SCAN_STEP * math.sqrt(variance)
            gain = shift * (slopes[which] - shift / variance / 2)
            gain += _of_kinks(work[SHOCK, :count], work[OF_E + i], work[KINK], shift)
            if gain > promised:
                promised = gain
                for j in range(len(point)):
                    there = point[j] + (moved[j] - point[j]) * shift / variance
                    trial[j] = min(max(there, bounds[LOWER, j]), bounds[UPPER, j])
    return promised > TOLERANCE


@summing_kernel
def _of_kinks(shocks: Array, slopes: Array, weights: Array, shift: float) -> float:
    """The change of log-likelihood that a smooth expansion misses when shocks change their sign.

    Past zero that expansion has -|e| where the model has |e|, so each such shock adds 2 |e| times
    its weight.

    Args:
        shocks: Of the standardised returns. Shape (n,).
        slopes: Each shock's derivative in the parameter that is shifted.
        weights: The log-likelihood's derivative in each |shock|, through the later variances.
        shift: Of that parameter.
    """
    total = 0.0
    for t in range(len(shocks)):
        moved = shocks[t] + shift * slopes[t]
        total += 2 * weights[t] * abs(moved) * (moved * shocks[t] < 0)
    return total
