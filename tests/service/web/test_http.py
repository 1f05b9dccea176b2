"""What holds for all routes."""

import re

import pytest

from tests.support.server import problem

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


def test_the_api_reference_needs_no_other_host(sqlite_api):
    page = sqlite_api.http.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert assets
    assert all(each[0] == "/" and sqlite_api.http.get(each).is_success for each in assets)
