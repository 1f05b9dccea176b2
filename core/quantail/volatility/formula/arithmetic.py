"""Arithmetic formulas: data that a kernel interprets, and that is never run as code.

A random formula must have a value for any input, so the operations are protected, as is usual in
genetic programming; see Koza (1992).

    a / b     is 1 where |b| <= 1e-6
    exp(a)    takes a clipped to [-13, 13]
    log(a)    is log(|a| + 1e-6)
    sqrt(a)   is sqrt(|a|)
    avg(a, b) is (a + b) / 2

Every result is held within +-1e6, so no formula gives NaN or infinity. Features are standardised,
so the values have no unit.
"""

import math
from collections.abc import Sequence

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import kernel, plain
from quantail.errors import InputError
from quantail.volatility.formula.trees import Grammar, Symbol, Tree

BINARY, UNARY = ("+", "-", "*", "/", "min", "max", "avg"), ("exp", "log", "sqrt")
# The symbols' codes, in the order of `grammar_for`. Feature i has the code CONSTANT + 1 + i.
ADD, SUBTRACT, MULTIPLY, DIVIDE, MIN, MAX, AVERAGE, EXP, LOG, SQRT, CONSTANT = range(11)
# The bound on every value, and the least divisor. A judgement: six orders of magnitude each way
# from a standardised loss. exp's limit of 13 is the largest whole number that stays in the bound.
LARGEST, TINY = 1e6, 1e-6

Tokens = tuple[str | float, ...]  # in prefix order


def grammar_for(features: Sequence[str]) -> Grammar:
    """The symbols of formulas over these features.

    As in Dewes (2009), half of all new leaves are constants, which lie between -10 and 10.
    """
    return Grammar(
        [
            *(Symbol(name, takes=(0, 0)) for name in BINARY),
            *(Symbol(name, takes=(0,)) for name in UNARY),
            Symbol("constant", span=(-10, 10, 0.001), weight=len(features)),
            *(Symbol(name) for name in features),
        ]
    )


@kernel
def interpret(codes: Indices, constants: Array, features: Array, stack: Array) -> Array:
    """Evaluate one formula for all days at once, by reading its nodes backwards onto a stack.

    Args:
        codes: Each node's symbol, in prefix order. Shape (nodes,).
        constants: Each node's value, which is read where it is a constant.
        features: Standardised. Shape (features, days), with at least one row.
        stack: Scratch space. Shape (at least nodes, days).

    Returns:
        The formula's value on each day. It is a view of the stack's first row. Shape (days,).
    """
    top, days = -1, features.shape[1]
    for node in range(len(codes) - 1, -1, -1):
        code = codes[node]
        if code >= CONSTANT:
            top += 1
            out, value, column = stack[top], constants[node], features[max(code - CONSTANT - 1, 0)]
            for t in range(days):
                out[t] = value if code == CONSTANT else column[t]
            continue
        left = stack[top]
        top -= code < EXP
        out = stack[top]
        if code == EXP:
            for t in range(days):
                out[t] = math.exp(min(max(out[t], -13.0), 13.0))
        elif code == LOG:
            for t in range(days):
                out[t] = math.log(abs(out[t]) + TINY)
        elif code == SQRT:
            for t in range(days):
                out[t] = math.sqrt(abs(out[t]))
        else:
            _combine(code, left, out)
    return stack[0]  # type: ignore[no-any-return]


@kernel
def _combine(code: int, left: Array, right: Array) -> None:
    """Apply a binary operation to each day. The compiler moves the choice of it out of the loop.

    Args:
        code: The operation.
        left, right: Its operands. Shape (days,). The result replaces `right`.
    """
    for t in range(len(right)):
        a, b = left[t], right[t]
        if code == ADD:
            value = a + b
        elif code == SUBTRACT:
            value = a - b
        elif code == MULTIPLY:
            value = a * b
        elif code == DIVIDE:
            value = a / b if abs(b) > TINY else 1.0
        elif code == MIN:
            value = min(a, b)
        elif code == MAX:
            value = max(a, b)
        else:
            value = (a + b) / 2
        right[t] = min(max(value, -LARGEST), LARGEST)


def evaluate(tree: Tree, features: dict[str, Array], days: int) -> Array:
    """A formula's value on each day. Shape (days,).

    Args:
        tree: The formula.
        features: The standardised values of those that it reads, by name. Each has shape (days,).
        days: Their length, which a formula without features needs too.
    """
    codes, constants, lengths = grammar_for(list(features)).population(tree)
    table = plain(np.array([*features.values(), np.zeros(days)]))
    return interpret(codes[0], constants[0], table, np.empty((lengths[0], days))).copy()


def simplify(tree: Tree) -> Tree:
    """Fold constants, and reduce the likes of x - x, min(x, x) and x * 1. Values stay the same."""
    if not tree.children:
        return tree
    tree = tree._replace(children=tuple(simplify(child) for child in tree.children))
    if all(child.name == "constant" for child in tree.children):
        return Tree("constant", float(evaluate(tree, {}, 1)[0]))
    left, right = tree.children[0], tree.children[-1]
    if tree.name in BINARY and left == right and tree.name not in ("+", "*"):
        return {"-": Tree("constant", 0.0), "/": Tree("constant", 1.0)}.get(tree.name, left)
    neutral = Tree("constant", float(tree.name in ("*", "/")))
    if tree.name in ("+", "-", "*", "/") and right == neutral:
        return left
    return right if tree.name in ("+", "*") and left == neutral else tree


def as_text(tree: Tree, is_operand: bool = False) -> str:
    """The formula in ordinary notation, for people. Constants are shown to six digits."""
    if not tree.children:
        return f"{tree.value:.6g}" if tree.name == "constant" else tree.name
    if tree.name.isalpha():
        return f"{tree.name}({', '.join(as_text(child) for child in tree.children)})"
    text = f" {tree.name} ".join(as_text(child, is_operand=True) for child in tree.children)
    return f"({text})" if is_operand else text


def to_tokens(tree: Tree) -> Tokens:
    """The formula as it is stored: its symbols' names and its constants, in prefix order."""
    return tuple(node.value if node.name == "constant" else node.name for node in tree.walk())


def from_tokens(tokens: Tokens) -> Tree:
    """The tree of stored tokens, which must make exactly one formula."""
    stack: list[Tree] = []
    for token in reversed(tokens):
        arity = 2 * (token in BINARY) + (token in UNARY)
        if len(stack) < arity or not (isinstance(token, str) or abs(token) <= LARGEST):
            break
        children = tuple(stack.pop() for _ in range(arity))
        stack.append(
            Tree(token, 0.0, children) if isinstance(token, str) else Tree("constant", token)
        )
    else:
        if len(stack) == 1:
            return stack[0]
    raise InputError("invalid_model", "The tokens are not one formula in prefix order.")


def features_of(tree: Tree) -> list[str]:
    """The names of the features that a formula reads, sorted."""
    return sorted({node.name for node in tree.walk() if not node.children} - {"constant"})
