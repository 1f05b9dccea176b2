"""Heavy requests are bounded, keep nothing else waiting, and end when their client leaves."""

import json
import socket
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.support.server import Server, eventually, problem, run, together

BOOTSTRAP = {"method": "bootstrap", "resamples": 5000}
HEAVY = {"series_name": "sp500", "interval": BOOTSTRAP}  # about a minute
LONG = {"series_name": "sp500", "window": 500}


@pytest.fixture
def small(new_demo):
    with Server(new_demo(), compute_processes=1, max_waiting_computations=2) as api:
        yield api


def family(api):
    return psutil.Process(api.process.pid).children(recursive=True)


def computing(api):
    """The one process that has been at work for a while."""
    return eventually(lambda: [each for each in family(api) if each.cpu_times().user > 0.5])[0]


def send_heavy(api):
    body = json.dumps(HEAVY)
    head = f"Host: localhost\r\nContent-Type: application/json\r\nContent-Length: {len(body)}"
    client = socket.create_connection(("127.0.0.1", int(api.url.rpartition(":")[2])))
    client.sendall(f"POST /v1/estimates HTTP/1.1\r\n{head}\r\n\r\n{body}".encode())
    return client


def test_a_full_lane_says_when_to_come_back_and_empties_when_its_clients_leave(small):
    clients = [send_heavy(small) for _ in range(3)]
    busy = computing(small)
    refused = small.http.post("/v1/thresholds", json=LONG)
    assert (problem(refused, 503)["code"], refused.headers["retry-after"]) == (
        "computation_busy",
        "2",
    )
    assert small.post("/v1/estimates", series_name="sp500", window=1000)["risk"]
    assert small.post("/v1/series/sp500/observations", dates=["2019-01-02"], values=[2510])
    assert "quantail_workers 1.0" in small.http.get("/metrics").text
    too_much = {"series_name": "sp500", "window": 250, "models": [{"preset": "pot"}] * 20}
    reply = small.http.post("/v1/comparisons", json={**too_much, "interval": BOOTSTRAP})
    assert problem(reply)["code"] == "too_much_work"

    for client in clients[::-1]:
        client.close()
    eventually(lambda: not busy.is_running(), 10)
    assert small.http.post("/v1/thresholds", json=LONG, timeout=20).is_success
    assert '"level": "error"' not in small.output


def test_middling_requests_do_not_fill_the_quick_lane(small):
    middling = {**LONG, "interval": {"method": "bootstrap", "resamples": 400}}
    statuses = together(lambda _: small.http.post("/v1/estimates", json=middling).status_code, 12)
    assert 4 <= statuses.count(200) < 12 == statuses.count(200) + statuses.count(503)


def test_a_lost_process_is_replaced_and_none_outlives_the_server(small):
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(small.http.post, "/v1/estimates", json=HEAVY)
        computing(small).kill()  # as for want of memory
        assert problem(waiting.result(), 503)["code"] == "computation_lost"
    with send_heavy(small):
        computing(small)
        children = family(small)
        small.kill()
        eventually(lambda: not any(map(is_alive, children)), 10)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_server_that_cannot_compute_is_not_ready_and_one_that_cannot_listen_ends(small):
    taken = run("serve", "--port", small.url.rpartition(":")[2], database_url=small.database_url)
    assert (taken.returncode, "cannot_listen" in taken.stderr) == (1, True)
    for each in family(small):
        each.kill()
    eventually(lambda: small.http.get("/readyz").status_code == 503)
    assert problem(small.http.post("/v1/thresholds", json=LONG), 503)["code"] == "computation_lost"
