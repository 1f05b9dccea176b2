"""Evolved models on held-out days, the engine against gplearn, and memory."""

import multiprocessing
import resource
from collections import deque
from statistics import fmean, geometric_mean

from gplearn.genetic import SymbolicRegressor

from benchmarks.measure import finish, report, seconds
from quantail import Position, Series, estimate_portfolio, evolve
from quantail.evolution import engine
from quantail.evolution.run import Experiment
from quantail.evolution.spec import EvolutionSpec
from quantail.warmup import warm_up
from tests.support.data import garch_returns, panel, reference, three_part_mixture

PAIRS = [("dax", "djia"), ("ftse100", "cac40"), ("stock_axp", "stock_ibm")]
OPERATIONS = ("add", "sub", "mul", "div", "min", "max", "log", "sqrt")


def formulas():
    simulated = [
        evolve(Series(garch_returns(6000, s), "returns"), "value_at_risk", seed=s)
        for s in range(10)
    ]
    passes = sum(each.report.held_out.evolved.tests.kupiec.p_value >= 0.05 for each in simulated)
    report("simulated GARCH: seeds that pass Kupiec", passes, at_least=8)
    ratios = []
    for name, series in panel().items():
        found = evolve(series, "value_at_risk").report
        ratios.append(found.held_out.quantile_loss_ratio)
        print(f"{name}: {ratios[-1]:.3f}  {found.formula}")
    report("panel: held-out quantile loss over garch-evt's", geometric_mean(ratios), at_most=1)


def copulas():
    fits = [evolve(three_part_mixture(s), "copula", seed=s).evolved.fits[0] for s in range(10)]
    report("three-part mixture: mean chi-square", fmean(fit.chi_square for fit in fits))
    passes = sum(fit.chi_square < fit.critical_chi_square for fit in fits)
    report("three-part mixture: seeds under the critical value", passes, at_least=8)
    for names in PAIRS:
        pair = [Series(reference(name)["1991":], "prices") for name in names]
        found = evolve(pair, "copula").report.held_out.log_likelihoods
        best = max(found[family] for family in ("gaussian", "gumbel", "clayton", "frank"))
        report(
            f"{names}: held-out lead over the four families", found["evolved"] - best, at_least=0
        )
        report(f"{names}: held-out lead over t", found["evolved"] - found["t"])


def against_gplearn():
    """gplearn's parsimony and our mutation rate are set so that the trees are of like size."""
    spec = EvolutionSpec(
        target="value_at_risk", generations=15, size_penalty=0, mutation=0.3, shrink=0
    )
    series, states = Series(garch_returns(5167), "returns"), deque(maxlen=1)

    def ours():
        problem = Experiment.of(spec, [series], None, None).problem
        states.extend(engine.run(problem, spec))
        return problem

    problem = ours()
    peer = SymbolicRegressor(
        generations=15, function_set=OPERATIONS, parsimony_coefficient=0.0005, random_state=0
    )
    theirs = seconds(lambda: peer.fit(problem.table.T, abs(problem.outcomes)), 1)
    sizes = (
        fmean(g.mean_length for g in states[0].generations),
        fmean(peer.run_details_["average_length"]),
    )
    print(
        f"{len(problem.outcomes)} rows; mean nodes: ours {sizes[0]:.1f}, gplearn's {sizes[1]:.1f}"
    )
    report("formulas a second", 15_000 / (took := seconds(ours, 2)))
    report("times gplearn's formulas a second", theirs / took, at_least=10)
    report("times gplearn's nodes a second", theirs / took * sizes[0] / sizes[1], at_least=10)


def large(case):
    if case == "population 10,000 for 50 generations":
        evolve(
            Series(garch_returns(5000), "returns"),
            "value_at_risk",
            population=10_000,
            generations=50,
        )
    else:
        book = [
            Series(garch_returns(2000, seed) + garch_returns(2000, 99), "pnl") for seed in range(20)
        ]
        estimate_portfolio([Position(each, 1) for each in book], copula=case.split()[-1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    warm_up()
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for each in (
            "population 10,000 for 50 generations",
            "20 positions, t",
            "20 positions, vine",
        ):
            report(f"{each}: MB for the whole process", pool.apply(large, [each]), at_most=1000)
    against_gplearn()
    formulas()
    copulas()
    finish()
