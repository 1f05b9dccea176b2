"""What one refresh writes: new rows for the record, and the monitor's own row."""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from sqlalchemy import insert, select, update
from sqlalchemy.orm import Session

from quantail.errors import Failure
from quantail_service.monitors.schemas import Change, ChangeKind
from quantail_service.monitors.tables import ChangeRow, FigureRow, MonitorRow, OutcomeRow
from quantail_service.storage.database import Document, now


@dataclass
class Publication:
    name: str
    revision: int
    state: int  # of the series or the portfolio; see `SOURCE_STATE`
    columns: Document = field(default_factory=dict)
    figures: list[Document] = field(default_factory=list)
    outcomes: list[Document] = field(default_factory=list)
    changes: list[Document] = field(default_factory=list)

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


def write(session: Session, made: Mapping[str, Publication]) -> bool:
    """Each is under the version it was made from. One whose monitor has moved on is dropped."""
    names = [each.name for each in made.values()]
    locked = select(MonitorRow.version).where(MonitorRow.name.in_(names)).order_by(MonitorRow.name)
    current = [made[each] for each in session.scalars(locked.with_for_update()) if each in made]
    if current:
        session.execute(update(MonitorRow), [{"name": x.name, **x.columns} for x in current])
    add_to_record(session, current)
    return bool(current)


def add_to_record(session: Session, publications: list[Publication]) -> None:
    for table, part in ((FigureRow, "figures"), (OutcomeRow, "outcomes"), (ChangeRow, "changes")):
        if rows := [row for each in publications for row in getattr(each, part)]:
            session.connection().execute(insert(table), rows)
