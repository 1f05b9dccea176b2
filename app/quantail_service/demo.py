"""What `quantail serve --demo` loads: some series, a book, and monitors with a history."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from quantail import Series
from quantail.series.holidays import holidays_of
from quantail_service.monitors import store as monitors
from quantail_service.monitors.schemas import MonitorSpec
from quantail_service.portfolios.schemas import PortfolioData
from quantail_service.portfolios.tables import PORTFOLIOS
from quantail_service.portfolios.writing import PortfolioWriter
from quantail_service.series import revising, store
from quantail_service.series.tables import SERIES
from quantail_service.web.context import Context

# The series end in 2018 and no feed follows, so their age is no fault.
USUAL = {"window": 1000, "max_age_days": 36_500}
IN_NEW_YORK: dict[str, Any] = {"unit": "USD", "calendar": "XNYS"}
MONTH_AHEAD = {"horizon": 20, "levels": [0.95], "paths": 20_000, "buffer": 90, "limit": 90}
MONITORS: dict[str, tuple[str, dict[str, Any]]] = {
    "sp500": ("us-equities", {"exposure": 10_000_000, "limit": 750_000, "backfill_days": 250}),
    "nasdaq": ("us-technology", {"exposure": 5_000_000, "limit": 350_000, "backfill_days": 250}),
    "simulated-cash-flows": ("treasury", {**MONTH_AHEAD, "window": 750, "backfill_days": 125}),
}
BOOK = "trading-book"
POSITIONS = [
    {"series_name": "sp500", "quantity": 3000, "tags": {"desk": "Equities", "type": "Linear"}},
    {"series_name": "nasdaq", "quantity": 400, "tags": {"desk": "Equities", "type": "Linear"}},
    {"series_name": "crude-oil", "quantity": 50_000, "tags": {"desk": "Energy", "type": "Linear"}},
    {"series_name": "index-put-pnl", "quantity": -2000, "tags": {"desk": "Options", "type": "Put"}},
    {"cash": True, "exposure": 2_000_000, "tags": {"desk": "Treasury", "type": "Cash"}},
    {"series_name": "nasdaq", "exposure": -2_000_000, "tags": {"desk": "Hedges", "type": "Linear"}},
]


def load(context: Context) -> None:
    """A series that already has one of these names is left as it is, and gets no monitor."""
    from arch.data import nasdaq, sp500, wti  # late: it takes a second to import

    demos = {
        "sp500": ("S&P 500", Series(sp500.load()["Adj Close"], "prices", **IN_NEW_YORK)),
        "nasdaq": ("NASDAQ Composite", Series(nasdaq.load()["Adj Close"], "prices", **IN_NEW_YORK)),
        "simulated-cash-flows": ("Simulated net cash flows", _cash_flows()),
    }
    for name, (label, series) in demos.items():
        with context.writing() as transaction:
            if SERIES.get(transaction, name):
                continue
            revising.put(transaction, name, series, label)
        monitor, settings = MONITORS[name]
        spec = MonitorSpec.parse({"series_name": name, **USUAL, **settings})
        monitors.put(context, f"demo-{monitor}", spec)
    if any(store.read(context, name).label != label for name, (label, _) in demos.items()):
        return
    index = sp500.load()["Adj Close"]
    oil = wti.load().iloc[:, 0].ffill().reindex(index.index)
    put = Series(_put_pnl(index), "pnl", **IN_NEW_YORK)
    _load_book(
        context,
        {
            "crude-oil": ("WTI crude oil", Series(oil, "prices", **IN_NEW_YORK)),
            "index-put-pnl": ("A put on the S&P 500", put),
        },
    )


def _load_book(context: Context, series: dict[str, tuple[str, Series]]) -> None:
    """Its hedge is put on at the last close, so that the monitor has a trade to explain."""
    with context.writing() as transaction:
        has_book = PORTFOLIOS.get(transaction, BOOK) is not None
        if has_book or any(SERIES.get(transaction, name) for name in series):
            return
        for name, (label, each) in series.items():
            revising.put(transaction, name, each, label)
    for positions in (POSITIONS[:-1], POSITIONS):
        data = {"positions": positions, "currency": "USD", "label": "Trading book"}
        PortfolioWriter(context).put(BOOK, PortfolioData.parse(data))
    spec = {**USUAL, "portfolio_name": BOOK, "limit": 750_000, "backfill_days": 250}
    monitors.put(context, f"demo-{BOOK}", MonitorSpec.parse(spec))


def _put_pnl(index: Any) -> Any:
    """What each day's move would do to a month's put that is 5% out of the money: Black-Scholes."""
    spot, strike, deviation = 2500.0, 2375.0, 0.25 * (21 / 252) ** 0.5

    def value(price: Any) -> Any:
        distance = np.log(strike / price) / deviation
        return strike * ndtr(distance + deviation / 2) - price * ndtr(distance - deviation / 2)

    return value(spot * (1 + index.pct_change().dropna())) - value(spot)


def _cash_flows() -> Series:
    """Heavy-tailed noise, with payroll on the 25th, receipts on the 1st and busy Mondays."""
    first, last = np.array(["2011-01-03", "2018-12-18"], "datetime64[D]")
    days = pd.bdate_range(first, last, freq="C", holidays=holidays_of("ECB", first, last).tolist())
    rng = np.random.default_rng(2011)
    noise = rng.standard_t(4, len(days)) * np.where(days.day_of_week == 0, 6.0, 4.0)
    new_month = np.diff(days.month, prepend=0) != 0
    payday = np.diff((days.day >= 25).astype(int), prepend=0) == 1
    flows = noise + (new_month * 1.0 - payday) * rng.normal(30, 4, len(days))
    return Series(flows.round(2), "cash_flows", dates=days, unit="EUR million", calendar="ECB")
