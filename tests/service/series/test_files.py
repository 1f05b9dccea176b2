"""Statements, many series and positions, sent as files."""

import uuid
from datetime import date

from tests.support import banks
from tests.support.data import codes
from tests.support.server import problem


def statement(*entries, **fields):
    return banks.camt([(date(2024, 3, day), cents) for day, cents in entries], **fields)


def stored(api, name):
    found = api.get(f"/v1/series/{name}/observations")
    return {int(d[-2:]): x for d, x in zip(found["dates"], found["values"], strict=True)}


def test_a_statement_is_appended_in_one_call_and_twice_changes_nothing(api):
    name = f"s{uuid.uuid4().hex[:12]}"
    first = api.http.put(f"/v1/series/{name}/file", content=statement((11, 500), (13, -200))).json()
    assert (first["kind"], first["unit"], first["reading"]["quiet_days"]) == (
        "cash_flows",
        "EUR",
        1,
    )

    def add(content):
        return api.http.post(f"/v1/series/{name}/observations/file", content=content)

    today = statement((14, 100), (14, 50))
    assert [add(today).json()["revision"] for _ in range(2)] == [2, 2]
    assert "quiet_days_assumed" in codes(add(statement((18, -900))).json())
    assert "days_replaced" in codes(add(statement((11, 600), (18, -900))).json())
    assert problem(add(statement((19, 1), currency="USD")))["code"] == "mixed_units"
    problem(add(statement((19, 1))[:-40]))
    assert stored(api, name) == {11: 6, 12: 0, 13: -2, 14: 1.5, 15: 0, 18: -9}
    problem(api.http.post("/v1/series/nowhere/observations/file", content=today), 404)


def test_many_series_and_their_book_come_from_two_tables(api):
    prefix = f"p{uuid.uuid4().hex[:8]}."

    def send(text):
        return api.http.post("/v1/observations/file", params={"prefix": prefix}, content=text)

    made = send("Date,A B,C\n2024-03-11,10,20\n2024-03-12,11,\n2024-03-13,12,22").json()["series"]
    assert [(x["name"], x["count"]) for x in made] == [(f"{prefix}A_B", 3), (f"{prefix}C", 2)]
    assert f"{prefix}D" in problem(send("Date,C,D\n2024-03-14,23,5\n2024-03-15,24,-1"))["detail"]
    problem(api.http.get(f"/v1/series/{prefix}D"), 404)
    assert send("date,ticker,close\n2024-03-13,C,21\n2024-03-14,C,23").is_success
    assert stored(api, f"{prefix}C") == {11: 20, 13: 21, 14: 23}

    path = f"/v1/portfolios/{prefix}book"
    rows = f"Holdings\n\nSeries;Quantity;Desk\n{prefix}C;1.200,5;Rates\ncash;7;"
    assert api.http.put(f"{path}/file?currency=EUR", content=rows).status_code == 201
    held = api.get(path)["positions"]
    assert [(x["quantity"], x["cash"], x["tags"]) for x in held] == [
        (1200.5, False, {"Desk": "Rates"}),
        (7, True, {}),
    ]
    assert (
        "Line 2"
        in problem(api.http.put(f"{path}/file", content="series,exposure\nC,\nC,5"))["detail"]
    )
