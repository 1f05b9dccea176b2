import json
import shlex
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import quantail
from quantail import Series, backtest, estimate
from tests.support.accounts import account
from tests.support.books import NASDAQ, OIL, SP, held, wandering
from tests.support.data import dated, garch_returns, sp500_prices
from tests.support.server import Server, run


def test_estimate_prints_what_the_library_gives(tmp_path):
    file = tmp_path / "prices.csv"
    sp500_prices().rename_axis("date").to_csv(file)
    expected = estimate(Series(sp500_prices(), "prices"), "pot", levels=[0.995]).risk[0]
    printed = run("estimate", file, "--model", "pot", "--level", 0.995).stdout
    assert f"{expected.value_at_risk:.5g}" in printed
    failed = run("estimate", file, "--level", 99, "--column", "adj close")
    assert failed.returncode == 1
    assert failed.stderr.startswith("Error (invalid_level)")


def test_a_database_that_is_away_is_named_without_its_password(tmp_path):
    failed = run("migrate", database_url=f"postgresql://quantail:secret@/risk?host={tmp_path}")
    assert failed.stderr.startswith("Error (database_unavailable)")
    assert "secret" not in failed.stderr


def test_the_demo_prints_a_request_that_works(new_demo):
    with Server(new_demo(), "--demo", "--no-worker") as server:
        line = next(each for each in server.output.splitlines() if "curl" in each)
        _, url, _, header, _, body = shlex.split(line)
        reply = server.post(url, **json.loads(body))
        flows = server.get("/v1/series/simulated-cash-flows")
    assert header == "Content-Type: application/json"
    assert 0.01 < reply["risk"][0]["value_at_risk"] < 0.1
    assert "Simulated" in flows["label"]


def test_backtest_prints_progress_and_a_table(tmp_path):
    file = tmp_path / "prices.csv"
    sp500_prices().rename_axis("date").to_csv(file)
    done = run("backtest", file, "--model", "historical", "--model", "pot", "--days", 500)
    expected = backtest(Series(sp500_prices(), "prices"), ["pot"], days=500).report.results[0]
    assert "100%" in done.stderr
    assert f"{expected.levels[0].quantile_loss:.5g}" in done.stdout


def figure(*arguments):
    done = run("estimate", *arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["risk"][0]


def test_following_an_errors_advice_gives_the_right_figure(tmp_path):
    file, prices = tmp_path / "data.csv", sp500_prices()[:"2008-10-15"][-1500:]

    def right(column, kind, **asked):
        return pytest.approx(estimate(Series(column, kind, **asked)).risk[0].value_at_risk)

    prices.diff().dropna().rename("PnL").to_csv(file)
    advice = run("estimate", file).stderr
    assert ("kind to 'pnl'" in advice, "absolute" in advice) == (True, False)
    assert figure(file, "--kind", "pnl")["value_at_risk"] == right(prices.diff(), "pnl")

    (prices - 1000).rename("close").to_csv(file)  # a spread
    assert "change to 'absolute'" in run("estimate", file).stderr
    assert figure(file, "--change", "absolute")["value_at_risk"] == right(prices.diff(), "pnl")

    hours = pd.date_range("2024-01-02", periods=1500, freq="h", name="timestamp")
    pd.Series(prices.to_numpy(), hours, name="close")[::-1].to_csv(file)
    assert "date_column=none" in run("estimate", file).stderr
    assert figure(file, "--date-column", "none")["value_at_risk"] == right(prices, "prices")


@pytest.mark.parametrize("sign", ["", "%"])
def test_a_short_position_in_per_cent_returns(tmp_path, sign):
    file, returns = tmp_path / "data.csv", sp500_prices().pct_change().dropna()
    returns.map(lambda each: f"{100 * each:.8f}{sign}").rename("return").to_csv(file)
    found = figure(file, "--kind", "returns", "--unit", "%", "--exposure", -1e6)["money"]
    right = estimate(Series(returns, "returns"), exposure=-1e6).risk[0].money
    assert found == pytest.approx(right.model_dump(), rel=1e-5)


def test_the_outlook_takes_the_last_balance_and_names_the_day_that_may_run_short(tmp_path):
    flows, file = account("the 25th", 50), tmp_path / "balances.csv"
    balances = pd.Series(flows.values.cumsum(), pd.Index(flows.dates, name="date"), name="balance")
    (balances - balances["2023-12-11"] + 70).to_csv(file)
    asked = ["--kind", "balances", "--calendar", "DE", "--as-of", "2023-12-11", "--horizon", 15]
    printed = run(
        "estimate", file, *asked, "--by-day", "--known-flow", "2023-12-28:-40:[b]Tax"
    ).stdout
    assert "2023-12-25" not in printed
    for text in ("[b]Tax", "A buffer of 70 ", "run short on 2023-12-28", "25th of each month"):
        assert text in printed


def test_a_book_from_a_table_of_positions(tmp_path):
    prices, book = tmp_path / "prices.csv", tmp_path / "book.csv"
    pd.DataFrame({"SPX": SP, "NDQ": NASDAQ["2017":]}).to_csv(prices)
    OIL.to_csv(tmp_path / "oil.csv")
    rows = ["Series;Exposure;Quantity;desk", "SPX;;400,5;a", "NDQ;-400000;;a", "oil;1e5;;[b]"]
    book.write_text("\n".join([*rows, "cash;5;;"]))
    asked = ["--positions", book, "--window", 1000]
    found = json.loads(run("estimate", prices, *asked, "--json").stdout)
    positions = [held(SP, quantity=400.5), held(NASDAQ["2017":], -4e5), held(OIL, 1e5)]
    expected = quantail.estimate_portfolio(positions, window=1000).risk[0].value_at_risk
    assert found["risk"][0]["value_at_risk"] == pytest.approx(expected)
    assert "desk [b]:" in run("estimate", prices, *asked, "--group-by", "desk").stdout
    assert "Kupiec" in run("backtest", prices, *asked, "--days", 20).stdout
    book.write_text("series,exposure\nSPX,1\nDAX,1\n")
    assert "'DAX' (line 3)" in run("estimate", prices, *asked).stderr


def test_a_broker_s_file_is_valued_as_the_service_values_it():
    cases = Path(__file__).parents[2] / "core/files/holdings/cases"
    for case in json.loads((cases / "expected.json").read_text()):
        asked = ["--positions", cases / case["file"], "--currency", "USD", "--json"]
        done, exposures = run("estimate", cases / "prices.csv", *asked), Counter()
        assert (done.returncode != 0) == ("refusal" in case), done.stderr
        for row in json.loads(done.stdout)["contributions"] if "exposures" in case else ():
            exposures[row["name"]] += row["exposure"]
        del exposures["cash"]
        assert exposures == pytest.approx(case.get("exposures", {}), abs=0.01)


def test_yields_aliases_stresses_and_trades_on_the_command_line(tmp_path):
    prices, book, trades = (tmp_path / f"{x}.csv" for x in ("prices", "book", "trades"))
    rates = (3 * wandering(SP, 0.01) - 2.5).round(4)  # it goes below zero, as no price does
    pd.DataFrame({"1": SP, "us10y": rates}).to_csv(prices)
    trades.write_text("Symbol,Quantity\n1,-10")

    def found(rows, *more):
        book.write_text(rows)
        asked = ["--positions", book, "--stress", "us10y +10bp, 1 -10% alone", "--json", *more]
        asked += ["--model", "historical"]
        return json.loads(run("estimate", prices, *asked).stdout)

    by_dv01 = found("Position,Series,DV01\nbond,us10y,850")
    by_units = found("Series,Exposure\nus10y,-85000", "--absolute", "us10y")
    assert by_dv01["stresses"][0]["loss"] == pytest.approx(8500)
    assert by_dv01["risk"][0]["value_at_risk"] == pytest.approx(
        by_units["risk"][0]["value_at_risk"]
    )
    more = ["--alias", "US78378X1072=1", "--unpriced", "leave_out", "--what-if", trades]
    rows = "ISIN,Quantity,Market Value\nUS78378X1072,10,25068.5\nUS0378331005,1,25068.5"
    shares = found(rows, *more, "--absolute", "us10y", "--stressed")
    assert (shares["coverage"], shares["stressed"]["end"][:4]) == (pytest.approx(0.5), "2009")
    assert shares["what_if"]["risk"][0]["value_at_risk"] == 0


def test_validate_reads_outside_forecasts(tmp_path):
    table = dated(garch_returns(300)).round(2).to_frame("P&L").assign(VaR=2)
    table.to_csv(path := tmp_path / "desk.csv")
    breaches = (table["P&L"] < -2).sum()
    assert f"{breaches} breaches in 300 days" in run("validate", path, "--level", 0.99).stdout
    assert (
        json.loads(run("validate", path, "--level", 0.99, "--json").stdout)["breaches"] == breaches
    )
    assert "For 99%, send 0.99" in run("validate", path, "--level", 99).stderr
