"""How far a sample is from a law, from the survival probabilities of its values, ascending."""

import numpy as np

from quantail.base import Array


def kolmogorov_smirnov(probabilities: Array) -> float:
    count = len(probabilities)
    gaps = probabilities - np.arange(count) / count
    return float(max(gaps.max(), 1 / count - gaps.min()))


def anderson_darling(probabilities: Array) -> float:
    count = len(probabilities)
    inside = np.clip(probabilities, 1e-300, 1 - 1e-16)
    logs = np.log(inside) + np.log1p(-inside[::-1])
    return float(-count - (2 * np.arange(count) + 1) @ logs / count)


def simulated_p_value(statistic: float, simulated: Array) -> float:
    return float((1 + np.sum(simulated >= statistic)) / (1 + len(simulated)))
