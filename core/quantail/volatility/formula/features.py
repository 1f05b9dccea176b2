"""What a formula may know on the eve of a day: lagged, standardised, and with frozen parameters."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import special

from quantail.base import Amount, Array, Level, Spec
from quantail.compiled import plain
from quantail.errors import InputError
from quantail.series.losses import Losses
from quantail.tails.gpd.spec import GpdTail
from quantail.volatility.ewma import FAST_EWMA
from quantail.volatility.formula.arithmetic import LARGEST
from quantail.volatility.garch.coordinates import box
from quantail.volatility.garch.fitting import fit_compiled
from quantail.volatility.garch.recursion import pass_over
from quantail.volatility.garch.task import Task

WINDOW, LONG_WINDOW = 250, 1000
DECAY = 0.94
VOLUME = "volume/"  # a covariate whose name starts so is taken over its moving average

Positive = Annotated[float, Field(ge=1e-70, le=1e70)]
Name = Annotated[str, Field(max_length=108, pattern=r"^[^\x00-\x1f]+$")]
Share = Annotated[float, Field(ge=0, le=1)]


class FrozenGarch(Spec):
    """A filter of the standardised losses, and the VaR and ES of its residuals."""

    mu: Amount
    omega: Positive
    alpha: Share
    beta: Share
    fall: float = Field(ge=0, le=2, description="alpha + gamma.")
    own_quantile: Amount
    quantile: Amount
    shortfall: Amount

    @classmethod
    def of(cls, losses: Losses, level: float, asymmetric: bool, student: bool) -> "FrozenGarch":
        fitted, track = fit_compiled(losses, Task(box(True, asymmetric, student)))
        tail = GpdTail(estimator="bayes").fit(track.residuals(losses))
        return cls(
            **fitted.model_dump(include={"mu", "omega", "alpha", "beta"}),
            fall=max(fitted.alpha + fitted.gamma, 0),
            own_quantile=fitted.innovations().quantile(level),
            quantile=tail.quantile(level),
            shortfall=min(tail.shortfall(level), tail.quantile(level) + 100),
        )

    def scales(self, losses: Array) -> Array:
        parameters = np.array([self.mu, self.omega, self.alpha, self.beta, self.fall - self.alpha])
        return pass_over(plain(losses), parameters, 1.0)


class Calibration(Spec):
    """Everything that the features take from the training days."""

    level: Level
    unit: Positive
    garch: FrozenGarch
    garch_t: FrozenGarch
    gjr_t: FrozenGarch
    fast_quantile: Amount
    covariates: tuple[tuple[Name, Amount, Positive], ...] = Field(
        (), description="Name, mean, deviation."
    )

    @classmethod
    def of(cls, training: Losses, level: float) -> "Calibration":
        for name, values in training.covariates.items():
            if np.isnan(values).all():
                raise InputError("no_common_dates", f"{name!r} has no value by the training days.")
        unit = float(training.values.std())
        # Rounded, so that the search takes the very same path whatever the units.
        losses = training.with_values(np.round(training.values / unit, 9))
        fast_tail = GpdTail(estimator="bayes").fit(FAST_EWMA.fit(losses)[1].residuals(losses))
        return cls(
            level=level,
            unit=unit,
            garch=FrozenGarch.of(losses, level, asymmetric=False, student=False),
            garch_t=FrozenGarch.of(losses, level, asymmetric=False, student=True),
            gjr_t=FrozenGarch.of(losses, level, asymmetric=True, student=True),
            fast_quantile=fast_tail.quantile(level),
            covariates=tuple(
                (name, float(np.nanmean(values)), float(np.nanstd(values)) or 1.0)
                for name, values in training.covariates.items()
            ),
        )


class Features:
    """Each has a value for every day of the losses, and one more for the day after."""

    def __init__(self, calibration: Calibration, losses: Losses) -> None:
        self.calibration, self.source = calibration, losses
        self.losses = np.clip(np.round(losses.values / calibration.unit, 9), -LARGEST, LARGEST)

    def __getitem__(self, name: str) -> Array:
        if name not in self.recipes:
            raise InputError("invalid_model", f"A formula has no feature {name[:60]!r}.")
        return plain(np.clip(np.nan_to_num(self.recipes[name]()), -LARGEST, LARGEST))

    @cached_property
    def recipes(self) -> dict[str, Callable[[], Any]]:
        known, level = self.calibration, self.calibration.level
        lagged, z = pd.Series(np.append(np.nan, self.losses)), float(special.ndtri(level))
        recipes: dict[str, Callable[[], Any]] = {"last_loss": lagged.to_numpy}
        for prefix, size in (("window", WINDOW), ("all_time", LONG_WINDOW)):
            past = lagged.rolling(size, min_periods=1)
            measures: dict[str, Callable[[], Any]] = {
                "max": past.max,
                "min": past.min,
                "mean": past.mean,
                "deviation": past.std,
            }
            recipes |= {f"{prefix}_{name}": measure for name, measure in measures.items()}

        def conditional(model: FrozenGarch, residual: float) -> Callable[[], Array]:
            return lambda: model.scales(self.losses) * residual - model.mu

        def fast() -> Array:
            return known.fast_quantile * FAST_EWMA.scales_from_unit(self.losses)

        recipes |= {
            "ewma_mean": lambda: lagged.ewm(alpha=1 - DECAY).mean(),
            "ewma_deviation": lambda: lagged.ewm(alpha=1 - DECAY).std(),
            "garch_sigma": lambda: known.garch.scales(self.losses),
            "garch_t_sigma": lambda: known.garch_t.scales(self.losses),
            "normal_var": lambda: self["window_mean"] + z * self["window_deviation"],
            "historical_var": lambda: lagged.rolling(LONG_WINDOW, min_periods=1).quantile(level),
            "garch_t_var": conditional(known.garch_t, known.garch_t.own_quantile),
            "garch_evt_var": conditional(known.garch_t, known.garch_t.quantile),
            "garch_evt_es": conditional(known.garch_t, known.garch_t.shortfall),
            "gjr_evt_var": conditional(known.gjr_t, known.gjr_t.quantile),
            "auto_var": lambda: (self["gjr_evt_var"] + fast()) / 2,
        }
        for name, mean, deviation in known.covariates:
            recipes[feature_name(name)] = partial(self._covariate, name, mean, deviation)
        return recipes

    def _covariate(self, name: str, mean: float, deviation: float) -> Array:
        if name not in self.source.covariates:
            raise InputError("covariate_missing", f"The formula needs the covariate {name!r}.")
        lagged = pd.Series(np.append(np.nan, self.source.covariates[name]))
        if name.startswith(VOLUME):
            return (lagged / lagged.ewm(alpha=1 - DECAY).mean()).fillna(1).to_numpy()
        return ((lagged - mean) / deviation).to_numpy()


def feature_name(covariate: str) -> str:
    return "volume_ratio" if covariate.startswith(VOLUME) else f"[{covariate}]"
