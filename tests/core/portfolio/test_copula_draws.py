"""The copula mathematics that is written here, against pyvinecopulib, scipy and closed forms."""

from decimal import Decimal, localcontext
from typing import get_args

import numpy as np
import pytest
from scipy import stats

from quantail.portfolio.copulas import elementary, library
from quantail.portfolio.copulas.bivariate import Component, Family, PairCopula
from quantail.portfolio.copulas.concordance import kendall_matrix
from quantail.portfolio.copulas.multivariate import EllipticalCopula, VineCopula
from quantail.portfolio.copulas.t_tables import TabulatedT
from quantail.portfolio.copulas.vine_draws import inverse_rosenblatt
from quantail.portfolio.joining import pseudo_observations

PAIRS = [
    Component(family="independence"),
    *(Component(family="gaussian", parameters=[rho]) for rho in (-0.9, 0, 0.995)),
    *(Component(family="t", parameters=each) for each in [(0, 4), (-0.7, 2.01), (0.99, 50)]),
    *(Component(family="frank", parameters=[theta]) for theta in (-20, -0.001, 0, 0.9, 5, 20)),
    *(
        Component(family=family, rotation=rotation, parameters=[theta])
        for family, thetas in [("clayton", (0.001, 2, 15)), ("gumbel", (1, 1.001, 2, 15))]
        for theta, rotation in [*((each, 0) for each in thetas), (3, 90), (3, 180), (3, 270)]
    ),
]


@pytest.mark.parametrize("pair", PAIRS, ids=str)
def test_conditional_laws_are_the_librarys(pair):
    points, theirs = np.random.default_rng(0).random((2000, 2)), pair.copula()
    (first, second), (of_first, of_second) = points.T, pair.conditionals()
    assert of_first.probability(first, second) == pytest.approx(theirs.hfunc2(points), abs=1e-6)
    assert of_second.probability(second, first) == pytest.approx(theirs.hfunc1(points), abs=1e-6)
    assert of_first.rank(first, second) == pytest.approx(theirs.hinv2(points), abs=1e-6)
    assert of_second.rank(second, first) == pytest.approx(theirs.hinv1(points), abs=1e-6)
    assert of_first.probability(of_first.rank(first, second), second) == pytest.approx(
        first, abs=1e-9
    )
    corners = np.array([0, 1e-12, 0.5, 1 - 1e-12, 1])
    for method in (of_first.probability, of_first.rank):
        found = method(corners.repeat(5), np.tile(corners, 5))
        assert ((found > 0) & (found < 1)).all()


@pytest.mark.parametrize("theta", [-35, 35, 60])
def test_franks_conditional_law_keeps_its_digits_under_strong_dependence(theta):
    """The library is no reference here: at 35 it is wrong in the second digit, and it has no 60."""

    def exact(rank, given):
        own, other, whole = ((-theta * Decimal(each)).exp() - 1 for each in (rank, given, 1))
        return float(own * (other + 1) / (whole + own * other))

    points = np.random.default_rng(0).random((300, 2))
    law = Component(family="frank", parameters=[theta]).conditionals()[0]
    ranks = law.rank(*points.T)
    with localcontext(prec=60):
        expected = [exact(*each) for each in zip(ranks, points[:, 1], strict=True)]
    assert points[:, 0] == pytest.approx(expected, abs=1e-12)
    assert law.probability(ranks, points[:, 1]) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("family", "rotation", "parameters", "expected"),
    [
        ("gaussian", 0, [0.9], [0, 0]),
        ("t", 0, [0.5, 4], [2 * stats.t.cdf(-((5 * 0.5 / 1.5) ** 0.5), 5)] * 2),
        ("clayton", 0, [2], [2**-0.5, 0]),
        ("clayton", 180, [2], [0, 2**-0.5]),
        ("clayton", 90, [2], [0, 0]),
        ("gumbel", 0, [2], [0, 2 - 2**0.5]),
        ("gumbel", 180, [2], [2 - 2**0.5, 0]),
        ("gumbel", 270, [2], [0, 0]),
    ],
)
def test_tail_dependence_is_the_closed_form_lower_first(family, rotation, parameters, expected):
    pair = Component(family=family, rotation=rotation, parameters=parameters)
    assert PairCopula(components=[pair]).tail_dependence() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("rho", [-0.8, 0.3, 0.95])
def test_the_lattice_gives_the_rank_correlations_of_a_gaussian_copula(rho):
    halves = [Component(weight=0.5, family="gaussian", parameters=[rho])] * 2
    expected = (2 / np.pi * np.arcsin(rho), 6 / np.pi * np.arcsin(rho / 2))
    assert PairCopula(components=halves).rank_correlations() == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize(("family", "parameters"), [("gaussian", [0.6]), ("t", [0.6, 3.5])])
def test_an_elliptical_likelihood_is_the_librarys(family, parameters):
    points = pseudo_observations(np.random.default_rng(0).normal(size=(2, 500)).cumsum(axis=0))
    ours = EllipticalCopula(correlation=[[1, 0.6], [0.6, 1]], nu=3.5 if family == "t" else None)
    theirs = Component(family=family, parameters=parameters).copula()
    assert ours.log_likelihood(points) == pytest.approx(theirs.loglik(points), rel=1e-9)


@pytest.mark.parametrize("families", [get_args(Family), ["frank"], ["gumbel"]], ids=len)
@pytest.mark.parametrize("size", [3, 9])
def test_a_vine_draws_what_the_library_draws(families, size):
    rng = np.random.default_rng(size)
    mixed = rng.standard_t(4, (400, size)) @ rng.normal(size=(size, size))
    copula = VineCopula.fit(pseudo_observations(mixed.T), families)
    vine, points = library.load().Vinecop.from_json(copula.vine), rng.random((300, size))
    assert inverse_rosenblatt(vine, points) == pytest.approx(
        vine.inverse_rosenblatt(points), abs=1e-8
    )


@pytest.mark.parametrize("nu", [2, 3.7, 51])
def test_the_tabulated_t_law_is_scipys_far_into_its_tails(nu):
    probabilities = np.append(np.geomspace(1e-14, 0.5, 3000), np.linspace(0.001, 0.999, 3000))
    quantiles = stats.t.ppf(probabilities, nu)
    assert TabulatedT(nu).quantile(probabilities) == pytest.approx(quantiles, rel=1e-10, abs=1e-10)
    assert TabulatedT(nu).cdf(quantiles) == pytest.approx(probabilities, rel=1e-10, abs=0)


def test_kendalls_tau_is_scipys_with_and_without_ties():
    points = np.random.default_rng(0).normal(size=(300, 4)).cumsum(axis=1)
    points[:, 1:3] = points[:, 1:3].round()
    theirs = [[stats.kendalltau(a, b).statistic for a in points.T] for b in points.T]
    assert kendall_matrix(points) == pytest.approx(np.array(theirs), abs=1e-12)


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_the_vectorised_functions_are_numpys(name):
    sizes = np.append(np.geomspace(1e-300, 1, 5000), np.linspace(1e-3, 700, 5000))
    arguments = {
        "log": [sizes, 1 / sizes, 1 + sizes, 1 - sizes[sizes < 1]],
        "log1p": [sizes, 1 / sizes, -sizes[sizes < 1]],
    }
    values = np.concatenate(arguments.get(name, [sizes, -sizes, [0.0]]))
    assert getattr(elementary, name)(values) == pytest.approx(
        getattr(np, name)(values), rel=1e-15, abs=0
    )
