import pytest

from quantail import Series, estimate, simulate
from tests.support.data import dow_jones, printed, reference


def parameters(result, names):
    return [getattr(result.fit.volatility, name) for name in names.split()]


def test_dow_jones_with_t_innovations():
    result = estimate(dow_jones(), {"volatility": {"type": "garch", "mean": "zero"}})
    expected = [5.988e-7, 0.05542, 0.93795, 8.011]
    assert parameters(result, "omega alpha beta nu") == pytest.approx(expected, rel=0.01)


def test_dax_in_october_2008():
    normal, student, evt = (
        estimate(Series(reference("dax"), "prices"), preset, as_of="2008-10-15", window=1000)
        for preset in ("garch-normal", "garch-t", "garch-evt")
    )
    assert parameters(normal, "omega alpha beta") == pytest.approx(
        [3.64e-6, 0.127, 0.8528], rel=0.01
    )
    expected = [2.50e-6, 0.1095, 0.8795, 6.80, 0.051435]
    assert parameters(student, "omega alpha beta nu next_sigma") == pytest.approx(
        expected, rel=0.01
    )
    figures = [each.risk[0].value_at_risk for each in (normal, student, evt)]
    assert figures == pytest.approx([0.1220, 0.12955, 0.14620], rel=0.001)


def test_the_dem_gbp_benchmark():
    volatility = {"type": "garch", "innovations": "normal", "initial_variance": "mean_square"}
    result = estimate(
        Series(reference("dem_gbp_returns_pct"), "returns"), {"volatility": volatility}
    )
    expected = [-0.00619041, 0.0107613, 0.153134, 0.805974]
    assert parameters(result, "mu omega alpha beta") == pytest.approx(expected, rel=1e-4)
    assert result.fit.volatility.log_likelihood == printed("-1106.608")


@pytest.mark.parametrize(
    ("alpha", "kappa", "theta"),
    [
        (0.1, "13.24", 0.999),
        (0.3, "4.180", 0.939),
        (0.5, "2.365", 0.835),
        (0.7, "1.586", 0.721),
        (0.9, "1.152", 0.612),
        (0.99, "1.014", 0.571),
    ],
)
def test_arch_theory(alpha, kappa, theta):
    theory = simulate({"alpha": alpha}, days=1).theory
    assert (theory.kappa, theory.extremal_index) == (printed(kappa), pytest.approx(theta, abs=0.02))


@pytest.mark.parametrize(
    ("process", "shapes"),
    [
        ({"alpha": 0.8}, [0.357, 0.366, 0.366]),
        ({"omega": 5.975e-7, "alpha": 0.05538, "beta": 0.938, "nu": 7.995}, [0.197, 0.208, 0.211]),
    ],
)
def test_mean_gev_shape_of_simulated_series(process, shapes):
    studies = simulate(process, days=12_081, paths=500, block_sizes=[63, 126, 252]).studies
    for study, published in zip(studies, shapes, strict=True):
        error = study.shape.deviation * (2 / 500) ** 0.5  # ours and theirs
        assert study.shape.mean == pytest.approx(published, abs=3 * error)
