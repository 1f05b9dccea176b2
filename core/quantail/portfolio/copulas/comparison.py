"""Fitting copulas to the same ranks, and ordering them by AIC = 2 (parameters - log-likelihood).

The series' own laws take no part: each series is replaced by its ranks, and the likelihood is that
of the copula's density at those ranks (a pseudo-likelihood).
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from itertools import combinations
from typing import Annotated, Any, ClassVar, Literal, get_args

import numpy as np
import scipy
from pydantic import Field

from quantail.base import Array, Result
from quantail.errors import Caveat, InputError
from quantail.formatting import Row, Tabular, columns, losses_until
from quantail.models.pair import Pair
from quantail.portfolio.copulas import library
from quantail.portfolio.copulas.bivariate import (
    Component,
    Family,
    PairCopula,
    Rotation,
)
from quantail.portfolio.copulas.multivariate import EllipticalCopula, VineCopula
from quantail.portfolio.joining import Join, Joined, join, perfect_agreement, pseudo_observations
from quantail.series import Series
from quantail.series.losses import Losses
from quantail.volatility import VolatilitySpec
from quantail.volatility.halts import fit_over_halts
from quantail.volatility.none import NoVolatility

Choice = Literal[Family, "mixture", "vine"]
Copula = Annotated[PairCopula | EllipticalCopula | VineCopula, Field(discriminator="type")]

ELLIPTICAL: tuple[Family, ...] = ("independence", "gaussian", "t")  # need only scipy
# The longest window. It is a judgement, which bounds the time that one request's fits can take.
MOST_DAYS = 50_000
# Days in the scatter plot. It is a judgement: enough to show the corners, in a small reply.
MOST_PLOTTED = 2000


class CopulaFit(Result):
    """A copula fitted to the ranks of the losses. Upper tail dependence is that of joint losses.

    The figures after `aic` are given for two series only.
    """

    family: Choice
    rotation: Rotation | None
    copula: Copula
    log_likelihood: float
    aic: float
    formula: str | None = None
    kendall_tau: float | None = None
    spearman_rho: float | None = None
    lower_tail_dependence: float | None = None
    upper_tail_dependence: float | None = None
    chi_square: float | None = Field(None, description="On a 10 x 10 grid.")
    critical_chi_square: float | None = Field(None, description="At 5%.")

    @classmethod
    def of(cls, family: Choice, copula: Copula, points: Array) -> "CopulaFit":
        """Score a fitted copula.

        Args:
            family: The name under which it was asked for.
            copula: The fit.
            points: The ranks on which it is scored. Shape (days, series).
        """
        likelihood = copula.log_likelihood(points)
        measures = copula.measures(points)
        rotation = measures.pop("rotation", None)
        return cls(
            family=family,
            rotation=None if family == "mixture" else rotation,
            copula=copula,
            log_likelihood=likelihood,
            aic=2 * (copula.parameter_count - likelihood),
            **measures,
        )


class Association(Result):
    """The rank correlations in the data, between the series at these two positions."""

    series: list[int]
    kendall_tau: float
    spearman_rho: float


class CopulaComparison(Tabular, Join):
    fits: tuple[CopulaFit, ...] = Field(description="Best first, by AIC.")
    associations: tuple[Association, ...]
    scatter: list[list[float]] = Field(description="The latest ranks of the first two series.")
    warnings: tuple[Caveat, ...]

    @classmethod
    def of(cls, joined: Joined, points: Array, fits: Sequence[CopulaFit]) -> "CopulaComparison":
        """Order the fits, and add the data's own rank correlations.

        Args:
            joined: The series on their common dates.
            points: Their ranks. Shape (days, series).
            fits: In any order.
        """
        associations = [
            Association(
                series=[i, j],
                kendall_tau=scipy.stats.kendalltau(points[:, i], points[:, j]).statistic,
                spearman_rho=np.corrcoef(points[:, i], points[:, j])[0, 1],
            )
            for i, j in combinations(range(points.shape[1]), 2)
        ]
        return cls(
            **vars(joined.summary),
            fits=tuple(sorted(fits, key=lambda fit: fit.aic)),
            associations=tuple(associations),
            scatter=points[-MOST_PLOTTED:, :2].T.round(4).tolist(),
            warnings=joined.caveats,
        )

    frame_index: ClassVar[tuple[str, ...]] = ("family",)

    def _title(self) -> str:
        return f"Copulas of {losses_until(self.observations, self.as_of)}, best first"

    def _rows(self) -> Iterator[Row]:
        hidden = ("rotation", "copula", "formula", "spearman_rho", "critical_chi_square")
        for fit in self.fits:
            family = f"{fit.family}_{fit.rotation}" if fit.rotation else fit.family
            yield {**columns(fit, leave_out=hidden), "family": family}


def compare_copulas(
    series: Sequence[Series],
    families: Sequence[Choice] | None = None,
    *,
    volatility: VolatilitySpec | Mapping[str, Any] = NoVolatility(),  # noqa: B008
    as_of: date | str | None = None,
    window: int | None = None,
) -> CopulaComparison:
    """Fit copulas to the ranks of several series, joined on their dates.

    Args:
        series: Two or more.
        families: By default all that suit so many series.
        volatility: Take the ranks of this filter's residuals, as with `{"type": "garch"}`.
        as_of: The last date used; by default the last of all. Nothing later has any effect.
        window: How many of the latest losses are used; by default all.

    Returns:
        The `fits`, best first by AIC, and the rank correlations in the data.

    Example:
        >>> import quantail
        >>> from arch.data import nasdaq, sp500
        >>> broad = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> tech = quantail.Series(nasdaq.load()["Adj Close"], "prices")
        >>> quantail.compare_copulas([broad, tech], ["gaussian", "t"], window=1000).fits[0].family
        't'
    """
    spec, joined = Pair.parse({"volatility": volatility}).volatility, join(series, as_of, window)
    points = pseudo_observations(
        [fit_over_halts(spec, x)[1].every_residual(x) for x in joined.losses]
    )
    require_imperfect(joined.losses)
    usual: list[Choice] = [*get_args(Family), "mixture"]
    if not library.is_installed():
        usual = [*ELLIPTICAL]
    elif len(series) > 2:
        usual = [*ELLIPTICAL, "vine"]
    fits = [
        CopulaFit.of(family, copula, points)
        for family in dict.fromkeys(families or usual)
        for copula in candidates(points, family)
    ]
    return CopulaComparison.of(joined, points, fits)


def candidates(points: Array, family: Choice, rotation: Rotation | None = None) -> list[Copula]:
    """Fit one family, in each rotation that suits the sign of the dependence.

    Two series get a `PairCopula`. More get an `EllipticalCopula` where the family is one, and
    otherwise a vine whose pairs are all of that family.

    Args:
        points: Ranks. Shape (days, series).
        family: `vine` chooses a family for each pair. `mixture` is a Gaussian copula and two Gumbel
            copulas, one for each of the corners that the dependence runs between.
        rotation: In degrees, for clayton or gumbel on two series. By default 0 and 180 are fitted
            where the ranks' correlation is positive, and 90 and 270 where it is negative.

    Returns:
        Two fits where two rotations were tried, and otherwise one.
    """
    if len(points) > MOST_DAYS:
        raise InputError("too_much_work", f"A copula takes a window of at most {MOST_DAYS:,}.")
    if rotation and (family not in ("clayton", "gumbel") or points.shape[1] != 2):
        raise InputError("invalid_model", "A rotation is for clayton or gumbel, and two series.")
    if family == "vine":
        return [VineCopula.fit(points, get_args(Family))]
    if family in ELLIPTICAL and (points.shape[1] > 2 or not library.is_installed()):
        return [EllipticalCopula.fit(points, family)]
    if points.shape[1] > 2:
        if family == "mixture":
            raise InputError("invalid_model", "A mixture is for two series. Use t or vine.")
        return [VineCopula.fit(points, [family])]
    suited: tuple[Rotation, ...] = (
        (0, 180) if np.corrcoef(points[:, 0], points[:, 1])[0, 1] >= 0 else (90, 270)
    )
    if family == "mixture":
        start = [PairCopula.fit(points, "gaussian").components[0]]
        start += [Component(family="gumbel", rotation=each, parameters=(2,)) for each in suited]
        return [PairCopula.fit_mixture(points, start)]
    if family not in ("clayton", "gumbel"):
        return [PairCopula.fit(points, family)]
    return [
        PairCopula.fit(points, family, each)
        for each in (suited if rotation is None else [rotation])
    ]


def require_imperfect(losses: Sequence[Losses]) -> None:
    """Refuse fewer than two series, or two whose ranks are identical or exactly opposite."""
    if len(losses) < 2:
        raise InputError("invalid_request", "A copula needs two or more series.")
    twins = np.argwhere(np.triu(perfect_agreement(losses), 1))
    if twins.size:
        raise InputError(
            "perfect_dependence",
            f"The series at positions {twins[0, 0]} and {twins[0, 1]} are identical or opposite in "
            "rank, so their copula has no density. Leave one out.",
        )
