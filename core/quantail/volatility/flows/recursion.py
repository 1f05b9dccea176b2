"""The recursion of an account's ordinary flows: a level, an autoregression and a volatility.

An ordinary flow x is a loss, so an outflow is positive. Given the day's pattern m (with its season)
and its spread s, both from the calendar and in units of the level,

    x = L (m + a + s v z)
    a = b1 e1 + b2 e2 + b3 e3
    v = 1 + g (u - 1)

where z is the residual, L the level, a the autoregressive term and v the volatility factor. After
the day, with the error e = x / L - m, the shock k = |e - a| / s, and c = e clipped to +-7 s,

    L  <- L + (1 - decay) (min(|x|, 8 L) - L)
    u  <- u + 0.2 (min(max(k, 0.1), 8 u) - u)
    e1 <- c,    e2 <- 0.7 e2 + 0.3 c,    e3 <- 0.95 e3 + 0.05 c

On a day with no ordinary flow, L and u stay as they are, and c is 0. Averages of the errors over
several spans give a long memory with few parameters, as in Corsi (2009): positive weights give runs
and negative ones reversion. Sizes are absolute values and are capped, so that a one-off of a
thousand times the usual flow does not move the next forecast far.
"""

from typing import NamedTuple

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel

# Stored models run through these kernels, so a change to any of these constants changes their
# figures. Each is a judgement, made with the flow panel in view.
# The decays of two averages of the errors, which remember about 3 days and about 20.
QUICK, SLOW = 0.7, 0.95
VOLATILITY_DECAY = 0.8  # of the mean shock, which so remembers about a week
# One flow counts as at most LARGEST_STEP times the average that it enters, and its error as at most
# LARGEST_ERROR spreads. Lower caps would ignore more of a one-off, and follow a real change later.
LARGEST_STEP, LARGEST_ERROR = 8.0, 7.0
LEAST_SHOCK = 0.1  # in spreads: a run of exact forecasts must not take the volatility to zero


class State(NamedTuple):
    """What the recursion remembers. It is stored as a list, so the order of its fields is fixed.

    Attributes:
        level: L, the average size of an ordinary flow, in the flows' unit.
        mean_shock: u, the average of recent shocks, in spreads. It is 1 in the long run.
        last_error, quick_error, slow_error: e1, e2 and e3, in levels.
    """

    level: float
    mean_shock: float
    last_error: float
    quick_error: float
    slow_error: float


class Dynamics(NamedTuple):
    """The recursion's parameters, none of which has a unit. Stored as a list, like `State`.

    Attributes:
        decay: The share of the level that is kept at each flow.
        volatility_weight: g, which is above zero.
        last_weight, quick_weight, slow_weight: b1, b2 and b3.
    """

    decay: float
    volatility_weight: float
    last_weight: float
    quick_weight: float
    slow_weight: float


@kernel
def averages(sizes: Array, decay: float, first: float) -> Array:
    """The capped exponential average A <- A + (1 - decay) (min(size, 8 A) - A).

    Args:
        sizes: Numbers of zero or more, in any one unit. Shape (n,).
        decay: The share of the average that is kept at each step.
        first: The average before the first size, in the same unit.

    Returns:
        The average before each size, and after the last. Shape (n + 1,).
    """
    found = np.full(len(sizes) + 1, first)
    for t, size in enumerate(sizes):
        found[t + 1] = _averaged(found[t], size, decay)
    return found


@kernel
def lagged_errors(errors: Array) -> Array:
    """The regressors of the autoregression: e1, e2 and e3, each of which starts at 0.

    Args:
        errors: Each day's clipped error, in levels; 0 if it has no ordinary flow. Shape (days,).

    Returns:
        Their values before each day, and after the last, in levels. Shape (3, days + 1).
    """
    found, state = np.zeros((3, len(errors) + 1)), State(1.0, 1.0, 0.0, 0.0, 0.0)
    for t, error in enumerate(errors):
        state = _with_error(state, error)
        found[0, t + 1], found[1, t + 1], found[2, t + 1] = state[2:]
    return found


@kernel
def filtered(
    flows: Array, pattern: Array, spread: Array, state: State, dynamics: Dynamics
) -> tuple[Array, Array, State]:
    """Run the recursion over observed flows.

    Args:
        flows: Ordinary losses, in the flows' unit; NaN on a day that has none. Shape (days,).
        pattern: Each day's pattern plus its season, in levels. Shape (days,).
        spread: Each day's spread, in levels. Shape (days,).
        state: On the eve of the first day.
        dynamics: The fitted parameters.

    Returns:
        Each day's location L (m + a) and scale L s v, as forecast on its eve, in the flows' unit
        and of shape (days,); and the state after the last day.
    """
    location, scale = np.empty(len(flows)), np.empty(len(flows))
    for t, flow in enumerate(flows):
        location[t], scale[t] = _forecast(state, dynamics, pattern[t], spread[t])
        state = _after(state, dynamics, pattern[t], spread[t], flow)
    return location, scale, state


@kernel
def simulate(
    residuals: Array,
    drifts: Array,
    pattern: Array,
    spread: Array,
    state: State,
    dynamics: Dynamics,
) -> None:
    """Run the recursion along each path, overwriting its residuals with its flows.

    Args:
        residuals: z, or NaN for a day with no ordinary flow, whose flow becomes 0. Shape
            (days, paths).
        drifts: What each path adds to the pattern on all its days, in levels. The recursion does
            not know of it, and so takes it for part of the error. Shape (paths,).
        pattern: Each day's pattern plus its season, in levels. Shape (days,).
        spread: Each day's spread, in levels. Shape (days,).
        state: On the eve of the first day.
        dynamics: The fitted parameters.
    """
    for path, drift in enumerate(drifts):
        own = state
        for t in range(len(pattern)):
            location, scale = _forecast(own, dynamics, pattern[t] + drift, spread[t])
            flow = location + scale * residuals[t, path]
            own = _after(own, dynamics, pattern[t], spread[t], flow)
            residuals[t, path] = 0.0 if np.isnan(flow) else flow


def projected(state: State, dynamics: Dynamics, days: int) -> State:
    """The state to forecast from after some days whose flows are not known.

    Each day's error is taken at its forecast a, so runs fade. The volatility factor falls back to
    1 + g (u - 1) 0.8^days, and is then multiplied by sqrt(1 + sum of psi_j^2 for j = 1..days),
    where psi_j is the response of a, j days later, to an error of 1.

    Args:
        state: After the last day that was seen.
        dynamics: The fitted parameters.
        days: How many business days are skipped.
    """
    impulse, variance = _with_error(State(1.0, 1.0, 0.0, 0.0, 0.0), 1.0), 1.0
    for _ in range(days):
        variance += _autoregression(impulse, dynamics) ** 2
        state, impulse = (
            _with_error(each, _autoregression(each, dynamics)) for each in (state, impulse)
        )
    volatility = (
        1 + dynamics.volatility_weight * (state.mean_shock - 1) * VOLATILITY_DECAY**days
    ) * variance**0.5
    return state._replace(mean_shock=1 + (volatility - 1) / dynamics.volatility_weight)


@kernel
def _forecast(
    state: State, dynamics: Dynamics, pattern: float, spread: float
) -> tuple[float, float]:
    """One day's location L (m + a) and scale L s v, in the flows' unit.

    Args:
        state: On the eve of the day.
        dynamics: The fitted parameters.
        pattern: The day's pattern plus its season, in levels.
        spread: The day's spread, in levels.
    """
    volatility = 1 + dynamics.volatility_weight * (state.mean_shock - 1)
    return state.level * (
        pattern + _autoregression(state, dynamics)
    ), state.level * spread * volatility


@kernel
def _after(state: State, dynamics: Dynamics, pattern: float, spread: float, flow: float) -> State:
    """The state after one day, by the updates at the top of this module.

    Args:
        state: On the eve of the day.
        dynamics: The fitted parameters.
        pattern: The day's pattern plus its season, in levels.
        spread: The day's spread, in levels.
        flow: The day's ordinary loss, in the flows' unit, or NaN if it has none.
    """
    if np.isnan(flow):
        return _with_error(state, 0.0)
    error = flow / state.level - pattern
    shock = abs(error - _autoregression(state, dynamics)) / spread
    moved = _with_error(state, min(max(error, -LARGEST_ERROR * spread), LARGEST_ERROR * spread))
    return State(
        _averaged(state.level, abs(flow), dynamics.decay),
        _averaged(state.mean_shock, max(shock, LEAST_SHOCK), VOLATILITY_DECAY),
        moved.last_error,
        moved.quick_error,
        moved.slow_error,
    )


@kernel
def _autoregression(state: State, dynamics: Dynamics) -> float:
    """The term a = b1 e1 + b2 e2 + b3 e3, in levels.

    Args:
        state: It holds e1, e2 and e3.
        dynamics: It holds their weights.
    """
    return (
        dynamics.last_weight * state.last_error
        + dynamics.quick_weight * state.quick_error
        + dynamics.slow_weight * state.slow_error
    )


@kernel
def _with_error(state: State, error: float) -> State:
    """The state with e1, e2 and e3 moved on by one day.

    Args:
        state: On the eve of the day.
        error: The day's clipped error c, in levels.
    """
    quick = error + QUICK * (state.quick_error - error)
    return State(
        state.level, state.mean_shock, error, quick, error + SLOW * (state.slow_error - error)
    )


@kernel
def _averaged(average: float, size: float, decay: float) -> float:
    """One step of `averages`.

    Args:
        average, size: The average so far and the new value, in one unit.
        decay: The share of the average that is kept.
    """
    return average + (1 - decay) * (min(size, LARGEST_STEP * average) - average)
