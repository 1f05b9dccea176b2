"""What one refresh writes: new rows for the record, the monitor's own row, and an event."""

import json
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import insert, select, update

from quantail.errors import Failure
from quantail_service.events import recording
from quantail_service.monitors import covariates
from quantail_service.monitors.schemas import Change, ChangeKind
from quantail_service.monitors.tables import (
    MONITORS,
    ActualRow,
    ChangeRow,
    FigureRow,
    MonitorRow,
    OutcomeRow,
)
from quantail_service.storage.database import Document, now
from quantail_service.web.context import Transaction

_PARTS = {FigureRow: "figures", OutcomeRow: "outcomes", ActualRow: "actuals", ChangeRow: "changes"}


@dataclass
class Publication:
    name: str
    revision: int
    state: int  # of the series or the portfolio; see `SOURCE_STATE`
    columns: Document = field(default_factory=dict)
    figures: list[Document] = field(default_factory=list)
    outcomes: list[Document] = field(default_factory=list)
    actuals: list[Document] = field(default_factory=list)
    changes: list[Document] = field(default_factory=list)
    covariates: list[Document] | None = None  # as they were seen; None leaves the stored rows

    def note(self, kind: ChangeKind, detail: str, before: Any = None, after: Any = None) -> None:
        stamp = {"revision": self.revision, "recorded_at": now(), "before": before, "after": after}
        change = Change.model_validate({"kind": kind, "detail": detail, **stamp})
        self.changes.append({"monitor_name": self.name, "change": change.model_dump(mode="json")})

    def conclude(self, failure: Failure | None, earlier: Document | None) -> None:
        """With the failure that the monitor has now, and the one that it had."""
        if failure and failure.code != (earlier or {}).get("code"):
            self.note("failed", f"{failure.code}: {failure.detail}")
        elif earlier and not failure:
            self.note("recovered", "The figure is current again.")
        self.columns |= {
            "failure": failure and failure.model_dump(),
            "seen_revision": self.state,
            "version": uuid.uuid4().hex,
        }


def write(transaction: Transaction, made: Mapping[str, Publication]) -> bool:
    """Each is under the version it was made from. One whose monitor has moved on is dropped."""
    names = [each.name for each in made.values()]
    versions = select(MonitorRow.version).where(MonitorRow.name.in_(names))
    locked = transaction.all(MONITORS.locking(transaction, versions))
    if current := [made[each] for each in locked if each in made]:
        columns = [{"name": each.name, **each.columns} for each in current]
        transaction.session.execute(update(MonitorRow), columns)
    add_to_record(transaction, current)
    return bool(current)


def add_to_record(transaction: Transaction, publications: list[Publication]) -> None:
    for table, part in _PARTS.items():
        if rows := [row for each in publications for row in getattr(each, part)]:
            transaction.session.connection().execute(insert(table), rows)
    seen = {each.name: each.covariates for each in publications if each.covariates is not None}
    covariates.mark_seen(transaction, seen)
    for each in publications:
        happened = "failed" if each.columns["failure"] else "published"
        recording.record(transaction, MONITORS, each.name, happened, each.revision, **_news(each))


def _news(made: Publication) -> Document:
    """An event's data: how many rows the record gained, and the figure's day or why it has none."""
    news = {
        "figures": len(made.figures),
        "outcomes": len(made.outcomes),
        "changes": [each["change"]["kind"] for each in made.changes],
    }
    if made.actuals:
        news["actuals"] = len(made.actuals)
    if failure := made.columns["failure"]:
        return {**news, "code": failure["code"]}
    latest = json.loads(made.columns["latest"])
    return {**news, "as_of": latest["as_of"], "limit_use": latest["limit_use"]}
