"""On Linux for ARM, pyvinecopulib is not installed."""

import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from quantail import Position, Series, compare_copulas, estimate_portfolio, evolve
from quantail.portfolio.copulas.bivariate import PairCopula
from tests.support.data import garch_returns, refused

PAIR = [Series(garch_returns() + garch_returns(seed=seed), "returns") for seed in (1, 2)]


def test_the_install_asks_for_it_only_where_it_has_a_wheel():
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    (needed,) = [Requirement(each) for each in project["dependencies"] if "pyvinecopulib" in each]
    machines = [("linux", "aarch64"), ("linux", "x86_64"), ("darwin", "arm64")]
    assert [
        needed.marker.evaluate({"sys_platform": system, "platform_machine": machine})
        for system, machine in machines
    ] == [False, True, True]


def test_without_it_the_default_portfolio_works_and_the_rest_say_what_is_missing(monkeypatch):
    book = [Position(each, 1) for each in PAIR]
    usual = estimate_portfolio(book).risk[0].value_at_risk
    monkeypatch.setitem(sys.modules, "pyvinecopulib", None)
    found = estimate_portfolio(book)
    assert found.copula.type == "elliptical"
    assert found.risk[0].value_at_risk == pytest.approx(usual, rel=0.03)
    assert {fit.family for fit in compare_copulas(PAIR).fits} == {"independence", "gaussian", "t"}
    for family in ("gumbel", "mixture", "vine"):
        assert "pyvinecopulib" in refused(
            "copula_unavailable", estimate_portfolio, book, copula=family
        )
    assert refused("copula_unavailable", evolve, PAIR, "copula")


def test_without_it_a_stored_pair_copula_gives_the_same_figures(monkeypatch):
    families = {"independence": [], "gaussian": [0.5], "t": [0.5, 4]}
    families |= {"clayton": [2], "gumbel": [2], "frank": [5]}
    stored = PairCopula(
        components=[{"weight": 1 / 6, "family": k, "parameters": v} for k, v in families.items()]
    )
    book = [Position(each, 1) for each in PAIR]
    usual = estimate_portfolio(book, copula=stored, draws=5000)
    monkeypatch.setitem(sys.modules, "pyvinecopulib", None)
    assert estimate_portfolio(book, copula=stored, draws=5000).risk == usual.risk
