"""Writes that race, repeat, or are cut short."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest

from tests.support.server import Server, eventually, problem, together


def test_concurrent_appends_lose_nothing(api):
    path = f"/v1/series/{api.store(kind='pnl', values=[-1], dates=['1900-01-01'])}/observations"
    replies = together(lambda i: api.post(path, values=[i], dates=[f"{1901 + i}-01-01"]), 60)
    assert sorted(reply["revision"] for reply in replies) == list(range(2, 62))
    assert api.get(path)["values"] == list(range(-1, 60))


def test_concurrent_creation_makes_one_series(api):
    replies = together(lambda _: api.put("/v1/series/raced", kind="pnl", values=[1, 2]), 12)
    assert {reply["revision"] for reply in replies} == {1}


@pytest.mark.parametrize(
    ("path", "body"),
    [
        ("/v1/models", {"series_name": "sp500", "window": 500}),
        ("/v1/backtests", {"series_name": "sp500", "days": 5}),
        ("/v1/validations", {"losses": [1], "value_at_risk": [2], "level": 0.99}),
    ],
)
def test_a_repeated_key_stores_once(api, path, body):
    key, before = {"Idempotency-Key": "once"}, api.get(path)["total"]
    ids = together(lambda _: api.http.post(path, json=body, headers=key).json()["id"], 12)
    assert (len(set(ids)), api.get(path)["total"]) == (1, before + 1)
    other = {**body, "level": 0.9} if "level" in body else {**body, "series_name": "nasdaq"}
    assert (
        problem(api.http.post(path, json=other, headers=key), 409)["code"]
        == "idempotency_key_reused"
    )


def test_a_repeated_key_appends_once(api):
    path = f"/v1/series/{api.store(kind='pnl', values=[1, 2])}/observations"
    key = {"Idempotency-Key": "once"}
    replies = together(lambda _: api.http.post(path, json={"values": [3]}, headers=key).text, 12)
    assert (len(set(replies)), api.get(path)["values"]) == (1, [1, 2, 3])


def test_every_acknowledged_write_survives_a_kill(database_url):
    with Server(database_url) as api, ThreadPoolExecutor(4) as pool:
        path, acknowledged = f"/v1/series/{api.store(kind='pnl', values=[-1])}/observations", []

        def append(first):
            with suppress(httpx.TransportError):
                for value in range(first, 4000, 4):
                    api.post(path, values=[value])
                    acknowledged.append(value)

        writers = pool.map(append, range(4))
        eventually(lambda: len(acknowledged) > 40)
        api.kill()
        list(writers)
        api.start()
        assert set(acknowledged) <= set(api.get(path)["values"])
