"""The search: generational genetic programming, as in Koza (1992).

The first generation is random. Each later one keeps the fittest tree, and fills its other places
with children of parents that are chosen by tournament; `breeding` has the operators. The search
runs for a fixed number of generations, and its answer is the fittest tree of the last.
"""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from quantail.base import Array, Result, Seed, Spec
from quantail.errors import InputError
from quantail.evolution import breeding
from quantail.volatility.formula.trees import Grammar, Population, Tree

# The fitness of a tree whose own is NaN or infinite. It is below any real one, yet finite, so that
# a generation's summary can be stored.
WORST = -1e30


class Search(Spec):
    """What the four rates leave over is plain reproduction."""

    population: int = Field(1000, ge=10, le=20_000)
    generations: int = Field(30, ge=1, le=1000)
    tournament: int = Field(6, ge=2, le=100)
    crossover: float = Field(0.5, ge=0, le=1)
    mutation: float = Field(0.05, ge=0, le=1)
    shrink: float = Field(0.025, ge=0, le=1)
    nudge: float = Field(0.2, ge=0, le=1, description="Moves a tree's constants a little.")
    max_length: int = Field(63, ge=5, le=127, description="Nodes in a tree.")
    seed: Seed = 0

    @property
    def rates(self) -> Array:
        """The cumulative probabilities of crossover, mutation, shrink and nudge. Shape (4,).

        If the last is above 1, nudge gets only what the other three leave.
        """
        return np.cumsum([self.crossover, self.mutation, self.shrink, self.nudge])

    @model_validator(mode="after")
    def _rates_are_shares(self) -> Self:
        if self.crossover + self.mutation + self.shrink > 1 + 1e-9:
            raise InputError("invalid_request", "crossover, mutation and shrink add up to over 1.")
        return self


class Problem(Protocol):
    """What the search needs of a target: the symbols of its trees, and their fitness."""

    @property
    def grammar(self) -> Grammar: ...

    def fitness(self, population: Population) -> Array:
        """Each tree's fitness on the training days. Higher is better. Shape (trees,).

        Args:
            population: Trees of this problem's grammar.
        """


class Generation(Result):
    generation: int
    best_fitness: float
    median_fitness: float
    best_length: int
    mean_length: float


@dataclass(frozen=True)
class State:
    """The search after some generation: all that is needed to resume it.

    Attributes:
        population: That generation's trees.
        fitness: Of each tree. Shape (trees,).
        history: The fields of `Generation`, for each one so far. Shape (generations, 5).
    """

    population: Population
    fitness: Array
    history: Array

    @property
    def generations(self) -> tuple[Generation, ...]:
        return tuple(
            Generation.model_validate(dict(zip(Generation.model_fields, row, strict=True)))
            for row in self.history.tolist()
        )

    def best(self, grammar: Grammar) -> Tree:
        return grammar.tree(self.population, int(self.fitness.argmax()))

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        np.savez_compressed(buffer, *self.population, self.fitness, self.history)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "State":
        *trees, fitness, history = np.load(io.BytesIO(content), allow_pickle=False).values()
        return cls(Population(*trees), fitness, history)


def run(problem: Problem, search: Search, state: State | None = None) -> Iterator[State]:
    """Yield the state after each generation, from the start or from a saved `state`.

    Each generation has its own random stream, so a resumed run equals an unbroken one.
    """
    tables = problem.grammar.signatures, problem.grammar.draws
    for generation in range(len(state.history) if state else 0, search.generations):
        rng = np.random.default_rng([search.seed, generation])
        trees = Population.empty(search.population, search.max_length)
        if state is None:
            breeding.initialise(trees, *tables, rng)
        else:
            parents, rates = state.population, search.rates
            breeding.breed(parents, state.fitness, trees, rates, search.tournament, *tables, rng)
        fitness = np.nan_to_num(problem.fitness(trees), nan=WORST, posinf=WORST, neginf=WORST)
        lengths = trees.lengths[fitness.argmax()], trees.lengths.mean()
        row = np.array([[generation + 1, fitness.max(), np.median(fitness), *lengths]])
        state = State(trees, fitness, np.vstack([state.history, row]) if state else row)
        yield state
