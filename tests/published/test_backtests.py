import numpy as np
import pytest

from quantail import Series, backtest, validate
from tests.support.data import panel, printed, reference


def judged(breaches, days, level):
    return validate(np.arange(days) < breaches, np.full(days, 0.5), level)


@pytest.mark.parametrize(
    ("breaches", "days", "level", "statistic", "p_value"),
    [
        (57, 1043, 0.95, "0.46147", "0.49694"),
        (0, 100, 0.99, "2.010", "0.156"),
        (0, 255, 0.99, "5.126", "0.02"),
    ],
)
def test_kupiec(breaches, days, level, statistic, p_value):
    test = judged(breaches, days, level).tests.kupiec
    assert (test.statistic, test.p_value) == (printed(statistic), printed(p_value))


@pytest.mark.parametrize(
    ("level", "fewest", "most"), [(0.99, 5, 16), (0.975, 16, 35), (0.95, 38, 64)]
)
def test_kupiecs_acceptance_regions(level, fewest, most):
    counts = (fewest - 1, fewest, most, most + 1)
    accepted = [judged(count, 1000, level).tests.kupiec.p_value > 0.05 for count in counts]
    assert accepted == [False, True, True, False]


def test_independence():
    losses = [0, 1, 1] * 4 + [0, 1] * 49 + [0] * 933  # transitions 932, 53, 53, 4
    test = validate(losses, [0.5] * 1043, 0.95).tests.independence
    assert (test.statistic, test.p_value) == (printed("0.25866"), printed("0.61104"))


def test_traffic_light_and_multipliers():
    lights = [judged(count, 250, 0.99).traffic_light for count in (0, 4, 5, 6, 7, 8, 9, 10, 30)]
    assert [each.zone for each in lights] == ["green"] * 2 + ["yellow"] * 5 + ["red"] * 2
    assert [each.multiplier for each in lights] == [3, 3, 3.4, 3.5, 3.65, 3.75, 3.85, 4, 4]
    assert [each.frtb_multiplier for each in lights] == [
        1.5,
        1.5,
        1.7,
        1.76,
        1.83,
        1.88,
        1.92,
        2,
        2,
    ]


@pytest.mark.parametrize(("level", "limit"), [(0.99, 12), (0.975, 30)])
def test_a_missing_forecast_counts_against_the_desk(level, limit):
    assert judged(limit, 250, level).traffic_light.within_desk_limit
    one_missing = validate(np.arange(250) < limit, [0.5] * 249 + [None], level)
    assert (one_missing.breaches, one_missing.traffic_light.within_desk_limit) == (limit, False)


@pytest.mark.parametrize(
    ("name", "breaches", "loss"),
    [("dax", 56, 4.147e-4), ("djia", 58, 3.572e-4), ("eurostoxx50", 50, 4.253e-4)],
)
def test_garch_evt_on_the_panel(name, breaches, loss):
    (result,) = backtest(panel()[name], ["garch-evt"]).report.results
    row = result.levels[0]
    assert (result.failed_fits, row.days, row.breaches) == (0, 5000, pytest.approx(breaches, abs=3))
    assert row.quantile_loss == pytest.approx(loss, rel=0.01)


def test_treasury_flows():
    series = Series(reference("us_treasury_net_cash_flow"), "cash_flows")
    results = backtest(series, ["pot", "auto"], window=750).report.results
    pot, auto = (result.levels[0] for result in results)
    assert (pot.days, pot.breaches, pot.quantile_loss) == (1678, 25, printed("1146"))
    assert auto.quantile_loss < 0.8 * pot.quantile_loss
    assert auto.tests.kupiec.p_value > 0.05
