"""Files as vendors really export them."""

import pytest

from tests.support.data import reference_file
from tests.support.server import problem

TREASURY = "us_treasury_dts_api.csv?kind=balances&column=close_today_bal"
ACCOUNT = "account_type:Federal Reserve Account"
READINGS = {
    "yahoo_gdaxi.csv": "3918 1987-12-30 1005.190002 2003-08-04 3405.310059",
    "stooq_dax_en.csv": "3098 2010-01-04 6048.3 2022-03-18 14413.09",
    "investing_dax_2020.csv": "2512 2011-01-03 6989.74 2020-11-27 13335.68",
    "ariva_dax.csv": "756 2018-01-02 12871.39 2020-12-30 13718.78",
    "bundesbank_eurusd_de.csv": "5964 1999-01-04 1.1789 2022-04-14 1.0878",
    "fred_wti.csv": "8290 1986-01-02 25.56 2018-11-13 57.17",
    "nasdaq_aapl_dollar.csv": "20 2020-12-31 132.69 2021-01-29 131.96",
    "refinitiv_dax.xlsx": "3593 2008-01-02 7949.11 2022-03-01 13904.85",
    "ecb_portal_estr.csv?change=absolute": "1618 2019-10-01 -0.549 2026-01-23 1.933",
    "ecb_eurofxref_hist.csv?column=USD": "1103 2021-12-20 1.1273 2026-04-13 1.1684",
    f"{TREASURY}&where={ACCOUNT}": "799 2016-01-04 332106 2019-03-08 240931",
}


def upload(api, export):
    name, _, query = export.partition("?")
    content = reference_file(f"exports/{name}").read_bytes()
    return api.http.put(f"/v1/series/export/file?{query}", content=content)


@pytest.mark.parametrize("export", READINGS)
def test_each_export_reads_right(sqlite_api, export):
    assert upload(sqlite_api, export).raise_for_status().json()["reading"]["column"]
    found = sqlite_api.get("/v1/series/export/observations")
    ends = [f"{found['dates'][end]} {found['values'][end]:.12g}" for end in (0, -1)]
    assert " ".join([str(found["total"]), *ends]) == READINGS[export]


@pytest.mark.parametrize(
    ("export", "named"), [("ecb_eurofxref_hist.csv", "USD, JPY"), (TREASURY, "2016-01-04")]
)
def test_an_export_of_many_series_asks_which(sqlite_api, export, named):
    assert named in problem(upload(sqlite_api, export))["detail"]
