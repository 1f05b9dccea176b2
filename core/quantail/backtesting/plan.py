"""What a backtest fits, and on which windows."""

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise
from typing import Protocol, runtime_checkable

import numpy as np
from pydantic import Field

from quantail.backtesting.repriced import REFITTED_DAILY, RepricedHistory
from quantail.base import Indices, Levels, Seed, Spec
from quantail.errors import InputError, QuantailError
from quantail.estimates.budget import DRAWS_PER_LOSS
from quantail.estimates.known_flows import KnownFlows, without_known
from quantail.estimates.questions import USUAL_PATHS, Holidays, Horizon, Paths, Question
from quantail.estimates.subjects import SeriesSubject, Subject, Window
from quantail.models import Model, Models
from quantail.series import Series
from quantail.series.losses import Losses
from quantail.tails.one_level import only_at_its_level
from quantail.volatility.rolling import Windows

# Work is counted in losses passed through a compiled fit: about a second for ten million. A part is
# then a third of a second, so that workers share a job evenly, and a backtest about half an hour.
PART_WORK, MOST_WORK = 3_200_000, 20_000_000_000
MOST_PARTS, MOST_FORECASTS = 400, 5_000_000  # limits on a job's queue entries, and on its memory
FIXED_WORK = 200  # of a fit, whatever its length: a rough allowance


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

    def outcomes(self, subject: Subject) -> Losses:
        """Of each period, dated by its first day."""
        days = self.tested_days(len(subject.losses))
        firsts = subject.losses[days.start : days.stop : days.step]
        return firsts.with_values(subject.outcomes(days, self.horizon))


@dataclass(frozen=True)
class Part:
    """Some refits of one model. Parts are independent, and cut by the request alone."""

    model: int
    refits: slice


@runtime_checkable
class Testable(Protocol):
    """What `backtest` takes in place of a series."""

    def plan(self, spec: BacktestSpec, as_of: date | str | None) -> "Plan": ...


@dataclass(frozen=True)
class Plan:
    """A backtest before any fit is made.

    Attributes:
        windows: For each refit, the days that it is fitted to and those that it then forecasts.
        parts: The work, cut into pieces that can run in any order.
    """

    spec: BacktestSpec
    subject: Subject
    windows: Windows
    parts: tuple[Part, ...]

    @classmethod
    def of(cls, spec: BacktestSpec, subject: Subject) -> "Plan":
        losses = subject.losses
        if subject.is_redrawn:  # no fit can be carried on to a day with another past
            spec = spec.model_copy(update={"refit_every": 1})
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
        last = losses[starts[-1] : ends[-1]]
        costs = [_cost(model, last, spec.levels) + subject.cost for model in spec.models]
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
        return cls(spec, subject, windows, tuple(parts))

    @classmethod
    def of_series(cls, spec: BacktestSpec, series: Series, as_of: date | str | None) -> "Plan":
        if series.vectors.held:
            size = None if spec.expanding else spec.window
            history = RepricedHistory.of(series, as_of, spec.short, size)
            if spec.refit_every > spec.horizon:
                history = history.model_copy(update={"warnings": (REFITTED_DAILY,)})
            return cls.of(spec, history)
        used = spec.window + spec.days if spec.days and not spec.expanding else None
        return cls.of(spec, SeriesSubject(series.sound_losses(as_of, used).held_short(spec.short)))

    @property
    def losses(self) -> Losses:
        return self.subject.losses

    @cached_property
    def tested(self) -> Losses:
        return self.spec.outcomes(self.subject)

    @cached_property
    def question(self) -> Question:
        return self.spec.question

    @cached_property
    def periods(self) -> Indices:
        """Each refit's first tested period, and one past the last."""
        edges = np.append(self.windows.ends, self.windows.stops[-1])
        return np.asarray((edges - edges[0]) // self.spec.horizon)

    def window(self, refit: int) -> Window:
        """What that refit is fitted to."""
        size = None if self.spec.expanding else self.spec.window
        return self.subject.window(int(self.windows.ends[refit]), size)

    @cached_property
    def last_window(self) -> Window:
        """The report names the model of this one. If it cannot be made, the losses stand in."""
        with suppress(QuantailError):
            return self.window(-1)
        return Window(self.losses[self.windows.starts[-1] : self.windows.ends[-1]])


def _cost(model: Model, window: Losses, levels: tuple[float, ...]) -> int:
    """The work of the model's fit for each loss. A model that cannot be tested so is refused.

    Args:
        model: As it was asked for.
        window: The last one, for which it is resolved.
        levels: Confidences, such as 0.99.
    """
    resolved = model.resolve(window)
    resolved.require_all_days("A backtest")
    for pair in resolved.pairs:
        pair.require_side(window)
        if (only := pair.tail.only_level) and set(levels) != {only}:
            raise only_at_its_level(only)
    return resolved.cost


def _cuts(work: np.ndarray, count: int) -> list[int]:
    """Where to cut the refits into parts of about equal work, from 0 to their number.

    Args:
        work: Cumulative, up to and including each refit. Shape (refits,).
        count: Of the parts wanted.
    """
    inner = np.searchsorted(work, work[-1] * np.arange(1, count) / count)
    return sorted({0, *inner.tolist(), len(work)})
