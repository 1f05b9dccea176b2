"""Confidence intervals for VaR, ES, return levels and return periods."""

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

BOOTSTRAP_BUDGET = 200_000_000  # resamples times losses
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
    """One number that a law gives, such as the quantile at 0.99."""

    name: Literal["quantile", "shortfall", "return_level", "return_period"]
    at: float

    @property
    def is_period(self) -> bool:
        return self.name == "return_period"

    def read(self, curve: Curve, scaling: Scaling = Scaling()) -> Numbers:  # noqa: B008
        if self.is_period:
            return curve.return_period(scaling.residual(self.at))
        residual: Numbers = getattr(curve, self.name)(self.at)
        return scaling.location + scaling.scale * residual


@dataclass(frozen=True)
class Bounds:
    """A row of lower and upper bounds for each figure; NaN where the method gives none."""

    rows: Array
    info: IntervalInfo
    method_caveats: tuple[Caveat, ...] = ()

    def interval(self, row: int, factor: float = 1.0, origin: float = 0.0) -> Interval | None:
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
    readings = [partial(figure.read, scaling=scaling) for figure in figures]
    return np.array(likelihood.profile_bounds(readings, z * z / 2))


def _delta(likelihood: Likelihood, figures: Sequence[Figure], scaling: Scaling, z: float) -> Array:
    """Symmetric about the estimate; for a return period, symmetric in its logarithm."""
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
    """The work of one resample."""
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
