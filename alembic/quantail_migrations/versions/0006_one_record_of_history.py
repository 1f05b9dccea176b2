"""Monitors keep one record: figures, outcomes and changes. Their `memory` was derived, and goes.

Outcomes were read from the series whenever they were asked for. They are recorded here by going
through its revisions, so that a replacement rewrites none. The next sweep goes over every record.
"""

import json
import math
import struct
from collections.abc import Iterator
from datetime import UTC, date, datetime
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

BOOKMARK = ("recorded_revision", "recorded_day", "first_day", "open_from", "day_offset", "era")


def upgrade() -> None:
    for name in BOOKMARK:
        op.add_column("monitors", sa.Column(name, sa.Integer, nullable=False, server_default="0"))
    op.add_column(
        "monitors", sa.Column("recorded_digest", sa.String, nullable=False, server_default="")
    )
    op.add_column("monitors", sa.Column("overdue_from", sa.Date))
    op.add_column("monitors", sa.Column("past_eras", sa.JSON, nullable=False, server_default="[]"))
    op.drop_column("monitors", "memory")
    op.add_column(
        "monitor_figures", sa.Column("era", sa.Integer, nullable=False, server_default="0")
    )
    op.add_column(
        "monitor_figures", sa.Column("quantiles", sa.LargeBinary, nullable=False, server_default="")
    )
    outcomes = op.create_table(
        "monitor_outcomes",
        sa.Column("monitor_name", sa.String, nullable=False),
        sa.Column("day", sa.Integer, nullable=False),
        sa.Column("edition", sa.Integer, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("era", sa.Integer, nullable=False),
        sa.Column("recorded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("loss_date", sa.Date),
        sa.Column("loss", sa.Double),
        sa.PrimaryKeyConstraint("monitor_name", "day", "edition", name="pk_monitor_outcomes"),
        _of_a_monitor("monitor_outcomes"),
    )
    op.create_table(
        "monitor_changes",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("monitor_name", sa.String, nullable=False, index=True),
        sa.Column("change", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_monitor_changes"),
        _of_a_monitor("monitor_changes"),
    )
    connection, known = op.get_bind(), sa.MetaData()
    monitors, figures, revisions = (
        sa.Table(name, known, autoload_with=connection)
        for name in ("monitors", "monitor_figures", "series_revisions")
    )
    for monitor in connection.execute(sa.select(monitors)).all():
        recorded = json.loads(monitor.latest)["revision"]
        rows = _fill_in_quantiles(figures, monitor.name)
        first = min(((row.revision, row.day) for row in rows), default=(recorded, 0))
        published = {row.day: row.revision for row in rows if row.edition == 0}
        found: dict[int, dict[str, Any]] = {}
        past_eras: list[list[Any]] = []
        previous = None
        for state in _states(revisions, monitor.series_name, first[0], recorded):
            if previous and _are_unlike(previous, state):
                past_eras.append([len(past_eras), previous.revision, 0, False])
                later = figures.c.revision > previous.revision
                own = figures.update().filter_by(monitor_name=monitor.name).where(later)
                connection.execute(own.values(era=len(past_eras)))
            _take_outcomes(found, state, published, len(past_eras))
            previous = state
        assert previous is not None
        if found:
            stamp = {"monitor_name": monitor.name, "edition": 0, "recorded_at": datetime.now(UTC)}
            op.bulk_insert(outcomes, [{**stamp, "day": day, **each} for day, each in found.items()])
        days = previous.days
        # Roughly, until the next sweep: three periods, and a weekend.
        grace = 3 * (days[-1] - days[0]) // max(len(days) - 1, 1) + 3
        bookmark = {
            "recorded_revision": recorded,
            "recorded_day": days[-1],
            "first_day": min(first[1], days[-1]),
            "open_from": days[-1],
            "era": len(past_eras),
            "past_eras": past_eras[-5:],
            "overdue_from": _date(days[-1] + grace) if previous.is_dated else None,
        }
        connection.execute(monitors.update().filter_by(name=monitor.name).values(bookmark))


def _of_a_monitor(table: str) -> sa.Constraint:
    name = f"fk_{table}_monitor_name"
    return sa.ForeignKeyConstraint(
        ["monitor_name"], ["monitors.name"], name=name, ondelete="CASCADE"
    )


def _date(day: int) -> date:
    return date.fromordinal(min(date(1970, 1, 1).toordinal() + day, date.max.toordinal()))


def _fill_in_quantiles(figures: sa.Table, name: str) -> list[Any]:
    connection = op.get_bind()
    rows = list(connection.execute(sa.select(figures).filter_by(monitor_name=name)))
    packed = [
        {
            "the_day": row.day,
            "the_edition": row.edition,
            "quantiles": b"".join(
                struct.pack("<dd", each["level"], each["value_at_risk"])
                for each in row.figure["risk"]
            ),
        }
        for row in rows
    ]
    if packed:
        key: dict[str, Any] = {
            "day": sa.bindparam("the_day"),
            "edition": sa.bindparam("the_edition"),
        }
        connection.execute(figures.update().filter_by(monitor_name=name, **key), packed)
    return rows


class _State(NamedTuple):
    revision: int
    days: list[int]
    losses: list[float]  # that follows each day but the last
    is_dated: bool


def _take_outcomes(
    found: dict[int, dict[str, Any]], state: _State, published: dict[int, int], era: int
) -> None:
    """Those of an earlier era stay, as do those from before the series now starts."""
    for day in [
        d for d in found if d >= state.days[-1] or (d >= state.days[0] and found[d]["era"] == era)
    ]:
        del found[day]
    for day, following, loss in zip(state.days, state.days[1:], state.losses, strict=False):
        if day not in found and published.get(day, math.inf) <= state.revision:
            when = _date(following) if state.is_dated else None
            found[day] = {"revision": state.revision, "era": era, "loss_date": when, "loss": loss}


def _are_unlike(old: _State, new: _State) -> bool:
    _, in_old, in_new = np.intersect1d(old.days[1:], new.days[1:], return_indices=True)
    before, after = np.array(old.losses)[in_old], np.array(new.losses)[in_new]
    sizes = np.maximum(np.abs(before), np.abs(after))
    return bool(2 * np.sum(np.abs(after - before) > 0.05 * sizes) > np.count_nonzero(sizes))


def _states(revisions: sa.Table, name: str, first: int, last: int) -> Iterator[_State]:
    """The series before and after each revision that rewrote much of it, and at the last."""
    connection, of_series = op.get_bind(), sa.select(revisions).filter_by(series_name=name)
    oldest, newest = (
        connection.execute(of_series.filter_by(revision=n)).one() for n in (first, last)
    )
    chain: list[Any] = []

    def is_read_alike(row: Any) -> bool:
        readings = {(x.kind, x.change, x.first_date is None) for x in (row, newest)}
        return row.revision >= first and len(readings) == 1

    between = of_series.where(revisions.c.revision.between(oldest.snapshot, last))
    for row in connection.execute(between.order_by(revisions.c.revision)).all():
        is_snapshot = row.snapshot == row.revision
        rewrites = is_snapshot or len(row.packed_values) / 8 > chain[-1]._mapping["count"] / 3
        if rewrites and chain and is_read_alike(chain[-1]):
            yield _state(chain)
        chain = [row] if is_snapshot else [*chain, row]
        if (rewrites or row.revision == last) and is_read_alike(row):
            yield _state(chain)


def _state(rows: list[Any]) -> _State:
    """From a snapshot and the revisions after it."""
    last = rows[-1]
    values = np.frombuffer(b"".join(row.packed_values for row in rows), "<f8")
    days = np.arange(len(values))
    if last.first_date:  # where a date comes more than once, its last value stands
        sent = np.frombuffer(b"".join(row.packed_dates for row in rows), "<i8")
        days, positions = np.unique(sent[::-1], return_index=True)
        values = values[::-1][positions]
    before, after = values[:-1], values[1:]
    if last.change == "log":
        losses = np.log(before / after)
    elif last.change == "simple":
        losses = 1 - after / before
    elif last.kind in ("prices", "balances"):
        losses = before - after
    else:
        losses = after if last.kind == "losses" else 0 - after
    return _State(last.revision, days.tolist(), losses.tolist(), last.first_date is not None)
