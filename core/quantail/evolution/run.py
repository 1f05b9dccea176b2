"""A whole evolution: the search on the first 60% of the days, and the verdict on the rest."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Self

import pandas as pd

from quantail.errors import InputError
from quantail.evolution import engine
from quantail.evolution.mixtures import CopulaMixtures, LawMixtures
from quantail.evolution.risk_formulas import RiskFormulas
from quantail.evolution.spec import TRAINING_SHARE, EvolutionReport, EvolutionSpec, Fitness, Target
from quantail.models.fitted import FittedModel
from quantail.portfolio.copulas.comparison import MOST_DAYS, CopulaComparison
from quantail.portfolio.joining import Joined, join
from quantail.series import Series

# The fewest losses for any target. A judgement: it leaves 60 to train on and 40 to judge by.
FEWEST_DAYS = 100
# The limit on population x generations x days, to bound a job's time. A judgement: it allows 10,000
# trees for 50 generations on 40,000 days. A shorter series counts as 2,000 days, since breeding a
# tree takes time however few they are.
MOST_WORK = 20_000_000_000


@dataclass(frozen=True, repr=False)
class Evolution:
    """The report, and what was evolved: a fitted model, or a comparison with one copula."""

    report: EvolutionReport
    evolved: FittedModel | CopulaComparison

    def to_frame(self) -> pd.DataFrame:
        """Fitness and size by generation."""
        return self.report.to_frame()

    def __repr__(self) -> str:
        return repr(self.report)


def evolve(
    series: Series | Sequence[Series],
    target: Target,
    *,
    as_of: date | str | None = None,
    window: int | None = None,
    level: float = 0.99,
    fitness: Fitness = "quantile_loss",
    gamma: float = 0.1,
    size_penalty: float = 1.0,
    population: int = 1000,
    generations: int = 30,
    tournament: int = 6,
    crossover: float = 0.5,
    mutation: float = 0.05,
    shrink: float = 0.025,
    nudge: float = 0.2,
    max_length: int = 63,
    seed: int = 0,
) -> Evolution:
    """Search the first 60% of the days for a formula or a mixture, and judge it on the rest.

    Args:
        series: One, or two for a copula.
        target: A formula for `value_at_risk` or `expected_shortfall`, or a mixture for a `copula`
            or a `distribution`.
        as_of: The last date used; by default the last of all. Nothing later has any effect.
        window: How many of the latest losses are used; by default all.
        level: Of a formula.
        fitness: For `value_at_risk`. The two `thesis` forms trade mean VaR against breaches.
        gamma: The weight of breaches in those.
        size_penalty: Times the target's usual penalty for a large tree. The two `thesis` forms have
            no such penalty: they ignore this, and the report warns if it is not 1.
        population: Trees in each generation.
        generations: How many are bred.
        tournament: Trees that compete to be a parent.
        crossover: The share of children that take a subtree from a second parent.
        mutation: The share that get a new random subtree.
        shrink: The share in which a subtree gives way to one of its own.
        nudge: The share whose constants move a little.
        max_length: Nodes in a tree.
        seed: The same seed gives the same numbers.

    Returns:
        The `report`, with its held-out verdict, and the `evolved` model or copula.

    Example:
        >>> import quantail
        >>> from arch.data import sp500
        >>> series = quantail.Series(sp500.load()["Adj Close"], "prices")
        >>> found = quantail.evolve(series, "value_at_risk", population=100, generations=5)
        >>> found.report.training_days, found.report.held_out.days
        (3018, 2012)
    """
    spec = EvolutionSpec.from_arguments(locals())
    each = series if isinstance(series, Sequence) else [series]
    experiment = Experiment.of(spec, each, as_of, window)
    return experiment.conclude(deque(experiment.search(), maxlen=1)[0])


class Experiment:
    """The problem that a spec and its data pose to the engine, and the verdict on its answer."""

    def __init__(self, spec: EvolutionSpec, joined: Joined) -> None:
        self.spec, self.joined = spec, joined
        self.losses, self.split = joined.losses[0], int(TRAINING_SHARE * len(joined.losses[0]))
        self.problem: CopulaMixtures | LawMixtures | RiskFormulas
        for each in joined.losses:
            each[: self.split].require_variation()
        if spec.target == "copula":
            self.problem = CopulaMixtures(spec, joined, self.split)
        elif spec.target == "distribution":
            self.problem = LawMixtures(spec, self.losses, self.split)
        else:
            self.problem = RiskFormulas(spec, self.losses, self.split)

    @classmethod
    def of(
        cls,
        spec: EvolutionSpec,
        series: Sequence[Series],
        as_of: date | str | None,
        window: int | None,
    ) -> Self:
        """Align the series, take the window, and refuse a search that is too small or large."""
        if len(series) != (needed := 2 if spec.target == "copula" else 1):
            raise InputError("invalid_request", f"The target {spec.target} takes {needed} series.")
        joined = join(series, as_of, window)
        days = joined.summary.observations
        if days < FEWEST_DAYS:
            raise InputError(
                "too_few_observations", f"An evolution needs {FEWEST_DAYS} losses or more."
            )
        if days > MOST_DAYS or spec.population * spec.generations * max(days, 2000) > MOST_WORK:
            raise InputError(
                "too_much_work",
                f"An evolution takes at most {MOST_DAYS:,} losses, and population x generations x "
                f"losses is at most {MOST_WORK:,}.",
            )
        return cls(spec, joined)

    def search(self, resumed: engine.State | None = None) -> Iterator[engine.State]:
        """The state after each generation."""
        return engine.run(self.problem, self.spec, resumed)

    def conclude(self, state: engine.State) -> Evolution:
        """Judge the fittest tree of this state on the held-out days."""
        formula, verdict, held_out, evolved = self.problem.conclude(
            state.best(self.problem.grammar)
        )
        report = EvolutionReport(
            formula=formula,
            verdict=verdict,
            training_days=self.split,
            trained_until=self.losses[: self.split].last_date,
            held_out=held_out,
            history=state.generations,
            warnings=self.joined.caveats + self.spec.caveats(),
        )
        return Evolution(report, evolved)
