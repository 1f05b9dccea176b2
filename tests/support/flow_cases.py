"""Simulated accounts, each with a figure whose truth is known, for the parts of the cash model.

The tests hold the model to each case. benchmarks/flow_parts.py shows that the figure goes wrong
without the part that the case is named after. Ordinary flows are standard normal unless said, so a
chance of breach is worked out from the true law, and not counted.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats

from quantail import Series, estimate, fit
from quantail.series.schedule import upcoming
from tests.support.accounts import FIRST, LAST, WORKING, ordinary_flows, paydays
from tests.support.firms import CHANGED, UNCHANGED, quarter_ahead

WINDOW = 750
DAYS = ordinary_flows("normal", 0).index
MONDAYS, WEDNESDAYS = (DAYS[DAYS.day_of_week == each] for each in (0, 2))
AFTER_HOLIDAYS = DAYS[~(DAYS - pd.offsets.BDay()).isin(DAYS)]
SECOND_DAYS = DAYS[1:][DAYS[:-1].isin(DAYS[1:][np.diff(DAYS) > pd.Timedelta(days=2)])]
THE_25TH = paydays("the 25th")
MONTHS_AGO = np.arange(len(THE_25TH))[::-1]


class Case(NamedTuple):
    title: str
    measure: Callable[[], float]
    truth: float
    tolerance: float


def fitted_on(flows, window=WINDOW, before=None):
    known = flows if before is None else flows[flows.index < before]
    return fit(Series(known, "cash_flows", calendar="DE"), window=window)


def lar(flows, day, level=0.95, window=WINDOW):
    return fitted_on(flows, window, day).forecast().quantile(level)


def paying(days, size, seed, spread=0.0):
    """Noise, and on these days an outflow of `size` with this relative deviation."""
    flows = ordinary_flows("normal", seed)
    flows[days] -= size * np.random.default_rng([seed, 1]).normal(1, spread, len(days))
    return flows


def on_paydays(days, size, *, spread=0.0, level=0.95, window=WINDOW, tried=None, mondays=0.0):
    """The chance, in %, that LaR is breached on such a day. Mondays may bring a receipt too."""
    tried, chances = days if tried is None else tried, []
    tried = tried[tried > DAYS[window]]
    for seed in range(100):
        flows, day = paying(days, size, seed, spread), tried[seed % len(tried)]
        flows[MONDAYS] += mondays
        true = stats.norm(size - mondays * (day in MONDAYS), np.hypot(1, size * spread))
        chances.append(true.sf(lar(flows, day, level, window)))
    return 100 * np.mean(chances)


def small(days, tried=None):
    """An outflow of 1.5 is too small to be found as a payment, and is left to the pattern."""
    return partial(on_paydays, days, 1.5, tried=tried, mondays=1.5)


def days_off():
    ratios, days = [], pd.date_range(FIRST, LAST)
    for seed, holiday in enumerate(["2023-04-10", "2023-05-18", "2023-10-03"] * 10):
        flows = pd.Series(np.random.default_rng(seed).normal(-3, 1, len(days)), days)
        flows[~days.isin(DAYS)] /= 5
        ratios.append(lar(flows, holiday, window=1100) / (stats.norm.ppf(0.95, 3) / 5))
    return np.mean(ratios)


def error_on_noise():
    """Of the ordinary flow alone: an unsure payment is meant to widen its day."""
    found = []
    for seed in range(100):
        fitted = fitted_on(ordinary_flows("normal", seed), before=DAYS[-1 - seed])
        pair = fitted.pairs[0]
        scaling = pair.volatility.forecast(upcoming(fitted.losses))
        found.append(scaling.loss(pair.tail.quantile(0.99)))
    return np.mean((found - stats.norm.ppf(0.99)) ** 2)


def error_beside_wild_mondays():
    """Fridays bring a receipt of 2, so that there is a pattern to keep."""
    found = []
    for seed, day in enumerate(WEDNESDAYS[-60:]):
        flows = ordinary_flows("normal", seed)
        flows[MONDAYS] *= 5
        flows[DAYS.day_of_week == 4] += 2
        found.append(lar(flows, day, 0.501))
    return np.mean(np.square(found))


def breaches_with_a_pattern():
    days = enumerate(DAYS[-100:])
    found = [lar(paying(MONDAYS, -1.5, i), x, 0.99, 250) + 1.5 * (x in MONDAYS) for i, x in days]
    return 100 * stats.norm.sf(found).mean()


def arma(moving, auto, seed, days):
    """Flows of this process, and 4,000 paths of the losses that may follow them."""
    rng = np.random.default_rng(seed)
    past, state = signal.lfilter(moving, auto, rng.normal(size=len(DAYS)), zi=[0])
    shocks, states = rng.normal(size=(4000, days)), np.tile(state, (4000, 1))
    return pd.Series(-past, DAYS), signal.lfilter(moving, auto, shocks, zi=states)[0]


def buffer_breaches(moving, auto, days=20, window=WINDOW):
    chances = []
    for seed in range(100):
        flows, paths = arma(moving, auto, seed, days)
        asked = {"horizon": days, "levels": [0.95], "paths": 2000, "seed": seed}
        buffer = estimate(fitted_on(flows, window), **asked).risk[0].peak.value_at_risk
        chances.append(np.mean(paths.cumsum(axis=1).max(axis=1) > buffer))
    return 100 * np.mean(chances)


def a_later_day():
    chances = []
    for seed in range(40):
        flows, paths = arma([1, 0], [1, -0.7], seed, 10)
        found = estimate(fitted_on(flows), forecast_date="2024-01-15", levels=[0.95])
        chances.append(np.mean(paths[:, -1] > found.risk[0].value_at_risk))
    return 100 * np.mean(chances)


def after_a_one_off(days_later):
    ratios = []
    for seed in range(12):
        flows = arma([1, 0], [1, -0.5], seed, 1)[0]
        with_one_off = flows - 1000 * (DAYS[-1 - days_later] == DAYS)
        ratios.append(lar(with_one_off, DAYS[-1]) / lar(flows, DAYS[-1]))
    return np.median(ratios)


def quiet_saturday():
    return lar(ordinary_flows("seven days", 0), "2023-11-11", 0.9, None)


def best_case_of_outflows():
    asked = {"horizon": 2, "levels": [0.999], "by_day": True, "paths": 10_000}
    found = [estimate(fitted_on(ordinary_flows("outflows", x)), **asked) for x in range(10)]
    return max(0, *(each.outlook[0].quantiles[0].upper for each in found))


def changing(factors, level=0.51):
    """LaR on the next payday, of a payment of 50 times these factors."""
    asked = {"forecast_date": "2024-01-25", "levels": [level]}
    found = [estimate(fitted_on(paying(THE_25TH, 50 * factors, x)), **asked) for x in range(11)]
    return np.mean([each.risk[0].value_at_risk for each in found])


def failing_receipt():
    days, chances = paydays("quarterly"), []
    for seed in range(100):
        comes = np.random.default_rng(seed).random(len(days)) > 0.05
        found = lar(paying(days[comes], -100, seed, 0.25), days[-1 - seed % 8], 0.99)
        chances.append(0.05 * stats.norm.sf(found) + 0.95 * stats.norm.sf(found, -100, 25))
    return 100 * np.mean(chances)


def shared_payday():
    flows = paying(THE_25TH, 30, 0, 0.05)
    flows[paydays("every second Friday")] += 12
    flows[THE_25TH[THE_25TH.month == 11]] -= 25
    return lar(flows, "2023-10-25", 0.99, None)


def yearly_and_early():
    chances = []
    for seed in range(112):
        due = [pd.Timestamp(year, 1 + seed // 28, 1 + seed % 28) for year in range(2017, 2024)]
        days = pd.DatetimeIndex(map(WORKING.rollback, due))
        chances.append(stats.norm.sf(lar(paying(days, 50, seed), days[-1 - seed % 3]), 50))
    return 100 * np.mean(chances)


def listing(make, word="", runs=60):
    """The share of accounts, in %, that list a payment with this word in its description."""
    found = (fitted_on(make(x)).pairs[0].volatility.recurring_payments() for x in range(runs))
    return 100 * np.mean([any(word in x.description for x in each) for each in found])


def busy_mondays(seed):
    return ordinary_flows("outflows", seed) * np.where(DAYS.isin(MONDAYS), 4, 1)


def growing(seed):
    return paying(paydays("quarterly"), 6, seed) * 8 ** (np.arange(len(DAYS)) / WINDOW)


def three_one_offs(seed):
    return paying(DAYS[-1 - np.random.default_rng(seed).choice(WINDOW, 3, False)], 50, seed)


def firm_breaches(name):
    firm = UNCHANGED[name] if name in UNCHANGED else CHANGED[name][0]
    return 100 * np.mean([quarter_ahead(firm, seed)[1] for seed in range(30)])


def listing_wrongly(name, count, word):
    """The share of such firms, in %, that do not list so many payments, one with this word."""
    firm = UNCHANGED[name] if name in UNCHANGED else CHANGED[name][0]
    found = [estimate(firm.simulate(seed)[0]).recurring_payments for seed in range(20)]
    return 100 * np.mean([len(x) != count or word not in str(x) for x in found])


def sliding_mean():
    asked = {"horizon": 20, "by_day": True, "paths": 2000}
    slide = np.arange(1 - len(DAYS), 1) / 500
    found = [estimate(fitted_on(ordinary_flows("normal", x) - slide), **asked) for x in range(40)]
    return np.mean([each.outlook[-1].expected_flow / 20 for each in found])


def holiday_as_a_zero():
    flows = paying(paydays("the 1st"), 50, 0).asfreq("B", fill_value=0)[:"2023-04-28"]
    return estimate(Series(flows, "cash_flows"), forecast_date="2023-05-02").risk[0].value_at_risk


def paying_on_holidays():
    days = pd.bdate_range(FIRST, "2023-04-28")
    flows = pd.Series(np.random.default_rng(0).normal(size=len(days)), days)
    flows[pd.date_range(FIRST, days[-1], freq="BMS")] -= 50
    return lar(flows, "2023-05-01", 0.51)


def funded_with_the_wages():
    flows = ordinary_flows("normal", 0)
    wages = np.random.default_rng(0).normal(500, 30, len(THE_25TH))
    flows[THE_25TH] -= wages
    flows[DAYS[DAYS.get_indexer(THE_25TH) - 1]] += wages
    return estimate(fitted_on(flows), horizon=20, levels=[0.95]).risk[0].peak.value_at_risk


CASES = {
    "closed days": Case(
        "50 on the 1st, where holidays are zeros: 99% LaR on May 2nd", holiday_as_a_zero, 52.3, 2
    ),
    "working days by the bookings": Case(
        "50 on the 1st, holiday or not: median on May 1st", paying_on_holidays, 50, 1
    ),
    "sure steps in the mean": Case(
        "a firm's takings fell by 30% a month ago: % of quarters that breach 95%",
        partial(firm_breaches, "takings fell by 30% a month ago"),
        5,
        10,
    ),
    "suspected steps in the mean": Case(
        "they fell by 15% two months ago: the same",
        partial(firm_breaches, "takings fell by 15% two months ago"),
        5,
        20,
    ),
    "slides in the mean": Case(
        "the mean has slid by 1.5 in three years, to 0: the next month's", sliding_mean, 0, 0.1
    ),
    "steps in the amounts": Case(
        "50 was 40 until two months ago: median on payday",
        partial(changing, 0.8 + 0.2 * (MONTHS_AGO < 2)),
        50,
        1,
    ),
    "suspected step in an amount": Case(
        "50 was 40 until the last payday: 90% LaR on the next",
        partial(changing, 0.8 + 0.2 * (MONTHS_AGO < 1), 0.9),
        51.3,
        2,
    ),
    "other days than the due one": Case(
        "a firm's wages are funded the day before: % that do not list just that",
        partial(listing_wrongly, "wages funded the day before", 6, "working day before the"),
        0,
        15,
    ),
    "late payers": Case(
        "its customer pays up to a week late: % that do not list just that",
        partial(listing_wrongly, "a customer up to a week late", 5, "days late"),
        0,
        15,
    ),
    "moves": Case(
        "its weekly run moved four weeks ago: % that do not list just that",
        partial(
            listing_wrongly,
            "suppliers moved four weeks ago",
            5,
            "Tuesday, or the next working day'",
        ),
        0,
        25,
    ),
    "ties": Case(
        "wages of 500, give or take 30, are funded exactly: the month's 95% buffer",
        funded_with_the_wages,
        8.2,
        5,
    ),
    "local median": Case(
        "a firm's takings doubled: % that do not list its five payments",
        partial(listing_wrongly, "takings doubled three months ago", 5, ""),
        0,
        20,
    ),
    "weekday": Case(
        "an outflow of 1.5 on Wednesdays, in a window of 250: % that breach 95%",
        partial(on_paydays, WEDNESDAYS, 1.5, window=250),
        5,
        4,
    ),
    "weekday in its week of the month": Case(
        "1.5 on third Wednesdays: % that breach 95%", small(paydays("third Wednesday")), 5, 7
    ),
    "flows that come early": Case(
        "1.5 on the 25th, when that is a day off and it is paid before: % that breach 95%",
        small(THE_25TH, THE_25TH[THE_25TH.day < 25]),
        5,
        10,
    ),
    "last days of the month": Case(
        "1.5 on the last working day: % that breach 95%", small(paydays("month end")), 5, 7
    ),
    "after a holiday": Case(
        "1.5 on the day after a holiday: % that breach 95%", small(AFTER_HOLIDAYS), 5, 17
    ),
    "weights by spread": Case(
        "Mondays are five times as noisy: mean squared error of a Wednesday's median",
        error_beside_wild_mondays,
        0,
        0.1,
    ),
    "days near a day off": Case(
        "1.5 on a week's 2nd working day, when that is a Wednesday: % that breach 95%",
        small(SECOND_DAYS, SECOND_DAYS[SECOND_DAYS.day_of_week == 2]),
        5,
        20,
    ),
    "day off": Case(
        "flows are a fifth as large on days off: a holiday's LaR over the truth", days_off, 1, 2
    ),
    "dropping a pattern that is noise": Case(
        "pure noise: mean squared error of the ordinary flow's 99% LaR", error_on_noise, 0, 0.07
    ),
    "leave-one-out residuals": Case(
        "a weekday pattern in a window of 250: % that breach 99%", breaches_with_a_pattern, 1, 0.3
    ),
    "quick average of errors": Case(
        "runs of about a week: % of months that breach 95%",
        partial(buffer_breaches, [1, -0.6], [1, -0.85]),
        5,
        1.2,
    ),
    "slow average of errors": Case(
        "flows that revert over some weeks: % of months that breach 95%",
        partial(buffer_breaches, [1, -1], [1, -0.9]),
        5,
        1.6,
    ),
    "no negative season": Case(
        "noise in a window of 15 months: % of 60-day periods that breach 95%",
        partial(buffer_breaches, [1, 0], [1, 0], 60, 320),
        5,
        4,
    ),
    "drift": Case(
        "noise in a window of 100: % of 120-day periods that breach 95%",
        partial(buffer_breaches, [1, 0], [1, 0], 120, 100),
        5,
        4,
    ),
    "days skipped before a forecast": Case(
        "runs, and a forecast for the tenth day: % that breach 95%", a_later_day, 5, 2
    ),
    "cap on a step": Case(
        "LaR 20 days after a one-off of 1,000, over that without it",
        partial(after_a_one_off, 20),
        1,
        0.15,
    ),
    "cap on an error": Case("the same on the next day", partial(after_a_one_off, 1), 1, 3),
    "activity": Case("a Saturday with a flow one time in ten: 90% LaR", quiet_saturday, 0, 0),
    "sign keeping": Case(
        "an account that only pays: the inflow at the top of its 99.9% band",
        best_case_of_outflows,
        0,
        0,
    ),
    "recurring payments": Case(
        "50 on the 25th: % of paydays that breach 95%",
        partial(on_paydays, THE_25TH, 50, spread=0.05),
        5,
        2,
    ),
    "growth of the amounts": Case(
        "50, growing by 1% a month: median on payday",
        partial(changing, 0.99**MONTHS_AGO),
        50.5,
        0.5,
    ),
    "one-offs among the amounts": Case(
        "50 was once 500: median on payday", partial(changing, 1 + 9 * (MONTHS_AGO == 7)), 50, 2
    ),
    "prior deviation": Case(
        "100, give or take 10%, once a year: % of paydays that breach 95%",
        partial(on_paydays, paydays("yearly"), 100, spread=0.1),
        5,
        2,
    ),
    "small-sample factor": Case(
        "100, give or take 5%, each quarter: % of paydays that breach 99%",
        partial(on_paydays, paydays("quarterly"), 100, spread=0.05, level=0.99),
        1,
        0.4,
    ),
    "receipts that fail": Case(
        "an uneven receipt fails one time in 20: % of its days that breach 99%",
        failing_receipt,
        1,
        1,
    ),
    "payments that share days": Case(
        "30 shares days with a receipt and a bonus: 99% LaR on a day of its own",
        shared_payday,
        stats.norm.ppf(0.99, 30, np.hypot(1, 1.5)),
        2,
    ),
    "spells": Case(
        "50 began five months ago: median on payday", partial(changing, MONTHS_AGO < 5), 50, 2
    ),
    "life": Case(
        "50 ended two months ago: median on its day", partial(changing, MONTHS_AGO > 1), 0, 1
    ),
    "rules that share a payment": Case(
        "50 once a year, paid before a day off: % of paydays that breach 95%",
        yearly_and_early,
        5,
        5,
    ),
    "unsure yearly outflows": Case(
        "3 once a year: % of paydays that breach 95%",
        partial(on_paydays, paydays("yearly"), 3, spread=0.05),
        5,
        18,
    ),
    "unsure quarterly outflows": Case(
        "5, give or take 50%, once a quarter: % of paydays that breach 95%",
        partial(on_paydays, paydays("quarterly"), 5, spread=0.5),
        5,
        22,
    ),
    "busy days are no payments": Case(
        "outflows are four times as large on Mondays: % that list a payment",
        partial(listing, busy_mondays),
        0,
        20,
    ),
    "local scale": Case(
        "6 each quarter, in an account that grows eightfold: % that list it",
        partial(listing, growing, "March"),
        100,
        30,
    ),
    "Pareto scores": Case(
        "20 on the 25th, in a window of 100: % of paydays that breach 95%",
        partial(on_paydays, THE_25TH, 20, spread=0.05, window=100),
        5,
        4,
    ),
    "no case from one day": Case(
        "three one-offs of 50: % that list a payment",
        partial(listing, three_one_offs, runs=200),
        0,
        5,
    ),
    "period against the cycles between": Case(
        "2 on the 25th of each month: % that list it for some months only",
        partial(listing, partial(paying, THE_25TH, 2), " and "),
        0,
        12,
    ),
}
