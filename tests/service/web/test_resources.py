"""Every name passes through the resolver's one scoping point, wherever a request gives it.

These tests put a filter there, as a rule about who sees what would, and look for a way round it.
"""

import asyncio
import json

import pytest
from sqlalchemy import event

from quantail_service.dashboard.routes import pages
from quantail_service.errors import NotFoundError
from quantail_service.monitors.latest import LatestReader
from quantail_service.web.computing import Pool
from quantail_service.web.context import ANONYMOUS, SYSTEM, Context
from quantail_service.web.resources import Resource
from tests.support.fixtures import DATABASES, empty_database
from tests.support.in_process import in_process
from tests.support.operations import OPERATIONS, POT, SEARCH, Call, Things, call_of, reading
from tests.support.server import problem

# A filter on a table that its query does not join would make a product, of which SQLAlchemy warns.
pytestmark = pytest.mark.filterwarnings("error::sqlalchemy.exc.SAWarning")

FRAGMENTS = [each.path for each in pages.routes if each.path.startswith("/ui/")]
KINDS = ["series", "portfolio", "monitor", "model", "copula", "validation", "backtest", "evolution"]


@pytest.fixture(scope="module", params=DATABASES)
def app(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("resources")
    with empty_database(request, folder) as url, in_process(url) as app:
        app.shared = Things(app, app.database)
        yield app


@pytest.fixture
def hidden(monkeypatch):
    """The names that anonymous callers cannot see."""
    names, scoped = set(), Resource.scoped

    def filtered(self, context, query):
        query = scoped(self, context, query)
        return query.where(self.key.not_in(list(names))) if context.actor == ANONYMOUS else query

    monkeypatch.setattr(Resource, "scoped", filtered)
    return names


@pytest.fixture(autouse=True)
def no_connection_is_held_through_a_computation(app, monkeypatch):
    run = Pool.run

    def checked(*arguments):
        assert app.database.engine.pool.checkedout() == 0
        return run(*arguments)

    monkeypatch.setattr(Pool, "run", checked)


def each_name_is_resolved(app, things, hidden, call, method, path):
    """Hiding any one of the things that a request names gives that one's 404."""
    named = [each for each in things.names if each in str(call[:2]) + str(call.query)]
    for name in named:
        hidden.add(name)
        assert repr(name) in problem(call.send(app, method, path), 404)["detail"]
        hidden.clear()
    return named, call.send(app, method, path)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_every_route_resolves_what_it_names(app, hidden, operation):
    method, path = OPERATIONS[operation]
    things = app.shared if method == "GET" else Things(app, app.database)
    call = call_of(operation, things)
    _, reply = each_name_is_resolved(app, things, hidden, call, method, path)
    assert reply.is_success, reply.text


@pytest.mark.parametrize("path", [each for each in FRAGMENTS if "{" in each])
def test_every_fragment_resolves_what_it_names(app, hidden, path):
    call = reading(path, app.shared)
    named, reply = each_name_is_resolved(app, app.shared, hidden, call, "GET", path)
    assert (named, reply.status_code) == ([call.name], 200)


def _book(things, **fields):
    return {"portfolio_name": things.portfolio, "model": POT, **fields}


def _held(things, **fields):
    return {"positions": [{**things.source, "exposure": 1, **fields}], "model": POT}


BOOKS = "POST /v1/portfolios/estimates"
ELSEWHERE = {
    "an evolved model": (
        "POST /v1/estimates",
        lambda x: {**x.source, "model": {"evolved": x.model}},
    ),
    "a model to simulate": ("POST /v1/simulations", lambda x: {"model_id": x.model}),
    "a revision": ("POST /v1/descriptions", lambda x: {**x.source, "revision": 2}),
    "a feature": (
        "POST /v1/evolutions",
        lambda x: {**x.source, **SEARCH, "feature_names": [x.other]},
    ),
    "a book to test": ("POST /v1/backtests", lambda x: {"portfolio_name": x.portfolio, "days": 5}),
    "a book to monitor": ("PUT /v1/monitors/of-a-book", _book),
    "a rate": (BOOKS, lambda x: _held(x, fx_series_name=x.other)),
    "a proxy": (BOOKS, lambda x: _held(x, proxy_series_name=x.other)),
    "a copula": (BOOKS, lambda x: _book(x, copula={"id": x.copula})),
    "a trade": (BOOKS, lambda x: _book(x, what_if=[{"series_name": x.other, "exposure": 1}])),
    "a shock": (BOOKS, lambda x: _book(x, stresses=[{"shocks": {x.other: -0.1}}])),
}


@pytest.mark.parametrize("case", ELSEWHERE)
def test_names_deep_in_a_body_are_resolved(app, hidden, case):
    route, body = ELSEWHERE[case]
    call = Call(body=body(app.shared))
    named, reply = each_name_is_resolved(app, app.shared, hidden, call, *route.split())
    assert named
    assert reply.status_code != 404, reply.text


def test_a_book_kept_in_memory_is_resolved_all_the_same(app, hidden):
    app.post("/v1/portfolios/estimates", **_book(app.shared))
    hidden.add(app.shared.portfolio)
    problem(app.http.post("/v1/portfolios/estimates", json=_book(app.shared)), 404)


def test_no_list_shows_what_is_hidden(app, hidden):
    names = {getattr(app.shared, kind) for kind in KINDS}
    gets = [path for method, path in OPERATIONS.values() if method == "GET"]
    lists = [path for path in gets + FRAGMENTS if "{" not in path]

    def shown():
        replies = [app.http.get(path).raise_for_status().text for path in lists]
        return {name for name in names if any(name in each for each in replies)}

    assert shown() == names
    for path in (each for each in lists if each.startswith("/v1/")):
        hidden.update(x.get("id") or x["name"] for x in app.get(path)["items"])
        assert app.get(path) == {"items": [], "total": 0, "next_offset": None}
    assert shown() == set()
    assert 'quantail_jobs{status="succeeded"} 0.0' in app.http.get("/metrics").text


def _latest_for_two_callers(app):
    async def ask():
        reader, name = LatestReader(), app.shared.monitor
        asked = (reader.get(Context(app.database, x), name) for x in (SYSTEM, ANONYMOUS))
        return await asyncio.gather(*asked, return_exceptions=True)

    return asyncio.run(ask())


def test_callers_who_see_the_same_share_one_query_for_the_latest(app):
    name, queries = app.shared.monitor, []

    def note(_, __, statement, *___):
        queries.extend([statement] * statement.startswith("SELECT"))

    event.listen(app.database.engine, "before_cursor_execute", note)
    found = _latest_for_two_callers(app)
    event.remove(app.database.engine, "before_cursor_execute", note)
    assert ([json.loads(each.body)["name"] for each in found], len(queries)) == ([name] * 2, 1)


def test_callers_who_do_not_get_an_answer_each(app, hidden):
    hidden.add(app.shared.monitor)
    shown, refused = _latest_for_two_callers(app)
    assert (json.loads(shown.body)["name"], type(refused)) == (app.shared.monitor, NotFoundError)


@pytest.mark.parametrize("kind", KINDS)
def test_what_is_missing_is_named_by_its_kind(app, kind):
    collection = kind.removesuffix("s") + "s"
    remedy = f" PUT /v1/{collection}/x stores one." * (kind in ("series", "portfolio"))
    for method in ("GET", "DELETE"):
        found = problem(app.http.request(method, f"/v1/{collection}/x"), 404)
        assert (found["code"], found["detail"]) == (
            f"{kind}_not_found",
            f"There is no {kind} 'x'.{remedy}",
        )


def test_a_missing_revision_and_a_job_of_another_kind(app):
    series, book = app.shared.series, app.shared.portfolio
    for path, name, latest in [
        (f"series/{series}", series, 3),
        (f"series/{series}/observations", series, 3),
        (f"portfolios/{book}", book, 2),
    ]:
        found = problem(app.http.get(f"/v1/{path}?revision=9"), 404)
        assert (found["code"], found["detail"]) == (
            "revision_not_found",
            f"The revisions of {name!r} run from 1 to {latest}.",
        )
    other_kind = app.http.get(f"/v1/evolutions/{app.shared.backtest}")
    assert problem(other_kind, 404)["code"] == "evolution_not_found"
