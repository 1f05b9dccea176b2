"""Drawing from a regular vine, by inverting the transform of Rosenblatt (1952).

That transform takes the series in some order, and replaces each rank u_j by its probability given
the ranks before it. Under the vine, the results are independent and uniform, so its inverse turns
uniform numbers into a draw. An edge of the vine holds the pair copula of series j and a partner k,
given a set D of other series. With F for a conditional distribution function, its h-function gives

    F(u_j | D and k) = h(F(u_j | D) | F(u_k | D))

So u_j is found by one inverse h-function for each tree, from the deepest tree to the first
(Dissmann, Brechmann, Czado and Kurowicka, 2013).

pyvinecopulib's own `inverse_rosenblatt` gives the same draws. It does not use the quicker
h-functions of `conditionals`, which is the reason for this module.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from quantail.base import Array
from quantail.portfolio.copulas.bivariate import Component
from quantail.portfolio.copulas.conditionals import Conditional

if TYPE_CHECKING:
    import pyvinecopulib

# Draws at a time. It is a judgement: few enough for their ranks to stay in the processor's cache,
# and enough to hide the cost of a call from Python.
BATCH = 8192

Node = tuple[int, frozenset[int]]  # (j, D), which names F(u_j | D)


class _Edge(NamedTuple):
    """The pair copula that joins a series to a partner in one tree.

    Attributes:
        partner: The other series, by its column in the data.
        given: The series on which both are conditioned. It is empty in the first tree.
        of_own, of_partner: The law of the series given the partner, and the reverse.
    """

    partner: int
    given: frozenset[int]
    of_own: Conditional
    of_partner: Conditional


def inverse_rosenblatt(vine: "pyvinecopulib.Vinecop", points: Array) -> Array:
    """Turn uniform numbers into ranks that have the vine's dependence.

    Args:
        vine: Its pairs must be of the families in `conditionals`.
        points: Each series' probability given the series drawn before it. Shape (draws, series).

    Returns:
        Ranks. Shape (draws, series), stored by columns.
    """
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
                    known[node] = of_partner.probability(known[partner, given], ranks)
            drawn[rows, series] = known[series, frozenset()] = ranks
    return drawn


def _columns(vine: "pyvinecopulib.Vinecop") -> list[tuple[int, list[_Edge]]]:
    """Each series in the order of drawing, with its edge in each tree, first tree first.

    A column of the vine's structure matrix has its series on the antidiagonal, and that series'
    partner in tree t in row t. The partners in the rows above are what the edge is conditioned on.
    """
    matrix, size, found = (np.asarray(vine.matrix, np.int64) - 1).T.tolist(), vine.dim, []
    for index in reversed(range(size)):
        column, edges = matrix[index], []
        for tree in range(min(vine.trunc_lvl, size - 1 - index)):
            pair = Component.of(vine.get_pair_copula(tree, index))
            edges.append(_Edge(column[tree], frozenset(column[:tree]), *pair.conditionals()))
        found.append((column[size - 1 - index], edges))
    return found
