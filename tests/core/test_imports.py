"""What is not used is not imported. Each check runs in a new interpreter."""

import os
import subprocess
import sys
from typing import get_args

import quantail
from quantail_service.cli import source
from tests.support.data import sp500_prices


def run(program, **environment):
    command = [sys.executable, "-c", program]
    return subprocess.run(
        command, capture_output=True, text=True, check=True, env=os.environ | environment
    )


def imported_by(*arguments):
    program = f"""
import sys
from quantail_service.cli import app
app({list(arguments)!r}, standalone_mode=False)
print(*sys.modules, file=sys.stderr)
"""
    return set(run(program).stderr.split())


def test_help_imports_no_numerical_library():
    assert imported_by("estimate", "--help") & {"numpy", "pydantic", "sqlalchemy"} == set()
    assert get_args(source.Kind) == get_args(quantail.Kind)


def test_an_estimate_imports_only_what_it_uses(tmp_path):
    sp500_prices().to_csv(tmp_path / "prices.csv")
    unused = {"arch", "fastapi", "holidays", "plotly", "quantail.portfolio", "quantail.evolution"}
    unused |= {"scipy.optimize", "scipy.signal", "scipy.stats", "sqlalchemy"}
    found = imported_by("estimate", str(tmp_path / "prices.csv"))
    assert (found & unused, "numba" in found) == (set(), True)


def test_modules_are_attributes_of_the_package_as_its_names_are():
    program = "import quantail as q; print(q.errors.InputError is q.InputError, hasattr(q, 'nil'))"
    assert run(program).stdout.split() == ["True", "False"]


def test_compiling_is_announced_only_when_it_happens(tmp_path):
    program = """
import numpy as np
from quantail.volatility.checks import longest_run
longest_run(np.ones(3))
"""
    first, second = (run(program, NUMBA_CACHE_DIR=str(tmp_path)).stderr for _ in range(2))
    assert (first.count("Compiling"), second) == (1, "")
