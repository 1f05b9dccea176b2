"""Goodness-of-fit statistics: how far a sample is from a continuous law.

If the law is right, the survival probabilities of the sample's values are uniform. Each statistic
measures how far those probabilities, sorted as q(1) <= ... <= q(m), are from uniform. A descending
sample gives them in that order.
"""

import numpy as np

from quantail.base import Array


def kolmogorov_smirnov(probabilities: Array) -> float:
    """The largest gap between the two distribution functions.

        D = max over i of max(q(i) - (i - 1) / m, i / m - q(i))

    Args:
        probabilities: The law's P(L > x) at each of the sample's values, ascending. Shape (m,).
    """
    count = len(probabilities)
    gaps = probabilities - np.arange(count) / count
    return float(max(gaps.max(), 1 / count - gaps.min()))


def anderson_darling(probabilities: Array) -> float:
    """The Anderson-Darling statistic, which weighs both tails more than the middle.

        A^2 = -m - sum over i of (2 i - 1) (log q(i) + log(1 - q(m + 1 - i))) / m

    The probabilities are kept off 0 and 1, so a value outside the support gives a finite result.

    Args:
        probabilities: The law's P(L > x) at each of the sample's values, ascending. Shape (m,).
    """
    count = len(probabilities)
    inside = np.clip(probabilities, 1e-300, 1 - 1e-16)
    logs = np.log(inside) + np.log1p(-inside[::-1])
    return float(-count - (2 * np.arange(count) + 1) @ logs / count)


def simulated_p_value(statistic: float, simulated: Array) -> float:
    """The Monte Carlo p-value (1 + r) / (1 + B), where r of B draws reach the statistic.

    Counting the observed statistic as one more draw keeps the test valid, and the p-value above
    zero (Phipson and Smyth, 2010).

    Args:
        statistic: The observed value. Large values speak against the null hypothesis.
        simulated: Its values in samples drawn under the null hypothesis. Shape (B,).
    """
    return float((1 + np.sum(simulated >= statistic)) / (1 + len(simulated)))
