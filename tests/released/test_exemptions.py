"""The evidence for each row of the table of exemptions."""

import json
import lzma
from pathlib import Path

import numpy as np
import pytest
from arch import arch_model
from scipy import integrate, stats

from quantail import Book, Series, estimate, estimate_portfolio, fit
from quantail.backtesting.ranking import quantile_losses
from quantail.portfolio.book import ledger_of
from quantail.portfolio.books.replay import Replay
from tests.released.exemptions import EXEMPTIONS
from tests.support.books import NASDAQ, SP, figures, held, wandering
from tests.support.data import flow_panel


def replies(number):
    """What that format's release answered, by path. Of several requests, it is the last."""
    packed = (Path(__file__).parent / f"format_{number}/sqlite.json.xz").read_bytes()
    stored = json.loads(lzma.decompress(packed))["stored"]
    return {each["request"]["path"]: each["reply"] for each in stored}


def test_each_exemption_has_its_evidence():
    tests = "".join(path.read_text() for path in Path(__file__).parents[1].rglob("test_*.py"))
    for each in EXEMPTIONS:
        assert f"def {each.shown_by}(" in tests or (each.shown_by, each.formats) == (None, (1,))


def test_the_first_standard_errors_of_garch_were_not_archs():
    found = replies(1)
    revisions = found["/v1/series/index/revisions"]["total"]
    prices = found[f"/v1/series/index/observations?revision={revisions}"]["values"][-401:]
    then = found["/v1/monitors/index/latest"]["fit"]["volatility"]["standard_errors"]
    now = estimate(Series(prices, "prices"), "gjr-evt").fit.volatility.standard_errors

    peer = arch_model(100 * np.diff(np.log(prices)), o=1, dist="t").fit(disp="off", tol=1e-12)
    names, units = ["mu", "omega", "alpha", "gamma", "beta", "nu"], [100, 1e4, 1, 1, 1, 1]
    right = dict(zip(names, peer.std_err / units, strict=True))
    assert now == pytest.approx(right, rel=2e-3)
    assert then != pytest.approx(right, rel=5e-3)


def test_the_t_copula_overstates_a_tight_hedge():
    """The tracker strays by 0.02% a day, so the hedge's loss is normal with that deviation."""
    hedge = [held(SP, 1e8), held(SP * wandering(SP, 2e-4), -1e8)]
    right, asked = stats.norm.ppf(0.99) * 2e4, {"as_of": "2008-10-15", "window": 1000}
    assert figures(estimate_portfolio(hedge, copula="t", **asked))[0, 0] > 3 * right
    assert figures(estimate_portfolio(hedge, **asked))[0, 0] == pytest.approx(right, rel=0.25)


def test_two_releases_gave_the_same_version():
    versions = {replies(number)["/v1/jobs"]["items"][0]["package_version"] for number in (1, 2)}
    assert versions == {"0.1.0"}


def test_the_second_release_converted_a_book_s_shortfall_roughly():
    """A position of 1,000,000 in the S&P 500, by itself, under garch-evt."""
    then = replies(2)["/v1/portfolios/estimates"]["contributions"][0]["standalone"]
    now = estimate_portfolio([held(SP, 1e6)], "garch-evt", window=500).risk[0]
    found = estimate(Series(SP, "prices"), "garch-evt", window=500).fit
    residual = stats.genpareto(found.tail.shape, found.tail.threshold, found.tail.scale).isf

    def cost(share):
        loss = found.volatility.next_sigma * residual(0.1 * share) - found.volatility.mu
        return -1e6 * np.expm1(-loss)

    assert [then["value_at_risk"], now.value_at_risk] == pytest.approx([cost(1)] * 2, rel=1e-5)
    right = integrate.quad(cost, 0, 1)[0]
    assert now.expected_shortfall == pytest.approx(right, rel=1e-6)
    assert then["expected_shortfall"] != pytest.approx(right, rel=2e-4)


def test_residuals_made_a_young_series_stress_worse():
    """The Nasdaq is cut off before 2012, and its true losses in earlier months are the judge."""
    young = held(NASDAQ["2012":], 1, proxy=SP)
    ledger = ledger_of(Book([young]).revisions, None)
    snapshot, true = ledger.snapshot(ledger.today()), -NASDAQ.pct_change()[1:]
    errors = []
    for with_noise in (True, False):
        made = true * 0 + Replay.of(snapshot, None, with_noise).losses
        errors.append((made - true)[:"2011"].resample("ME").sum().abs().mean())
    assert errors[0] > 1.1 * errors[1]


def test_the_second_release_added_contracts_to_money():
    packed = (Path(__file__).parent / "format_2/sqlite.json.xz").read_bytes()
    every = (each["reply"] for each in json.loads(lzma.decompress(packed))["stored"])
    then = next(each for each in every if isinstance(each, dict) and each.get("groups"))
    shares, puts = (then["contributions"][x]["exposure"] for x in then["groups"][0]["positions"])
    assert (puts, then["groups"][0]["exposure"]) == (-100, pytest.approx(shares - 100, abs=1e-6))


def test_replaying_past_residuals_made_the_cash_buffers_worse():
    """The 95% quantile loss of each month's buffer, on six real accounts."""

    def buffer(fitted, share):
        (pair,) = fitted.pairs
        volatility = pair.volatility.model_copy(update={"block_share": share})
        pairs = (pair.model_copy(update={"volatility": volatility}),)
        asked = {"horizon": 20, "levels": [0.95], "paths": 2000}
        return estimate(fitted.model_copy(update={"pairs": pairs}), **asked).risk[0].peak

    ratios = []
    for series, window in flow_panel().values():
        days = range(window, len(series) - 20, 21)
        fits = [fit(series, as_of=series.dates[day - 1], window=window) for day in days]
        peaks = np.array([-series.values[day : day + 20].cumsum().min() for day in days])
        then, now = (
            quantile_losses(peaks, np.array([buffer(x, share).value_at_risk for x in fits]), 0.95)
            for share in (0.5, 0.0)
        )
        ratios.append(then.mean() / now.mean())
    assert stats.gmean(ratios) > 1.01
