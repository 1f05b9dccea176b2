"""Arithmetic formulas: data that a kernel interprets, and that is never run as code.

Every operation is total, and its result is held within +-1e6, so no formula gives NaN or infinity.
"""

import math
from collections.abc import Sequence

import numpy as np

from quantail.base import Array, Indices
from quantail.compiled import kernel, plain
from quantail.errors import InputError
from quantail.volatility.formula.trees import Grammar, Symbol, Tree

BINARY, UNARY = ("+", "-", "*", "/", "min", "max", "avg"), ("exp", "log", "sqrt")
ADD, SUBTRACT, MULTIPLY, DIVIDE, MIN, MAX, AVERAGE, EXP, LOG, SQRT, CONSTANT = range(11)
LARGEST, TINY = 1e6, 1e-6

Tokens = tuple[str | float, ...]  # in prefix order


def grammar_for(features: Sequence[str]) -> Grammar:
    """Half of all new leaves are constants."""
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
    """A whole column at a time. The stack has a row for each node; the first is the result."""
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
    """Into `right`. The compiler moves the choice of operation out of the loop."""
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
    codes, constants, lengths = grammar_for(list(features)).population(tree)
    table = plain(np.array([*features.values(), np.zeros(days)]))
    return interpret(codes[0], constants[0], table, np.empty((lengths[0], days))).copy()


def simplify(tree: Tree) -> Tree:
    """Fold constants and drop what does nothing. The values stay the same."""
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
    if not tree.children:
        return f"{tree.value:.6g}" if tree.name == "constant" else tree.name
    if tree.name.isalpha():
        return f"{tree.name}({', '.join(as_text(child) for child in tree.children)})"
    text = f" {tree.name} ".join(as_text(child, is_operand=True) for child in tree.children)
    return f"({text})" if is_operand else text


def to_tokens(tree: Tree) -> Tokens:
    return tuple(node.value if node.name == "constant" else node.name for node in tree.walk())


def from_tokens(tokens: Tokens) -> Tree:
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
    return sorted({node.name for node in tree.walk() if not node.children} - {"constant"})
