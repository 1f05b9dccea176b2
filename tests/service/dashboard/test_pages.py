"""The dashboard and the reports, in Chromium."""

import csv
import io
import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.data import LONG_SEARCH, as_json, dated, garch_returns, missing, sp500_prices
from tests.support.server import Server, run

HOSTILE = '=1+1<img src=x onerror="console.error(1)"><a href="/x">link</a></script>'
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
PLAIN = ["--disable-gpu", "--disable-software-rasterizer"]  # an emulated GPU only costs time

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which(os.environ.get("QUANTAIL_TEST_CHROMIUM", "chromium"))
    if not program:
        missing("chromium on the PATH, or QUANTAIL_TEST_CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET + PLAIN)


@pytest.fixture
def page(browser):
    """Any console error, and any request to another host, fails the test."""
    page, faults = browser.new_page(), []
    own = ("http://127.0.0.1:", "blob:", "data:", "file:")
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
    page.faults = faults
    yield page
    page.close()
    assert faults == []


def plotted(page, title):
    return page.get_by_label(title).first.locator(".trace").first


def upload(page, content, **options):
    page.get_by_role("link", name="Analyse", exact=True).click()
    file = {"name": "my prices.csv", "mimeType": "text/csv", "buffer": content.encode()}
    page.get_by_label("Upload a CSV").set_input_files(file)
    for name, value in options.items():
        page.get_by_label(name).select_option(value)


def test_from_upload_to_plots_and_through_a_backtest_to_its_report(sqlite_api, page):
    page.goto(sqlite_api.url)
    page.get_by_role("link", name="demo-us-equities").click()
    expect(plotted(page, "Losses against 99% VaR")).to_be_attached()

    upload(page, sp500_prices()[-1500:].to_csv(), Model="pot")
    page.get_by_role("button", name="Estimate").click()
    expect(page.get_by_text("Read 1,500 values from the column “Adj Close”")).to_be_visible()
    for title in ("QQ plot", "Mean excess", "Hill", "Return levels", "Profile", "Extremal index"):
        expect(plotted(page, title)).to_be_attached()
    figure = sqlite_api.post("/v1/estimates", series_name="my_prices", model={"preset": "pot"})
    expect(page.locator(".chosen")).to_contain_text(f"{figure['risk'][0]['value_at_risk']:.2%}")
    expect(page.get_by_text("Large losses come in clusters")).to_be_visible()

    upload(page, sp500_prices()[-1500:].to_csv())
    page.get_by_role("button", name="Backtest").click()
    page.get_by_role("link", name="Report").click()
    expect(page.locator("footer")).to_contain_text("by Quantail")
    expect(page.get_by_text("my_prices, revision 1")).to_be_visible()
    expect(page.get_by_role("row", name="Kupiec")).to_have_count(3)
    expect(plotted(page, "Waiting times")).to_be_attached()


def test_copulas_evolutions_and_cancelling(sqlite_api, page):
    page.goto(f"{sqlite_api.url}/#/library")
    for side, name in (("First", "sp500"), ("Second", "nasdaq")):
        page.get_by_label(f"{side} series").select_option(name)
    page.get_by_role("button", name="Compare copulas").click()
    expect(plotted(page, "Copula scatter")).to_be_attached()
    job = sqlite_api.post(
        "/v1/evolutions", series_name="sp500", target="value_at_risk", **LONG_SEARCH
    )
    page.goto(f"{sqlite_api.url}/#/evolutions/{job['id']}")
    expect(plotted(page, "Fitness by generation")).to_be_attached()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Cancelled")).to_be_visible()


def test_a_label_stays_text_in_pages_charts_and_csv(sqlite_api, page):
    name = sqlite_api.store(
        **as_json(dated(garch_returns(600)), "pnl", label=HOSTILE, unit=HOSTILE)
    )
    sqlite_api.put(f"/v1/monitors/{name}", series_name=name, backfill_days=5)
    model = sqlite_api.post("/v1/models", series_name=name)["id"]
    job = sqlite_api.post("/v1/backtests?wait=60", series_name=name, window=550)["id"]
    charted = [f"#/monitors/{name}", f"v1/models/{model}/report", f"v1/backtests/{job}/report"]
    for path in ["#/overview", "#/library", *charted]:
        page.goto(f"{sqlite_api.url}/{path}")
        expect(page.locator(".ytitle" if path in charted else "main").first).to_contain_text(
            HOSTILE
        )
        expect(page.locator("main img, main a[href='/x'], svg a")).to_have_count(0)
    table = sqlite_api.http.get(f"/v1/backtests/{job}/forecasts?format=csv").text
    assert not any(
        cell.startswith(("=", "+", "@")) for row in csv.reader(io.StringIO(table)) for cell in row
    )


def test_with_a_key_from_an_empty_service_to_a_report_that_opens_offline(page, tmp_path):
    url = f"sqlite:///{tmp_path}/quantail.db"
    key = run("keys", "create", "analyst", "--scope", "write", database_url=url).stdout.strip()
    with Server(url) as api:
        page.goto(api.url)
        page.get_by_label("API key").fill(key)
        page.get_by_role("button", name="Continue").click()
        expect(page.get_by_text("Nothing is monitored yet.")).to_be_visible()
        upload(page, "date,a,b\n2024-01-31,5,2\n2024-02-01,3,4")
        page.get_by_role("button", name="Estimate").click()
        expect(page.get_by_role("alert")).to_contain_text("Set `column` to one of: a, b")
        assert "422" in page.faults.pop()  # Chromium logs every refusal
        upload(page, sp500_prices().to_csv())
        page.get_by_role("button", name="Estimate").click()
        with page.expect_download() as saved:
            page.get_by_role("link", name="Report").click()
        saved.value.save_as(tmp_path / "report.html")
    page.goto((tmp_path / "report.html").as_uri())
    expect(plotted(page, "Volatility")).to_be_attached()


def test_the_demo_looks_sound(sqlite_api, page):
    page.goto(sqlite_api.url)
    expect(page.get_by_role("row", name="demo-").filter(has_text="Current")).to_have_count(4)


def test_a_treasurer_sees_the_buffer_and_the_first_day_that_may_run_short(sqlite_api, page):
    page.goto(f"{sqlite_api.url}/#/monitors/demo-treasury")
    expect(plotted(page, "Losses against 95% 20-day peak LaR")).to_be_attached()
    page.get_by_role("link", name="Cash outlook").click()
    expect(page.get_by_label("Balance on")).to_have_value("90")
    expect(page.get_by_text("on the 25th of each month")).to_be_visible()
    page.get_by_label("Balance on").fill("200")
    page.get_by_label("Known payments").fill("2019-01-10 -1,200")
    page.get_by_role("button", name="Update").click()
    expect(page.get_by_text("nothing between its thousands")).to_be_visible()
    page.get_by_label("Known payments").fill(f"2019-01-10 -400 {HOSTILE}")
    page.get_by_role("button", name="Update").click()
    expect(page.locator(".chosen")).to_contain_text("2019-01-10")
    expect(page.locator(".chosen")).to_contain_text(HOSTILE)
    expect(plotted(page, "Balance over the next 20 days")).to_be_attached()
    flow = {"date": "2019-01-10", "amount": -400}
    asked = {"window": 750, "horizon": 20, "levels": [0.95], "known_flows": [flow]}
    served = sqlite_api.post("/v1/estimates", series_name="simulated-cash-flows", **asked)
    expect(page.locator(".tiles")).to_contain_text(
        f"{served['risk'][0]['peak']['value_at_risk']:.4g}"
    )

    name = sqlite_api.store(**as_json(dated(500 + garch_returns(300).cumsum()).round(), "balances"))
    page.get_by_role("link", name="Cash", exact=True).click()
    page.get_by_label("Account").select_option(name)
    last = sqlite_api.get(f"/v1/series/{name}/observations")["values"][-1]
    expect(page.get_by_label("Balance on")).to_have_value(f"{last:.0f}")


def test_a_book_opens_by_tag_and_tries_trades_and_stresses(sqlite_api, page):
    page.goto(f"{sqlite_api.url}/#/monitors/demo-trading-book")
    expect(plotted(page, "Losses against 99% VaR")).to_be_attached()
    page.get_by_role("link", name="The book").click()
    expect(page.get_by_text("Lehman 2008")).to_be_visible()
    page.locator("summary", has_text="Options").click()
    expect(page.locator("details[open]")).to_contain_text("index-put-pnl")
    page.get_by_role("link", name="By type").click()
    expect(page.locator("summary", has_text="Linear")).to_be_visible()
    page.get_by_label("Trades").fill(HOSTILE)
    page.get_by_role("button", name="Try").click()
    expect(page.get_by_text("Write a trade as in")).to_be_visible()
    page.get_by_label("Trades").fill("sp500 -1000 units")
    page.get_by_label("A stress").fill("sp500 -20%")
    page.get_by_role("button", name="Try").click()
    asked = {"window": 1000, "what_if": [{"series_name": "sp500", "quantity": -1000}]}
    served = sqlite_api.post("/v1/portfolios/estimates", portfolio_name="trading-book", **asked)
    traded = served["what_if"]["risk"][0]["value_at_risk"]
    expect(page.locator("#what-if")).to_contain_text(f"{traded:,.0f}")
    expect(page.get_by_role("row", name="sp500 -20%")).to_be_visible()
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page.get_by_role("button", name="Backtest").click()
    title = page.get_by_role("heading", name="Trading book: backtest")
    expect(title).to_be_visible(timeout=120_000)


def test_a_desk_goes_from_two_files_to_a_monitored_book(sqlite_api, page):
    def choose(label, name, text):
        file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        page.get_by_label(label).set_input_files(file)

    prices = sp500_prices()[-400:].to_frame("long-leg")
    prices["short-leg"] = 100 + garch_returns(400).cumsum() / 2
    page.goto(f"{sqlite_api.url}/#/books")
    page.get_by_role("link", name="Add a book").click()
    choose("A file of positions", "pair.csv", "series,exposure\nlong-leg,9e5\nshort-leg,-4e5")
    page.get_by_role("button", name="Store the book").click()
    expect(page.locator(".bad")).to_contain_text("long-leg")
    assert "status of 4" in page.faults.pop()
    choose("A file of prices", "prices.csv", prices.to_csv())
    page.get_by_role("button", name="Store the prices").click()
    expect(page.get_by_text("Stored 2 series: long-leg, short-leg")).to_be_visible()
    page.get_by_role("button", name="Store the book").click()
    expect(page.get_by_role("heading", name="pair")).to_be_visible()
    page.get_by_label("Horizon").fill("10")
    page.get_by_role("button", name="Try").click()
    served = sqlite_api.post("/v1/portfolios/estimates", portfolio_name="pair", horizon=10)
    figure = f"{served['risk'][0]['value_at_risk']:,.0f}"
    expect(page.locator(".tiles b").first).to_contain_text(figure)
    page.get_by_role("button", name="Monitor daily").click()
    expect(page.locator(".tiles b").first).to_contain_text(figure)
    expect(page.get_by_text("Edit or remove")).to_be_visible()
    assert sqlite_api.http.delete("/v1/monitors/pair-10d").is_success


def test_a_doubt_about_a_file_is_settled_by_a_click(sqlite_api, page):
    page.goto(sqlite_api.url)
    days = dated(garch_returns(200)).round(2)
    rows = [f"{day.date()},{abs(x)},{'nje' if x < 0 else '<b>'}" for day, x in days.items()]
    upload(page, "\n".join(["Tarehe,Kiasi,Aina", *rows]), **{"Its values are": "cash_flows"})
    page.get_by_role("button", name="outflows: Aina:nje").click()
    expect(page.locator("[data-preview]")).to_contain_text("200 cash flows")
    page.get_by_role("button", name="Estimate").click()
    expect(page.get_by_text("stored them as")).to_be_visible()
    assert sqlite_api.get("/v1/series/my_prices/observations")["values"] == days.tolist()


def test_a_horizon_and_an_exposure_from_an_estimate_to_a_monitor_that_is_edited_and_removed(
    sqlite_api, page
):
    name = sqlite_api.store(**as_json(sp500_prices()[-900:], "prices"))

    def ask(action):
        page.goto(f"{sqlite_api.url}/#/analyse")
        page.get_by_label("stored series").select_option(name)
        page.get_by_label("Horizon").fill("10")
        page.get_by_label("Exposure").fill("-1000000")
        page.get_by_role("button", name=action).click()

    ask("Estimate")
    for horizon in (10, 1):
        served = sqlite_api.post("/v1/estimates", series_name=name, horizon=horizon, exposure=-1e6)
        money = served["risk"][0]["money"]["value_at_risk"]
        expect(page.locator(".chosen")).to_contain_text(f"{money:,.0f}")
        page.get_by_label("Horizon").fill("1")
        page.get_by_role("button", name="Update").click()

    ask("Monitor daily")
    path = f"/v1/monitors/{name}-auto-10d-short"
    page.get_by_text("Edit or remove").click()
    page.get_by_label("Limit, in money").fill("50000")
    page.get_by_role("button", name="Save").click()
    expect(page.locator(".tiles")).to_contain_text("of 50,000")
    spec = sqlite_api.get(path)
    assert (spec["limit"], spec["horizon"], spec["exposure"]) == (50_000, 10, -1e6)

    sqlite_api.put(path, **{**spec, "limit": 7})
    page.get_by_text("Edit or remove").click()
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text("has changed")
    assert "412" in page.faults.pop()
    page.reload()
    page.get_by_text("Edit or remove").click()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Remove").click()
    expect(page.get_by_text("is removed")).to_be_visible()
    assert sqlite_api.http.get(path).status_code == 404


def test_many_monitors_are_found_filtered_sorted_and_paged(sqlite_api, page):
    name = sqlite_api.store(**as_json(dated(garch_returns(100)), "pnl"))
    spec = {"series_name": name, "model": {"preset": "normal"}, "max_age_days": 99_999}
    for number in range(105):
        sqlite_api.put(f"/v1/monitors/many-{number:03}", **spec, limit=105 - number)
    rows = page.locator("tbody tr")
    page.goto(sqlite_api.url)
    page.get_by_label("Find").press_sequentially(f"MANY {name[:6]}", delay=60)
    expect(page.get_by_text("Page 1 of 2, 105 monitors")).to_be_visible()
    expect(page.get_by_label("Find")).to_be_focused()
    page.get_by_label("Sort by").select_option("Highest limit use")
    expect(rows.first).to_contain_text("many-104")
    page.get_by_role("link", name="Next").click()
    expect(rows).to_have_count(5)
    expect(rows.last).to_contain_text("many-000")
    page.get_by_label("Show").select_option("limit")
    figure = sqlite_api.get("/v1/monitors/many-000/latest")["risk"][0]["value_at_risk"]
    expect(rows).to_have_count(int(figure / 0.8))
    for number in range(105):
        sqlite_api.http.delete(f"/v1/monitors/many-{number:03}")


def test_an_upload_of_outside_forecasts_is_validated(sqlite_api, page):
    table = dated(garch_returns(300)).round(2).to_frame("P&L").assign(**{"VaR": -2, "<b>": -5})
    page.goto(sqlite_api.url)
    page.get_by_role("link", name="Validate").click()
    file = {"name": "desk.csv", "mimeType": "text/csv", "buffer": table.to_csv().encode()}
    page.get_by_label("Upload a CSV").set_input_files(file)
    page.get_by_text("Columns and file options").click()
    page.get_by_label("Rival").fill("<b>")
    page.get_by_role("button", name="Validate").click()
    page.get_by_role("button", name="var_sign: negative").click()
    assert "422" in page.faults.pop()
    expect(page.locator(".tiles b").first).to_have_text(str((table["P&L"] < -2).sum()))
    expect(page.get_by_role("heading", name="<b>")).to_be_visible()
    page.get_by_role("link", name="Validate").click()
    expect(page.get_by_role("link", name="VaR at 99%").first).to_be_visible()
