"""Stored scenarios: sending a vector again changes no past outcome or figure, and begins no era."""

from unittest import mock

import pytest

from quantail_service.series import vectors as stored_vectors
from tests.support.data import as_json, codes
from tests.support.operations import Things, new_name
from tests.support.repricing import MOVES, in_force, normal_var, record_of, vector
from tests.support.server import problem

NORMAL = {"model": {"preset": "normal"}, "window": 200}
DAYS = [day for day in range(300, 320) if day % 7 not in (2, 3)]


def date_of(day):
    return str(MOVES.index[day].date())


class Desk:
    """A series, and perhaps a monitor of the same name."""

    def __init__(self, api, first, scenarios=True):
        self.api, self.name = api, api.store(**as_json(first, "pnl"), scenarios=scenarios)
        self.path, self.monitor = f"/v1/series/{self.name}", f"/v1/monitors/{self.name}"

    def watch(self, **spec):
        return self.api.put(self.monitor, series_name=self.name, **NORMAL, **spec)

    def send(self, column, **fields):
        return self.api.put(self.path, **as_json(column, "pnl"), **fields)

    def values(self, **query):
        return self.api.get(f"{self.path}/observations", **query)["values"]

    def figure(self, **asked):
        found = self.api.post("/v1/estimates", series_name=self.name, **NORMAL, **asked)
        return found["risk"][0]["value_at_risk"]

    def history(self):
        self.api.sweep()
        assert not self.api.get(f"{self.monitor}/latest")["stale"]
        return self.api.get(f"{self.monitor}/history")["items"]

    def changes(self):
        return [each["kind"] for each in self.api.get(f"{self.monitor}/changes")["items"]]


@pytest.mark.parametrize(("length", "horizon", "every"), [(None, 1, 1), (250, 1, 4), (250, 3, 1)])
def test_a_monitor_keeps_a_true_record(app, length, horizon, every):
    vectors = [vector(day, length) for day in DAYS]
    desk = Desk(app, vectors[0])
    desk.watch(backfill_days=3, horizon=horizon, paths=1000)
    for count, each in enumerate(vectors[1:]):
        assert codes(desk.send(each)) <= {"outlier"}
        if count % every == 0:
            app.sweep()
    history, record = desk.history(), record_of(vectors)
    assert [x["as_of"] for x in history] == [*map(date_of, range(297, DAYS[-1] + 1))]
    assert desk.changes() == ["created"]
    assert not any(x["restated"] or x["era"] or x["outcome_editions"][1:] for x in history)
    outcomes = -record.rolling(horizon).sum()[horizon - len(history) :]
    assert [x["outcome"]["loss"] for x in history[:-horizon]] == pytest.approx(outcomes.tolist())
    figures = [x["risk"][0]["value_at_risk"] for x in history]
    if horizon == 1:
        days = record.index[-len(history) :]
        assert figures == pytest.approx([normal_var(in_force(vectors, x), 200) for x in days])
    spec = {**app.get(desk.monitor), "backfill_days": len(history) - 1}
    app.put(later := f"/v1/monitors/{new_name()}", **spec)
    filled = app.get(f"{later}/history")["items"]
    assert [x["risk"][0]["value_at_risk"] for x in filled] == pytest.approx(figures)


def test_estimates_and_backtests_use_the_vector_of_each_day(app):
    vectors = [vector(day, 250) for day in DAYS]
    desk = Desk(app, vectors[0])
    for each in vectors[1:]:
        desk.send(each)
    record = record_of(vectors)
    assert (desk.values(), desk.values(record=True)) == (vectors[-1].tolist(), record.tolist())
    assert desk.values(revision=3) == vectors[2].tolist()
    assert desk.figure(revision=3) == pytest.approx(normal_var(vectors[2], 200))
    by_hand = [normal_var(in_force(vectors, day), 200) for day in record.index[-25:]]
    assert [desk.figure(as_of=str(x.date())) for x in record.index[-25:]] == pytest.approx(by_hand)
    for days, skipped in ((24, 0), (9, 0), (6, 3)):
        asked = {"days": days, "window": 200, "as_of": date_of(DAYS[-1] - skipped)}
        job = app.post("/v1/backtests", series_name=desk.name, models=[NORMAL["model"]], **asked)
        Things(app, app.database).run(job["id"])
        found, end = app.get(f"/v1/backtests/{job['id']}/forecasts"), -1 - skipped
        assert found["losses"] == (-record[-days - skipped :][:days]).tolist()
        figures = found["models"][0]["levels"][0]["value_at_risk"]
        assert figures == pytest.approx(by_hand[end - days : end])
    early = {"series_name": desk.name, "model": NORMAL["model"], "as_of": date_of(301)}
    roll = f"/v1/models/{app.post('/v1/models', **early)['id']}/roll"
    assert problem(app.http.post(roll, json={"as_of": date_of(305)}))["code"] == "series_mismatch"
    pair = [desk.name, app.store(**as_json(MOVES[::-1].set_axis(MOVES.index), "pnl"))]
    app.post("/v1/copulas", series_name=pair, families=["gaussian"], as_of=date_of(305))


def test_only_the_vectors_that_are_needed_are_read(app):
    desk = Desk(app, vector(300))
    desk.watch()
    for day in range(301, 310):
        desk.send(vector(day))
    app.sweep()
    desk.send(vector(310))
    with mock.patch.object(stored_vectors, "Vector", wraps=stored_vectors.Vector) as read:
        for action in (app.sweep, desk.figure, lambda: desk.figure(as_of=date_of(304))):
            read.reset_mock()
            action()
            assert read.call_count == 1


def test_the_same_last_date_corrects_that_day_alone(app):
    desk = Desk(app, vector(300))
    desk.watch()
    desk.send(vector(302))
    before = desk.history()
    assert desk.send(vector(302))["revision"] == 2
    desk.send(2 * vector(302))
    desk.send(vector(303))
    first, skipped, corrected, _ = desk.history()
    assert first == before[0]
    assert [x["loss"] / -vector(302).iloc[-1] for x in skipped["outcome_editions"]] == [1, 2]
    assert (skipped["restated"], corrected["era"]) == ([], 0)
    restated = corrected["restated"][0]["risk"][0]["value_at_risk"]
    assert restated == pytest.approx(2 * normal_var(vector(302), 200))


def test_an_earlier_vector_holds_until_the_next_and_is_warned_of(app):
    desk = Desk(app, vector(300))
    desk.watch()
    for day in (301, 302):
        desk.send(vector(day))
    app.sweep()
    other = 2 * vector(301)
    other.iloc[-1] /= 2
    assert "earlier_vector" in codes(desk.send(other))
    history = desk.history()
    assert [len(x["restated"]) for x in history] == [0, 1, 0]
    assert not any(x["outcome_editions"][1:] for x in history)
    assert desk.values() == vector(302).tolist()


def test_observations_change_the_record_and_a_withdrawal_ends_its_days_vector(app):
    desk = Desk(app, vector(300))
    for day in (301, 302):
        desk.send(vector(day))
    app.http.delete(f"{desk.path}/observations/{date_of(302)}")
    added = app.post(f"{desk.path}/observations", dates=[date_of(302)], values=[0.5])
    assert (added["scenarios"], desk.values()) == (True, [*vector(301), 0.5])
    assert desk.values(revision=3) == vector(302).tolist()
    corrected = app.post(f"{desk.path}/observations", dates=[date_of(300)], values=[0.25])
    assert "vector_unchanged" in codes(corrected) - codes(added)
    assert (desk.values(record=True)[300], desk.values()[300]) == (0.25, vector(301).iloc[300])
    assert desk.send(vector(299), scenarios=False)["count"] == 300
    desk.send(vector(305), scenarios=True)
    assert desk.figure(as_of=date_of(303)) == pytest.approx(
        normal_var(in_force([vector(299), vector(305)], MOVES.index[303]), 200)
    )


def test_files_are_vectors_too_and_a_flat_day_is_taken(app):
    desk = Desk(app, vector(300))

    def table(day):
        return vector(day).rename(desk.name).rename_axis("date").to_csv()

    app.http.put(f"{desk.path}/file?kind=pnl", content=table(301))
    app.http.post("/v1/observations/file?kind=pnl&scenarios=true", content=table(302))
    assert desk.values() == pytest.approx(vector(302).tolist())
    desk.send(0 * vector(303), unit="EUR")
    expected = record_of([*map(vector, (300, 301, 302)), 0 * vector(303)])
    assert desk.values(record=True) == pytest.approx(expected.tolist())
    other = app.http.put(desk.path, json=as_json(vector(304), "pnl", unit="USD"))
    assert problem(other)["code"] == "mixed_units"


def test_repricing_without_the_flag_is_warned_of_and_the_remedy_works(app):
    desk = Desk(app, vector(300), scenarios=None)
    desk.watch(backfill_days=5)
    before = desk.history()
    longer = record_of([vector(300), vector(301)])
    assert "history_rewritten" not in codes(desk.send(longer))
    (warning,) = (x for x in desk.send(vector(302))["warnings"] if x["code"] == "history_rewritten")
    assert "`scenarios`" in warning["message"]
    assert "revision 2" in warning["message"]
    app.sweep()
    desk.send(longer)
    desk.send(vector(302), scenarios=True)
    history = desk.history()
    assert history[:5] == before[:5]
    expected = -record_of([longer, vector(302)])[-7:]
    assert [x["outcome"]["loss"] for x in history[:-1]] == expected.tolist()
    assert "series_replaced" not in codes(app.get(f"{desk.monitor}/latest"))
