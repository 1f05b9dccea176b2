import pytest

from quantail import Series, estimate, extremal_index, fit, return_levels, return_periods
from tests.support.data import codes, dow_jones, gev_of, printed, reference


def per_cent():
    return Series(100 * dow_jones().losses().values, "losses", periods_per_year=252)


def bounds(interval):
    return pytest.approx((interval.lower, interval.upper), rel=2e-3)


@pytest.mark.parametrize(
    ("size", "blocks", "figures", "intervals"),
    [
        (63, 192, "0.3133 1.573 0.628 5.912 10.106", [(4.908, 7.608), (7.519, 15.171)]),
        (126, 96, "0.4750 1.849 0.661 6.162 12.831", [(4.774, 9.109), (8.118, 26.004)]),
        (252, 48, "0.5027 2.271 0.909 6.068 13.320", [(4.617, 9.562), (7.994, 33.194)]),
    ],
)
def test_dow_jones_return_levels(size, blocks, figures, intervals):
    fitted = fit(per_cent(), gev_of(size))
    tail, levels = estimate(fitted).fit.tail, return_levels(fitted, [10, 50]).return_levels
    assert tail.blocks == blocks
    found = [tail.shape, tail.location, tail.scale, *(each.level for each in levels)]
    assert found == [printed(each) for each in figures.split()]
    assert intervals == [bounds(each.interval) for each in levels]


def test_a_short_last_block_is_dropped():
    result = estimate(per_cent(), gev_of(21))
    tail = result.fit.tail
    assert (tail.blocks, tail.shape) == (575, printed("0.1925"))
    assert (tail.location, tail.scale) == (printed("1.167"), printed("0.550"))
    assert "dropped_blocks" in codes(result)


def test_return_periods_of_two_crashes():
    large, largest = return_periods(fit(per_cent(), gev_of(252)), [8.38, 25.63]).return_periods
    assert (large.years, largest.years) == (printed("19.37"), printed("188.8"))
    assert bounds(large.interval) == (8.37, 58.03)


def test_the_thesis_counts_clustering_twice():
    model = gev_of(126, extremal_index=0.58, double_count_clustering=True)
    result = return_levels(fit(per_cent(), model), [10])
    assert result.return_levels[0].level == pytest.approx(4.86, abs=0.01)
    assert "clustering_counted_twice" in codes(result)


@pytest.mark.parametrize(
    ("size", "mean"), [(21, "0.76"), (63, "0.64"), (126, "0.58"), (252, "0.53")]
)
def test_extremal_index_by_blocks(size, mean):
    (found,) = extremal_index(per_cent(), methods=["blocks"], block={"size": size}).methods
    assert found.extremal_index == printed(mean)
    if size == 126:
        hit = [row.blocks_with_exceedances for row in found.thresholds]
        assert hit == [49, 34, 25, 23, 17, 14, 13, 10]


def test_extremal_index_as_evd_gives_it():
    table = extremal_index(per_cent(), methods=["intervals", "runs"], exceedances=[200])
    assert [each.extremal_index for each in table.methods] == [printed("0.2893"), printed("0.695")]


@pytest.mark.parametrize("block", [{"size": 1}, {"calendar": "year"}])
def test_port_pirie(block):
    fitted = fit(
        Series(reference("portpirie"), "losses"), {"tail": {"type": "gev", "block": block}}
    )
    tail = estimate(fitted).fit.tail
    found = [tail.location, tail.scale, tail.shape, tail.log_likelihood]
    assert found == [printed(each) for each in ("3.8748", "0.1980", "-0.0501", "4.339")]
    assert return_levels(fitted, [100]).return_levels[0].level == printed("4.688")
