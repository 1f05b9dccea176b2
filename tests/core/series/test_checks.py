from quantail import Series
from quantail.series.checks import data_caveats
from tests.support.data import dated, heavy_tailed, sp500_prices


def test_likely_data_errors_are_flagged_and_real_markets_are_not():
    def found(column, kind="prices"):
        return {each.code: each.message for each in data_caveats(Series(column, kind).losses())}

    prices = sp500_prices().copy()
    assert found(prices) == found(dated(heavy_tailed(5000)), "pnl") == {}
    assert found(prices, "pnl").keys() == {"looks_like_levels"}
    assert found(dated(abs(heavy_tailed())), "pnl").keys() == {"one_sided"}
    prices.iloc[100] *= 10
    prices.iloc[1000:] /= 2
    prices.iloc[200:208] = prices.iloc[200]
    flagged = found(prices.drop(prices.index[300:330]))
    assert flagged.keys() == {"reversing_spike", "sudden_jump", "stale_run", "long_gap"}
    assert str(prices.index[100].date()) in flagged["reversing_spike"]
