"""Profile and delta intervals, for any figure of an extreme-value law.

A profile interval is the range of the figure over all parameters whose log-likelihood is within
`drop` of the maximum. The GPD and the GEV can both walk the boundary of that region directly, in
terms of tilt = shape / scale, so there is no inner search that could start outside the support.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import Protocol

import numpy as np
import scipy

from quantail.base import Array, Numbers

MIN_LOG1P_THETA = -25.0  # of the position, log(1 + tilt)
UNBOUNDED_BEYOND = 15.0  # a likelihood that has not fallen this far above its maximum never will
ZOOMS = 5
STEP = 1e-4  # of a shape, or of a scale


class Curve(Protocol):
    """A law's figures. With arrays of parameters they are arrays; NaN where it has no say."""

    def quantile(self, level: float) -> Numbers: ...
    def shortfall(self, level: float) -> Numbers: ...
    def return_level(self, periods: float) -> Numbers: ...
    def return_period(self, loss: float) -> Numbers: ...


Reading = Callable[[Curve], Numbers]


class Likelihood(ABC):
    """The likelihood around its maximum, which is at `position` and at `parameters`."""

    log1p_theta: float
    parameters: Array
    steps: Array  # for numerical derivatives

    @abstractmethod
    def log_likelihood(self, parameters: Array) -> float: ...

    @abstractmethod
    def curve(self, parameters: Array) -> Curve:
        """The first axis of `parameters` runs over the parameters."""

    @abstractmethod
    def profile(self, log1p_theta: float) -> float:
        """The highest log-likelihood at this tilt with a shape of at least -1, less a constant."""

    @abstractmethod
    def boundary(self, log1p_thetas: Array, across: Array, cutoff: float) -> Array:
        """Parameters whose `profile`-scale likelihood is `floor`, by position, `across` and side.

        `across` runs from 0 to 1 through a third parameter, where there is one.
        """

    def information(self) -> Array:
        """The observed information, with each parameter counted in its `steps`."""
        size = len(self.parameters)
        moves = np.diag(self.steps)
        information = np.empty((size, size))
        for i, j in zip(*np.triu_indices(size), strict=True):
            information[i, j] = information[j, i] = -sum(
                a * b * self.log_likelihood(self.parameters + a * moves[i] + b * moves[j]) / 4
                for a, b in product((1, -1), repeat=2)
            )
        return information

    def covariance(self) -> Array | None:
        """None where the maximum is not regular."""
        information = self.information()
        if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
            return None
        return np.linalg.inv(information) * np.outer(self.steps, self.steps)

    def standard_errors(self, *names: str) -> dict[str, float] | None:
        covariance = self.covariance()
        if covariance is None:
            return None
        return dict(zip(names, np.sqrt(np.diag(covariance)).tolist(), strict=True))

    def delta_error(self, read: Reading, covariance: Array) -> float:
        centre, moves = self.parameters[:, None], np.diag(self.steps)
        with np.errstate(invalid="ignore"):
            rise = np.subtract(read(self.curve(centre + moves)), read(self.curve(centre - moves)))
            gradient = rise / (2 * self.steps)
            return float(np.sqrt(gradient @ covariance @ gradient))

    def profile_bounds(self, readings: Sequence[Reading], drop: float) -> list[tuple[float, float]]:
        cutoff = self.profile(self.log1p_theta) - drop
        highest = self.log1p_theta + UNBOUNDED_BEYOND
        first, last = (self._crossing(cutoff, MIN_LOG1P_THETA), self._crossing(cutoff, highest))

        @cache
        def candidates(box: tuple[float, ...], points: int) -> Curve:
            along, across = (
                _cosine_spacing(np.linspace(box[i], box[i + 1], points)) for i in (0, 2)
            )
            return self.curve(self.boundary(first + (last - first) * along, across, cutoff))

        def extreme(read: Reading, sign: int) -> float:
            box, points = (0.0, 1.0, 0.0, 1.0), 17
            for _ in range(ZOOMS):
                values = sign * np.asarray(read(candidates(box, points)))
                best = np.unravel_index(np.argmax(values), values.shape)
                box = (*_zoom_in(best[0], *box[:2], points), *_zoom_in(best[1], *box[2:], points))
                points = 9
            return float(sign * values[best])

        return [
            (extreme(read, -1), math.inf if last == highest else extreme(read, 1))
            for read in readings
        ]

    def _crossing(self, cutoff: float, limit: float) -> float:
        """The position where the profile first falls to `floor`, on the way to `limit`."""
        inside = self.log1p_theta
        steps = np.linspace(inside, limit, 2 + int(4 * abs(limit - inside)))
        for log1p_theta in steps[1:].tolist():
            if self.profile(log1p_theta) < cutoff:
                return float(
                    scipy.optimize.brentq(lambda at: self.profile(at) - cutoff, inside, log1p_theta)
                )
            inside = log1p_theta
        return limit


def rate_ratios(slack: Array) -> Array:
    """Both roots r of r - 1 - log r = room, on a new last axis.

    It is how far a rate may move from its best value for `room` of likelihood per observation.
    """
    slack = np.maximum(slack, 1e-14)[..., None]
    log_ratio = np.sqrt(2 * slack) * np.array([-1.0, 1.0])
    for _ in range(6):
        log_ratio -= (np.expm1(log_ratio) - log_ratio - slack) / np.expm1(log_ratio)
    return np.asarray(np.exp(log_ratio))


def _cosine_spacing(shares: Array) -> Array:
    """Closer together at 0 and 1, where the boundary turns fastest."""
    return np.asarray((1 - np.cos(np.pi * shares)) / 2)


def _zoom_in(index: np.intp, start: float, stop: float, points: int) -> tuple[float, float]:
    cell = (stop - start) / (points - 1)
    centre = start + int(index) * cell
    return max(0.0, centre - cell), min(1.0, centre + cell)
