"""The core says what each numerical function takes, and why each constant is what it is."""

from tests.support.readable import faults

UNEXPLAINED = '''
DECAY = 0.94
FLOOR = 10  # it has a reason


def scaled(losses: Array, scale: float) -> Array:
    """Losses over a scale.

    Args:
        losses: Shape (n,).
    """


def bare(level: float) -> float: ...


def named(text: str) -> str: ...
'''


def test_nothing_in_the_core_is_unexplained():
    assert list(faults()) == []


def test_a_bare_constant_a_bare_function_and_a_missing_argument_are_noticed(tmp_path):
    (tmp_path / "new.py").write_text(UNEXPLAINED)
    assert [each.partition(": ")[2] for each in faults(tmp_path)] == [
        "DECAY has no reason",
        "scaled does not explain scale",
        "bare has no docstring",
    ]
