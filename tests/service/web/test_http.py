"""What holds for all routes."""

import gzip
import json
import re

import pytest

from tests.support.server import Server, problem, run

JSON = {"Content-Type": "application/json"}


def test_an_oversized_body_is_refused_whether_declared_or_streamed(sqlite_api):
    megabyte = b" " * 2**20
    for content in (megabyte * 65, (megabyte for _ in range(65))):
        reply = sqlite_api.http.put("/v1/series/large", content=content, headers=JSON)
        assert problem(reply, 413)["code"] == "body_too_large"


@pytest.mark.parametrize(
    ("content", "headers"),
    [(b"{", JSON), (b"\xff\xfe\xfd", JSON), (b"[" * 10**5, JSON), (b"{}", {})],
    ids=["cut short", "not text", "too deep", "no content type"],
)
def test_what_is_not_json_is_called_that(sqlite_api, content, headers):
    reply = sqlite_api.http.post("/v1/estimates", content=content, headers=headers)
    assert problem(reply)["code"] == "invalid_json"


def test_unknown_routes_and_methods_are_problems(sqlite_api):
    assert problem(sqlite_api.http.get("/v2"), 404)["code"] == "not_found"
    assert problem(sqlite_api.http.get("/v1/estimates"), 405)["code"] == "method_not_allowed"


def test_a_405_allows_every_method_of_its_path(sqlite_api):
    def allowed(path):
        reply = sqlite_api.http.request("TRACE", path)
        problem(reply, 405)
        return set(reply.headers["allow"].split(", "))

    for path, operations in sqlite_api.get("/openapi.json")["paths"].items():
        methods = {each.upper() for each in operations} | (
            {"HEAD"} if "get" in operations else set()
        )
        found = allowed(re.sub(r"{\w+}", "1", path))
        # Such a last word is also a name, an id or a date to the route beside it.
        assert found >= methods
        assert found == methods or path.endswith(("portfolios/estimates", "/file"))
    assert {*map(frozenset, map(allowed, ["/", "/docs", "/static/app.js"]))} == {
        frozenset({"GET", "HEAD"})
    }


def test_the_api_reference_needs_no_other_host(sqlite_api):
    page = sqlite_api.http.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert assets
    assert all(each[0] == "/" and sqlite_api.http.get(each).is_success for each in assets)


@pytest.mark.parametrize("path", ["/healthz", "/", "/v1/series/sp500", "/v1/series/none"])
def test_head_is_get_without_the_body(sqlite_api, path):
    head, get = sqlite_api.http.head(path), sqlite_api.http.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert head.headers["content-length"] == get.headers["content-length"]


def test_bodies_are_compressed_both_ways_within_the_limit(sqlite_api):
    def put(content, encoding="gzip"):
        headers = {**JSON, "Content-Encoding": encoding}
        return sqlite_api.http.put("/v1/series/packed", content=content, headers=headers)

    values = [day % 7 + day / 8 for day in range(50_000)]
    packed = gzip.compress(json.dumps({"kind": "pnl", "values": values}).encode())
    assert put(packed).is_success
    reply = sqlite_api.http.get("/v1/series/packed/observations")
    assert reply.json()["values"] == values
    assert reply.num_bytes_downloaded < len(reply.content) / 2
    assert problem(put(gzip.compress(bytes(65 * 2**20))), 413)["code"] == "body_too_large"
    for damaged in (packed[:-9], packed + packed[:-9], packed + b"{}", b"{}"):
        assert problem(put(damaged))["code"] == "invalid_encoding"
    assert problem(put(packed, "br"), 415)["code"] == "unsupported_encoding"


@pytest.mark.parametrize("chunk", [7, 4096, 10**6])
def test_a_gzip_of_several_members_is_read_whole_within_the_limits(sqlite_api, chunk):
    def put(packed, chunk=chunk):
        chunks = (packed[first : first + chunk] for first in range(0, len(packed), chunk))
        headers = {"Content-Encoding": "gzip"}
        return sqlite_api.http.put(
            "/v1/series/parts/file?kind=pnl", content=chunks, headers=headers
        )

    values = [day % 7 + day / 8 for day in range(3000)]
    lines = [f"{each}\n".encode() for each in ("pnl", *values)]
    members = [*lines[:50], b"", b"".join(lines[50:]), b""]
    assert put(b"".join(map(gzip.compress, members))).is_success
    assert sqlite_api.get("/v1/series/parts/observations")["values"] == values
    for endless in (gzip.compress(bytes(2**20)) * 65, gzip.compress(b"") * 100_001):
        assert problem(put(endless, 10**6), 413)["code"] == "body_too_large"


def addresses(api, before, **headers):
    """What the reference, the document and a Location point to."""
    page = api.http.get(f"{before}/docs", headers=headers).text
    servers = api.http.get(f"{before}/openapi.json", headers=headers).json().get("servers")
    body = {"losses": [1], "value_at_risk": [2], "level": 0.99}
    made = api.http.post(f"{before}/v1/validations", json=body, headers=headers)
    return servers, [
        *re.findall(r"""(?:src=|href=|url: )["'](/[^"']+)""", page),
        made.headers["location"],
    ]


def test_a_proxy_may_say_its_prefix(sqlite_api):
    forwarded = {"X-Forwarded-Prefix": "/risk/"}
    servers, found = addresses(sqlite_api, "", **forwarded)
    assert (servers, len(found)) == ([{"url": "/risk"}], 5)
    for each in found:
        assert each.startswith("/risk/")
        assert sqlite_api.http.get(each.removeprefix("/risk"), headers=forwarded).is_success
    for unusable in ("//other.example", "/a'<script>", "/.."):
        assert addresses(sqlite_api, "", **{"X-Forwarded-Prefix": unusable})[0] is None


def test_a_set_prefix_may_be_stripped_or_not_and_opens_no_door(tmp_path):
    url = f"sqlite:///{tmp_path}/quantail.db"
    key = run("keys", "create", "a", "--scope", "write", database_url=url).stdout.strip()
    with Server(url, root_path="/risk") as api:
        assert {api.http.get(f"{x}/v1/series").status_code for x in ("", "/risk")} == {401}
        assert api.http.get("/risk/static/app.js").is_success
        api.http.headers["X-API-Key"] = key
        for before in ("", "/risk"):
            found = addresses(api, before)[1]
            assert all(x.startswith("/risk/") and api.http.get(x).is_success for x in found)


def test_every_route_takes_just_the_query_parameters_that_it_documents(sqlite_api):
    paths = sqlite_api.get("/openapi.json")["paths"]
    operations = [(x, *each) for x in paths if x.startswith("/v1") for each in paths[x].items()]
    assert len(operations) > 50
    for path, method, operation in operations:
        names = [x["name"] for x in operation.get("parameters", []) if x["in"] == "query"]
        reply = sqlite_api.http.request(method, re.sub(r"{\w+}", "1", path), params={"colour": 1})
        assert problem(reply)["detail"].endswith(f"takes: {', '.join(names) or 'none'}.")
