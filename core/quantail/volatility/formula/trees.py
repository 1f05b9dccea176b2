"""Typed expression trees, as in the strongly typed genetic programming of Montana (1995).

Each symbol gives a value of one type, and takes arguments of given types. So breeding can keep
every tree meaningful, and never puts a weight where a copula belongs.

For the kernels a tree is a flat array in prefix order: a node, and then each of its subtrees in
turn. Every subtree is then one slice.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from quantail.base import Array, Indices


@dataclass(frozen=True)
class Symbol:
    """A function, a leaf, or a constant.

    Attributes:
        name: As a tree shows it.
        gives: The type of its value. Types are numbers, and the root's is 0.
        takes: The types of its arguments, of which there are at most three.
        span: For a constant: its least value, its greatest, and the step of its grid.
        weight: Its relative probability among the symbols that could be drawn for a place.
    """

    name: str
    gives: int = 0
    takes: tuple[int, ...] = ()
    span: tuple[float, float, float] = (0, 0, 0)
    weight: float = 1.0


class Tree(NamedTuple):
    """A node with its subtrees. `name` is its symbol's, and `value` is that of a constant."""

    name: str
    value: float = 0.0
    children: tuple["Tree", ...] = ()

    def walk(self) -> Iterator["Tree"]:
        """The nodes in prefix order."""
        yield self
        for child in self.children:
            yield from child.walk()


class Population(NamedTuple):
    """Many trees as flat arrays, with a row for each in prefix order.

    Attributes:
        codes: Each node's position among the grammar's symbols. Shape (trees, longest allowed).
        constants: Each node's value, or 0 where it is no constant. The same shape.
        lengths: How many nodes of each row are in use. Shape (trees,).
    """

    codes: Indices
    constants: Array
    lengths: Indices

    @classmethod
    def empty(cls, size: int, longest: int) -> "Population":
        shape = (size, longest)
        return cls(np.zeros(shape, np.int64), np.zeros(shape), np.zeros(size, np.int64))


@dataclass(frozen=True)
class Grammar:
    """The symbols that trees may be built of. A symbol's code is its position."""

    symbols: Sequence[Symbol]

    @cached_property
    def signatures(self) -> Indices:
        """The symbols' types, for the kernels. Shape (symbols, 6).

        A row holds the type that the symbol gives, its number of arguments, whether one of those
        has its own type, and the types of up to three arguments.
        """
        rows = [
            [s.gives, len(s.takes), s.gives in s.takes, *s.takes, 0, 0, 0][:6] for s in self.symbols
        ]
        return np.array(rows, np.int64)

    @cached_property
    def draws(self) -> Array:
        """Each symbol's weight, and then the three numbers of its span. Shape (symbols, 4)."""
        return np.array([[symbol.weight, *symbol.span] for symbol in self.symbols], np.float64)

    def tree(self, population: Population, row: int) -> Tree:
        """One row of a population, as a nested tree."""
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
        """The population that holds this one tree."""
        codes = {symbol.name: code for code, symbol in enumerate(self.symbols)}
        nodes = list(tree.walk())
        return Population(
            np.array([[codes[node.name] for node in nodes]], np.int64),
            np.array([[node.value for node in nodes]], np.float64),
            np.array([len(nodes)], np.int64),
        )
