import pytest

from quantail import Series, diagnose, estimate, fit
from quantail.tails.gpd.curve import ParetoCurve
from tests.support.data import gpd_over, printed, reference


def euro_stoxx():
    return Series(reference("eurostoxx50")["1999-01-04":"2006-08-01"], "prices", change="absolute")


@pytest.mark.parametrize(
    ("estimator", "figures"),
    [
        ("ml", "-0.05787 39.468 1.288 226.46 251.66"),
        ("pwm", "-0.03375 38.561 1.383 238.79 268.47"),
        ("ols", "-0.05397 39.668 1.168 230.35 256.45"),
        ("ols_max", "-0.07186 40.420 1.351 222.05 245.22"),
    ],
)
def test_euro_stoxx_by_four_estimators(estimator, figures):
    fitted = fit(euro_stoxx(), gpd_over(5.212, basis="loss_days", estimator=estimator))
    result = estimate(fitted, levels=[0.999])
    tail, risk, rmse = result.fit.tail, result.risk[0], diagnose(fitted).goodness_of_fit.rmse
    assert (tail.sample_size, tail.exceedances) == (934, 819)
    found = [tail.shape, tail.scale, rmse, risk.value_at_risk, risk.expected_shortfall]
    assert found == [printed(each) for each in figures.split()]


def test_liquidity_at_risk_from_the_published_parameters():
    curve = ParetoCurve(6192, 293 / 362, -0.01617525, 20112.55)
    assert curve.quantile(0.999) == printed("133,834")
    assert curve.shortfall(0.999) == printed("151,594")
    assert curve.quantile(0.999999) == printed("251,792")


def test_dax_points_of_1996():
    series = Series(reference("dax")["1995-08-28":"1996-08-26"], "prices", change="absolute")
    given_loss = estimate(series, gpd_over(10, basis="loss_days"), levels=[0.95])
    tail = given_loss.fit.tail
    assert (tail.sample_size, tail.exceedances) == (108, 57)
    assert (tail.shape, tail.scale) == (printed("0.1772"), printed("11.252"))
    assert given_loss.risk[0].value_at_risk == pytest.approx(42.86, rel=0.002)  # on finer data


def test_loss_days_overstate_the_1998_quantile():
    given_loss, all_days = (ParetoCurve(10, 56 / days, 0.186, 11.120) for days in (108, 249))
    assert (given_loss.quantile(0.95), all_days.quantile(0.95)) == (
        printed("42.6"),
        printed("29.3"),
    )


def test_danish_profile_interval():
    series = Series(reference("danish_fire").to_numpy(), "losses")
    interval = estimate(series, gpd_over(10), interval={"method": "profile"}).risk[0].interval
    assert (interval.lower, interval.upper) == (printed("23.277"), printed("33.210"))


def test_rain_standard_errors():
    errors = estimate(Series(reference("rain"), "losses"), gpd_over(30)).fit.tail.standard_errors
    assert errors == {"scale": pytest.approx(0.958, abs=1e-3), "shape": printed("0.101")}
