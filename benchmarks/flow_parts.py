"""Each part of the cash-flow model is taken out in turn, to show that it earns its place.

A part does so if a quantile loss on the flow panel is 0.5% higher without it, or if it mends its
case in tests/support/flow_cases.py: there it must bring the figure within the tolerance, and take
away at least half of the error. Name parts on the command line to run only those.

The model is fitted every 21st day. That fit gives the month's 95% buffer, and is rolled forward for
each day's 99% LaR. The product has no switches: a part is taken out by changing a constant, or one
expression in a function's source, and the kernels that this touches are compiled again.
"""

import inspect
import sys
import textwrap
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from benchmarks.flows import DAYS, EVERY
from benchmarks.measure import finish, report
from quantail import estimate, fit
from quantail.backtesting.ranking import quantile_losses
from quantail.series.schedule import weekmask
from quantail.volatility.flows import (
    activity,
    amounts,
    closures,
    following,
    levels,
    life,
    ordinary,
    pattern,
    payments,
    recursion,
    scores,
    search,
    shifts,
    spec,
    timing,
)
from quantail.volatility.flows.filter import FlowFilter
from quantail.volatility.flows.ordinary import fit_ordinary
from quantail.volatility.flows.season import fit_season
from tests.support.data import flow_panel
from tests.support.flow_cases import CASES

PATHS, GAIN_NEEDED = 10_000, 1.005


def _set(module, values, patch):
    for name, value in values.items():
        patch.setattr(module, name, value)
        for caller, each in [*vars(module).items()]:
            if hasattr(each, "py_func") and name in each.py_func.__code__.co_names:
                _set(module, {caller: numba.njit(each.py_func, error_model="numpy")}, patch)


def _edit(function, old, new, patch):
    plain, made = getattr(function, "py_func", function), {}
    source = textwrap.dedent(inspect.getsource(plain))
    assert source.count(old) == 1, f"{plain.__name__} must hold {old!r} once"
    exec(source[source.index("def ") :].replace(old, new), plain.__globals__, made)
    edited = made[plain.__name__]
    if plain is function:
        patch.setattr(function, "__code__", edited.__code__)
    else:
        compiled = numba.njit(edited, error_model="numpy")
        _set(inspect.getmodule(plain), {plain.__name__: compiled}, patch)


def setting(module, **values):
    return [partial(_set, module, values)]


def edit(function, old, new):
    return [partial(_edit, function, old, new)]


def columns(first, end):
    """These columns of the ridge regressions get a penalty that leaves them out."""
    old = "_products(dummies, weights, penalty)"
    penalties = f"np.diag(EXCLUDING * np.isin(range(WIDTH), range({first}, {end})))"
    return edit(pattern.Ridge.__init__, old, f"({old} + {penalties})")


def lags(*kept):
    old = "[:, rows]"
    return edit(ordinary._fit_autoregression, old, f"{old} * np.array({kept})[:, None]")


OF_ORDINARY_FLOWS = {
    "level": edit(levels.fit_levels, "np.int64), decay", "np.int64), 1.0")
    + setting(ordinary, FIRST_LEVEL_FLOWS=spec.MAX_OBSERVATIONS),
    "pattern": edit(fit_ordinary, "robust, PATTERN_PENALTY", "robust, 1e12"),
    "spread": edit(
        fit_ordinary, "evenly.fit(np.log", "Ridge(own_dummies, recency, 1e12).fit(np.log"
    ),
    "weekday": columns(pattern.WEEKDAY, pattern.WEEK_AND_WEEKDAY),
    "weekday in its week of the month": columns(pattern.WEEK_AND_WEEKDAY, pattern.DUE),
    "day of the month": columns(pattern.DUE, pattern.DUE_NEXT),
    "flows that come early": columns(pattern.DUE_NEXT, pattern.SINCE_START),
    "first days of the month": columns(pattern.SINCE_START, pattern.UNTIL_END),
    "last days of the month": columns(pattern.UNTIL_END, pattern.SPECIAL),
    "after a holiday": columns(pattern.AFTER_HOLIDAY, pattern.AFTER_HOLIDAY + 1),
    "day off": columns(pattern.DAY_OFF, pattern.DAY_OFF + 1),
    "days near a day off": columns(pattern.SINCE_BREAK, pattern.WIDTH),
    "recency weights": setting(ordinary, RECENCY_DECAY=1.0),
    "weights by spread": edit(fit_ordinary, " * np.exp(2 * (logs.mean() - logs))", ""),
    "Huber weights": setting(ordinary, HUBER_THRESHOLD=np.inf),
    "dropping a pattern that is noise": edit(pattern.Ridge.fit, "self.weights @ errors**2", "-1"),
    "leave-one-out residuals": edit(
        pattern.Ridge.fit, "target - errors", "effects(self.dummies, coefficients)"
    ),
    "season": edit(fit_season, "means[None, places]", "0 * means[None, places]"),
    "no negative season": edit(fit_season, "[0], 0.0)", "[0], -np.inf)"),
    "autoregression": lags(0, 0, 0),
    "last error": lags(0, 1, 1),
    "quick average of errors": lags(1, 0, 1),
    "slow average of errors": lags(1, 1, 0),
    "cap on persistence": setting(ordinary, LARGEST_PERSISTENCE=1e9),
    "volatility": setting(ordinary, VOLATILITY_WEIGHTS=(1e-9, 1e-9)),
    "fitting its weight": setting(ordinary, VOLATILITY_WEIGHTS=(0.3, 0.3)),
    "drift": edit(fit_ordinary, "errors().std()", "0"),
    "activity": setting(activity, CERTAIN_ABOVE=-1),
    "closed days": setting(closures, CHANCE_OF_NONE=0),
    "sure steps in the mean": setting(shifts, SURE_CHANCE=1.0, IGNORED_CHANCE=1.0),
    "suspected steps in the mean": setting(shifts, IGNORED_CHANCE=shifts.SURE_CHANCE),
    "slides in the mean": setting(shifts, SLIDE_HAZARD=0.0),
}
# Without one of these, the same fitted model may give other figures.
OF_FORECASTS = {
    "cap on a step": setting(recursion, LARGEST_STEP=1e6),
    "cap on an error": setting(recursion, LARGEST_ERROR=1e6),
    "days skipped before a forecast": edit(FlowFilter._state_on, "schedule[0] <= last", "True"),
    "sign keeping": edit(FlowFilter._with_sign, "if self.sign", "if False"),
    "receipts that fail": setting(payments, PRIOR_FAILURES=0),
}
OF_PAYMENTS = {
    "recurring payments": setting(search, MOST_PAYMENTS=0),
    "drifting amounts": setting(amounts, DECAYS=(1.0,)),
    "one-offs among the amounts": edit(amounts._winsorised, "count > FEW_DAYS", "count < 0"),
    "steps in the amounts": setting(amounts, STEP_NEEDED=1e30),
    "growth of the amounts": setting(amounts, GROWTH_NEEDED=1e30),
    "suspected step in an amount": setting(amounts, SUSPECT_DISTANCES=(1e30, 2e30)),
    "prior deviation": setting(amounts, PRIOR_DEVIATION=0.0),
    "small-sample factor": edit(amounts._forecasts, " * (1 + 2 / count)", ""),
    "payments that share days": edit(amounts.fit_payments, "own if len(own) > 1 else ", ""),
    "spells": setting(scores, SPELL_PENALTY=1e9),
    "life": edit(
        life.spells, "return is_alive, is_absent", "return is_alive | True, is_absent & False"
    ),
    "other days than the due one": edit(following.follow, "if is_clear and", "if False and"),
    "late payers": edit(search._Search.late_payer, "self.late_signs.copy()", "()"),
    "moves": edit(timing.fit_timing, ">= PUNCTUAL", "> 1"),
    "ties": edit(following._distance, "SHIFTS[1:]", "()"),
    "working days by the bookings": edit(spec._search, "closures.is_busy", "False"),
    "rules that share a payment": edit(timing.likeliest_first, ":MOST_ALIKE", ":1"),
    "unsure yearly outflows": edit(search._Search.unsure_payments, "return unsure", "return []"),
    "unsure quarterly outflows": setting(search, QUARTER=13),
    "busy days are no payments": setting(search, LARGE=0),
    "local scale": edit(scores.sizes_of, "(before + after[::-1]) ** 2", "1"),
    "local median": edit(scores.sizes_of, "_usual_flows(flows[rows])", "np.median(flows[rows])"),
    "Pareto scores": edit(scores._chances, "chance if size", "(first + end) / (2 * count) if size"),
    "no case from one day": setting(scores, SCORE_OVER_WEAKEST=1e9),
    "period against the cycles between": edit(scores._is_apart, "own * between <= 0", "True"),
}
PARTS = OF_ORDINARY_FLOWS | OF_FORECASTS | OF_PAYMENTS


@contextmanager
def changed(steps):
    """Each kind of draw has its own stream, so that all the models share their random numbers."""
    paths, kinds = FlowFilter.paths, "integers random standard_normal standard_gamma normal"

    def with_own_streams(self, residuals, schedule, past, rng):
        streams = {x: getattr(own, x) for x, own in zip(kinds.split(), rng.spawn(5), strict=True)}
        return paths(self, residuals, schedule, past, SimpleNamespace(**streams))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(FlowFilter, "paths", with_own_streams)
        for step in steps:
            step(patch)
        patch.setattr(search, "best_rules", scores.best_rules)  # which may have been compiled anew
        yield


def daily_lar(fitted, later):
    """Each day's 99% LaR. Only a day whose law is a mixture needs a forecast of its own."""
    pair, days = fitted.pairs[0], np.append(fitted.losses.dates[-1], later.dates)
    closed = np.setdiff1d(np.arange(days[0], days[-1]), days)
    holidays = closed[np.is_busday(closed, weekmask(fitted.losses.dates))]
    account = pair.volatility.with_holidays(tuple(holidays.tolist()))
    track = account.run(later)[1]
    figures = track.location + track.scale * pair.tail.quantile(0.99)
    is_mixed = account._ahead(later.dates, days[0]).activity < 1
    is_mixed[[] if track.halted is None else track.halted] = True
    for day in np.flatnonzero(is_mixed):
        rolled = account.run(later[:day])[0] if day else account
        law, scaling = rolled.law_ahead(pair.tail, days[day : day + 2])
        figures[day] = scaling.loss(law.quantile(0.99))
    return figures


def panel_scores(series, window, known):
    """By month: the buffer's quantile loss, and the days' mean one. `known` has them by model."""
    losses, found = series.losses(), []
    for first in range(window, len(losses) - DAYS + 1, EVERY):
        fitted = fit(series, as_of=series.dates[first - 1], window=window)
        key, later = hash(fitted.pairs[0].model_dump_json()), losses[first : first + EVERY]
        if key not in known:
            month = estimate(fitted, horizon=DAYS, levels=[0.95], paths=PATHS, seed=first).risk[0]
            known[key] = (
                quantile_losses(later.values[:DAYS].cumsum().max(), month.peak.value_at_risk, 0.95),
                quantile_losses(later.values, daily_lar(fitted, later), 0.99).mean(),
            )
        found.append(known[key])
    return np.array(found)


def ratios(without, whole):
    """For both scores, the geometric mean over the accounts, and its standard error."""
    logs, variances = [], []
    for own, other in zip(without, whole, strict=True):
        logs.append(np.log(own.mean(axis=0) / other.mean(axis=0)))
        variances.append(np.var(own / own.mean(axis=0) - other / other.mean(axis=0), 0) / len(own))
    return np.exp(np.mean(logs, axis=0)), np.sqrt(np.sum(variances, axis=0)) / len(logs)


def earns_its_place(name, whole, known):
    case = CASES.get(name)
    with changed(PARTS[name]):
        known = {} if name in OF_FORECASTS else {**known}
        gains, errors = ratios(
            [panel_scores(*each, known) for each in flow_panel().values()], whole
        )
        without = case and case.measure()
    row = [name, *(f"{x:.3f} ± {error:.3f}" for x, error in zip(gains, errors, strict=True))]
    mends = False
    if case:
        with changed([]):
            figure = case.measure()
        left, error = abs(figure - case.truth), abs(without - case.truth)
        mends = left <= case.tolerance < error and left <= error / 2
        row += [case.title, *(f"{x:.3g}" for x in (case.truth, figure, without))]
    reasons = ["panel"] * bool(gains.max() >= GAIN_NEEDED) + ["case"] * bool(mends)
    print(" | ".join([*row, ", ".join(reasons) or "NEITHER"]), flush=True)
    return bool(reasons)


if __name__ == "__main__":
    by_model = {}
    with changed([]):
        of_whole = [panel_scores(*each, by_model) for each in flow_panel().values()]
    print("part | month without it | day without it | case | truth | with | without | kept for")
    idle = [x for x in sys.argv[1:] or PARTS if not earns_its_place(x, of_whole, by_model)]
    report("parts that neither gain 0.5% nor mend a case", len(idle), at_most=0)
    finish()
