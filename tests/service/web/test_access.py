import json
import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from tests.support.server import Server, eventually, problem, run

SERIES = {"kind": "pnl", "values": [271828.18, -314159.26]}
ORIGIN = "https://risk.example"


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    """A server with a key of each scope."""
    url = f"sqlite:///{tmp_path_factory.mktemp('keys')}/quantail.db"
    with Server(url, cors_origins=ORIGIN, max_open_requests=3) as api:
        for scope in ("read", "write"):
            key = run("keys", "create", scope, "--scope", scope, database_url=url).stdout.strip()
            setattr(api, scope, {"Authorization": f"Bearer {key}"})
        yield api


def operations(api):
    for path, methods in api.get("/openapi.json")["paths"].items():
        yield from ((method.upper(), re.sub(r"\{\w+\}", "x", path)) for method in methods)


def test_every_route_needs_a_key(locked):
    open_to_all = [
        path
        for method, path in operations(locked)
        for headers in ({}, {"Authorization": "Bearer qt_wrong"})
        if locked.http.request(method, path, headers=headers).status_code != 401
    ]
    assert set(open_to_all) == {"/healthz", "/readyz"}
    assert problem(locked.http.get("/v1/not-yet-written"), 401)["code"] == "key_required"


def test_a_read_key_may_compute_but_not_store(locked):
    for method, path in operations(locked):
        stores = re.match(
            "/v1/(series|observations|models|monitors|backtests|validations|copulas|evolutions"
            "|portfolios(?!/estimates))",
            path,
        )
        reply = locked.http.request(method, path, headers=locked.read)
        assert (reply.status_code == 403) == bool(stores and method != "GET"), path
        assert locked.http.request(method, path, headers=locked.write).status_code not in (401, 403)


def test_keys_are_stored_hashed_and_can_be_revoked(locked):
    url = locked.database_url
    key = run("keys", "create", "brief", database_url=url).stdout.strip()
    assert locked.http.get("/v1/series", headers={"X-API-Key": key}).is_success
    files = Path(url.removeprefix("sqlite:///")).parent.iterdir()
    assert all(key.encode() not in file.read_bytes() for file in files)
    run("keys", "revoke", "brief", database_url=url)
    assert problem(locked.http.get("/v1/series", headers={"X-API-Key": key}), 401)


def test_cors_is_for_the_listed_origins_only(locked):
    for origin in (ORIGIN, "https://other.example"):
        asked = {"Origin": origin, "Access-Control-Request-Method": "PUT"}
        allowed = locked.http.options("/v1/series/x", headers=asked).headers
        assert ("access-control-allow-origin" in allowed) == (origin == ORIGIN)


def test_a_full_service_says_when_to_come_back(locked):
    head = f"Host: localhost\r\nAuthorization: {locked.write['Authorization']}\r\nContent-Length: 9"
    address = ("127.0.0.1", int(locked.url.rsplit(":")[-1]))
    held = []
    while locked.http.get("/v1/series", headers=locked.read).status_code != 503:
        assert len(held) < 20
        held.append(socket.create_connection(address))  # an upload whose body never comes
        held[-1].sendall(f"PUT /v1/series/x/file HTTP/1.1\r\n{head}\r\n\r\n".encode())
        time.sleep(0.2)
    assert locked.http.get("/v1/series", headers=locked.read).headers["retry-after"]
    assert locked.http.get("/healthz").is_success
    for each in held:
        each.close()
    eventually(lambda: locked.http.get("/v1/series", headers=locked.read).is_success)
    assert '"level": "error"' not in locked.output


def test_logs_and_metrics_hold_requests_but_no_values(locked):
    headers = {**locked.write, "X-Request-ID": "trace-1"}
    reply = locked.http.put("/v1/series/logged", json=SERIES, headers=headers)
    locked.http.post(
        "/v1/estimates", json={"series": {**SERIES, "kind": "prices"}}, headers=headers
    )
    entry = json.loads(eventually(lambda: re.search(".*trace-1.*", locked.output))[0])
    assert (entry["path"], entry["status"], entry["key"]) == ("/v1/series/logged", 201, "write")
    assert reply.headers["x-request-id"] == "trace-1"
    assert not re.search(r"271828|314159|qt_\w{9}", locked.output)
    metrics = locked.http.get("/metrics", headers=locked.read).text
    assert (
        'quantail_requests_total{method="PUT",operation="put_series",status="201"} 1.0' in metrics
    )
    assert "quantail_workers 1.0" in metrics


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "other.example"}, "unknown_host"),
        ({"Origin": "https://other.example"}, "cross_site_request"),
        ({"Origin": "null"}, "cross_site_request"),
        ({"Sec-Fetch-Site": "cross-site"}, "cross_site_request"),
    ],
)
def test_without_keys_other_sites_are_kept_out(sqlite_api, headers, code):
    reply = sqlite_api.http.put("/v1/series/planted", json=SERIES, headers=headers)
    assert problem(reply, 403)["code"] == code
    own = {"Origin": sqlite_api.url}
    assert sqlite_api.http.put("/v1/series/own", json=SERIES, headers=own).is_success


def test_without_keys_only_loopback_is_served(tmp_path):
    failed = run("serve", "--host", "0.0.0.0", database_url=f"sqlite:///{tmp_path}/quantail.db")
    assert failed.stderr.startswith("Error (keys_required)")


def test_a_stopping_server_answers_its_open_requests(new_demo):
    with Server(new_demo()) as api, ThreadPoolExecutor() as pool:
        slow = {"series_name": "sp500", "models": [{"volatility": {"type": "egarch", "p": 2}}]}
        waiting = pool.submit(api.post, "/v1/backtests?wait=600", **slow)
        eventually(lambda: any(job["status"] == "running" for job in api.get("/v1/jobs")["items"]))
        api.process.terminate()
        assert waiting.result(30)["status"] == "running"
        assert api.process.wait(30) == 0


def test_each_client_has_idempotency_keys_of_its_own(locked):
    other = run("keys", "create", "other", "--scope", "write", database_url=locked.database_url)
    clients = [locked.write, {"X-API-Key": other.stdout.strip()}]

    def created(client, key, loss):
        body = {"losses": [loss], "value_at_risk": [2], "level": 0.99}
        headers = {**client, "Idempotency-Key": key}
        return locked.http.post("/v1/validations", json=body, headers=headers).json()["id"]

    ids = [created(client, "same body", 1) for client in clients * 2]
    assert ids[:2] == ids[2:]
    assert ids[0] != ids[1]
    assert created(clients[0], "other body", 1) != created(clients[1], "other body", 3)
