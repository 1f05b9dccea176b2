"""A database that a release filled opens whole, gives the same figures, and its work goes on."""

from functools import partial
from pathlib import Path

import pytest
import sqlalchemy

from tests.released.exemptions import ANY, allowance
from tests.released.record import ask, restore, settled
from tests.support.server import Server, problem, run

RELEASES = sorted(Path(__file__).parent.glob("format_*"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
# What is stored is read to rounding. A fresh fit ends where this processor's sums take it.
STORED, REFITTED = 1e-9, 1e-5
OF_THE_MOMENT = (".created_at", ".published_at", ".recorded_at", ".finished_at", ".model_id")


def differences(then, now, tolerance_at, place=""):
    """A reply may have gained fields and warnings, and may word a message differently."""
    if (tolerance := tolerance_at(place)) == ANY:
        return
    if place.endswith(".warnings"):
        lost = {each["code"] for each in then} - {each["code"] for each in now}
        yield from (f"{place}: {code} is lost" for code in lost)
    elif isinstance(then, dict) and isinstance(now, dict):
        aged = {"stale", "stale_reason"} if then.get("refreshing") else set()  # by the clock
        for key in then.keys() - {"detail"} - aged:
            yield from differences(then[key], now.get(key, "lost"), tolerance_at, f"{place}.{key}")
    elif isinstance(then, list) and isinstance(now, list) and len(then) == len(now):
        for index, pair in enumerate(zip(then, now, strict=True)):
            yield from differences(*pair, tolerance_at, f"{place}[{index}]")
    elif now != (pytest.approx(then, rel=tolerance) if isinstance(then, float) else then):
        yield f"{place}: {then!r:.200} became {now!r:.200}"


def as_stored(place):
    return STORED


def as_refitted(release, place):
    is_new = place.endswith((*OF_THE_MOMENT, ".package_version"))
    return ANY if is_new else max(REFITTED, allowance(release, place))


def replay(api, exchange, tolerance_at):
    now = ask(api, **exchange["request"])["reply"]
    return list(differences(exchange["reply"], now, tolerance_at, exchange["request"]["path"]))


def is_a_read(exchange):
    """A POST that is sent again with its idempotency key also gives what was stored."""
    return exchange["request"]["method"] == "GET" or bool(exchange["request"]["headers"])


def upgraded(release, database_url):
    recorded = restore(release, database_url)
    assert run("migrate", database_url=database_url).returncode == 0
    keys = {name: {"Authorization": f"Bearer {key}"} for name, key in recorded["keys"].items()}
    return recorded, keys


@each_release
def test_an_upgraded_database_answers_as_it_did_and_goes_on(release, empty_database_url):
    recorded, keys = upgraded(release, empty_database_url)
    queued = sum("?wait=" in each["request"]["path"] for each in recorded["later"])
    refitted, found = partial(as_refitted, release), []

    with Server(empty_database_url, "--no-worker") as api:
        assert api.http.get("/v1/series", headers=keys["read"]).is_success
        problem(api.http.delete("/v1/series/index", headers=keys["read"]), 403)
        problem(api.http.get("/v1/series", headers=keys["revoked"]), 401)
        api.http.headers.update(keys["write"])
        for exchange in recorded["stored"]:
            found += replay(api, exchange, as_stored if is_a_read(exchange) else refitted)
        assert {job["status"] for job in api.get("/v1/jobs")["items"][:queued]} == {"queued"}

    with Server(empty_database_url) as api:
        api.http.headers.update(keys["write"])
        for exchange in recorded["later"]:
            settled(api)
            found += replay(api, exchange, refitted)
        assert {job["status"] for job in api.get("/v1/jobs")["items"][:queued]} == {"succeeded"}
    assert not found, "\n".join(found)


@each_release
def test_a_faulty_migration_is_noticed(release, empty_database_url):
    """This one shifts the outcomes of one monitor by a millionth, and drops a day of another."""
    recorded, keys = upgraded(release, empty_database_url)
    engine = sqlalchemy.create_engine(empty_database_url.replace("ql://", "ql+psycopg://"))
    with engine.begin() as connection:
        for statement in [
            "UPDATE monitor_outcomes SET loss = loss * 1.000001 WHERE monitor_name = 'index'",
            "DELETE FROM monitor_figures WHERE monitor_name = 'undated' AND day = 690",
        ]:
            assert connection.exec_driver_sql(statement).rowcount
    engine.dispose()
    histories = [x for x in recorded["stored"] if x["request"]["path"].endswith("/history")]
    with Server(empty_database_url, "--no-worker") as api:
        api.http.headers.update(keys["read"])
        broken = [x["request"]["path"] for x in histories if replay(api, x, as_stored)]
    assert broken == ["/v1/monitors/index/history", "/v1/monitors/undated/history"]


def test_a_changed_figure_a_lost_field_and_a_lost_day_are_noticed():
    then = {"risk": [{"var": 0.05, "es": 0.07}], "days": [1, 2], "warnings": [{"code": "a"}]}
    grown = {**then, "new": 1, "warnings": [{"code": "b"}, {"code": "a"}]}
    broken = {"risk": [{"var": 0.0500001}], "days": [1], "warnings": []}
    assert list(differences(then, grown, as_stored)) == []
    assert len(list(differences(then, broken, as_stored))) == 4
