"""Simulated ARCH and GARCH series, and what block maxima would say of them.

A `Process` is the GJR-GARCH(1,1) model of a return r_t, whose loss is -r_t:

    r_t = mu + e_t, with e_t = sigma_t z_t
    sigma_t^2 = omega + (alpha + gamma [e_(t-1) < 0]) e_(t-1)^2 + beta sigma_(t-1)^2

The bracket is 1 if true and otherwise 0. The innovations z_t are independent with variance 1, and
are normal, or t with nu degrees of freedom. mu is in the returns' unit and omega in its square.

A study fits a GEV to the block maxima of each path, and estimates the path's extremal index. Their
spread over the paths, set beside the process's theory, shows the bias and the noise that those
estimates have on a real series of the same length.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from quantail.base import Amount, Array, Result, Seed, Spec
from quantail.errors import Caveat, FitError, InputError
from quantail.estimates.paths import require_finite
from quantail.formatting import Row, Tabular, amount, columns
from quantail.models.fitted import FittedModel
from quantail.series.blocks import MIN_BLOCKS, Block
from quantail.series.losses import Losses
from quantail.tails.gev.estimators import estimate_gev
from quantail.tails.gev.spec import block_extremal_index
from quantail.volatility.garch.compiled_filter import GarchFilter
from quantail.volatility.garch.process import GarchProcess
from quantail.volatility.garch.theory import Theory

# The most values that one request draws (80 MB in each array) and returns (about 20 MB of JSON).
# Both are judgements, which bound its memory and time.
MOST_DRAWS, MOST_RETURNED = 10_000_000, 1_000_000
# Days discarded so that a path forgets its start. It is a judgement: at a persistence of 0.99, the
# start's weight in the expected variance has by then fallen to 4e-5.
BURN_IN = 1000


class Process(Spec):
    """GJR-GARCH(1,1) for the return. With beta and gamma at 0 it is ARCH(1)."""

    omega: float = Field(1.0, ge=1e-60, le=1e60)
    alpha: float = Field(ge=0, le=10)
    beta: float = Field(0.0, ge=0, le=1)
    gamma: float = Field(0.0, ge=-10, le=10)
    mu: Amount = 0.0
    nu: float | None = Field(None, ge=2.05, le=500, description="Normal innovations if null.")

    @model_validator(mode="after")
    def _variance_stays_positive(self) -> Self:
        if self.alpha + self.gamma < 0:
            raise InputError("invalid_model", "alpha + gamma must not be negative.")
        return self

    def as_filter(self) -> GarchFilter:
        """The process as a filter that starts at the long-run variance, omega / (1 - persistence).

        The persistence is alpha + gamma / 2 + beta. From 1 on there is no such variance, so the
        divisor is at least 0.001. That floor sets only where a path starts.
        """
        persistence = self.alpha + self.gamma / 2 + self.beta
        return GarchFilter(
            **dict(self),
            type="gjr" if self.gamma else "garch",
            next_sigma=math.sqrt(self.omega / max(1 - persistence, 0.001)),
            persistence=persistence,
            log_likelihood=0,
            standard_errors={},
        )


class SimulationQuestion(Spec):
    days: int = Field(1000, ge=1, le=100_000)
    paths: int = Field(1, ge=1, le=100_000)
    returned_paths: int | None = Field(
        None, ge=0, description="By default all, or none in a study."
    )
    block_sizes: tuple[Annotated[int, Field(ge=5)], ...] = Field(
        (), max_length=6, description="Study the GEV shape and the extremal index for these."
    )
    burn_in: int | None = Field(
        None,
        ge=0,
        le=10_000,
        description=f"Days discarded first: by default {BURN_IN}, but none for plain paths from a "
        "fitted model, which go on from its last day.",
    )
    seed: Seed = 0


class Spread(Result):
    """The distribution of an estimate over the simulated paths."""

    mean: float
    deviation: float
    lower: float = Field(description="The 2.5% point.")
    upper: float = Field(description="The 97.5% point.")

    @classmethod
    def of(cls, values: Array) -> "Spread":
        """Summarise the estimates. Their deviation divides by n.

        Args:
            values: One estimate for each path that could be fitted. Shape (n,).
        """
        lower, upper = np.quantile(values, [0.025, 0.975])
        return cls(mean=values.mean(), deviation=values.std(), lower=lower, upper=upper)


class Study(Result):
    block_size: int
    failed_fits: int
    shape: Spread | None
    extremal_index: Spread | None


class Simulation(Tabular, Result):
    theory: Theory | None = Field(description="For GARCH and GJR of order (1, 1).")
    studies: tuple[Study, ...]
    losses: list[list[float]] = Field(description="A list for each path. A loss is minus a return.")
    warnings: tuple[Caveat, ...]

    def to_frame(self) -> pd.DataFrame:
        """The studies by block size; without any, the losses by day and path."""
        if self.studies:
            return super().to_frame().set_index("block_size")
        return pd.DataFrame(self.losses).T.rename_axis(index="day", columns="path")

    def _title(self) -> str:
        return "Block maxima over the simulated paths" if self.studies else "Simulated losses"

    def _rows(self) -> Iterator[Row]:
        return map(columns, self.studies)

    def _notes(self) -> Iterator[str]:
        if self.theory:
            known = [f"{k} {amount(v)}" for k, v in self.theory if isinstance(v, float)]
            yield f"In theory: {', '.join(known)}."


def simulate(
    source: FittedModel | Process | Mapping[str, Any],
    *,
    days: int = 1000,
    paths: int = 1,
    returned_paths: int | None = None,
    block_sizes: Sequence[int] = (),
    burn_in: int | None = None,
    seed: int = 0,
) -> Simulation:
    """Simulate an ARCH or GARCH process with its own innovations, and give its theory.

    Args:
        source: A fitted model with one GARCH filter, or the parameters of a `Process`.
        days: In each path.
        paths: How many are simulated.
        returned_paths: How many are given back; by default all, or none in a study.
        block_sizes: Study the GEV shape and the extremal index over the paths, for these blocks.
        burn_in: Days discarded first: by default 1,000, but none for plain paths from a fitted
            model, which go on from its last day.
        seed: The same seed gives the same numbers.

    Returns:
        The paths of `losses`, the `studies`, and the long-run `theory`.

    Example:
        >>> import quantail
        >>> round(quantail.simulate({"alpha": 0.5}, days=10).theory.kappa, 3)
        2.365
    """
    asked, process = SimulationQuestion.from_arguments(locals()), _process(source)
    continues = isinstance(source, FittedModel) and not asked.block_sizes
    burn_in = (0 if continues else BURN_IN) if asked.burn_in is None else asked.burn_in
    returned = asked.paths * (not asked.block_sizes)
    returned = returned if asked.returned_paths is None else min(asked.returned_paths, asked.paths)
    _require_within_limits(asked, burn_in, returned)

    rng = np.random.default_rng(asked.seed)
    residuals = process.innovations().draw(rng, (burn_in + asked.days, asked.paths))
    losses = process.simulate(residuals, None)[burn_in:].T
    require_finite(losses)
    studies = tuple(_study(losses, size) for size in asked.block_sizes)
    message = (
        f"Persistence is {process.persistence:.4g}, so the process has no finite variance and "
        "averages over paths do not settle."
    )
    return Simulation(
        theory=process.theory(rng),
        studies=studies,
        losses=losses[:returned].tolist(),
        warnings=(Caveat(code="infinite_variance", message=message),) * (process.persistence >= 1),
    )


def _process(source: FittedModel | Process | Mapping[str, Any]) -> GarchProcess:
    if not isinstance(source, FittedModel):
        return Process.parse(source).as_filter()
    process = source.pairs[0].volatility
    if len(source.pairs) > 1 or not isinstance(process, GarchProcess):
        raise InputError(
            "invalid_model", "Paths need a model with one garch, gjr or egarch filter, as garch-t."
        )
    return process


def _require_within_limits(asked: SimulationQuestion, burn_in: int, returned: int) -> None:
    if (burn_in + asked.days) * asked.paths > MOST_DRAWS or returned * asked.days > MOST_RETURNED:
        raise InputError(
            "too_much_work",
            f"A simulation draws at most {MOST_DRAWS:,} values, burn-in included, and returns at "
            f"most {MOST_RETURNED:,}. Lower days, paths, burn_in or returned_paths.",
        )
    if asked.days < MIN_BLOCKS * max(asked.block_sizes, default=0):
        raise InputError("too_few_blocks", f"A study needs days for {MIN_BLOCKS} of each block.")


def _study(paths: Array, size: int) -> Study:
    """Estimate the GEV shape, by maximum likelihood, and the extremal index on each path.

    Args:
        paths: Simulated losses. Shape (paths, days).
        size: The days in a block.
    """
    rows = []
    for path in paths:
        with suppress(FitError):
            blocks = Block(size=size).cut(Losses(values=path))
            rows.append([estimate_gev("ml", blocks.maxima)[2], block_extremal_index(blocks)])
    shape, index = (Spread.of(column) for column in np.array(rows).T) if rows else (None, None)
    return Study(
        block_size=size, failed_fits=len(paths) - len(rows), shape=shape, extremal_index=index
    )
