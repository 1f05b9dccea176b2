"""Maximum likelihood for a model of order (1, 1): the highest peak from a few starts."""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, summing_kernel
from quantail.tails.newton import UPPER, copy_into
from quantail.volatility.garch import general, likelihood
from quantail.volatility.garch.climbing import TOLERANCE, climb, cross_kinks, is_egarch
from quantail.volatility.garch.coordinates import start_at, to_parameters
from quantail.volatility.garch.general import PRECISION, SHOCK, SKEW, Form
from quantail.volatility.garch.likelihood import ALPHA, GAMMA, MU, NU, VARIANCE

# The response to a shock and the persistence, for GARCH and then for EGARCH. A likelihood has
# several peaks where it is flat, or bent by an outlier. The first start is enough for a clear peak,
# and a few that agree for a fair one. Normal GARCH bends most easily, and gets them all.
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
FEW_STARTS = 3
CLEAR_PEAK, FAIR_PEAK = 20.0, 8.0  # log-likelihood over that of a constant variance
CLEAR_RESPONSE, ANOTHER_PEAK = 0.025, 0.01
OUTLIER, NORMAL_OUTLIER = 10.0, 6.0  # volatilities
STRONG_SKEW = 0.3


@kernel
def maximise(
    returns: Array, start: float, bounds: Array, form: Form | None, parameters: Array, work: Array
) -> tuple[float, float]:
    """Fill in `parameters`, and give the likelihood and its gain over a constant variance."""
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
        is_lively = (alpha / 2 if is_exponential else alpha + gamma / 2) > CLEAR_RESPONSE
        is_clear = gain > CLEAR_PEAK and is_lively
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
    count = 0
    if form is None:
        for t in range(len(returns)):
            count += (returns[t] - mu) * (returns[t] - mu) > size * size * work[VARIANCE, t]
    else:
        for t in range(len(returns) - form.lags):
            count += abs(work[SHOCK, t] * work[PRECISION, t]) > size
    return count > 0


@kernel
def _constant_variance(returns: Array, parameters: Array, form: Form | None, work: Array) -> float:
    """Its likelihood at the same mean and law, with the variance from a few steps of EM."""
    mu, nu, variance, thinness = parameters[MU], parameters[NU], 1.0, 1 / (parameters[NU] - 2)
    if form is not None:
        returns, mu = work[SHOCK, : len(returns) - form.lags], 0.0
    for _ in range(3):
        variance = (1 + 3 * thinness) * _weighted_square(returns, mu, thinness / variance)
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
    for t in range(count):
        work[PRECISION, t] = 1 / scale
    return general.log_likelihood(count, parameters, work)[0]


@summing_kernel
def _weighted_square(returns: Array, mu: float, discount: float) -> float:
    total = 0.0
    for t in range(len(returns)):
        square = (returns[t] - mu) * (returns[t] - mu)
        total += square / (1 + square * discount)
    return total / len(returns)


@summing_kernel
def _standardise(losses: Array, has_mean: bool, returns: Array) -> tuple[float, float]:
    """Fill in the returns, and give the mean loss and the unit that they are measured by."""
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
    """What a line through yesterday's return leaves of today's. arch starts from these."""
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
    """Fit on the standardised series.

    It fills in the standardised `returns`, their `parameters`, and in the losses' own units the
    `scales` of each day and the next. It gives the mean loss and the unit of standardisation, the
    log-likelihood of the losses, and its gain over a constant variance.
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
            scales[t] = unit / work[PRECISION, max(t - form.lags, 0)]
        count -= form.lags
    return centre, unit, value - count * math.log(unit), gain
