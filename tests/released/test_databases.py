"""A database that a release filled opens whole, gives the same figures, and its work goes on."""

from pathlib import Path

import pytest

from tests.released.record import ask, restore, settled
from tests.support.server import Server, problem, run

RELEASES = sorted(Path(__file__).parent.glob("format_*"))
# What is stored is read to rounding. A fresh fit ends where this processor's sums take it.
STORED, REFITTED = 1e-9, 1e-5
# These are small differences of figures, and show where format 1's search stopped short of a peak.
DIFFERENCES = (".intercept", ".statistic")
OF_THE_MOMENT = {"created_at", "published_at", "finished_at", "package_version", "model_id"}
# Format 1 gave these too small a variance. What it stored stays; a new result is corrected.
CORRECTED = {"diebold_mariano", "confidence_set_p_value", "in_confidence_set"}
CORRECTED |= {"standard_errors"}  # its GARCH Hessian was approximate, and theirs 1% from arch's


def differences(then, now, tolerance, ignored=frozenset(), place=""):
    """A reply may have gained fields and warnings, and may word a message differently."""
    if place.endswith(DIFFERENCES) and tolerance == REFITTED:
        tolerance *= 100
    if place.endswith(".warnings"):
        lost = {each["code"] for each in then} - {each["code"] for each in now}
        yield from (f"{place}: {code} is lost" for code in lost)
    elif isinstance(then, dict) and isinstance(now, dict):
        for key in then.keys() - ignored - {"detail"}:
            inner = now.get(key, "lost")
            yield from differences(then[key], inner, tolerance, ignored, f"{place}.{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, tolerance, ignored, f"{place}[{index}]")
    elif now != (pytest.approx(then, rel=tolerance) if isinstance(then, float) else then):
        yield f"{place}: {then!r:.200} became {now!r:.200}"


def replay(api, exchange, tolerance, ignored=frozenset()):
    request = exchange["request"]
    refits = request["method"] == "POST"
    now = ask(api, **request)["reply"]
    found = differences(exchange["reply"], now, REFITTED if refits else tolerance, ignored)
    return [f"{request['path']} {each}" for each in found]


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_an_upgraded_database_answers_as_it_did_and_goes_on(release, empty_database_url):
    database_url = empty_database_url
    recorded = restore(release, database_url)
    keys = {name: {"Authorization": f"Bearer {key}"} for name, key in recorded["keys"].items()}
    assert run("migrate", database_url=database_url).returncode == 0

    with Server(database_url, "--no-worker") as api:
        assert api.http.get("/v1/series", headers=keys["read"]).is_success
        problem(api.http.delete("/v1/series/index", headers=keys["read"]), 403)
        problem(api.http.get("/v1/series", headers=keys["revoked"]), 401)
        api.http.headers.update(keys["write"])
        assert [d for each in recorded["stored"] for d in replay(api, each, STORED)] == []
        assert [job["status"] for job in api.get("/v1/jobs")["items"]][:2] == ["queued"] * 2

    with Server(database_url) as api:
        api.http.headers.update(keys["write"])
        for exchange in recorded["later"]:
            settled(api)
            assert replay(api, exchange, REFITTED, OF_THE_MOMENT | CORRECTED) == []
        assert {job["status"] for job in api.get("/v1/jobs")["items"][:2]} == {"succeeded"}


def test_a_changed_figure_a_lost_field_and_a_lost_day_are_noticed():
    then = {"risk": [{"var": 0.05, "es": 0.07}], "days": [1, 2], "warnings": [{"code": "a"}]}
    grown = {**then, "new": 1, "warnings": [{"code": "b"}, {"code": "a"}]}
    broken = {"risk": [{"var": 0.0500001}], "days": [1], "warnings": []}
    assert list(differences(then, grown, STORED)) == []
    assert len(list(differences(then, broken, STORED))) == 4
