"""What `quantail serve --demo` loads: three series, and monitors with a history."""

from typing import Any

import numpy as np
import pandas as pd

from quantail import Series
from quantail.series.holidays import holidays_of
from quantail_service.monitors import store as monitors
from quantail_service.monitors.schemas import MonitorSpec
from quantail_service.series import revising, store
from quantail_service.storage.database import Database

# The series end in 2018 and no feed follows, so their age is no fault.
USUAL = {"window": 1000, "max_age_days": 36_500}
IN_NEW_YORK: dict[str, Any] = {"unit": "USD", "calendar": "XNYS"}
MONTH_AHEAD = {"horizon": 20, "levels": [0.95], "paths": 20_000, "buffer": 90, "limit": 90}
MONITORS: dict[str, tuple[str, dict[str, Any]]] = {
    "sp500": ("us-equities", {"exposure": 10_000_000, "limit": 750_000, "backfill_days": 250}),
    "nasdaq": ("us-technology", {"exposure": 5_000_000, "limit": 350_000, "backfill_days": 250}),
    "simulated-cash-flows": ("treasury", {**MONTH_AHEAD, "window": 750, "backfill_days": 125}),
}


def load(database: Database) -> None:
    """A series that already has one of these names is left as it is, and gets no monitor."""
    from arch.data import nasdaq, sp500  # late: it takes a second to import

    demos = {
        "sp500": ("S&P 500", Series(sp500.load()["Adj Close"], "prices", **IN_NEW_YORK)),
        "nasdaq": ("NASDAQ Composite", Series(nasdaq.load()["Adj Close"], "prices", **IN_NEW_YORK)),
        "simulated-cash-flows": ("Simulated net cash flows", _cash_flows()),
    }
    for name, (label, series) in demos.items():
        with database.writing() as session:
            if store.exists(session, name):
                continue
            revising.put(session, name, series, label)
        monitor, settings = MONITORS[name]
        spec = MonitorSpec.parse({"series_name": name, **USUAL, **settings})
        monitors.put(database, f"demo-{monitor}", spec)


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
