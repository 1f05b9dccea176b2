"""Confidence intervals for VaR, ES, return levels and return periods.

Each such figure is a function g of the tail's parameters. With z the standard normal quantile at (1
+ confidence) / 2, there are three methods.

    profile    The least and the greatest g among the parameters whose log-likelihood is within
               z^2 / 2 of its maximum.
    delta      g plus or minus z sqrt(d' C d), where d is the gradient of g, and C is the
               covariance of the parameters' estimates.
    bootstrap  The quantiles of g at (1 - confidence) / 2 and (1 + confidence) / 2, over refits
               of the model to resamples.

The profile is the default, because the uncertainty of a far quantile is much greater upwards than
downwards, which a symmetric interval misses. It and the delta method need a likelihood, and take
the volatility filter as known. The bootstrap works for any model, and refits the filter too.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy import special

from quantail.base import Array, Days, Numbers, Result, Seed, Spec, finite_or_none
from quantail.errors import Caveat, FitError, InputError
from quantail.models.fitted import FittedModel
from quantail.models.forecast import Forecast
from quantail.models.spec import Model
from quantail.tails.law import Scaling
from quantail.tails.likelihood import Curve, Likelihood

Method = Literal["profile", "delta", "bootstrap"]

# The limit on resamples times losses times the filters' cost. At the rate given in `budget`, it is
# about twenty seconds: a judgement of how long one request may hold a processor.
BOOTSTRAP_BUDGET = 200_000_000
# If more than this share of the resamples cannot be fitted, the rest are no fair sample, and the
# bootstrap fails. It is a judgement, as is the 2% above which there is a warning.
MOST_FAILED_RESAMPLES = 0.2


class IntervalSpec(Spec):
    method: Method | None = Field(
        None, description="By default `profile` where the tail has a likelihood, else `bootstrap`."
    )
    confidence: float = Field(0.95, ge=0.5, le=0.999)
    resamples: int = Field(500, ge=50, le=5000, description="For the bootstrap.")
    seed: Seed = 0


IntervalLike = IntervalSpec | Mapping[str, Any]


class Interval(Result):
    """A null bound is unbounded."""

    lower: float | None
    upper: float | None


class IntervalInfo(Result):
    method: Method
    confidence: float
    covers: str = Field(description="The uncertainty that the intervals allow for.")


@dataclass(frozen=True)
class Figure:
    """A number that can be read from a fitted law, such as its quantile at 0.99.

    Attributes:
        name: The law's method that gives it.
        at: That method's argument: a confidence level for `quantile` and `shortfall`, a number of
            periods for `return_level`, and a loss for `return_period`.
    """

    name: Literal["quantile", "shortfall", "return_level", "return_period"]
    at: float

    @property
    def is_period(self) -> bool:
        return self.name == "return_period"

    def read(self, curve: Curve, scaling: Scaling = Scaling()) -> Numbers:  # noqa: B008
        """The figure's value: a number of periods for a return period, and else a loss.

        Args:
            curve: The law. If its parameters are arrays, the result has their shape.
            scaling: The filter's forecast of location and scale, which turns a residual into a
                loss. The default is for a law that is of losses already.
        """
        if self.is_period:
            return curve.return_period(scaling.residual(self.at))
        residual: Numbers = getattr(curve, self.name)(self.at)
        return scaling.location + scaling.scale * residual


@dataclass(frozen=True)
class Bounds:
    """The intervals of several figures.

    Attributes:
        rows: Each figure's lower and upper bound, in its own unit. Infinity means unbounded, and
            NaN that the method gives none. Shape (figures, 2).
        info: The method, the confidence, and what the intervals allow for.
        method_caveats: Warnings from the method, such as of failed resamples.
    """

    rows: Array
    info: IntervalInfo
    method_caveats: tuple[Caveat, ...] = ()

    def interval(self, row: int, factor: float = 1.0, origin: float = 0.0) -> Interval | None:
        """One figure's interval, as factor * bound - origin; or None if the method gave none.

        Args:
            row: The figure's position.
            factor: A positive change of scale, as from periods to years.
            origin: What is then taken off, such as the expected loss, in the new unit.
        """
        lower, upper = factor * self.rows[row] - origin
        if np.isnan([lower, upper]).any():
            return None
        return Interval(lower=finite_or_none(lower), upper=finite_or_none(upper))

    @property
    def caveats(self) -> list[Caveat]:
        found = list(self.method_caveats)
        if np.isinf(self.rows).any():
            message = "The data put no upper bound on a figure, so that bound is null."
            found.append(Caveat(code="unbounded_interval", message=message))
        if np.isnan(self.rows).any():
            message = (
                f"The {self.info.method} method gives no interval for a figure that is infinite, "
                "lies below the threshold, or rests on nothing that was estimated."
            )
            found.append(Caveat(code="no_interval", message=message))
        return found


def bounds(
    fitted: FittedModel, figures: Sequence[Figure], spec: IntervalSpec, schedule: Days | None = None
) -> Bounds:
    """Find an interval for each figure, by the method that is asked for or else the best there is.

    For a combination of models, a profile or delta bound is the mean of its members' bounds.

    Args:
        fitted: The model.
        figures: The figures that need an interval.
        spec: The method and the confidence.
        schedule: The day before the forecast and then its days, for a filter that follows the
            calendar. By default the next business day. Shape (days + 1,).
    """
    forecast = fitted.forecast(schedule)
    likelihoods = [found for part in forecast.parts if (found := part.law.likelihood())]
    available = len(likelihoods) == len(forecast.parts) and (
        len(likelihoods) == 1 or not any(figure.is_period for figure in figures)
    )
    method = spec.method or ("profile" if available else "bootstrap")
    if method == "bootstrap":
        return _bootstrap(fitted, figures, spec, schedule)
    if not available:
        raise InputError(
            "interval_unavailable",
            f"A {method} interval needs a gpd or gev tail fitted by ml (and, for a return period, "
            "a single model). Ask for the bootstrap, or leave the method out.",
        )
    z = float(special.ndtri((1 + spec.confidence) / 2))
    each = [
        (_profile if method == "profile" else _delta)(likelihood, figures, part.scaling, z)
        for likelihood, part in zip(likelihoods, forecast.parts, strict=True)
    ]
    covers = "Sampling error in the tail's parameters. "
    covers += "The volatility forecast is" if fitted.is_conditional else "Rates of exceedance are"
    covers += " taken as known, and the model as right."
    info = IntervalInfo(method=method, confidence=spec.confidence, covers=covers)
    return Bounds(np.mean(each, axis=0), info)


def _profile(
    likelihood: Likelihood, figures: Sequence[Figure], scaling: Scaling, z: float
) -> Array:
    """Profile-likelihood intervals, of shape (figures, 2).

    Args:
        likelihood: That of the tail's parameters.
        figures: The figures that need an interval.
        scaling: The filter's forecast of location and scale, which turns a residual into a loss.
        z: The standard normal quantile at (1 + confidence) / 2, such as 1.96.
    """
    readings = [partial(figure.read, scaling=scaling) for figure in figures]
    return np.array(likelihood.profile_bounds(readings, z * z / 2))


def _delta(likelihood: Likelihood, figures: Sequence[Figure], scaling: Scaling, z: float) -> Array:
    """Delta-method intervals, of shape (figures, 2).

    Each is symmetric about its estimate. That of a return period is symmetric in the logarithm,
    which keeps it above zero.

    Args:
        likelihood: That of the tail's parameters.
        figures: The figures that need an interval.
        scaling: The filter's forecast of location and scale, which turns a residual into a loss.
        z: The standard normal quantile at (1 + confidence) / 2, such as 1.96.
    """
    covariance = likelihood.covariance()
    if covariance is None:
        raise FitError(
            "interval_unavailable",
            "The likelihood is not regular at its maximum, so there is no delta interval. "
            "Ask for the profile or the bootstrap.",
        )

    def read(curve: Curve, figure: Figure) -> Numbers:
        value = figure.read(curve, scaling)
        return np.log(value) if figure.is_period else value

    rows = []
    for figure in figures:
        error = likelihood.delta_error(partial(read, figure=figure), covariance)
        with np.errstate(all="ignore"):
            row = read(likelihood.curve(likelihood.parameters), figure) + np.array([-z, z]) * error
            rows.append(np.exp(row) if figure.is_period else row)
    return np.array(rows)


def require_affordable_bootstrap(resolved: Model, observations: int, spec: IntervalSpec) -> int:
    """Give the work of one resample, or refuse a bootstrap that would exceed BOOTSTRAP_BUDGET."""
    cost = observations * sum(pair.volatility.cost for pair in resolved.pairs)
    if spec.resamples > (most := BOOTSTRAP_BUDGET // cost):
        raise InputError(
            "too_much_work",
            f"This model and series allow at most {most} bootstrap resamples. "
            "Ask for fewer, or shorten the window.",
        )
    return cost


def _bootstrap(
    fitted: FittedModel, figures: Sequence[Figure], spec: IntervalSpec, schedule: Days | None
) -> Bounds:
    """Percentile bootstrap intervals. A resample that cannot be fitted is left out.

    Args:
        fitted: The model, which draws each resample and is refitted to it.
        figures: The figures that need an interval.
        spec: The confidence, the number of resamples and the seed.
        schedule: The day before the forecast and then its days, for a filter that follows the
            calendar. By default the next business day. Shape (days + 1,).
    """
    require_affordable_bootstrap(fitted.model, len(fitted.losses), spec)
    rng = np.random.default_rng(spec.seed)
    draws = []
    for _ in range(spec.resamples):
        with suppress(FitError):
            forecast: Forecast = fitted.bootstrap(rng, schedule)
            draws.append([figure.read(forecast) for figure in figures])
    failed = spec.resamples - len(draws)
    message = f"{failed} of {spec.resamples} bootstrap resamples could not be fitted."
    if failed > MOST_FAILED_RESAMPLES * spec.resamples:
        raise FitError("bootstrap_failed", f"{message} Add data, or ask for a profile interval.")
    outside = (1 - spec.confidence) / 2
    rows = np.quantile(np.array(draws), [outside, 1 - outside], axis=0, method="inverted_cdf").T
    rows[rows[:, 0] == rows[:, 1]] = np.nan  # a width of zero would pass for certainty
    covers = "Sampling error in the tail"
    covers += " and in the filter's parameters" if fitted.is_conditional else ""
    covers += ", for independent residuals. The model is taken as right."
    info = IntervalInfo(method="bootstrap", confidence=spec.confidence, covers=covers)
    notable = failed > 0.02 * spec.resamples
    return Bounds(rows, info, (Caveat(code="failed_resamples", message=message),) * notable)
