"""API keys. Only a hash is stored; a key is 256 random bits, so a fast hash is enough."""

import hashlib
import logging
import secrets
import threading
import time
from datetime import datetime
from typing import Literal

from sqlalchemy import select
from sqlalchemy.orm import Mapped, mapped_column

from quantail_service.errors import ConflictError, NotFoundError
from quantail_service.storage.database import DATABASE_AWAY, Database, Table, now

Scope = Literal["read", "write"]

REFRESH = 0.5  # seconds until every server knows of a new or revoked key

log = logging.getLogger(__name__)


class KeyRow(Table):
    __tablename__ = "api_keys"

    digest: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    scope: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    revoked_at: Mapped[datetime | None]


def digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


def create(database: Database, name: str, scope: Scope) -> str:
    key = f"qt_{secrets.token_urlsafe(32)}"
    with database.writing() as session:
        if session.scalar(select(KeyRow).filter_by(name=name, revoked_at=None)):
            raise ConflictError(
                "key_exists", f"A key is already called {name!r}. Choose another name."
            )
        session.add(KeyRow(digest=digest(key), name=name, scope=scope))
    return key


def revoke(database: Database, name: str) -> None:
    with database.writing() as session:
        rows = session.scalars(select(KeyRow).filter_by(name=name, revoked_at=None)).all()
        if not rows:
            raise NotFoundError("key_not_found", f"No key in use is called {name!r}.")
        for row in rows:
            row.revoked_at = now()


def every_key(database: Database) -> list[KeyRow]:
    with database.reading() as session:
        return list(session.scalars(select(KeyRow).order_by(KeyRow.created_at)))


class KeyRing(threading.Thread):
    """The keys in memory, so that checking one costs no query."""

    def __init__(self, database: Database, always_required: bool) -> None:
        super().__init__(name="keys", daemon=True)
        self.database, self.is_required = database, always_required
        self.keys: dict[str, KeyRow] = {}
        self.refresh()

    def refresh(self) -> None:
        rows = every_key(self.database)
        self.keys = {row.digest: row for row in rows if row.revoked_at is None}
        self.is_required |= bool(rows)  # revoking the last key must not open the service

    def run(self) -> None:
        while True:
            time.sleep(REFRESH)
            try:
                self.refresh()
            except DATABASE_AWAY:
                continue
            except Exception:
                log.exception("The keys could not be read")
