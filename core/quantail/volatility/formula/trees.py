"""Typed trees, kept as flat arrays in prefix order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quantail.base import Array, Indices


@dataclass(frozen=True)
class Symbol:
    """A function, a leaf, or (with a `span`) a constant. Types are numbers; the root's is 0."""

    name: str
    gives: int = 0
    takes: tuple[int, ...] = ()
    span: tuple[float, float, float] = (0, 0, 0)  # least, greatest, step
    weight: float = 1.0  # among the symbols that could stand in the same place


class Tree(NamedTuple):
    name: str
    value: float = 0.0
    children: tuple["Tree", ...] = ()

    def walk(self) -> Iterator["Tree"]:
        yield self
        for child in self.children:
            yield from child.walk()


class Population(NamedTuple):
    codes: Indices  # by tree and node
    constants: Array
    lengths: Indices

    @classmethod
    def empty(cls, size: int, longest: int) -> "Population":
        shape = (size, longest)
        return cls(np.zeros(shape, np.int64), np.zeros(shape), np.zeros(size, np.int64))


@dataclass(frozen=True)
class Grammar:
    symbols: Sequence[Symbol]

    @cached_property
    def signatures(self) -> Indices:
        """For each symbol: its type, its arity, whether it recurses, and its arguments' types."""
        rows = [
            [s.gives, len(s.takes), s.gives in s.takes, *s.takes, 0, 0, 0][:6] for s in self.symbols
        ]
        return np.array(rows, np.int64)

    @cached_property
    def draws(self) -> Array:
        """A row for each symbol: its weight and its span."""
        return np.array([[symbol.weight, *symbol.span] for symbol in self.symbols], np.float64)

    def tree(self, population: Population, row: int) -> Tree:
        length = population.lengths[row]
        codes, values = population.codes[row, :length], population.constants[row, :length]
        nodes = zip(codes.tolist(), values.tolist(), strict=True)

        def build() -> Tree:
            code, value = next(nodes)
            return Tree(
                self.symbols[code].name, value, tuple(build() for _ in self.symbols[code].takes)
            )

        return build()

    def population(self, tree: Tree) -> Population:
        codes = {symbol.name: code for code, symbol in enumerate(self.symbols)}
        nodes = list(tree.walk())
        return Population(
            np.array([[codes[node.name] for node in nodes]], np.int64),
            np.array([[node.value for node in nodes]], np.float64),
            np.array([len(nodes)], np.int64),
        )
