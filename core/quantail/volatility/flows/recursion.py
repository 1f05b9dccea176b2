"""What an account remembers from one ordinary flow to the next.

    flow = level x (pattern + carry + spread x widening x residual)

The level is a slow average of the flows' size. The carry is a weighted sum of averages of the
pattern's misses, and gives runs or reversion. The widening is near 1, and rises for some days after
a large surprise. No one flow moves any of them far.
"""

from typing import NamedTuple

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel

QUICK, SLOW = 0.7, 0.95  # the decays of two averages of the misses; the third is the last miss
SURPRISE_DECAY = 0.8
LARGEST_STEP = 8.0  # times the average that it goes into
LEAST_SURPRISE = 0.1
LARGEST_MISS = 7.0  # spreads


class Memory(NamedTuple):
    level: float
    surprise: float  # the size of recent surprises, in spreads; 1 on average
    last_miss: float
    quick_miss: float
    slow_miss: float


class Dynamics(NamedTuple):
    decay: float  # of the level
    surprise_weight: float  # above zero
    last_weight: float
    quick_weight: float
    slow_weight: float


@kernel
def averages(sizes: Array, decay: float, first: float) -> Array:
    """Before each size, and after the last."""
    found = np.full(len(sizes) + 1, first)
    for t, size in enumerate(sizes):
        found[t + 1] = _averaged(found[t], size, decay)
    return found


@kernel
def remembered(misses: Array) -> Array:
    """Rows of the last, the quick and the slow miss: before each day, and after the last."""
    found, memory = np.zeros((3, len(misses) + 1)), Memory(1.0, 1.0, 0.0, 0.0, 0.0)
    for t, miss in enumerate(misses):
        memory = _with_miss(memory, miss)
        found[0, t + 1], found[1, t + 1], found[2, t + 1] = memory[2:]
    return found


@kernel
def filtered(
    flows: Array, pattern: Array, spread: Array, memory: Memory, dynamics: Dynamics
) -> tuple[Array, Array, Memory]:
    """Each day's location and scale. NaN is a day with no ordinary flow to learn from."""
    location, scale = np.empty(len(flows)), np.empty(len(flows))
    for t, flow in enumerate(flows):
        location[t], scale[t] = _forecast(memory, dynamics, pattern[t], spread[t])
        memory = _after(memory, dynamics, pattern[t], spread[t], flow)
    return location, scale, memory


@kernel
def simulate(
    residuals: Array,
    drifts: Array,
    pattern: Array,
    spread: Array,
    memory: Memory,
    dynamics: Dynamics,
) -> None:
    """Turn residuals, by day and path, into flows. NaN is a day without one, and becomes 0."""
    for path, drift in enumerate(drifts):
        own = memory
        for t in range(len(pattern)):
            location, scale = _forecast(own, dynamics, pattern[t] + drift, spread[t])
            flow = location + scale * residuals[t, path]
            own = _after(own, dynamics, pattern[t], spread[t], flow)
            residuals[t, path] = 0.0 if np.isnan(flow) else flow


def aged(memory: Memory, dynamics: Dynamics, days: int) -> Memory:
    """After days that have not been seen: runs fade, and their surprises widen the next day."""
    echo, variance = _with_miss(Memory(1.0, 1.0, 0.0, 0.0, 0.0), 1.0), 1.0
    for _ in range(days):
        variance += _carry(echo, dynamics) ** 2
        memory, echo = (_with_miss(each, _carry(each, dynamics)) for each in (memory, echo))
    widening = (
        1 + dynamics.surprise_weight * (memory.surprise - 1) * SURPRISE_DECAY**days
    ) * variance**0.5
    return memory._replace(surprise=1 + (widening - 1) / dynamics.surprise_weight)


@kernel
def _forecast(
    memory: Memory, dynamics: Dynamics, pattern: float, spread: float
) -> tuple[float, float]:
    widening = 1 + dynamics.surprise_weight * (memory.surprise - 1)
    return memory.level * (pattern + _carry(memory, dynamics)), memory.level * spread * widening


@kernel
def _after(
    memory: Memory, dynamics: Dynamics, pattern: float, spread: float, flow: float
) -> Memory:
    if np.isnan(flow):
        return _with_miss(memory, 0.0)
    miss = flow / memory.level - pattern
    surprise = abs(miss - _carry(memory, dynamics)) / spread
    moved = _with_miss(memory, min(max(miss, -LARGEST_MISS * spread), LARGEST_MISS * spread))
    return Memory(
        _averaged(memory.level, abs(flow), dynamics.decay),
        _averaged(memory.surprise, max(surprise, LEAST_SURPRISE), SURPRISE_DECAY),
        moved.last_miss,
        moved.quick_miss,
        moved.slow_miss,
    )


@kernel
def _carry(memory: Memory, dynamics: Dynamics) -> float:
    return (
        dynamics.last_weight * memory.last_miss
        + dynamics.quick_weight * memory.quick_miss
        + dynamics.slow_weight * memory.slow_miss
    )


@kernel
def _with_miss(memory: Memory, miss: float) -> Memory:
    quick = miss + QUICK * (memory.quick_miss - miss)
    return Memory(
        memory.level, memory.surprise, miss, quick, miss + SLOW * (memory.slow_miss - miss)
    )


@kernel
def _averaged(average: float, size: float, decay: float) -> float:
    return average + (1 - decay) * (min(size, LARGEST_STEP * average) - average)
