"""Profile-likelihood and delta intervals, for any figure of an extreme-value law (Coles, 2001).

Let l be the log-likelihood, h a figure such as VaR as a function of the parameters, and z the
normal quantile of the interval (1.96 for 95%).

    delta      h +- z sqrt(grad(h)' V grad(h)), where V is the inverse observed information
    profile    the least and the greatest h over the region where l >= max(l) - z^2 / 2

The profile interval is usually found by fixing h and maximising l over the other parameters, but
that inner search can start outside the law's support. Here the region's boundary is traced
directly, and h is searched along it. The region is sliced by one coordinate, theta, which is the
shape over a scale: `gpd.kernel` and `gev.kernel` define it, and it is not the extremal index.
Within a slice the boundary is known in closed form or by a simple root. The slices are indexed by
log1p_theta = log(1 + theta), of which every real value keeps the data inside the support.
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

# The region is followed no lower than this. There the law's end point lies within e^-25, or about
# 1e-11, of the largest observation, relatively. It is a judgement that stays clear of rounding.
MIN_LOG1P_THETA = -25.0
# If the region reaches this far above the maximum in log1p_theta, upper bounds are infinite. It is
# a judgement: 1 + theta has by then grown three million times.
UNBOUNDED_BEYOND = 15.0
# Rounds of the grid search along the boundary. It is a judgement: the last grid's spacing is 1/4096
# of the range, and near an extreme the figure's error goes as the square of that.
ZOOMS = 5
# The step of finite differences: absolute for a shape, and a share of the scale for the others. It
# is about the fourth root of machine precision, the usual choice for second differences.
STEP = 1e-4


class Curve(Protocol):
    """The figures of a law as formulas, which take whole arrays of parameters at once.

    Each method means what it does in `Law`. Its result has the shape of the parameters, and is NaN
    where the formula does not apply, as below a GPD's threshold.
    """

    def quantile(self, level: float) -> Numbers:
        """Value at risk, in the losses' unit.

        Args:
            level: The confidence p, such as 0.99.
        """

    def shortfall(self, level: float) -> Numbers:
        """Expected shortfall, in the losses' unit.

        Args:
            level: The confidence p, such as 0.99.
        """

    def return_level(self, periods: float) -> Numbers:
        """The loss that has a given return period, in the losses' unit.

        Args:
            periods: The return period, in periods of the series.
        """

    def return_period(self, loss: float) -> Numbers:
        """The mean time between clusters of exceedances of a loss, in periods of the series.

        Args:
            loss: In the losses' unit.
        """


Reading = Callable[[Curve], Numbers]  # reads one figure h off a curve, such as its 99% VaR


class Likelihood(ABC):
    """The likelihood of a law with d parameters, around its maximum.

    Attributes:
        log1p_theta: log(1 + theta) at the maximum.
        parameters: The maximum-likelihood estimates, in the subclass's order. Shape (d,).
        steps: Each parameter's step for finite differences, in its own unit. Shape (d,).
    """

    log1p_theta: float
    parameters: Array
    steps: Array

    @abstractmethod
    def log_likelihood(self, parameters: Array) -> float:
        """The log-likelihood, which is minus infinity if an observation is outside the support.

        Args:
            parameters: In the order and units of `self.parameters`. Shape (d,).
        """

    @abstractmethod
    def curve(self, parameters: Array) -> Curve:
        """The law's formulas at one set of parameters, or at many.

        Args:
            parameters: In the order and units of `self.parameters`. Shape (d, ...).
        """

    @abstractmethod
    def profile(self, log1p_theta: float) -> float:
        """The highest log-likelihood at one theta, among shapes of -1 or more.

        It is that of the rescaled data, so it differs from `log_likelihood` by a constant.

        Args:
            log1p_theta: log(1 + theta), which has no unit.
        """

    @abstractmethod
    def boundary(self, log1p_thetas: Array, across: Array, cutoff: float) -> Array:
        """Points on the boundary of the likelihood region, slice by slice.

        Args:
            log1p_thetas: The slices, each inside the region. Shape (slices,).
            across: Shares from 0 to 1 of the range that a third parameter has within a slice. A law
                with two parameters ignores them. Shape (shares,).
            cutoff: The log-likelihood on the boundary, on the scale of `profile`.

        Returns:
            Parameters. Shape (d, slices, shares or 1, 2), where the last axis has the two sides of
            the region.
        """

    def information(self) -> Array:
        """The observed information, which is minus the Hessian, by central differences.

        Entry (i, j) is multiplied by steps[i] steps[j], so that it has no unit and the matrix is
        well scaled whatever the unit of the losses. Shape (d, d).
        """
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
        """The estimates' covariance: the inverse of the observed information.

        Returns:
            A matrix in the parameters' own units. Shape (d, d). None if the information is not
            finite and positive definite.
        """
        information = self.information()
        if not np.isfinite(information).all() or np.linalg.eigvalsh(information)[0] <= 0:
            return None
        return np.linalg.inv(information) * np.outer(self.steps, self.steps)

    def standard_errors(self, *names: str) -> dict[str, float] | None:
        """The square roots of the covariance's diagonal, or None where there is no covariance.

        Args:
            names: The keys of the result, one for each parameter in order.
        """
        covariance = self.covariance()
        if covariance is None:
            return None
        return dict(zip(names, np.sqrt(np.diag(covariance)).tolist(), strict=True))

    def delta_error(self, read: Reading, covariance: Array) -> float:
        """A figure's standard error, sqrt(grad(h)' V grad(h)), with central differences.

        Args:
            read: The figure h.
            covariance: V, as `covariance` gives it. Shape (d, d).

        Returns:
            The error, in the figure's unit. NaN if the figure is infinite or undefined.
        """
        centre, moves = self.parameters[:, None], np.diag(self.steps)
        with np.errstate(invalid="ignore"):
            rise = np.subtract(read(self.curve(centre + moves)), read(self.curve(centre - moves)))
            gradient = rise / (2 * self.steps)
            return float(np.sqrt(gradient @ covariance @ gradient))

    def profile_bounds(self, readings: Sequence[Reading], drop: float) -> list[tuple[float, float]]:
        """The profile interval of each figure: its extremes on the region's boundary.

        The boundary is mapped to the unit square, by slice and by `across`. A grid of 17 by 17
        points covers the square, and each later grid of 9 by 9 covers the cells around the best
        point so far.

        Args:
            readings: The figures.
            drop: How far the boundary lies below the maximum log-likelihood: z^2 / 2, or half the
                chi-square quantile with one degree of freedom. It is 1.92 for 95%.

        Returns:
            The lower and the upper bound of each figure, in its unit. The upper is infinite if the
            region does not close. NaN means that the curve has no such figure.
        """
        cutoff = self.profile(self.log1p_theta) - drop
        highest = self.log1p_theta + UNBOUNDED_BEYOND
        first, last = self._crossing(cutoff, MIN_LOG1P_THETA), self._crossing(cutoff, highest)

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
        """One end of the region: the log1p_theta at which the profile first falls to `cutoff`.

        It walks out from the maximum in steps of at most 1/4, and then refines by Brent's method.

        Args:
            cutoff: A log-likelihood, on the scale of `profile`.
            limit: The log1p_theta to walk towards, which is the result if there is no crossing.
        """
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
    """Both roots r of r - 1 - log r = slack.

    A log-likelihood of the form log(c) - c x for each observation falls by r - 1 - log r when the
    rate c is r times its best value. So the roots say how far such a rate may move. They are found
    by six Newton steps in log r, from the quadratic approximation +-sqrt(2 slack).

    Args:
        slack: The log-likelihood that may be given up, for each observation. Any shape.

    Returns:
        The root below 1 and the root above 1, on a new last axis of length 2.
    """
    slack = np.maximum(slack, 1e-14)[..., None]
    log_ratio = np.sqrt(2 * slack) * np.array([-1.0, 1.0])
    for _ in range(6):
        log_ratio -= (np.expm1(log_ratio) - log_ratio - slack) / np.expm1(log_ratio)
    return np.asarray(np.exp(log_ratio))


def _cosine_spacing(shares: Array) -> Array:
    """(1 - cos(pi s)) / 2, which crowds a grid towards the ends, where the boundary turns fastest.

    Args:
        shares: The points s, from 0 to 1. Shape (points,).
    """
    return np.asarray((1 - np.cos(np.pi * shares)) / 2)


def _zoom_in(index: np.intp, start: float, stop: float, points: int) -> tuple[float, float]:
    """The range from one cell below a grid's point to one cell above it, kept within 0 and 1.

    Args:
        index: The point's place in the grid.
        start, stop: The grid's ends, between 0 and 1.
        points: The number of points in the grid, ends included.
    """
    cell = (stop - start) / (points - 1)
    centre = start + int(index) * cell
    return max(0.0, centre - cell), min(1.0, centre + cell)
