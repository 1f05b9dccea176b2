"""The GPD fit against scipy's, and how an estimate grows with the series."""

from functools import partial

import numpy as np
from scipy import stats

from benchmarks.measure import finish, peak_megabytes, report, seconds, seconds_for_each
from quantail import Series, estimate, fit
from quantail.warmup import warm_up


def against_scipy():
    """Ours is the whole of `fit`, which also finds the 100 excesses among 1,000 losses."""
    rng = np.random.default_rng(0)
    shapes = np.linspace(-0.4, 1.5, 20).repeat(25)
    samples = [stats.genpareto.rvs(shape, size=100, random_state=rng) for shape in shapes]
    losses = [Series(rng.permutation([*x, 0, *-rng.random(899)]), "losses") for x in samples]
    cases, gains = list(zip(samples, losses, strict=True)), []
    theirs, ours = seconds_for_each(
        cases, lambda case: stats.genpareto.fit(case[0], floc=0), lambda case: fit(case[1], "pot")
    )
    for sample, series in cases:
        tail, loss = fit(series, "pot").pairs[0].tail, partial(stats.genpareto.nnlf, x=sample)
        gains.append(loss(stats.genpareto.fit(sample, floc=0)) - loss((tail.shape, 0, tail.scale)))
    report("microseconds a fit", 1e6 * ours)
    report("times faster than scipy", theirs / ours, at_least=100)
    report("least log-likelihood over scipy's", min(gains), at_least=-1e-9)


def growth(model):
    costs = []
    for size in (10_000, 100_000, 1_000_000):
        values = np.random.default_rng(1).standard_t(4, size)

        def run(values=values):
            return estimate(Series(values, "pnl"), model)

        costs.append((seconds(run), peak_megabytes(run)))
        print(f"{model}, {size:,} values: {1e3 * costs[-1][0]:.1f} ms, {costs[-1][1]:.1f} MB")
    report(f"{model}: time for 100 times the values", costs[2][0] / costs[0][0], at_most=150)
    report(f"{model}: memory for 100 times the values", costs[2][1] / costs[0][1], at_most=120)


if __name__ == "__main__":
    warm_up()
    against_scipy()
    growth("pot")
    growth("auto")
    finish()
