"""Each piece of copula mathematics that is written here, against the library that also has it.

A piece is timed alone, and then a whole estimate is timed with the library in its place.
`benchmarks/copulas.py` has the targets for such an estimate. Times are the process's CPU time.

Our exp and log are for processors without AVX-512. To time only those, and to do so as if on such
a processor:

    NPY_DISABLE_CPU_FEATURES="X86_V4 AVX512_ICL AVX512_SPR" NUMBA_CPU_NAME=haswell \\
        NUMBA_CPU_FEATURES= python -m benchmarks.copula_pieces exp_and_log
"""

import time
from contextlib import nullcontext
from functools import partial
from itertools import combinations
from types import SimpleNamespace
from typing import get_args
from unittest.mock import patch

import numpy as np
import pyvinecopulib as pv
from scipy import special, stats

from benchmarks.copulas import positions
from benchmarks.measure import chosen_parts, finish, report
from quantail import estimate_portfolio
from quantail.portfolio.copulas import conditionals, elementary, multivariate
from quantail.portfolio.copulas.bivariate import Component, Family
from quantail.portfolio.copulas.concordance import kendall_matrix
from quantail.portfolio.copulas.t_tables import TabulatedT
from quantail.portfolio.copulas.vine_draws import BATCH, inverse_rosenblatt
from quantail.portfolio.joining import pseudo_observations

DRAWS = 100_000
PAIRS = {"gaussian": [0.5], "t": [0.5, 4.3], "clayton": [1], "gumbel": [1.5], "frank": [3.3]}
ELEMENTARY = ("exp", "expm1", "log", "log1p")


def in_turn(functions, repeats=3):
    """Each function's least CPU time, and its result. They take turns."""
    times, results = np.empty((repeats, len(functions))), {}
    for repeat, index in np.ndindex(times.shape):
        start = time.process_time()
        results[index] = functions[index]()
        times[repeat, index] = time.process_time() - start
    return times.min(axis=0), list(results.values())


def alone(name, ours, theirs, at_least=3):
    """A piece that is not several times quicker than the library should give way to it."""
    (own, other), (found, expected) = in_turn([ours, theirs])
    report(f"{name}: the library's time over ours", other / own, at_least=at_least)
    report(f"{name}: largest difference", np.abs(found - expected).max(), at_most=1e-6)


def in_an_estimate(count, family, replacements):
    """Its time over the Gaussian copula's: as it is, and with each replacement patched in."""
    book, cases = positions(count), {"as it is": nullcontext(), **replacements}

    def run(copula, replacement):
        with replacement:
            estimate_portfolio(book, copula=copula, draws=DRAWS)

    runs = [partial(run, family, each) for each in cases.values()]
    gaussian, *times = in_turn([partial(run, "gaussian", nullcontext()), *runs], repeats=2)[0]
    for name, own in zip(cases, times, strict=True):
        report(f"{count} positions, {family} over gaussian, {name}", own / gaussian)


def ranks(count):
    return pseudo_observations([each.series.losses().values for each in positions(count)])


def h_functions():
    """The Gaussian ones have no target: they stay so that draws do not need pyvinecopulib."""
    points = np.asfortranarray(np.random.default_rng(0).random((DRAWS, 2)))
    for family, parameters in PAIRS.items():
        pair = Component(family=family, parameters=parameters)
        ours, theirs = pair.conditionals()[0], pair.copula()
        for name, own, other in [
            ("h-function", ours.probability, theirs.hfunc2),
            ("inverse", ours.rank, theirs.hinv2),
        ]:
            target = None if family == "gaussian" else 3
            alone(f"{family} {name}", partial(own, *points.T), partial(other, points), target)


def vine_draws():
    """Alone on one batch only, since the library takes about a minute for a whole Frank vine."""
    points = np.random.default_rng(0).random((BATCH, 20))
    vine = pv.Vinecop.from_json(multivariate.VineCopula.fit(ranks(20), get_args(Family)).vine)
    ours = partial(inverse_rosenblatt, vine, points)
    alone("a vine of 20 series", ours, partial(vine.inverse_rosenblatt, points))
    theirs = patch.object(multivariate, "inverse_rosenblatt", pv.Vinecop.inverse_rosenblatt)
    for family in ("clayton", "gumbel"):
        in_an_estimate(20, family, {"with pyvinecopulib's draws": theirs})


def tau_by_pairs(tau, points):
    columns, matrix = np.ascontiguousarray(points.T), np.eye(points.shape[1])
    for i, j in combinations(range(len(columns)), 2):
        matrix[i, j] = matrix[j, i] = tau(columns[i], columns[j])
    return matrix


def t_copula():
    """The t tables, whose building is timed too, and Kendall's tau."""
    uniform, points, nu = np.random.default_rng(0).random(DRAWS), ranks(100), 4.3
    scores = special.stdtrit(nu, uniform)
    alone("t cdf", lambda: TabulatedT(nu).cdf(scores), lambda: special.stdtr(nu, scores))
    theirs = partial(special.stdtrit, nu, uniform)
    alone("t quantile", lambda: TabulatedT(nu).quantile(uniform), theirs)

    def scipys_t(nu):
        return SimpleNamespace(cdf=partial(special.stdtr, nu))

    replacements = {"with scipy's t law": patch.object(multivariate, "TabulatedT", scipys_t)}
    for library, tau in [
        ("pyvinecopulib", partial(pv.utils.wdm, method="kendall")),
        ("scipy", lambda x, y: stats.kendalltau(x, y).statistic),
    ]:
        theirs = partial(tau_by_pairs, tau)
        name = f"tau of 100 series, against {library}"
        alone(name, partial(kendall_matrix, points), partial(theirs, points))
        replacements[f"with {library}'s tau"] = patch.object(multivariate, "kendall_matrix", theirs)
    in_an_estimate(100, "t", replacements)


def solve_gumbel_with_numpy(x, target, slope, r):
    for _ in range(50):
        growth = x * np.expm1(r)
        step = (growth + slope * r - target) / (growth + x + slope)
        r -= step
        if not (step > 1e-7 * r).any():
            break


def exp_and_log():
    """These have no target, since numpy is about as quick where there is AVX-512."""
    values = np.random.default_rng(0).exponential(size=BATCH)

    def often(function):
        for _ in range(200):
            found = function(values)
        return found

    for name in ELEMENTARY:
        ours, theirs = getattr(elementary, name), getattr(np, name)
        alone(name, partial(often, ours), partial(often, theirs), at_least=None)
    numpys = {name: getattr(np, name) for name in ELEMENTARY}
    theirs = patch.multiple(conditionals, **numpys, _solve_gumbel=solve_gumbel_with_numpy)
    for family in ("clayton", "gumbel"):
        in_an_estimate(20, family, {"with numpy's exp and log": theirs})


if __name__ == "__main__":
    for part in chosen_parts(h_functions, vine_draws, t_copula, exp_and_log):
        part()
    finish()
