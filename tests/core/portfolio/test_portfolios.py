import numpy as np
import pytest
from scipy import stats

from quantail import Position, Series, compare_copulas, estimate, estimate_portfolio
from quantail.portfolio.copulas.bivariate import PairCopula
from quantail.portfolio.joining import join
from tests.support.data import codes, dated, garch_returns, heavy_tailed, refused, sp500_prices


def normal_book(count):
    rng = np.random.default_rng(0)
    return rng.multivariate_normal(np.zeros(count), 0.5 + 0.5 * np.eye(count), 3000).T


@pytest.mark.parametrize("exposures", [[3, -1], [3, -1, 2, 1]])
def test_normal_margins_and_a_gaussian_copula_match_the_closed_form(exposures):
    book = normal_book(len(exposures))
    positions = [Position(Series(x, "losses"), e) for x, e in zip(book, exposures, strict=True)]
    result = estimate_portfolio(positions, "normal", "gaussian")
    (risk,), weights = result.risk, np.array(exposures)
    mean, deviation = book.mean(axis=1) @ weights, np.sqrt(weights @ np.cov(book) @ weights)
    error, beyond = risk.monte_carlo_error, stats.norm.pdf(stats.norm.ppf(0.99)) / 0.01
    assert risk.value_at_risk == pytest.approx(
        mean + 2.326348 * deviation, abs=3 * error.value_at_risk
    )
    shortfall = mean + beyond * deviation
    assert risk.expected_shortfall == pytest.approx(shortfall, abs=3 * error.expected_shortfall)
    shares = [each.expected_shortfall for each in result.contributions]
    assert sum(shares) == pytest.approx(risk.expected_shortfall)
    euler = weights * (book.mean(axis=1) + beyond * np.cov(book) @ weights / deviation)
    assert shares == pytest.approx(euler, abs=0.2)
    assert risk.historical.value_at_risk == pytest.approx(np.sort(weights @ book)[-30])
    assert risk.diversification_gain.expected_shortfall > 0


@pytest.mark.parametrize("preset", ["auto", "gjr-evt", "historical", "garch-t", "block-maxima"])
def test_a_position_and_its_opposite_cancel(preset):
    prices, returns = Series(sp500_prices()[-1000:], "prices"), garch_returns()
    books = [
        [Position(prices, 1e6), Position(prices, -1e6)],
        [Position(Series(returns, "pnl"), 1), Position(Series(-returns, "pnl"), 1)],
    ]
    for book in books:
        risk = estimate_portfolio(book, preset, draws=5000).risk[0]
        assert (risk.value_at_risk, risk.expected_shortfall) == pytest.approx((0, 0), abs=1e-9)


def test_a_short_loses_on_the_tail_of_gains():
    skewed = np.exp(heavy_tailed(3000, nu=30) / 2)
    for sign in (1, -1):
        alone = estimate(Series(sign * skewed, "losses"), "pot").risk[0].value_at_risk
        risk = estimate_portfolio([Position(Series(skewed, "losses"), sign)], "pot").risk[0]
        assert risk.value_at_risk == pytest.approx(
            alone, abs=3 * risk.monte_carlo_error.value_at_risk
        )


def test_different_holidays_are_joined_before_changes_are_taken():
    returns = dated(heavy_tailed(100) / 100)
    prices = np.exp(returns.cumsum()).drop(returns.index[[10, 50]])
    joined = join([Series(prices, "prices"), Series(returns, "returns", change="log")], None, None)
    assert joined.losses[0].values == pytest.approx(joined.losses[1].values)
    simple = [Series(prices, "prices", change="simple"), Series(np.expm1(returns), "returns")]
    assert np.allclose(*(each.values for each in join(simple, None, None).losses))
    assert (joined.summary.observations, joined.summary.dropped) == (97, (0, 2))


def test_a_dropped_date_leaves_no_trace_in_a_series_of_levels():
    daily = 50 + dated(heavy_tailed(400)).cumsum().abs()
    weekly, suspended = daily[::5], daily.where(daily.index != daily.index[7], 0)
    others = [Series(daily, "balances", unit="%"), Series(suspended, "prices", change="simple")]
    _, balances, prices = join([Series(weekly, "prices"), *others], None, None).losses
    assert balances.values.tolist() == (-weekly.diff())[1:].tolist()
    assert prices.values.tolist() == (-weekly.pct_change())[1:].tolist()


def test_undated_series_keep_their_year():
    monthly = [Series(0.1 * heavy_tailed(120, x), "returns", periods_per_year=12) for x in (0, 1)]
    assert [each.periods_per_year for each in join(monthly, None, None).losses] == [12, 12]


def test_series_that_cannot_be_joined_or_told_apart_are_refused():
    one, later = (
        Series(dated(heavy_tailed(), start), "pnl") for start in ("2000-01-03", "2010-01-04")
    )
    assert refused("no_common_dates", compare_copulas, [one, later])
    assert refused("too_few_observations", compare_copulas, [])
    assert refused("perfect_dependence", compare_copulas, [one, one])
    assert refused("dates_required", compare_copulas, [one, Series(heavy_tailed(), "pnl")])


def test_the_true_family_wins_and_its_measures_are_right():
    truth = PairCopula(components=[{"family": "clayton", "rotation": 180, "parameters": [2]}])
    points = truth.sample(np.random.default_rng(0), 3000)
    fits = compare_copulas([Series(each, "losses") for each in points.T]).fits
    best, mixture = fits[0], next(fit for fit in fits if fit.family == "mixture")
    assert (best.family, best.rotation, best.lower_tail_dependence) == ("clayton", 180, 0)
    assert best.upper_tail_dependence == pytest.approx(2**-0.5, abs=0.02)
    assert (best.kendall_tau, best.spearman_rho) == pytest.approx((0.5, 0.682), abs=0.02)
    drawn = mixture.copula.sample(np.random.default_rng(1), 20_000)
    assert mixture.kendall_tau == pytest.approx(stats.kendalltau(*drawn.T).statistic, abs=0.01)
    assert best.chi_square < best.critical_chi_square


def test_a_vine_and_a_t_copula_agree_on_many_series():
    book = stats.multivariate_t(shape=0.5 + 0.5 * np.eye(4), df=4).rvs(1500, random_state=0).T
    series = [Series(each, "losses") for each in book]
    fits = {fit.family: fit for fit in compare_copulas(series).fits}
    assert list(fits)[2:] == ["gaussian", "independence"]
    assert fits["t"].copula.nu == pytest.approx(4, abs=0.7)
    student, vine = (
        estimate_portfolio([Position(each, 1) for each in series], "pot", family, draws=20_000)
        for family in ("t", "vine")
    )
    assert vine.risk[0].value_at_risk == pytest.approx(student.risk[0].value_at_risk, rel=0.06)


def test_ties_do_not_pass_for_dependence():
    quiet = [
        heavy_tailed(2000, s) * (np.random.default_rng(s + 9).random(2000) < 0.1) for s in (0, 1)
    ]
    book = [
        Position(Series(quiet[0], "pnl", unit="EUR"), 1),
        Position(Series(quiet[1], "pnl", unit="JPY"), -1),
    ]
    result = estimate_portfolio(book, "historical", "t")
    assert result.risk[0].value_at_risk == pytest.approx(
        result.risk[0].historical.value_at_risk, rel=0.1
    )
    assert codes(result) == {"many_ties", "mixed_units", "stale_run"}
    assert refused("level_beyond_sample", estimate_portfolio, book, "historical", levels=[0.9999])


@pytest.mark.parametrize(("count", "groups"), [(40, 1), (24, 3)])
def test_a_vine_holds_the_dependence_of_a_wide_book(count, groups):
    rng = np.random.default_rng(0)
    pnl = rng.normal(size=(groups, 1000)).repeat(count // groups, 0) + rng.normal(
        size=(count, 1000)
    )
    book = [Position(Series(each, "pnl"), 1) for each in pnl]
    found = estimate_portfolio(book, "normal", "vine", draws=20_000)
    right = -pnl.sum(0).mean() + 2.3263 * pnl.sum(0).std()
    assert found.risk[0].value_at_risk == pytest.approx(right, rel=0.04)
    cut = found.copula.model_copy(update={"remainder": None})  # as format 1 stored it
    assert "truncated_vine" in codes(estimate_portfolio(book, "normal", cut, draws=1000))
