"""Interval coverage, the GEV against pyextremes, and the threshold scan against scipy."""

import numpy as np
import pandas as pd
from pyextremes import EVA
from scipy import stats

from benchmarks.measure import finish, peak_megabytes, report, seconds
from quantail import FitError, Series, estimate, fit, return_levels
from quantail.warmup import warm_up
from tests.support.data import gev_of, gpd_over, reference

SAMPLES = 1000


def coverage(shape):
    """Of the quantile at 0.99 of the excesses or of the maxima."""
    rng = np.random.default_rng(round(10 * shape))
    cases = {
        "GPD": (stats.genpareto(shape), 100, gpd_over(0)),
        "GEV": (stats.genextreme(-shape), 50, gev_of(1, extremal_index=1)),
    }
    for name, (law, size, model) in cases.items():
        covered = failed = 0
        for sample in law.rvs((SAMPLES, size), random_state=rng):
            try:
                found = estimate(Series(sample, "losses"), model, interval={}).risk[0].interval
                covered += found.lower <= law.ppf(0.99) <= (found.upper or np.inf)
            except FitError:
                failed += 1
        report(f"{name}, shape {shape}: % covered", 100 * covered / SAMPLES, 92, 98)
        report(f"{name}, shape {shape}: failed fits", failed, at_most=0)


def against_pyextremes():
    losses = -np.log(reference("djia")["1960":"2007"]).diff().dropna() * 100
    yearly = {"tail": {"type": "gev", "block": {"calendar": "year"}}}

    def theirs():
        analysis = EVA(pd.Series(losses))
        analysis.get_extremes("BM", block_size="365.2425D")
        analysis.fit_model("MLE", distribution="genextreme")
        analysis.get_return_value(50, alpha=0.95, n_samples=200)

    ours = seconds(lambda: return_levels(fit(Series(losses, "losses"), yearly), [50]))
    report("GEV fit and interval: milliseconds", 1e3 * ours)
    report("GEV fit and interval: times faster", seconds(theirs, 2) / ours, at_least=100)


def scan():
    prices = reference("eurostoxx50")["1999-01-04":"2006-08-01"]
    series = Series(prices, "prices", change="absolute")
    losses = series.losses().values
    one_call = seconds(lambda: stats.genpareto.fit(losses[losses > 5.212] - 5.212, floc=0))
    long = Series(np.random.default_rng(0).standard_t(4, 100_000), "pnl")
    for estimator in ("ml", "ols"):
        tail = {"type": "gpd", "estimator": estimator, "threshold": {"method": "scan"}}
        ours = seconds(lambda tail=tail: fit(series, {"tail": {**tail, "basis": "loss_days"}}))
        report(f"{estimator} scan of the Euro Stoxx, in scipy fits", ours / one_call, at_most=50)

        def run(tail=tail):
            return fit(long, {"tail": tail})

        report(f"{estimator} scan of 100,000 values, in scipy fits", seconds(run, 1) / one_call)
        report(f"{estimator} scan of 100,000 values, MB", peak_megabytes(run), at_most=100)


if __name__ == "__main__":
    warm_up()
    against_pyextremes()
    scan()
    for true_shape in (0, 0.2, 0.4):
        coverage(true_shape)
    finish()
