"""From a start to the nearest peak of the likelihood.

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

# Of log-likelihood. The last step is taken unchecked, and squares the error unless it is damped.
TOLERANCE, DAMPED_TOLERANCE = 1e-5, 1e-7
SCANNED, SCAN_STEP = 100, 0.01  # points on each side, and their spacing in standard errors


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
    """Move `point` to the nearest maximum, and give its likelihood; minus infinity on failure."""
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
    """From a peak of EGARCH's likelihood to the highest of those beside it.

    Its |z| puts a kink wherever the mean passes a return, so a peak is a ridge of small ones.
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
    """Fill in a `trial` that promises more, by a parabola with the kinks added to it."""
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
def _of_kinks(shocks: Array, slopes: Array, worths: Array, shift: float) -> float:
    """What the shocks that change their sign add."""
    total = 0.0
    for t in range(len(shocks)):
        moved = shocks[t] + shift * slopes[t]
        total += 2 * worths[t] * abs(moved) * (moved * shocks[t] < 0)
    return total
