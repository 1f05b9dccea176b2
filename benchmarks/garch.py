"""Each compiled GARCH form against arch and scivol, and the path simulation against arch.

`python -m benchmarks.garch speed` runs one part alone; the others are `paths` and `likelihood`.

A peer is timed on the same equation as ours, and from the same starting parameters, as far as it
allows: see `Arch` and `Scivol`. A window counts only if the peer converged, to a likelihood as high
as it gives our estimates. Otherwise a search that wanders or fails would pass for speed of ours.

Two tasks are timed. A fit is set against a fit. A day of our backtest, which starts every search
afresh, is set against the peer's refit from its estimates of the day before.
"""

import warnings
from functools import partial

import numpy as np
import scivol
from arch import arch_model
from arch.utility.exceptions import StartingValueWarning

from benchmarks.measure import chosen_parts, finish, report, seconds
from quantail import Series, backtest, estimate, fit
from quantail.volatility.garch.coordinates import MOST_PERSISTENCE, start_at, to_parameters
from quantail.volatility.garch.search import STARTS
from quantail.volatility.garch.spec import GarchVolatility
from quantail.volatility.garch.stable_egarch import StableEgarch
from quantail.warmup import warm_up
from tests.support.data import panel

USUAL = [(kind, law, "constant") for kind in ("garch", "gjr") for law in ("t", "normal")]
GENERAL = [
    ("egarch", "normal", "constant"),
    ("egarch", "t", "constant"),
    ("egarch", "skewt", "constant"),
    ("garch", "skewt", "constant"),
    ("gjr", "skewt", "constant"),
    ("garch", "t", "ar"),
]
SCIVOL = {
    "garch": scivol.GARCH,
    "gjr": scivol.GJRGARCH,
    "egarch": scivol.EGARCH,
    "normal": scivol.Normal,
    "t": scivol.StudentT,
    "skewt": scivol.SkewT,
}
WINDOW, BACKTESTED_DAYS = 1000, 250
SAME_PEAK = 0.01  # of log-likelihood


def our_model(kind, law, mean, variance="backcast"):
    volatility = {"type": kind, "innovations": law, "mean": mean, "initial_variance": variance}
    return {"volatility": volatility, "tail": {"type": "innovations"}}


def by_arch(returns, kind, law, mean):
    vol, asymmetry = "EGARCH" if kind == "egarch" else "GARCH", int(kind != "garch")
    return arch_model(returns, mean=mean, lags=int(mean == "ar"), vol=vol, o=asymmetry, dist=law)


def windows(step, later_days=0):
    """Each has a variance of 1, and is followed by its `later_days`."""
    for series in panel().values():
        returns = -series.losses().values
        for start in range(0, len(returns) - WINDOW, step):
            stretch = returns[start : start + WINDOW + later_days]
            yield stretch / stretch[:WINDOW].std()


def our_start(kind, law, mean):
    """The parameters from which our search sets out, on a window of mean 0 and variance 1."""
    bounds = GarchVolatility(type=kind, innovations=law, mean=mean).task.bounds
    point, parameters = np.empty((2, bounds.shape[1]))
    start_at(*STARTS[int(kind == "egarch"), :, 0], bounds, kind == "egarch", point)
    to_parameters(point, kind == "egarch", parameters)
    named = zip(("mu", "omega", "alpha", "beta", "gamma", "nu"), parameters, strict=False)
    return {**dict(named), "skew": 0.0, "phi": 0.0}


def in_order(parameters, kind, law, mean):
    """As both peers list them."""
    names = [
        *{"zero": [], "constant": ["mu"], "ar": ["mu", "phi"]}[mean],
        *(["omega", "alpha", "beta"] if kind == "garch" else ["omega", "alpha", "gamma", "beta"]),
        *{"normal": [], "t": ["nu"], "skewt": ["nu", "skew"]}[law],
    ]
    return np.array([parameters[name] for name in names])


class Arch:
    """It takes our equation, our backcast of the variance, our start and EGARCH's constraints."""

    name, repeats, differences = "arch", 2, ()

    def __init__(self, *form):
        self.form, self.ours = form, our_model(*form)

    def translated(self, ours):
        """Our parameters as it lists them. Its skewed t has at most 300 degrees of freedom."""
        if self.form[1] == "skewt":
            ours = ours | {"nu": min(ours["nu"], 300)}
        return in_order(ours, *self.form)

    def model(self, returns):
        model = by_arch(returns, *self.form)
        if self.form[0] == "egarch":
            model.volatility = StableEgarch(o=1)
        return model

    def fit(self, returns, start):
        """Its estimates, and whether it converged."""
        result = self.model(returns).fit(disp="off", show_warning=False, starting_values=start)
        return result.params.to_numpy(), result.convergence_flag == 0

    def log_likelihood(self, returns, parameters):
        return self.model(returns).fix(parameters).loglikelihood


class Scivol:
    """It takes a start only for a model without a mean, so both sides leave a constant one out.

    Its variance starts at the mean square, which we offer only for the usual forms. Its constraints
    cannot be set. `differences` lists what is therefore not the same.
    """

    name, repeats = "scivol", 3

    def __init__(self, kind, law, mean):
        self.has_lag, is_usual = mean == "ar", (kind, law, mean) in USUAL
        self.form = kind, law, "ar" if self.has_lag else "zero"
        self.ours = our_model(*self.form, "mean_square" if is_usual else "backcast")
        holds = {
            "its variance starts at the mean square, and ours at a backcast": not is_usual,
            "it takes no start, not even from the day before": self.has_lag,
            "it allows alpha below |gamma|, and we do not": kind == "egarch",
            "it needs alpha + gamma + beta < 1, where we halve gamma": kind == "gjr",
        }
        self.differences = [text for text in holds if holds[text]]

    def translated(self, ours):
        """Our parameters as it writes the same model."""
        kind, law, _ = self.form
        ours = ours | {"nu": min(ours["nu"] or np.inf, 100)}  # the bound that it declares
        if kind == "egarch":  # it centres |z| on the law's own mean of |z|, and we on the normal's
            shape = None if law == "normal" else in_order(ours, *self.form)[4:]
            mean_size = -2 * by_arch(None, *self.form).distribution.partial_moment(1, 0, shape)
            ours["omega"] += ours["alpha"] * (mean_size - np.sqrt(2 / np.pi))
        if self.has_lag:  # its t law is then not scaled to a variance of 1
            ours |= {name: ours[name] * (1 - 2 / ours["nu"]) for name in ("omega", "alpha")}
        return in_order(ours, *self.form)

    def model(self):
        model = SCIVOL[self.form[0]](1, 1) + SCIVOL[self.form[1]]()
        return scivol.ARMA(1, 0) + model if self.has_lag else model

    def fit(self, returns, start):
        result = self.model().fit(returns, **({} if self.has_lag else {"initial_params": start}))
        return result.params, result.success

    def log_likelihood(self, returns, parameters):
        days = len(returns) - 1 if self.has_lag else 1  # with a lag it gives the mean for a day
        return days * self.model().loglikelihood(returns, parameters)


def our_fit(returns, model):
    return fit(Series(returns, "returns"), model).pairs[0].volatility


def peer_fit(peer, returns, start):
    """Its estimates, and their log-likelihood over that of ours; NaN if it did not converge.

    Both are scored by the peer's own likelihood, so that the variance's start plays no part.
    """
    found, has_converged = peer.fit(returns, start)
    if not has_converged:
        return found, np.nan
    ours = peer.translated(vars(our_fit(returns, peer.ours)))
    return found, peer.log_likelihood(returns, found) - peer.log_likelihood(returns, ours)


def disagreement(peer, returns):
    """Between the two sides' log-likelihoods at our estimates. Another equation would show here."""
    ours = our_fit(returns, peer.ours)
    return abs(peer.log_likelihood(returns, peer.translated(vars(ours))) - ours.log_likelihood)


def race(peer, form, stretches, at_least):
    start, gains, times = peer.translated(our_start(*peer.form)), [], []
    for stretch in stretches:
        first, second = stretch[:WINDOW], stretch[1 : WINDOW + 1]
        found, gain = peer_fit(peer, first, start)
        # arch refuses a start that rounding has put past a constraint, so move just inside.
        found = found + 1e-4 * (start - found)
        gains.append(np.minimum(gain, peer_fit(peer, second, found)[1]))
        if gains[-1] > -SAME_PEAK:
            rolled = partial(backtest, Series(stretch, "returns"), [peer.ours], window=WINDOW)
            times.append(
                [
                    seconds(partial(peer.fit, first, start), peer.repeats),
                    seconds(partial(peer.fit, second, found), peer.repeats),
                    seconds(partial(our_fit, first, peer.ours), 3),
                    seconds(partial(our_fit, first, our_model(*form)), 3),
                    seconds(rolled, 1) / BACKTESTED_DAYS,
                ]
            )
    gains, times = np.array(gains), np.array(times)
    theirs, their_day, ours, with_mean, our_day = times.mean(axis=0)
    print(
        f"\n{'-'.join(peer.form)} against {peer.name}",
        *(f"Not the same: {each}." for each in peer.differences),
        f"{len(times)} of {len(gains)} windows count. It did not converge on "
        f"{np.isnan(gains).sum()}, stopped below our likelihood on {(gains <= -SAME_PEAK).sum()}, "
        f"and rose above it on {(gains >= SAME_PEAK).sum()}.",
        f"A fit takes {1e6 * ours:.0f} microseconds against {1e6 * theirs:.0f}, and a day of a "
        f"backtest {1e6 * our_day:.0f} against {1e6 * their_day:.0f}.",
        sep="\n",
    )
    gap = np.median([disagreement(peer, each[:WINDOW]) for each in stretches])
    allowed = 2 if peer.differences else SAME_PEAK  # another start of the variance moves it
    report("median gap between the log-likelihoods at our estimates", gap, at_most=allowed)
    report("its slowest fit over its median one", times[:, 0].max() / np.median(times[:, 0]))
    report("a fit: times faster", theirs / ours, at_least)
    if peer.form != form:
        report("a fit in which we alone fit a mean: times faster", theirs / with_mean, at_least)
    report("a day of a backtest: times faster", their_day / our_day, at_least)


def speed():
    stretches = [each - each[:WINDOW].mean() for each in windows(1250, BACKTESTED_DAYS)]
    for form in (USUAL[0], *GENERAL):
        race(Arch(*form), form, stretches, at_least=25 if form in USUAL else 12)
        race(Scivol(*form), form, stretches, at_least=2)


def within_constraints(model, kind):
    """arch's fit, moved onto any of our constraints that it is past."""
    result = model.fit(disp="off", show_warning=False)
    found = result.params.copy()
    if kind == "egarch":
        found["alpha[1]"] = max(found["alpha[1]"], abs(found["gamma[1]"]))
        found["beta[1]"] = min(found["beta[1]"], MOST_PERSISTENCE)
    else:
        if "gamma[1]" in found:
            found["gamma[1]"] = max(found["gamma[1]"], -found["alpha[1]"])
        excess = found["alpha[1]"] + found.get("gamma[1]", 0) / 2 + found["beta[1]"] - 1
        found["beta[1]"] -= max(excess, 0)
    return result if found.equals(result.params) else model.fix(found)


def likelihood():
    """Here arch chooses its own start, so that it may find a peak that ours leads away from."""
    for form in USUAL + GENERAL:
        gains = [
            our_fit(window, our_model(*form)).log_likelihood
            - within_constraints(by_arch(window, *form), form[0]).loglikelihood
            for window in windows(90)
        ]
        name = f"{'-'.join(form)}, {len(gains)} windows: least log-likelihood over arch's"
        report(name, np.min(gains), at_least=-0.001)


def paths():
    returns = next(windows(1))
    peer = arch_model(returns, dist="t").fit(disp="off")
    theirs = seconds(lambda: peer.forecast(horizon=10, method="simulation", simulations=100_000))
    for preset in ("garch-t", "garch-evt"):
        fitted = fit(Series(returns, "pnl"), preset)
        ours = seconds(lambda fitted=fitted: estimate(fitted, horizon=10))
        report(f"100,000 ten-day {preset} paths: times faster", theirs / ours, at_least=3)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    warnings.simplefilter("error", StartingValueWarning)  # or arch would quietly take its own
    chosen = chosen_parts(speed, paths, likelihood)
    warm_up()
    for part in chosen:
        part()
    finish()
