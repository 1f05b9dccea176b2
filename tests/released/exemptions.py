"""Every way in which the present code may differ from a release. All else is held strictly.

A difference is mended in the product. It comes into this table only if the old value was wrong or
worse, and then with a test that shows so. No row excuses a change in what a release stored: rows
apply to figures that are computed afresh, and to the lines of `surface.py`.
"""

import math
import re
from typing import NamedTuple

ANY = math.inf


class Exemption(NamedTuple):
    formats: tuple[int, ...]
    places: str  # a pattern, sought in a request's path followed by the place in its reply
    tolerance: float  # relative
    reason: str
    shown_by: str | None  # the name of a test; only format 1 may do without


EXEMPTIONS = [
    Exemption(
        (1,),
        r"\.(linear_shortfall\.intercept|mcneil_frey\.statistic|diebold_mariano\.p_value)$",
        1e-3,
        "Format 1's GARCH search stopped a little sooner. Its forecasts are met, but these are "
        "small differences of them, which magnify the last digits.",
        None,
    ),
    Exemption(
        (1,),
        r"\.volatility\.standard_errors\.",
        0.01,
        "They came from an approximate Hessian.",
        "test_the_first_standard_errors_of_garch_were_not_archs",
    ),
    Exemption(
        (1,),
        r"^quantail\.estimate_portfolio\(copula\) defaults to 't'$",
        ANY,
        "The t copula overstates a tight hedge, so a call that names none gets the book model.",
        "test_the_t_copula_overstates_a_tight_hedge",
    ),
    Exemption(
        (1, 2),
        r'^Health\.version defaults to "0\.1\.0"$',
        ANY,
        "The OpenAPI document gave the version as a field's default, and it was never raised.",
        "test_two_releases_gave_the_same_version",
    ),
    Exemption(
        (2,),
        r"^/v1/(portfolios/estimates|monitors/book\b).*\.expected_shortfall$",
        0.02,
        "A book's ES was converted to money as if its tail were exponential.",
        "test_the_second_release_converted_a_book_s_shortfall_roughly",
    ),
    Exemption(
        (2,),
        r"^/v1/portfolios/estimates.*\.diversification_gain\.expected_shortfall$",
        0.05,
        "It is a small difference of such figures.",
        "test_the_second_release_converted_a_book_s_shortfall_roughly",
    ),
    Exemption(
        (2,),
        r"^/v1/backtests/.*\.acerbi_szekely\.statistic$",
        1e-3,
        "In a book's backtest, it is made from that ES.",
        "test_the_second_release_converted_a_book_s_shortfall_roughly",
    ),
    Exemption(
        (2,),
        r"^/v1/monitors/book-auto/.*\.(risk|attribution|fit|model)\b",
        0.1,
        "For a book, `auto` rounded its asymmetry, so ES jumped. It also had a factor that gained "
        "too little to stay (benchmarks/book_parts.py), as the promise lets `auto` change.",
        "test_no_figure_jumps_as_a_hedge_grows",
    ),
    Exemption(
        (2,),
        r"^/v1/portfolios/estimates\.stresses\[0\]\.(loss|worst_loss|by_position\[2\])$",
        0.75,
        "A series that had not begun in a stress was given residuals of its later days, which "
        "made its loss there a matter of chance.",
        "test_residuals_made_a_young_series_stress_worse",
    ),
    Exemption(
        (2,),
        r"^/v1/portfolios/estimates\.groups\[0\]\.exposure$",
        2e-4,
        "A group's exposure added a number of contracts to an amount of money.",
        "test_the_second_release_added_contracts_to_money",
    ),
    Exemption(
        (2,),
        r"^/v1/monitors/month(-auto)?/.*(value_at_risk|expected_shortfall)$",
        0.03,
        "Half of a cash forecast's paths replayed past residuals, which made its buffers worse.",
        "test_replaying_past_residuals_made_the_cash_buffers_worse",
    ),
    Exemption(
        (2,),
        r"^/v1/monitors/month(-auto)?/.*\.(monte_carlo_error|buffer.probability|expected_flow|"
        r"lower|upper)$",
        ANY,
        "These are read from the same 2,000 paths, and many are near zero.",
        "test_replaying_past_residuals_made_the_cash_buffers_worse",
    ),
]


def allowance(release, place):
    """The relative difference that the table allows there; 0 if it allows none."""
    number = int(release.name.removeprefix("format_"))
    found = (x for x in EXEMPTIONS if number in x.formats and re.search(x.places, place))
    return max((each.tolerance for each in found), default=0)
