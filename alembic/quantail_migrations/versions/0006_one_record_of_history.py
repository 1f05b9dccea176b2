"""Monitors keep one record: figures, outcomes and changes. Their `memory` was derived, and goes.

Outcomes were read from the series whenever they were asked for. They are recorded here as the
revision of each monitor's last good figure has them. The next sweep then goes over every record.
"""

import json
import struct
from datetime import UTC, date, datetime
from typing import Any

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
        days, losses, is_dated = _series(revisions, monitor.series_name, recorded)
        stamp = {"monitor_name": monitor.name, "edition": 0, "revision": recorded, "era": 0}
        published = {row.day for row in rows}
        found = [
            {
                **stamp,
                "day": day,
                "recorded_at": datetime.now(UTC),
                "loss_date": _date(following) if is_dated else None,
                "loss": loss,
            }
            for day, following, loss in zip(days, days[1:], losses, strict=False)
            if day in published
        ]
        if found:
            op.bulk_insert(outcomes, found)
        first = min(((row.revision, row.day) for row in rows), default=(0, days[-1]))[1]
        bookmark = {"recorded_revision": recorded, "recorded_day": days[-1], "first_day": first}
        # Roughly, until the next sweep: three periods, and a weekend.
        grace = 3 * (days[-1] - days[0]) // max(len(days) - 1, 1) + 3
        overdue_from = _date(days[-1] + grace) if is_dated else None
        changed = {**bookmark, "open_from": days[-1], "overdue_from": overdue_from}
        connection.execute(monitors.update().filter_by(name=monitor.name).values(changed))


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


def _series(revisions: sa.Table, name: str, number: int) -> tuple[list[int], list[float], bool]:
    """A revision's days, the loss that follows each but the last, and whether it has dates."""
    connection, of_series = op.get_bind(), sa.select(revisions).filter_by(series_name=name)
    last = connection.execute(of_series.filter_by(revision=number)).one()
    chain = of_series.where(revisions.c.revision.between(last.snapshot, number))
    rows = connection.execute(chain.order_by(revisions.c.revision)).all()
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
    return days.tolist(), losses.tolist(), last.first_date is not None
