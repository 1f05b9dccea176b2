"""The genetic operators, on typed trees that are flat arrays in prefix order.

A child is a copy of a parent, with at most one of these changes:

- Crossover: a random subtree is replaced by a random one of a second parent.
- Mutation: a random subtree is replaced by a newly grown one.
- Shrink: a random subtree is replaced by one of its own subtrees.
- Nudge: about half of the constants move a little.

A replacement has the type of the subtree that it replaces. If there is none of that type, or the
child would be too long, the child stays a copy. See Koza (1992) for crossover and mutation, and
Montana (1995) for types.
"""

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import kernel

GIVES, ARITY, RECURSES, TAKES = 0, 1, 2, 3  # the columns of `Grammar.signatures`
WEIGHT, LEAST, GREATEST, STEP = 0, 1, 2, 3  # the columns of `Grammar.draws`
# The most levels of branching in a newly grown tree. A judgement: a binary tree then has at most 31
# nodes, half the default limit, which leaves crossover room to build on it.
DEEPEST_NEW = 4

Trees = tuple[Indices, Array, Indices]  # a `Population`
Rng = np.random.Generator


@kernel
def _end(codes: Indices, start: int, signatures: Indices) -> int:
    """One past the last node of a subtree.

    Args:
        codes: A tree's symbols, in prefix order.
        start: The position of the subtree's root.
        signatures: `Grammar.signatures`.
    """
    open_places = 1
    while open_places:
        open_places += signatures[codes[start], ARITY] - 1
        start += 1
    return start


@kernel
def _on_grid(value: float, draw: Array) -> float:
    """The nearest value that a constant may take. It is 0 for a symbol that is no constant.

    Args:
        value: Any number.
        draw: The symbol's row of `Grammar.draws`. Shape (4,).
    """
    if draw[STEP] == 0:
        return 0.0
    steps = 1 / draw[STEP]
    return float(np.rint(min(max(value, draw[LEAST]), draw[GREATEST]) * steps) / steps)


@kernel
def _grow(
    codes: Indices, constants: Array, root: int, signatures: Indices, draws: Array, rng: Rng
) -> int:
    """Grow a random tree.

    Its depth limit is uniform on 0 to DEEPEST_NEW. Within that limit a node branches with the
    probability 0.8, a judgement that gives trees of uneven shapes. Symbols are drawn by their
    weights, and constants uniformly over their spans.

    Args:
        codes, constants: Filled with the tree, in prefix order. Shape (longest allowed,).
        root: The type that the tree must give.
        signatures, draws: The `Grammar`'s tables.
        rng: The source of the draws.

    Returns:
        The number of nodes, or 0 if the tree does not fit.
    """
    wanted, depths = (
        np.empty(3 * DEEPEST_NEW + 8, np.int64),
        np.empty(3 * DEEPEST_NEW + 8, np.int64),
    )
    wanted[0], depths[0], pending, length = root, int(rng.random() * (DEEPEST_NEW + 1)), 1, 0
    while pending:
        if length == len(codes):
            return 0
        pending -= 1
        kind, depth = wanted[pending], depths[pending]
        branches, chosen, total = depth > 0 and rng.random() < 0.8, -1, 0.0
        for attempt in range(2):  # a type that never recurses has only its leaves
            for code in range(len(signatures)):
                fits = signatures[code, RECURSES] == (branches and attempt == 0)
                if fits and signatures[code, GIVES] == kind:
                    total += draws[code, WEIGHT]
                    if rng.random() * total < draws[code, WEIGHT]:
                        chosen = code
            if chosen >= 0:
                break
        draw = draws[chosen]
        codes[length] = chosen
        constants[length] = _on_grid(
            draw[LEAST] + rng.random() * (draw[GREATEST] - draw[LEAST]), draw
        )
        length += 1
        for argument in range(signatures[chosen, ARITY] - 1, -1, -1):
            wanted[pending], depths[pending] = signatures[chosen, TAKES + argument], depth - 1
            pending += 1
    return length


@kernel
def initialise(trees: Trees, signatures: Indices, draws: Array, rng: Rng) -> None:
    """Fill an empty population with random trees.

    Args:
        trees: A `Population` whose lengths are all 0. It is changed in place.
        signatures, draws: The `Grammar`'s tables.
        rng: The source of the draws.
    """
    codes, constants, lengths = trees
    for row in range(len(lengths)):
        while lengths[row] == 0:
            lengths[row] = _grow(codes[row], constants[row], 0, signatures, draws, rng)


@kernel
def _tournament(fitness: Array, size: int, rng: Rng) -> int:
    """The row of the fittest among some trees that are drawn at random, with replacement.

    Args:
        fitness: Of each tree. Shape (trees,).
        size: How many compete. More of them favour the fittest more strongly.
        rng: The source of the draws.
    """
    best = int(rng.random() * len(fitness))
    for _ in range(size - 1):
        rival = int(rng.random() * len(fitness))
        if fitness[rival] > fitness[best]:
            best = rival
    return best


@kernel
def _node_of(
    codes: Indices, first: int, last: int, kind: int, signatures: Indices, rng: Rng
) -> int:
    """The position of a node drawn uniformly among those of one type; -1 if there is none.

    Args:
        codes: A tree's symbols, in prefix order.
        first, last: The positions to draw from, with `last` left out.
        kind: The type that the node must give.
        signatures: `Grammar.signatures`.
        rng: The source of the draws.
    """
    chosen, seen = -1, 0
    for node in range(first, last):
        if signatures[codes[node], GIVES] == kind:
            seen += 1
            if rng.random() * seen < 1:
                chosen = node
    return chosen


@kernel
def breed(
    parents: Trees,
    fitness: Array,
    children: Trees,
    rates: Array,
    tournament: int,
    signatures: Indices,
    draws: Array,
    rng: Rng,
) -> None:
    """Make the next generation. Its first tree is the fittest parent, unchanged.

    Args:
        parents: The present `Population`.
        fitness: Of each parent. Higher is better. Shape (trees,).
        children: A `Population` of the same shape, which is filled.
        rates: The cumulative probabilities of crossover, mutation, shrink and nudge. Shape (4,).
        tournament: How many trees compete to be each parent.
        signatures, draws: The `Grammar`'s tables.
        rng: The source of the draws.
    """
    codes, constants, lengths = parents
    new_codes, new_constants, new_lengths = children
    grown_codes, grown_constants = np.empty_like(codes[0]), np.empty_like(constants[0])
    for row in range(len(lengths)):
        parent, roll = _tournament(fitness, tournament, rng), rng.random()
        if row == 0:  # the best tree always lives on
            parent, roll = int(np.argmax(fitness)), 2.0
        own, length = codes[parent], lengths[parent]
        cut = int(rng.random() * length)
        end, kind = _end(own, cut, signatures), signatures[own[cut], GIVES]
        donor_codes, donor_constants, first = own, constants[parent], cut
        if roll < rates[0]:
            mate = _tournament(fitness, tournament, rng)
            donor_codes, donor_constants = codes[mate], constants[mate]
            first = _node_of(donor_codes, 0, lengths[mate], kind, signatures, rng)
        elif roll < rates[1]:
            donor_codes, donor_constants = grown_codes, grown_constants
            first = 0 if _grow(grown_codes, grown_constants, kind, signatures, draws, rng) else -1
        elif roll < rates[2]:
            first = _node_of(own, cut + 1, end, kind, signatures, rng)
        grafted = _end(donor_codes, first, signatures) - first if first >= 0 else len(own) + 1
        if length - (end - cut) + grafted > len(own):
            end, grafted = cut, 0
        new_lengths[row] = length - (end - cut) + grafted
        for node in range(new_lengths[row]):
            if cut <= node < cut + grafted:
                code, value = donor_codes[first + node - cut], donor_constants[first + node - cut]
            else:
                source = node if node < cut else node - grafted + end - cut
                code, value = own[source], constants[parent, source]
            if rates[2] <= roll < rates[3] and rng.random() < 0.5:
                # A judgement: at most a fifth of the span, and the cube makes most nudges small.
                reach = (draws[code, GREATEST] - draws[code, LEAST]) * 0.2 * rng.random() ** 3
                value = _on_grid(value + reach * (2 * rng.random() - 1), draws[code])
            new_codes[row, node], new_constants[row, node] = code, value
