"""Each compiled GARCH form against arch and scivol, and the path simulation against arch."""

import warnings

import numpy as np
import scivol
from arch import arch_model

from benchmarks.measure import finish, report, seconds, seconds_for_each
from quantail import Series, backtest, estimate, fit
from quantail.volatility.garch.coordinates import MOST_PERSISTENCE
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


def our_model(kind, law, mean):
    volatility = {"type": kind, "innovations": law, "mean": mean}
    return {"volatility": volatility, "tail": {"type": "innovations"}}


def by_arch(returns, kind, law, mean):
    vol, asymmetry = "EGARCH" if kind == "egarch" else "GARCH", int(kind != "garch")
    return arch_model(returns, mean=mean, lags=int(mean == "ar"), vol=vol, o=asymmetry, dist=law)


def by_scivol(returns, kind, law, mean):
    """Its quickest use: the mean is taken out first, unless it has a lag."""
    model = SCIVOL[kind](1, 1) + SCIVOL[law]()
    return (scivol.ARMA(1, 0) + model if mean == "ar" else model).fit(returns - returns.mean())


def windows(step):
    for series in panel().values():
        returns = -series.losses().values
        for start in range(0, len(returns) - 1000, step):
            yield returns[start : start + 1000] / returns[start : start + 1000].std()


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


def likelihood(form):
    gains = [
        fit(Series(window, "returns"), our_model(*form)).pairs[0].volatility.log_likelihood
        - within_constraints(by_arch(window, *form), form[0]).loglikelihood
        for window in windows(90)
    ]
    name = f"{'-'.join(form)}, {len(gains)} windows: least log-likelihood over arch's"
    report(name, np.min(gains), at_least=-0.001)


def speed(form, over_arch):
    sample, model, name = list(windows(1250)), our_model(*form), "-".join(form)

    arch, peer, alone = seconds_for_each(
        sample,
        lambda each: by_arch(each, *form).fit(disp="off", show_warning=False),
        lambda each: by_scivol(each, *form),
        lambda each: fit(Series(each, "returns"), model),
    )
    markets = panel().values()
    rolled = seconds(lambda: [backtest(each, [model]) for each in markets], 1) / 5000 / len(markets)
    for way, ours in {"by fit": alone, "in a backtest": rolled}.items():
        report(f"{name} {way}: microseconds a window", 1e6 * ours)
        report(f"{name} {way}: times faster than arch", arch / ours, at_least=over_arch)
        report(f"{name} {way}: times faster than scivol", peer / ours, at_least=2)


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
    warm_up()
    speed(USUAL[0], over_arch=25)
    for general in GENERAL:
        speed(general, over_arch=12)
    paths()
    for either in USUAL + GENERAL:
        likelihood(either)
    finish()
