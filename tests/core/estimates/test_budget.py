from quantail import FittedModel, Position, Series, compare, estimate, estimate_portfolio
from tests.support.data import garch_returns, heavy_tailed, refused

BOOTSTRAP = {"method": "bootstrap", "resamples": 5000}


def test_a_request_is_budgeted_as_a_whole_before_anything_is_fitted(monkeypatch):
    monkeypatch.setattr(FittedModel, "of", None)
    short, long = Series(garch_returns(300), "returns"), Series(heavy_tailed(90_000), "returns")
    assert "20 models" in refused("too_much_work", compare, short, ["pot"] * 20, interval=BOOTSTRAP)
    assert refused("too_much_work", compare, short, ["normal"] * 20, interval={"resamples": 5000})
    assert refused("too_much_work", compare, short, ["pot"] * 20, horizon=250, paths=200_000)
    assert "resamples" in refused("too_much_work", estimate, long, "pot", interval=BOOTSTRAP)
    book, slow = [Position(long, 1)] * 20, {"volatility": {"type": "egarch", "p": 2}}
    assert refused("too_much_work", estimate_portfolio, book, slow)


def test_resamples_that_no_model_will_draw_cost_nothing():
    found = compare(
        Series(garch_returns(300), "returns"), ["pot"] * 20, interval={"resamples": 5000}
    )
    assert all(row.risk[0].interval for row in found.results)
