"""The features that a formula may read: what is known on the eve of each day.

Losses are divided by `unit`, the standard deviation of the training days' losses, so a formula does
not depend on the series' unit. Every parameter is estimated on the training days and then frozen.
So a feature of a held-out day rests on earlier days alone.

| feature | of the standardised losses up to the day before |
| --- | --- |
| `last_loss` | the latest |
| `window_max`, `_min`, `_mean`, `_deviation` | over the last 250 days, or as many as there are |
| `all_time_max`, `_min`, `_mean`, `_deviation` | the same over 1,000 days |
| `ewma_mean`, `ewma_deviation` | pandas' exponentially weighted ones, with the decay 0.94 |
| `garch_sigma`, `garch_t_sigma` | the standard deviation from GARCH(1,1), normal or t |
| `normal_var` | `window_mean` + the normal quantile x `window_deviation` |
| `historical_var` | the interpolated quantile of the last 1,000 days |
| `garch_t_var` | VaR from GARCH-t, with its own t law |
| `garch_evt_var`, `garch_evt_es` | VaR and ES from GARCH-t, with a GPD on its residuals |
| `gjr_evt_var` | VaR from GJR-t, with a GPD |
| `auto_var` | the mean of `gjr_evt_var` and the VaR from `FAST_EWMA` with a GPD |
| `[name]` | a covariate, less its training mean, over its training deviation |
| `volume_ratio` | a volume, over its exponentially weighted mean |

A deviation is a standard deviation, and `_var` is value at risk, never a variance. Each GPD is the
`bayes` one on the top 10%. A feature that is not yet defined, as on the first day, is 0;
`volume_ratio` is then 1.
"""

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
from quantail.volatility.garch.recursion import filter_gjr
from quantail.volatility.garch.task import Task

# A trading year, and the usual window of a backtest. The second stands in for all time, so that a
# monitor with a window of that length gives the figures that were judged.
WINDOW, LONG_WINDOW = 250, 1000
DECAY = 0.94  # that of RiskMetrics, for daily data
VOLUME = "volume/"  # a covariate whose name starts so is taken over its moving average

Positive = Annotated[float, Field(ge=1e-70, le=1e70)]
Name = Annotated[str, Field(max_length=108, pattern=r"^[^\x00-\x1f]+$")]
Share = Annotated[float, Field(ge=0, le=1)]


class FrozenGarch(Spec):
    """A filter of the standardised losses, and the VaR and ES of its residuals."""

    # The parameters are those of the standardised returns: mu is in standard deviations, and omega
    # is a variance. gamma is stored as `fall`, so that simple bounds keep the variance positive.
    mu: Amount
    omega: Positive
    alpha: Share
    beta: Share
    fall: float = Field(ge=0, le=2, description="alpha + gamma.")
    own_quantile: Amount  # the residuals' VaR under the model's own normal or t law
    quantile: Amount  # their VaR under the GPD
    shortfall: Amount  # their ES under the GPD, capped at VaR + 100 so that it is finite

    @classmethod
    def of(cls, losses: Losses, level: float, asymmetric: bool, student: bool) -> "FrozenGarch":
        """Fit a model of order (1, 1) with a constant mean, and a GPD to its residuals.

        Args:
            losses: The training days, standardised.
            level: The confidence of the VaR and ES that are kept, such as 0.99.
            asymmetric: GJR if true, and else GARCH.
            student: t innovations if true, and else normal ones.
        """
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
        """The standard deviations of each day's standardised loss and the next's. Shape (n + 1,).

        Args:
            losses: Standardised. Shape (n,). The first day's variance is taken as 1.
        """
        parameters = np.array([self.mu, self.omega, self.alpha, self.beta, self.fall - self.alpha])
        return filter_gjr(plain(losses), parameters, 1.0)


class Calibration(Spec):
    """Everything that the features take from the training days."""

    level: Level
    unit: Positive  # the standard deviation of the training days' losses, in their unit
    garch: FrozenGarch
    garch_t: FrozenGarch
    gjr_t: FrozenGarch
    fast_quantile: Amount  # the VaR of FAST_EWMA's residuals, under a GPD
    covariates: tuple[tuple[Name, Amount, Positive], ...] = Field(
        (), description="Name, mean, deviation."
    )

    @classmethod
    def of(cls, training: Losses, level: float) -> "Calibration":
        """Estimate every parameter of the features.

        Args:
            training: The training days' losses in their own unit, with any covariates.
            level: The confidence of the formula, such as 0.99.
        """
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
    """The features of a series, each worked out when it is asked for.

    Attributes:
        losses: The standardised losses. Shape (n,).
    """

    def __init__(self, calibration: Calibration, losses: Losses) -> None:
        self.calibration, self.source = calibration, losses
        self.losses = np.clip(np.round(losses.values / calibration.unit, 9), -LARGEST, LARGEST)

    def __getitem__(self, name: str) -> Array:
        """A feature's value for each of the n days and for the day after. Shape (n + 1,).

        Args:
            name: One of those in the table above.
        """
        if name not in self.recipes:
            raise InputError("invalid_model", f"A formula has no feature {name[:60]!r}.")
        return plain(np.clip(np.nan_to_num(self.recipes[name]()), -LARGEST, LARGEST))

    @cached_property
    def recipes(self) -> dict[str, Callable[[], Any]]:
        """The function for each feature, by name. Their order sets a search's symbol codes."""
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
        """A covariate's feature, from its value on the day before. Shape (n + 1,).

        Args:
            name: The covariate's own name.
            mean, deviation: Its mean and standard deviation over the training days, in its unit.
        """
        if name not in self.source.covariates:
            raise InputError("covariate_missing", f"The formula needs the covariate {name!r}.")
        lagged = pd.Series(np.append(np.nan, self.source.covariates[name]))
        if name.startswith(VOLUME):
            return (lagged / lagged.ewm(alpha=1 - DECAY).mean()).fillna(1).to_numpy()
        return ((lagged - mean) / deviation).to_numpy()


def feature_name(covariate: str) -> str:
    """The name by which a formula reads a covariate."""
    return "volume_ratio" if covariate.startswith(VOLUME) else f"[{covariate}]"
