"""`auto` against garch-evt on ten markets, and against pot on the US Treasury's cash flows."""

from collections import Counter
from statistics import fmean, geometric_mean

import numpy as np

from benchmarks.measure import finish, report
from quantail import Series, backtest, estimate
from quantail.backtesting.ranking import quantile_losses
from tests.support.data import panel, reference

RIVALS = ["historical", "pot", "garch-t", "gjr-evt"]
TRIAL_RATIOS = [1.336, 1.321, 1.002, 0.983]


def markets():
    runs = [
        backtest(series, ["garch-evt", "auto", *RIVALS], levels=[0.975, 0.99, 0.999]).report.results
        for series in panel().values()
    ]

    def ratio(model):
        return geometric_mean(
            run[model].levels[1].quantile_loss / run[0].levels[1].quantile_loss for run in runs
        )

    for model, (name, trial) in enumerate(zip(RIVALS, TRIAL_RATIOS, strict=True), 2):
        report(
            f"{name}: 99% quantile loss over garch-evt's", ratio(model), 0.99 * trial, 1.01 * trial
        )
    report("auto: 99% quantile loss over garch-evt's", ratio(1), at_most=0.98)
    fz0 = fmean(run[1].levels[0].fz0_loss - run[0].levels[0].fz0_loss for run in runs)
    report("auto: 97.5% FZ0 loss less garch-evt's", fz0, at_most=0)
    passes = sum(run[1].levels[1].tests.kupiec.p_value >= 0.05 for run in runs)
    report("auto: markets that pass Kupiec at 99%", passes, at_least=9)
    for model, name, bounds in [(0, "garch-evt", ()), (1, "auto", (0.07, 0.14))]:
        share = fmean(run[model].levels[2].breaches / run[model].levels[2].days for run in runs)
        report(f"{name}: % of days that breach 99.9%", 100 * share, *bounds)


def short_positions():
    runs = [
        backtest(series, ["garch-evt", "auto"], short=True).report.results
        for series in panel().values()
    ]
    ratio = geometric_mean(b.levels[0].quantile_loss / a.levels[0].quantile_loss for a, b in runs)
    report("auto, short: 99% quantile loss over garch-evt's", ratio, at_most=1)
    passes = sum(auto.levels[0].tests.kupiec.p_value >= 0.05 for _, auto in runs)
    report("auto, short: markets that pass Kupiec at 99%", passes, at_least=9)


def ten_days():
    """500 periods end to end for each market, beside the square root of one day's VaR."""
    levels, models, counts, ratios, passes = [0.975, 0.99], ["auto", "garch-evt"], [], [], 0
    for series in panel().values():
        run = backtest(series, models, levels=levels, horizon=10, paths=20_000, threads=2)
        daily = backtest(series, "auto", levels=levels).value_at_risk[0, ::10]
        forecasts = np.array([*run.value_at_risk, np.sqrt(10) * daily[: len(run.losses)]])
        losses = run.losses.values
        counts.append((losses[:, None] > forecasts).mean(axis=1))
        scores = [quantile_losses(losses, each[:, 1], 0.99).mean() for each in forecasts]
        ratios.append(np.divide(scores, scores[-1]))
        passes += run.report.results[0].levels[1].tests.kupiec.p_value >= 0.05
    for row, name in enumerate([*models, "the square root"]):
        for level, share in zip(levels, np.mean(counts, axis=0)[row], strict=True):
            report(f"ten days, {name}: % of periods that breach {level:.1%}", 100 * share)
        ratio = geometric_mean(each[row] for each in ratios)
        report(f"ten days, {name}: 99% quantile loss over the square root's", ratio)
    report("ten days, auto: markets that pass Kupiec at 99%", passes, at_least=9)


def warnings():
    """On every 25th window. A horizon adds the check of autocorrelation."""
    windows = [(series, day) for series in panel().values() for day in series.dates[1000::25]]
    for horizon in (1, 10):
        found = [
            {c.code for c in estimate(s, as_of=day, window=1000, horizon=horizon).warnings}
            for s, day in windows
        ]
        name = f"auto, horizon {horizon}: % of estimates with"
        report(f"{name} any warning", 100 * fmean(map(bool, found)), at_most=10)
        for code, count in Counter(code for codes in found for code in codes).most_common():
            report(f"{name} {code}", 100 * count / len(found))


def cash_flows():
    series = Series(reference("us_treasury_net_cash_flow"), "cash_flows")
    results = backtest(series, ["pot", "auto"], window=750).report.results
    pot, auto = (result.levels[0] for result in results)
    report(
        "Treasury: quantile loss over pot's", auto.quantile_loss / pot.quantile_loss, at_most=0.8
    )
    report("Treasury: mean LaR over pot's", auto.mean_value_at_risk / pot.mean_value_at_risk)
    report("Treasury: Kupiec p-value", auto.tests.kupiec.p_value, at_least=0.05)


if __name__ == "__main__":
    cash_flows()
    markets()
    short_positions()
    ten_days()
    warnings()
    finish()
