"""The series that `quantail serve --demo` loads."""

import numpy as np
import pandas as pd

from quantail import Series
from quantail_service.database import Database
from quantail_service.series import revising, store


def load(database: Database) -> None:
    """A series that already has one of these names is left as it is."""
    from arch.data import nasdaq, sp500  # late: it takes a second to import

    demos = {
        "sp500": ("S&P 500", Series(sp500.load()["Adj Close"], "prices")),
        "nasdaq": ("NASDAQ Composite", Series(nasdaq.load()["Adj Close"], "prices")),
        "simulated-cash-flows": ("Simulated net cash flows (not real data)", _cash_flows()),
    }
    with database.writing() as session:
        for name, (label, series) in demos.items():
            if not store.exists(session, name):
                revising.put(session, name, series, label)


def _cash_flows() -> Series:
    """Heavy-tailed noise, with payroll on the 25th, receipts on the 1st and busy Mondays."""
    days = pd.bdate_range("2011-01-03", "2018-12-31")
    rng = np.random.default_rng(2011)
    noise = rng.standard_t(4, len(days)) * np.where(days.day_of_week == 0, 6.0, 4.0)
    new_month = np.diff(days.month, prepend=0) != 0
    payday = np.diff((days.day >= 25).astype(int), prepend=0) == 1
    flows = noise + (new_month * 1.0 - payday) * rng.normal(30, 4, len(days))
    return Series(flows.round(2), "cash_flows", dates=days, unit="EUR million")
