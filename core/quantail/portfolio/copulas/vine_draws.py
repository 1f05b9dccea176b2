"""Drawing from a regular vine: the inverse of Rosenblatt's transform."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from quantail.base import Array
from quantail.portfolio.copulas.bivariate import Component
from quantail.portfolio.copulas.conditionals import Conditional

if TYPE_CHECKING:
    import pyvinecopulib

BATCH = 8192  # draws, whose ranks then stay in the processor's cache

Node = tuple[int, frozenset[int]]  # a series, given some others


class _Edge(NamedTuple):
    partner: int
    given: frozenset[int]
    of_own: Conditional
    of_partner: Conditional


def inverse_rosenblatt(vine: "pyvinecopulib.Vinecop", points: Array) -> Array:
    """As the vine's own method. Each series is drawn given those before it."""
    columns, drawn = _columns(vine), np.empty(points.shape, order="F")
    needed = {(edge.partner, edge.given) for _, edges in columns for edge in edges}
    for first in range(0, len(points), BATCH):
        rows, known = slice(first, first + BATCH), dict[Node, Array]()
        for series, edges in columns:
            ranks = np.ascontiguousarray(points[rows, series])
            for partner, given, of_own, of_partner in reversed(edges):
                known[series, given | {partner}] = ranks
                ranks = of_own.rank(ranks, known[partner, given])
                if (node := (partner, given | {series})) in needed:
                    known[node] = of_partner.chance(known[partner, given], ranks)
            drawn[rows, series] = known[series, frozenset()] = ranks
    return drawn


def _columns(vine: "pyvinecopulib.Vinecop") -> list[tuple[int, list[_Edge]]]:
    """Each series in the order of drawing, with its edge in each tree."""
    matrix, size, found = (np.asarray(vine.matrix, np.int64) - 1).T.tolist(), vine.dim, []
    for index in reversed(range(size)):
        column, edges = matrix[index], []
        for tree in range(min(vine.trunc_lvl, size - 1 - index)):
            pair = Component.of(vine.get_pair_copula(tree, index))
            edges.append(_Edge(column[tree], frozenset(column[:tree]), *pair.conditionals()))
        found.append((column[size - 1 - index], edges))
    return found
