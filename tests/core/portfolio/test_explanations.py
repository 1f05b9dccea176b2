"""Contributions, groups, trades, tail days and stresses."""

import numpy as np
import pytest
from scipy import stats

from quantail import Book, Position, Series, estimate_portfolio
from quantail.models.fitted_pair import FittedPair
from tests.support.books import NASDAQ, OIL, SP, figures, held, wandering
from tests.support.data import codes, dated, refused

DESKS = [
    held(SP, 2e6, name="sp500", tags={"desk": "equity"}),
    held(NASDAQ, -5e5, name="nasdaq", tags={"desk": "equity", "side": "short"}),
    held(OIL, 4e5, name="oil", tags={"desk": "energy"}),
    Position(None, 1e6),
]


def of(positions=DESKS, **asked):
    return estimate_portfolio(Book(positions), **{"window": 1000, "as_of": "2018-12-28", **asked})


def shares(found, figure="expected_shortfall"):
    return np.array([getattr(each, figure) for each in found.contributions])


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("model", ["auto", "normal"])
def test_normal_contributions_match_the_closed_form(seed, model):
    correlation = np.array([[1, 0.6, 0.2], [0.6, 1, -0.3], [0.2, -0.3, 1]])
    deviations, exposures = np.array([0.01, 0.02, 0.015]), np.array([3e6, -5e5, 1e6])
    covariance = correlation * np.outer(deviations, deviations)
    returns = np.random.default_rng(seed).multivariate_normal(np.zeros(3), covariance, 5000)
    book = [Position(Series(x, "returns"), e) for x, e in zip(returns.T, exposures, strict=True)]
    found = of(book, model=model, window=None, as_of=None)
    parts = exposures * (covariance @ exposures) / np.sqrt(exposures @ covariance @ exposures)
    z = stats.norm.ppf(0.99)
    for figure, factor in (("value_at_risk", z), ("expected_shortfall", stats.norm.pdf(z) / 0.01)):
        own = shares(found, figure)
        assert own / own.sum() == pytest.approx(parts / parts.sum(), abs=0.03)
        assert own.sum() == pytest.approx(
            factor * parts.sum(), rel=0.03 if model == "normal" else 0.2
        )


def test_a_sold_option_bears_more_of_the_tail_than_of_the_variance():
    market, other = np.random.default_rng(0).normal(size=(2, 3000))
    put = -8 * np.maximum(-market - 2, 0)
    found = of(
        [Position(Series(x, "pnl"), 1) for x in (put, other)],
        window=None,
        as_of=None,
        model="historical",
    )
    worst = np.argsort(put + other)[:30]
    assert shares(found)[0] == pytest.approx(-put[worst].mean(), rel=0.05)


def test_a_position_that_has_turned_wild_bears_more():
    moves = np.random.default_rng(0).normal(size=(2, 1000))
    moves[0, -60:] *= 4
    found = of([Position(Series(x, "pnl"), 1) for x in moves], as_of=None)
    assert shares(found)[0] / shares(found).sum() == pytest.approx(16 / 17, abs=0.12)


@pytest.mark.parametrize("horizon", [1, 5])
def test_groups_add_up_and_have_their_own_figures(horizon):
    found = of(group_by=["desk", "side"], horizon=horizon)
    for tag in ("desk", "side"):
        rows = [[x.value_at_risk, x.expected_shortfall] for x in found.groups if x.tag == tag]
        assert np.sum(rows, axis=0) == pytest.approx(figures(found)[0])
    equity, energy, none = found.groups[:3]
    assert (equity.positions, equity.exposure, none.value) == ((0, 1), 1.5e6, None)
    for group, own in ((equity, DESKS[:2]), (energy, DESKS[2:3])):
        alone = figures(of(own, horizon=horizon))[0, 0]
        assert group.standalone.value_at_risk == pytest.approx(alone, rel=0.03)
    assert none.standalone.value_at_risk == 0
    assert "desk" in refused("unknown_tag", of, group_by=["Desk"])


def test_what_if_is_the_book_with_the_trades():
    trades = [held(SP, -1e6), held(wandering(SP["2017":], 0.02), quantity=1e6)]
    found, traded = of(what_if=trades), of([*DESKS, *trades])
    (row,) = found.what_if.risk
    assert figures(found) == pytest.approx(figures(of()))
    assert figures(found.what_if) == pytest.approx(figures(traded))
    assert row.change.value_at_risk == pytest.approx(figures(traded)[0, 0] - figures(found)[0, 0])
    assert "filled_history" in codes(found.what_if) - codes(found)


def test_the_days_that_drive_the_tail():
    found = of(DESKS[:2], model="historical")
    losses = (-2e6 * SP.pct_change() + 5e5 * NASDAQ.pct_change())[:"2018-12-28"][-1000:].nlargest(
        10
    )
    assert [each.date for each in found.tail_days] == list(losses.index.date)
    assert [each.scaled_loss for each in found.tail_days] == pytest.approx(losses.tolist())
    assert of(DESKS[:2]).tail_days[0].scaled_loss > figures(of(DESKS[:2]))[0, 1]


def test_a_past_range_is_replayed_beyond_the_window():
    (found,) = of(stresses=[{"start": "2008-09-15", "end": "2008-10-31"}]).stresses
    paths = [
        e * (1 - x["2008-09-15":"2008-10-31"] / x["2008-09-12"])
        for x, e in ((SP, 2e6), (NASDAQ, -5e5), (OIL, 4e5))
    ]
    assert found.by_position == pytest.approx([*(each.iloc[-1] for each in paths), 0])
    assert (found.loss, found.worst_loss) == pytest.approx((sum(paths).iloc[-1], sum(paths).max()))
    young = [DESKS[0], held(NASDAQ["2012":], 1e6)]
    (filled,) = of(young, stresses=[{"start": "2008-09-15", "end": "2008-10-31"}]).stresses
    assert filled.filled == (1,)
    assert filled.by_position[1] == pytest.approx(paths[1].iloc[-1] / -0.5, rel=0.25)
    for outside in ({"start": "1987-10-19"}, {"start": "2018-12-31"}, {"start": "2008-09-14"}):
        refused("invalid_stress", of, stresses=[outside])


def test_a_shock_moves_the_others_with_it():
    market, rate = wandering(SP, 0.01), wandering(SP, 0.005, 1)
    geared = market**2 * wandering(SP, 0.002, 2)
    book = [held(market, 1e6, name="index"), held(geared, 1e6), held(market, 1e6, fx=rate)]
    asked = [{"shocks": {"index": -0.2}}, {"shocks": {"index": -0.2, "euro": 0.1}}]
    alone, both = of(book, stresses=asked, factors={"euro": Series(rate, "prices")}).stresses
    assert alone.by_position == pytest.approx([2e5, 3.6e5, 2e5], rel=0.05)
    assert both.by_position == pytest.approx([2e5, 3.6e5, 1.2e5], rel=0.02)
    refused("invalid_stress", of, book, stresses=[{"shocks": {"euro": 0.1}}])
    refused("invalid_stress", of, book, stresses=[{"shocks": {"index": -20}}])
    refused("invalid_request", of, book, stresses=[{"name": "nothing"}])


def test_a_large_book_has_every_position_s_own_figure():
    moves = np.random.default_rng(0).normal(size=(150, 1000))
    book = [Position(Series(dated(x), "pnl"), (-1) ** i) for i, x in enumerate(moves)]
    found = of(book, as_of=None)
    alone = [each.standalone.value_at_risk for each in found.contributions]
    assert np.mean(alone) == pytest.approx(2.33, rel=0.06)
    assert figures(found)[0, 0] == pytest.approx(2.33 * 150**0.5, rel=0.2)


def test_a_plain_request_keeps_every_field_and_a_copula_takes_cash():
    found = estimate_portfolio(DESKS[:3], window=1000)
    named = estimate_portfolio(DESKS, copula="t", window=1000)
    assert found.copula == named.copula
    assert (len(found.models), len(named.models), shares(named)[3]) == (3, 4, 0)
    assert None not in vars(found.risk[0]).values()
    assert shares(named, "value_at_risk").sum() == pytest.approx(figures(named)[0, 0])


def test_a_copula_that_was_not_asked_for_costs_one_filter_for_each_series(monkeypatch):
    fits, real = [], FittedPair.of
    monkeypatch.setattr(FittedPair, "of", lambda *given: fits.append(1) or real(*given))
    assert estimate_portfolio(Book(DESKS), window=1000).copula is None
    for_a_book = len(fits)
    assert estimate_portfolio(DESKS, window=1000).copula.nu > 2
    assert len(fits) == 2 * for_a_book > 0


def test_a_stress_makes_up_for_a_hole_and_refuses_a_factor_that_it_cannot_learn():
    crisis, holed = (
        [{"start": "2008-09-15", "end": "2008-10-10"}],
        NASDAQ.drop(NASDAQ["2008-09":"2008-12"].index),
    )
    whole, found = (
        of([DESKS[0], held(x, 1e6)], stresses=crisis).stresses[0] for x in (NASDAQ, holed)
    )
    assert (found.filled, found.loss) == ((1,), pytest.approx(whole.loss, rel=0.1))
    shock, monthly = (
        [{"shocks": {"x": -0.2}}],
        Series(SP.groupby(SP.index.to_period("M")).tail(1), "prices"),
    )
    assert of(DESKS[:1], stresses=shock, factors={"x": monthly}).stresses[0].loss == pytest.approx(
        4e5
    )
    refused("invalid_stress", of, stresses=shock, factors={"x": Series(OIL[:"2012"], "prices")})


def test_a_trade_keeps_the_model_that_the_positions_name():
    found = of([held(SP, 1e6, model="normal")], what_if=[held(SP, 1)])
    assert abs(found.what_if.risk[0].change.value_at_risk) < 1
