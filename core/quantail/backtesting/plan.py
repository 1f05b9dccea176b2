"""What a backtest fits, and on which windows."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise

import numpy as np
from pydantic import Field

from quantail.base import Array, Indices, Levels, Seed, Spec
from quantail.errors import Caveat, InputError
from quantail.estimates.budget import DRAWS_PER_LOSS
from quantail.estimates.known_flows import KnownFlows, without_known
from quantail.estimates.paths import outcome_of
from quantail.estimates.questions import USUAL_PATHS, Holidays, Horizon, Paths, Question
from quantail.models import Model, Models
from quantail.series import Series
from quantail.series.losses import Losses
from quantail.tails.one_level import only_at_its_level
from quantail.volatility.rolling import Windows

# Work is counted in losses passed through a compiled fit: about a second for ten million.
PART_WORK, MOST_WORK = 3_200_000, 20_000_000_000
MOST_PARTS, MOST_FORECASTS = 400, 5_000_000
FIXED_WORK = 200  # of a fit, whatever its length


class BacktestSpec(Spec):
    models: Models = (Model(),)
    levels: Levels = (0.99,)
    window: int = Field(1000, ge=10, le=10**6, description="Losses in each fit, or in the first.")
    expanding: bool = Field(False, description="Keep every earlier loss in the window.")
    refit_every: int = Field(
        1, ge=1, le=10**6, description="Between refits the filter moves on with the old parameters."
    )
    days: int | None = Field(None, ge=1, le=10**7, description="Test only the latest so many.")
    short: bool = Field(False, description="Test the losses of a short position.")
    horizon: Horizon = Field(
        1, description="Test periods of so many days, end to end. For LaR it is their peak."
    )
    paths: Paths = USUAL_PATHS
    seed: Seed = 0
    holidays: Holidays = ()
    known_flows: KnownFlows = ()

    @property
    def question(self) -> Question:
        """What each forecast answers."""
        shared = ("levels", "horizon", "paths", "seed", "holidays", "known_flows")
        return Question.parse({name: getattr(self, name) for name in shared})

    def tested_days(self, count: int) -> range:
        """The first day of each period, among so many losses."""
        return range(
            count - self.days if self.days else self.window, count - self.horizon + 1, self.horizon
        )

    def outcomes(self, losses: Losses) -> Losses:
        """Of each period, dated by its first day."""
        days = self.tested_days(len(losses))
        if self.horizon == 1:
            return losses[days.start :]
        by_day = losses.values[days.start : days[-1] + self.horizon].reshape(-1, self.horizon).T
        return losses[days.start : days.stop : days.step].with_values(outcome_of(by_day, losses))


@dataclass(frozen=True)
class Part:
    """Some refits of one model. Parts are independent, and cut by the request alone."""

    model: int
    refits: slice


class Subject(ABC):
    """Something other than a series that can be backtested."""

    @abstractmethod
    def plan(self, spec: BacktestSpec, as_of: date | str | None) -> "Plan": ...


class Redrawn(ABC):
    """A subject whose past is drawn anew for each forecast. A day is a place among its losses."""

    @property
    @abstractmethod
    def cost(self) -> int:
        """Of drawing it, against that of a compiled fit."""

    @abstractmethod
    def outcomes(self, spec: BacktestSpec) -> Losses: ...

    @abstractmethod
    def forecasts(self, spec: BacktestSpec, model: Model, days: Sequence[int]) -> Iterator[Array]:
        """In batches, by figure, day and level. A failed one is NaN."""

    @abstractmethod
    def resolve(self, spec: BacktestSpec, model: Model, day: int) -> Model: ...

    @abstractmethod
    def attempt(self, spec: BacktestSpec, model: Model, day: int) -> None:
        """Raise the error that an estimate for that day would."""

    @abstractmethod
    def caveats(self, spec: BacktestSpec) -> list[Caveat]: ...


@dataclass(frozen=True)
class Plan:
    spec: BacktestSpec
    losses: Losses
    first_day: int
    windows: Windows
    parts: tuple[Part, ...]
    redrawn: Redrawn | None = None

    @classmethod
    def of(cls, spec: BacktestSpec, losses: Losses, redrawn: Redrawn | None = None) -> "Plan":
        losses = losses.held_short(spec.short)
        losses.require_variation()
        available = len(losses) - spec.window
        if spec.days and spec.days < spec.horizon:
            raise InputError("invalid_request", "days must be at least the horizon.")
        if available < (needed := spec.days or spec.horizon):
            raise InputError(
                "invalid_window",
                f"A window of {spec.window} leaves {max(available, 0)} of the {len(losses)} losses "
                f"to test, and {needed} or more are needed. Shorten it, or add data.",
            )
        tested, question = spec.tested_days(len(losses)), spec.question
        without_known(losses, spec.known_flows)  # so that unusable ones are refused now
        between_refits = math.ceil(spec.refit_every / spec.horizon) * spec.horizon
        ends = np.arange(tested.start, tested.stop, between_refits)
        starts = np.zeros_like(ends) if spec.expanding else ends - spec.window
        windows = Windows(
            starts, ends, np.minimum(ends + between_refits, tested[-1] + spec.horizon)
        )
        costs = [_cost(model, losses[starts[-1] : ends[-1]], spec.levels) for model in spec.models]
        costs = [each + (redrawn.cost if redrawn else 0) for each in costs]
        work = np.cumsum(windows.stops - starts + FIXED_WORK)
        if question.is_simulated:
            draws = np.cumsum(windows.spans) * spec.paths * len(costs)
            work += draws // (DRAWS_PER_LOSS * sum(costs))
        forecasts = len(tested) * len(spec.models) * len(spec.levels)
        if work[-1] * sum(costs) > MOST_WORK or forecasts > MOST_FORECASTS:
            raise InputError(
                "too_much_work",
                "This backtest is past the limit on work or on forecasts. Raise refit_every, or "
                "ask for fewer days, models, levels or paths.",
            )
        size = max(PART_WORK, work[-1] * sum(costs) / MOST_PARTS)
        parts = [
            Part(index, slice(first, last))
            for index, cost in enumerate(costs)
            for first, last in pairwise(_cuts(work, int(np.ceil(work[-1] * cost / size))))
        ]
        return cls(spec, losses, tested.start, windows, tuple(parts), redrawn)

    @classmethod
    def of_series(cls, spec: BacktestSpec, series: Series, as_of: date | str | None) -> "Plan":
        used = spec.window + spec.days if spec.days and not spec.expanding else None
        return cls.of(spec, series.sound_losses(as_of, used))

    @cached_property
    def tested(self) -> Losses:
        return self.redrawn.outcomes(self.spec) if self.redrawn else self.spec.outcomes(self.losses)

    @cached_property
    def question(self) -> Question:
        return self.spec.question

    @cached_property
    def periods(self) -> Indices:
        """Each refit's first tested period, and one past the last."""
        edges = np.append(self.windows.ends, self.windows.stops[-1])
        return np.asarray((edges - self.first_day) // self.spec.horizon)

    def resolve(self, model: Model, refit: int) -> Model:
        if self.redrawn:
            return self.redrawn.resolve(self.spec, model, int(self.windows.ends[refit]))
        return model.resolve(self.window(refit))

    def window(self, refit: int) -> Losses:
        return self.losses[self.windows.starts[refit] : self.windows.ends[refit]]


def _cost(model: Model, window: Losses, levels: tuple[float, ...]) -> int:
    resolved = model.resolve(window)
    resolved.require_all_days("A backtest")
    for pair in resolved.pairs:
        pair.require_side(window)
        if (only := pair.tail.only_level) and set(levels) != {only}:
            raise only_at_its_level(only)
    return resolved.cost


def _cuts(work: np.ndarray, count: int) -> list[int]:
    inner = np.searchsorted(work, work[-1] * np.arange(1, count) / count)
    return sorted({0, *inner.tolist(), len(work)})
