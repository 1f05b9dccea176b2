"""Whatever is done to their series and specs, monitors go on and their record holds."""

import os
import uuid
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings, strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)
from scipy import stats

from quantail import QuantailError, Series, estimate
from tests.support.data import gpd_over, heavy_tailed
from tests.support.in_process import in_process

START, WINDOW = 80, 40
DAYS = pd.bdate_range("2015-01-01", periods=3000).strftime("%Y-%m-%d")
FEED = heavy_tailed(len(DAYS)).round(4)
# The last fails whenever the series has been calm or small for a while.
MODELS = [{"preset": "normal"}, {"preset": "ewma-normal"}, gpd_over(0.2, estimator="pwm")]
WHICH = st.sampled_from(["dated", "undated"])
SWEPT = st.sampled_from([True, True, False])  # else the next step's revision comes first
FIXED = ("as_of", "risk", "limit", "limit_use", "failure", "origin", "revision", "published_at")


def light_from(history, level):
    """Days, breaches and zone, from the editions alone."""
    breached = []
    for day in [each for each in history if each["outcome"]][-250:]:
        era = day["outcome_editions"][-1]["era"]
        editions = [each for each in (day, *day["restated"]) if each["era"] == era]
        figures = [r["value_at_risk"] for e in editions for r in e["risk"] if r["level"] == level]
        if figures or any(level in each["missing_levels"] for each in editions):
            breached.append(not figures or day["outcome"]["loss"] > figures[0])
            assert [x["breached"] for x in day["verdicts"] if x["level"] == level] == breached[-1:]
    if not breached:
        return None
    chance = stats.binom.cdf(sum(breached), len(breached), 1 - level) * any(breached)
    zone = "green" if chance < 0.95 else "yellow" if chance < 0.9999 else "red"
    return len(breached), sum(breached), zone


class Desk(RuleBasedStateMachine):
    api = None

    @initialize()
    def open_the_desk(self):
        self.prefix, self.specs, self.seen = uuid.uuid4().hex[:8], {}, {}
        self.series = {
            kind: dict(enumerate(FEED[:START].tolist())) for kind in ("dated", "undated")
        }
        self.scale = dict.fromkeys(self.series, 1.0)
        for kind in self.series:
            self.replace(kind, False)
            for index, model in enumerate(MODELS[::2]):
                spec = {"model": model, "window": WINDOW, "levels": [0.9], "backfill_days": 5}
                self.specs[f"{self.prefix}-{kind}{index}"] = kind, spec
        for name, (kind, spec) in self.specs.items():
            self.api.put(f"/v1/monitors/{name}", series_name=self.prefix + kind, **spec)
        self.is_swept = True

    def body(self, kind, by_day):
        days = sorted(by_day)
        dates = DAYS[days].tolist() if kind == "dated" else None
        return {"values": [by_day[day] for day in days], "dates": dates}

    def settle(self, is_swept):
        self.is_swept = is_swept
        if is_swept:
            self.api.sweep()

    def replace(self, kind, is_swept):
        path = f"/v1/series/{self.prefix}{kind}"
        self.api.put(path, kind="losses", **self.body(kind, self.series[kind]))
        self.settle(is_swept)

    def following(self, kind, count, size=1.0):
        first = max(self.series[kind]) + 1
        return {d: float(FEED[d]) * self.scale[kind] * size for d in range(first, first + count)}

    @rule(
        kind=WHICH,
        count=st.sampled_from([1, 1, 3, 45, 260]),
        size=st.sampled_from([1, 1, 0.01, 9]),
        swept=SWEPT,
    )
    def append(self, kind, count, size, swept):
        new = self.following(kind, count if max(self.series[kind]) < 300 else 1, size)
        self.series[kind] |= new
        self.api.post(f"/v1/series/{self.prefix}{kind}/observations", **self.body(kind, new))
        self.settle(swept)

    @rule(
        kind=WHICH, back=st.integers(0, 20), value=st.sampled_from([-3.0, 0.0, 50.0]), swept=SWEPT
    )
    def correct(self, kind, back, value, swept):
        self.series[kind][sorted(self.series[kind])[-1 - back]] = value
        self.replace(kind, swept)

    @rule(kind=WHICH, count=st.sampled_from([1, 1, 4, 45]), swept=SWEPT)
    def replace_by_a_shorter(self, kind, count, swept):
        kept = max(len(self.series[kind]) - count, 25)
        self.series[kind] = dict(sorted(self.series[kind].items())[:kept])
        self.replace(kind, swept)

    @rule(kind=WHICH, dropped=st.integers(0, 2), added=st.integers(1, 3), swept=SWEPT)
    def replace_by_a_longer_or_a_rolled(self, kind, dropped, added, swept):
        whole = self.series[kind] | self.following(kind, added)
        self.series[kind] = dict(sorted(whole.items())[min(dropped, added) :])
        self.replace(kind, swept)

    @rule(kind=WHICH, factor=st.sampled_from([100, 0.01]), swept=SWEPT)
    def change_units(self, kind, factor, swept):
        self.scale[kind] *= factor
        self.series[kind] = {day: factor * value for day, value in self.series[kind].items()}
        self.replace(kind, swept)

    @rule(back=st.integers(1, 10), swept=SWEPT)
    def take_out_or_put_in_a_day(self, back, swept):
        day, by_day = max(self.series["dated"]) - back, self.series["dated"]
        if by_day.pop(day, None) is None or len(by_day) < 25:
            by_day[day] = 0.5
        self.replace("dated", swept)

    @rule(
        index=st.integers(0, 3),
        change=st.sampled_from(
            [{"levels": each} for each in ([0.9], [0.8], [0.8, 0.9])]
            + [{"model": each} for each in MODELS]
            + [{"limit": 2}, {"window": 30}, {"window": None}]
        ),
    )
    def change_a_spec(self, index, change):
        name, (kind, spec) = list(self.specs.items())[index]
        body = {"series_name": self.prefix + kind, **spec, **change}
        reply = self.api.http.put(f"/v1/monitors/{name}", json=body)
        assert reply.status_code in (200, 422), reply.text
        if reply.is_success:
            self.specs[name] = kind, spec | change
        self.settle(True)

    @invariant()
    def every_monitor_holds(self):
        for name, (kind, spec) in self.specs.items():
            latest = self.api.get(f"/v1/monitors/{name}/latest")
            history = self.api.get(f"/v1/monitors/{name}/history")["items"]
            light = latest["traffic_light"]
            shown = light and (light["days"], light["breaches"], light["zone"])
            assert shown == light_from(history, spec["levels"][0])
            self.nothing_published_has_changed(name, history)
            if self.is_swept:
                self.is_current_or_says_why_not(kind, spec, latest)
                self.is_complete(kind, history)

    def nothing_published_has_changed(self, name, history):
        now = {}
        for day in history:
            editions = [[each[key] for key in FIXED] for each in (day, *day["restated"])]
            now[day["published_at"]] = editions, day["outcome_editions"]
        for key, earlier in self.seen.get(name, {}).items():
            assert all(new[: len(old)] == old for old, new in zip(earlier, now[key], strict=True))
        self.seen[name] = now

    def is_current_or_says_why_not(self, kind, spec, latest):
        assert not latest["refreshing"]
        series = Series(kind="losses", **self.body(kind, self.series[kind]))
        try:
            right = estimate(series, spec["model"], window=spec["window"], levels=spec["levels"])
        except QuantailError as error:
            right = error.code
        if isinstance(right, str):
            assert (latest["stale"], latest["stale_reason"]["code"]) == (True, right)
        else:
            assert not latest["stale"]
            assert latest["risk"][0]["value_at_risk"] == right.risk[0].value_at_risk

    def is_complete(self, kind, history):
        """Each day since the start has a row, with the next day's loss unless that is of old."""
        editions = [each for day in history for each in (day, *day["restated"])]
        era = max(editions, key=lambda each: each["published_at"])["era"]
        rows, days = {day["as_of"]: day for day in history}, sorted(self.series[kind])
        if kind == "dated":
            for day, following in pairwise(days):
                if day >= START - 1:
                    row = rows[DAYS[day]]
                    if row["outcome_editions"][-1]["era"] >= era:
                        assert row["outcome"]["loss"] == pytest.approx(self.series[kind][following])
        elif {each["era"] for each in editions} == {0} and days[-1] >= START:
            recorded = np.array([day["outcome"]["loss"] for day in history if day["outcome"]])
            assert recorded[-1] == self.series[kind][days[-1]]


def test_monitors_under_any_sequence_of_changes(database_url):
    with in_process(database_url) as api:
        machine = type("Desk", (Desk,), {"api": api})
        examples = int(os.environ.get("QUANTAIL_TEST_EXAMPLES", "3"))
        run_state_machine_as_test(
            machine, settings=settings(max_examples=examples, stateful_step_count=15)
        )
