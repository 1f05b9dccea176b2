import numpy as np
import pytest

from quantail.volatility.formula import arithmetic
from tests.support.data import (
    heavy_tailed,
    refused,
)


def test_the_interpreter_agrees_with_numpy():
    x, y = heavy_tailed(50), heavy_tailed(50, seed=1)
    tokens = (
        "-",
        "/",
        "x",
        "exp",
        "y",
        "max",
        "avg",
        "sqrt",
        "x",
        2.5,
        "*",
        "log",
        "y",
        "min",
        "x",
        "y",
    )
    tree = arithmetic.from_tokens(tokens)
    expected = x / np.exp(y) - np.maximum(
        (np.abs(x) ** 0.5 + 2.5) / 2, np.log(abs(y) + 1e-6) * np.minimum(x, y)
    )
    assert arithmetic.evaluate(tree, {"x": x, "y": y}, 50) == pytest.approx(expected)
    assert arithmetic.as_text(tree) == "(x / exp(y)) - max(avg(sqrt(x), 2.5), log(y) * min(x, y))"
    assert refused("invalid_model", arithmetic.from_tokens, ("+", "x"))


@pytest.mark.parametrize(
    "tokens",
    [
        ("exp",) * 6 + ("x",),
        ("/", "x", "-", "x", "x"),
        ("log", "*", "x", 0.0),
        ("*", "x") * 40 + ("x",),
    ],
)
def test_no_formula_gives_nan(tokens):
    x = np.array([0, 1e9, -1e9, 1e-300])
    assert np.isfinite(arithmetic.evaluate(arithmetic.from_tokens(tokens), {"x": x}, 4)).all()
