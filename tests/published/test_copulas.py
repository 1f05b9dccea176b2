import pytest

from quantail import Series, compare_copulas, evolve
from quantail.portfolio.copulas.bivariate import PairCopula
from tests.support.data import printed, reference, three_part_mixture


def test_dax_and_dow_jones():
    pair = [Series(reference(name)["1991":"2008-10-16"], "prices") for name in ("dax", "djia")]
    found = compare_copulas(pair, ["gaussian", "t", "gumbel", "clayton", "frank"])
    assert (found.observations, found.associations[0].kendall_tau) == (4388, printed("0.278"))
    published = {
        "t": "0.4224 3.41 624.06",
        "gumbel": "1.4001 522.52",
        "gaussian": "0.451 496.55",
        "clayton": "0.6528 438.74",
        "frank": "2.7752 400.76",
    }
    fits = {fit.family: fit for fit in found.fits if fit.rotation == 0}
    assert list(fits) == list(published)
    for family, figures in published.items():
        ours = [*fits[family].copula.components[0].parameters, fits[family].log_likelihood]
        assert ours == [printed(each) for each in figures.split()]


def test_tail_dependence_of_the_thesis_mixture():
    gumbels = (1 - 0.3627) * (1 - 0.5676)
    components = [
        {"weight": 0.3627, "family": "independence"},
        {"weight": (1 - 0.3627) * 0.5676, "family": "frank", "parameters": [6.374]},
        {"weight": gumbels * 0.0288, "family": "gumbel", "parameters": [2.36]},
        {"weight": gumbels * (1 - 0.0288), "family": "gumbel", "parameters": [2.148]},
    ]
    assert list(PairCopula(components=components).tail_dependence()) == [0, printed("0.171")]


def test_only_a_mixture_fits_the_three_part_mixture():
    pair = three_part_mixture(seed=0)
    singles = compare_copulas(pair, ["gaussian", "gumbel", "clayton", "frank"]).fits
    (evolved,) = evolve(pair, "copula", population=300, generations=15).evolved.fits
    assert evolved.critical_chi_square == pytest.approx(123.2, abs=0.05)
    assert evolved.chi_square < 123.2 < 250 < min(fit.chi_square for fit in singles)
