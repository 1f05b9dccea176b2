"""Every route that writes leaves its events, in its own transaction. No other route writes."""

import re
from contextlib import ExitStack
from pathlib import Path

import pytest
from sqlalchemy import text

from quantail_service.web.access.guard import READING_POSTS
from tests.support.events import Events, actors, told
from tests.support.fixtures import DATABASES, empty_database
from tests.support.operations import (
    CREATED,
    ONLY_COMPUTING,
    OPERATIONS,
    WRITING,
    Things,
    call_of,
    new_name,
)
from tests.support.server import Server, run

MANUAL = (Path(__file__).parents[3] / "docs" / "operations.md").read_text()


@pytest.fixture(scope="module", params=DATABASES)
def api(request, tmp_path_factory):
    """It has no worker, so that only requests write. One key sets up, and another is watched."""
    with ExitStack() as stack:
        url = stack.enter_context(empty_database(request, tmp_path_factory.mktemp("events")))
        setter, watched = (
            run("keys", "create", name, "--scope", "write", database_url=url).stdout.strip()
            for name in ("setter", "watched")
        )
        api = stack.enter_context(Server(url, "--no-worker"))
        api.http.headers["X-API-Key"], api.watched = setter, {"X-API-Key": watched}
        api.events = stack.enter_context(Events(url))
        api.shared = Things(api, api.events.database)
        yield api


def test_the_lists_follow_the_served_document_and_the_guard(api):
    served = {
        x["operationId"] for y in api.get("/openapi.json")["paths"].values() for x in y.values()
    }
    assert served == OPERATIONS.keys()
    unsafe = {name for name, (method, _) in OPERATIONS.items() if method != "GET"}
    assert unsafe == WRITING.keys() ^ ONLY_COMPUTING.keys()
    assert {OPERATIONS[name][1] for name in ONLY_COMPUTING} == READING_POSTS


@pytest.mark.parametrize("operation", WRITING)
def test_a_write_and_its_events_stand_or_fall_together(api, operation):
    events, call = api.events, call_of(operation, Things(api, api.events.database))
    headers = {**api.watched, "Idempotency-Key": new_name()}

    def send():
        return call.send(api, *OPERATIONS[operation], headers)

    events.new()
    before = events.everything_stored()
    with events.refused():
        assert send().status_code == 409
    assert events.everything_stored() == before

    reply = send()
    assert reply.is_success, reply.text
    left = events.new()
    expected = [(t, reply.json()["id"] if x is CREATED else x, at) for t, x, at in call.events]
    assert told(left) == expected != []
    assert actors(left) == {("key", "watched")}
    for each in left:
        kind, happened = each.type.split(".")
        assert (each.resource_kind, each.job_id) == (kind, None)
        assert re.search(rf"(?m)^\|.*`{kind}`.*`{happened}`", MANUAL), "It is not in the manual."

    after = events.everything_stored()
    assert send().status_code in ((404,) if reply.status_code == 204 else (200, reply.status_code))
    assert events.everything_stored() == after


@pytest.mark.parametrize("operation", [each for each in OPERATIONS if each not in WRITING])
def test_any_other_route_stores_nothing(api, operation):
    call = call_of(operation, api.shared)
    before = api.events.everything_stored()
    reply = call.send(api, *OPERATIONS[operation])
    assert reply.is_success, reply.text
    assert api.events.everything_stored() == before


def test_the_manuals_query_works(api):
    (query,) = re.findall(r"```sql\n(.*?)```", MANUAL, re.DOTALL)
    api.put("/v1/series/sp500", kind="pnl", values=[1, 2])
    with api.events.database.reading() as session:
        (found,) = session.execute(text(query))
    assert (found.actor, found.type, found.revision) == ("setter", "series.created", 1)
