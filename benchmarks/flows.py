"""The cash-flow default on six real accounts: a month's buffer, one day's LaR, and its speed."""

from functools import partial
from statistics import geometric_mean

import numpy as np

from benchmarks.measure import finish, report, seconds
from quantail import backtest, estimate
from quantail.backtesting.ranking import quantile_losses
from quantail.warmup import warm_up
from tests.support.data import flow_panel, panel

DAYS, EVERY, LEVELS = 20, 21, (0.95, 0.99)


def months(series, window):
    """Each month's breaches by level, and the 95% quantile loss over that of the plain quantile."""
    losses = series.losses().values
    peaks = np.lib.stride_tricks.sliding_window_view(losses, DAYS).cumsum(axis=1).max(axis=1)
    firsts, asked = np.arange(window, len(peaks), EVERY), {"horizon": DAYS, "levels": LEVELS}
    found = [estimate(series, as_of=series.dates[x - 1], window=window, **asked) for x in firsts]
    buffers = np.array([[row.peak.value_at_risk for row in each.risk] for each in found])
    plain = np.array([np.quantile(peaks[x - window : x - DAYS + 1], 0.95) for x in firsts])
    ours, theirs = (quantile_losses(peaks[firsts], x, 0.95).mean() for x in (buffers[:, 0], plain))
    return peaks[firsts, None] > buffers, ours / theirs


def buffers():
    found = {name: months(*each) for name, each in flow_panel().items()}
    for name, (breaches, ratio) in found.items():
        title = f"{name} (quantile loss {ratio:.2f}): % of {len(breaches)} months that breach 95%"
        report(title, 100 * breaches[:, 0].mean(), 2, 10)
    shares = 100 * np.concatenate([breaches for breaches, _ in found.values()]).mean(axis=0)
    report("% of all months that breach 95%", shares[0], 3.5, 6.5)
    report("% of all months that breach 99%", shares[1], 0.4, 2)
    ratio = geometric_mean(ratio for _, ratio in found.values())
    report("95% quantile loss over the plain quantile's", ratio, at_most=0.78)


def one_day():
    ratios = []
    for name, (series, window) in flow_panel().items():
        results = backtest(series, ["pot", "calendar-evt", "auto"], window=window).report.results
        pot, calendar, auto = (result.levels[0] for result in results)
        ratios.append([each.quantile_loss / pot.quantile_loss for each in (calendar, auto)])
        print(f"{name}: {np.round(ratios[-1], 3)}, Kupiec p {auto.tests.kupiec.p_value:.2f}")
    calendar, auto = map(geometric_mean, np.transpose(ratios))
    report("calendar-evt: 99% quantile loss over pot's", calendar)
    report("auto: 99% quantile loss over pot's", auto, at_most=0.68)


def window_seconds(series, model, window):
    run = partial(backtest, series, model, window=window)
    return seconds(run, 2) / (len(series.losses()) - window)


def speed():
    """garch-evt is timed on the same flows, and on the markets, where it converges sooner."""
    times = []
    for (name, (series, window)), market in zip(
        flow_panel().items(), panel().values(), strict=False
    ):
        asked = [(series, "auto"), (series, "garch-evt"), (market, "garch-evt")]
        times.append([window_seconds(*each, window) for each in asked])
        print(f"{name}: {np.round(1e3 * np.array(times[-1]), 2)} ms a window")
    auto, on_flows, on_markets = np.mean(times, axis=0)
    report("a daily-refit window over garch-evt's on the same flows", auto / on_flows, at_most=15)
    report("the same over garch-evt's on markets", auto / on_markets)


if __name__ == "__main__":
    warm_up()
    buffers()
    one_day()
    speed()
    finish()
