"""The event table, read and obstructed from outside the service."""

from contextlib import contextmanager

from sqlalchemy import func, select, text

import quantail_service.api  # noqa: F401  (declares every table)
from quantail_service.events.tables import EventRow
from quantail_service.storage.database import Database, Table

_REFUSAL = {
    "sqlite": (
        "CREATE TRIGGER refusal BEFORE INSERT ON events BEGIN SELECT RAISE(ABORT, 'no'); END",
        "DROP TRIGGER refusal",
    ),
    "postgresql": (
        "ALTER TABLE events ADD CONSTRAINT refusal CHECK (false) NOT VALID",
        "ALTER TABLE events DROP CONSTRAINT refusal",
    ),
}


class Events:
    def __init__(self, url):
        self.database = Database(url)
        self.seen = self._run(select(func.max(EventRow.id)))[0][0] or 0

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.database.engine.dispose()

    def all(self, **columns):
        return self._run(select(EventRow.__table__).filter_by(**columns).order_by(EventRow.id))

    def new(self):
        """Those since the last call."""
        found = self._run(select(EventRow.__table__).where(EventRow.id > self.seen).order_by("id"))
        self.seen = found[-1].id if found else self.seen
        return found

    def everything_stored(self):
        """Every row of every table, and the work that is queued."""
        queued = "workflow_status" if self.database.is_sqlite else "dbos.workflow_status"
        tables = Table.metadata.tables
        found = {name: self._run(select(x).order_by(*x.primary_key)) for name, x in tables.items()}
        return {**found, "queued": self._run(text(f"SELECT count(*) FROM {queued}"))}

    @contextmanager
    def refused(self):
        """The database takes no event for the length of the block."""
        begin, end = _REFUSAL[self.database.engine.name]
        with self.database.writing() as session:
            session.execute(text(begin))
        try:
            yield
        finally:
            with self.database.writing() as session:
                session.execute(text(end))

    def _run(self, query):
        with self.database.reading() as session:
            return session.execute(query).all()


def told(events):
    return [(each.type, each.resource_name, each.revision) for each in events]


def actors(events):
    return {(each.actor_kind, each.actor) for each in events}
