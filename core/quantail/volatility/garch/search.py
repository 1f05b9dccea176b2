"""Maximum likelihood for a model of order (1, 1): the best of the local maxima from a few starts.

A GARCH likelihood usually has one clear maximum. It can have several where it is flat, because the
volatility hardly clusters, or where an outlier distorts it. Trying every start on every window
would multiply a backtest's time, so the search stops as soon as it can trust what it has.

The measure of trust is the gain: the log-likelihood less that of a constant variance. The search
stops after any start if the gain is above CLEAR_PEAK and the response to shocks is above
CLEAR_RESPONSE. From the third start on, a gain above FAIR_PEAK is enough. But it tries all eight
starts if

- a later start has found a higher maximum than the earlier ones,
- some residual is an outlier, or
- the model is GARCH or GJR with normal innovations, which outliers distort most easily.

The starts and these thresholds are judgements. benchmarks/garch.py checks them together: on the
accuracy panel's windows the likelihood must not fall short of arch's.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, summing_kernel
from quantail.tails.newton import UPPER, copy_into
from quantail.volatility.garch import general, likelihood
from quantail.volatility.garch.climbing import TOLERANCE, climb, cross_kinks, is_egarch
from quantail.volatility.garch.coordinates import start_at, to_parameters
from quantail.volatility.garch.general import INV_SIGMA, SHOCK, SKEW, Form
from quantail.volatility.garch.likelihood import ALPHA, GAMMA, MU, NU, VARIANCE

# The starts, in the order in which they are tried. Shape (2, 2, 8): GARCH or EGARCH; then the
# response to a shock or the persistence, as `start_at` takes them. The first is typical of daily
# returns. The others spread over long and short memories, with weak and strong responses.
STARTS = np.array(
    [
        [
            [0.07, 0.002, 0.225, 0.12, 0.0, 0.015, 0.765, 0.0],
            [0.985, 0.992, 0.325, 0.92, 0.9995, 0.997, 0.865, 0.8],
        ],
        [
            [0.06, 0.015, 0.0, 0.2, 0.0, 0.0, 0.8, 0.0],
            [0.985, 0.9995, 0.4, 0.9995, 0.9995, 0.997, 0.6, 0.0],
        ],
    ]
)
FEW_STARTS = 3  # how many must agree on a fair maximum
CLEAR_PEAK, FAIR_PEAK = 20.0, 8.0  # gains in log-likelihood over a constant variance
# The least alpha + gamma / 2 (for EGARCH, alpha / 2) of a clear maximum, since beta is poorly
# determined near zero; and the rise in log-likelihood that tells a new maximum from the same one.
CLEAR_RESPONSE, ANOTHER_PEAK = 0.025, 0.01
# The size of a residual, in standard deviations, that counts as an outlier under a t law and under
# the normal law. The latter is smaller, since the normal likelihood gives it more weight.
OUTLIER, NORMAL_OUTLIER = 10.0, 6.0
# From this |skew| on, the best constant variance is searched for. A symmetric law's estimate would
# be far enough off to pass for a gain, and so for clustering.
STRONG_SKEW = 0.3


@kernel
def maximise(
    returns: Array, start: float, bounds: Array, form: Form | None, parameters: Array, work: Array
) -> tuple[float, float]:
    """Climb from one start after another, until the best maximum can be trusted.

    Args:
        returns: Standardised. Shape (n,).
        start: The variance of the standardised returns before the first day, as for `recurse`.
        bounds, form: The model, as in `Task`.
        parameters: Filled with the estimates for the standardised returns. Shape (6,) or (8,).
        work: The likelihood's workspace, which is overwritten.

    Returns:
        The log-likelihood of the standardised returns, and its gain over a constant variance. The
        first is minus infinity if no start led to a maximum.
    """
    is_exponential = is_egarch(form)
    starts, size = STARTS[int(is_exponential)], len(parameters)
    point, peak, derivatives = np.empty(size), np.empty(size), np.empty((size + 1, size))
    is_normal = bounds[UPPER, NU] == 0
    outlier = NORMAL_OUTLIER if is_normal else OUTLIER
    best, gain, is_doubtful = -math.inf, 0.0, is_normal and not is_exponential
    for attempt in range(starts.shape[1]):
        start_at(starts[0, attempt], starts[1, attempt], bounds, is_exponential, point)
        if best > -math.inf:  # the mean and the law are much the same at every peak
            point[MU] = peak[MU]
            copy_into(point[NU:], peak[NU:])
        value = climb(returns, start, bounds, form, point, work, derivatives)
        is_doubtful |= attempt > 0 and value > best + ANOTHER_PEAK
        if value > best + TOLERANCE / 10:
            best = value
            copy_into(peak, point)
            to_parameters(point, is_exponential, parameters)
            is_doubtful |= _has_residual_above(outlier, returns, parameters[MU], form, work)
            gain = best - _constant_variance(returns, parameters, form, work)
        alpha, gamma = parameters[ALPHA], parameters[GAMMA]
        is_responsive = (alpha / 2 if is_exponential else alpha + gamma / 2) > CLEAR_RESPONSE
        is_clear = gain > CLEAR_PEAK and is_responsive
        if not is_doubtful and (is_clear or (gain > FAIR_PEAK and attempt + 1 >= FEW_STARTS)):
            break
    if form is not None:  # noqa: SIM102, as numba prunes only a test of its own
        if form.is_exponential and bounds[UPPER, MU] > 0 and best > -math.inf:
            best = max(best, cross_kinks(returns, start, bounds, form, peak, work, derivatives))
            to_parameters(peak, is_exponential, parameters)
    return best, gain


@summing_kernel
def _has_residual_above(
    size: float, returns: Array, mu: float, form: Form | None, work: Array
) -> bool:
    """Whether any day's |shock| / volatility is above a size.

    Args:
        size: In standard deviations.
        returns: Standardised. Shape (n,).
        mu: Their fitted mean.
        form: As in `Task`.
        work: The workspace after `recurse`.
    """
    count = 0
    if form is None:
        for t in range(len(returns)):
            count += (returns[t] - mu) * (returns[t] - mu) > size * size * work[VARIANCE, t]
    else:
        for t in range(len(returns) - form.lags):
            count += abs(work[SHOCK, t] * work[INV_SIGMA, t]) > size
    return count > 0


@kernel
def _constant_variance(returns: Array, parameters: Array, form: Form | None, work: Array) -> float:
    """The log-likelihood with the best constant variance, and the fitted mean and innovation law.

    The variance v takes three steps of the EM algorithm for a t law, from v = 1:

        v <- mean(w_t e_t^2),  with the weights w_t = (nu + 1) / (nu - 2 + e_t^2 / v).

    That takes the law to be symmetric. Under a strong skew, 20 steps of a ternary search then look
    between half and twice that standard deviation.

    Args:
        returns: Standardised. Shape (n,).
        parameters: The estimates for those returns. Shape (6,) or (8,).
        form: As in `Task`.
        work: The workspace after `recurse`. Its variances are overwritten.
    """
    mu, nu, variance, inv_nu_less_2 = parameters[MU], parameters[NU], 1.0, 1 / (parameters[NU] - 2)
    if form is not None:
        returns, mu = work[SHOCK, : len(returns) - form.lags], 0.0
    for _ in range(3):
        variance = (1 + 3 * inv_nu_less_2) * _weighted_square(returns, mu, inv_nu_less_2 / variance)
    if form is None:
        for t in range(len(returns)):
            work[VARIANCE, t] = variance
        return likelihood.log_likelihood(returns, mu, nu, work)[0]
    count, low, high = len(returns), 0.5, 2.0  # factors of the volatility
    scale = math.sqrt(variance)
    if abs(parameters[SKEW]) < STRONG_SKEW:
        return _at_scale(scale, count, parameters, work)
    for _ in range(20):  # EM took the law for symmetric
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        at_left = _at_scale(left * scale, count, parameters, work)
        at_right = _at_scale(right * scale, count, parameters, work)
        low, high = (left, high) if at_left < at_right else (low, right)
    return max(at_left, at_right)


@kernel
def _at_scale(scale: float, count: int, parameters: Array, work: Array) -> float:
    """The log-likelihood of a general form's shocks, if all days had the same volatility.

    Args:
        scale: That standard deviation, of the standardised returns.
        count: The number of shocks.
        parameters: Only nu and the skew are read. Shape (8,).
        work: The workspace after `general.recurse`. Its volatilities are overwritten.
    """
    for t in range(count):
        work[INV_SIGMA, t] = 1 / scale
    return general.log_likelihood(count, parameters, work)[0]


@summing_kernel
def _weighted_square(returns: Array, mu: float, discount: float) -> float:
    """The mean of e^2 / (1 + discount e^2), for e = return - mu, in the returns' unit squared.

    Args:
        returns: In any unit. Shape (n,).
        mu: In the same unit.
        discount: One over a variance. 0 gives the plain mean square.
    """
    total = 0.0
    for t in range(len(returns)):
        square = (returns[t] - mu) * (returns[t] - mu)
        total += square / (1 + square * discount)
    return total / len(returns)


@summing_kernel
def _standardise(losses: Array, has_mean: bool, returns: Array) -> tuple[float, float]:
    """Turn losses into returns with a mean square of 1: (centre - loss) / unit.

    Args:
        losses: In the losses' unit. Shape (n,).
        has_mean: Whether the model has a mean. If not, the centre is 0.
        returns: Filled with the standardised returns. Shape (n,).

    Returns:
        The centre, which is the mean loss, and the unit, which is the root mean square of the
        losses about it. Both are in the losses' unit.
    """
    centre = 0.0
    for t in range(len(losses) * has_mean):
        centre += losses[t]
    centre /= len(losses)
    unit = math.sqrt(_weighted_square(losses, centre, 0.0))
    for t in range(len(losses)):
        returns[t] = (centre - losses[t]) / unit
    return centre, unit


@kernel
def _after_least_squares(returns: Array) -> Array:
    """The residuals of a least-squares AR(1) fit, from which arch takes its backcast.

    Args:
        returns: Standardised. They must sum to zero, which the two means here rely on. Shape (n,).

    Returns:
        One for each day but the first. Shape (n - 1,).
    """
    count = len(returns) - 1
    before, after, square, product = -returns[count] / count, -returns[0] / count, 0.0, 0.0
    for t in range(count):
        square += (returns[t] - before) * (returns[t] - before)
        product += (returns[t] - before) * (returns[t + 1] - after)
    left = np.empty(count)
    for t in range(count):
        left[t] = returns[t + 1] - after - product / square * (returns[t] - before)
    return left


@kernel
def fit(
    losses: Array,
    bounds: Array,
    form: Form | None,
    from_backcast: bool,
    returns: Array,
    parameters: Array,
    scales: Array,
    work: Array,
) -> tuple[float, float, float, float]:
    """Standardise a window of losses, maximise the likelihood, and filter the window.

    Args:
        losses: In the losses' unit. Shape (n,).
        bounds, form, from_backcast: The fields of a `Task`.
        returns: Filled with the standardised returns. Shape (n,).
        parameters: Filled with the estimates for those standardised returns. Shape (6,) or (8,).
        scales: Filled with the standard deviation of each day's loss and of the next day's, in the
            losses' unit. Under an AR(1) mean the first day takes the second's. Shape (n + 1,).
        work: The workspace. It is left as `recurse` fills it at the estimates.

    Returns:
        The centre and the unit of `_standardise`; the log-likelihood of the losses in their own
        unit, which is minus infinity on failure; and its gain over a constant variance.
    """
    count = len(losses)
    centre, unit = _standardise(losses, bounds[UPPER, MU] > 0, returns)
    start = likelihood.backcast(returns) if from_backcast else math.nan
    if form is not None:
        general.prepare(returns, form, work)
        if form.lags:
            start = likelihood.backcast(_after_least_squares(returns))
    value, gain = maximise(returns, start, bounds, form, parameters, work)
    if form is None:
        scales[count] = unit * math.sqrt(likelihood.recurse(returns, parameters, start, work))
        for t in range(count):
            scales[t] = unit * math.sqrt(work[VARIANCE, t])
    else:
        scales[count] = unit * math.sqrt(general.recurse(returns, parameters, start, form, work))
        for t in range(count):
            scales[t] = unit / work[INV_SIGMA, max(t - form.lags, 0)]
        count -= form.lags
    return centre, unit, value - count * math.log(unit), gain
