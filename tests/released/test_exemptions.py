"""The evidence for each row of the table of exemptions."""

import json
import lzma
from pathlib import Path

import numpy as np
import pytest
from arch import arch_model
from scipy import stats

from quantail import Series, estimate, estimate_portfolio
from tests.released.exemptions import EXEMPTIONS
from tests.support.books import SP, figures, held, wandering


def replies(number):
    """What that format's release answered to each GET, by path."""
    packed = (Path(__file__).parent / f"format_{number}/sqlite.json.xz").read_bytes()
    stored = json.loads(lzma.decompress(packed))["stored"]
    return {each["request"]["path"]: each["reply"] for each in stored}


def test_each_exemption_has_its_evidence():
    for each in EXEMPTIONS:
        assert each.shown_by in globals() or (each.shown_by, each.formats) == (None, (1,))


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
