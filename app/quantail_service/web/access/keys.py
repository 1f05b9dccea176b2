"""API keys. Only a hash is stored; a key is 256 random bits, so a fast hash is enough."""

import hashlib
import logging
import threading
import time
from datetime import datetime

from sqlalchemy import String, select
from sqlalchemy.orm import Mapped, mapped_column

from quantail_service.storage.database import DATABASE_AWAY, Table, now
from quantail_service.web.context import Actor, Context, KeyScope

REFRESH = 0.5  # seconds until every server knows of a new or revoked key

log = logging.getLogger(__name__)


class KeyRow(Table):
    __tablename__ = "api_keys"

    digest: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    scope: Mapped[KeyScope] = mapped_column(String)
    created_at: Mapped[datetime] = mapped_column(default=now)
    revoked_at: Mapped[datetime | None]


def digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


class KeyRing(threading.Thread):
    """The keys in memory, so that checking one costs no query."""

    def __init__(self, context: Context, always_required: bool) -> None:
        super().__init__(name="keys", daemon=True)
        self.context, self.is_required = context, always_required
        self.keys: dict[str, Actor] = {}  # by digest
        self.refresh()

    def refresh(self) -> None:
        rows = self.context.all(select(KeyRow))
        self.keys = {x.digest: Actor("key", x.name, x.scope) for x in rows if x.revoked_at is None}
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
