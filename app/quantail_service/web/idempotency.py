"""Idempotency-Key: a POST that is sent again stores nothing new, and gets the same result.

Each API key's name has keys of its own.
"""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated

from fastapi import Depends, Header, Request, Response
from sqlalchemy import delete, exc
from sqlalchemy.orm import Mapped, Session, mapped_column

from quantail_service.errors import ConflictError
from quantail_service.storage.database import Database, Record, Table, now
from quantail_service.web.addressing import route_path
from quantail_service.web.dependencies import Db

KEPT = timedelta(days=30)


class IdempotencyKey(Table):
    __tablename__ = "idempotency_keys"

    key: Mapped[str] = mapped_column(primary_key=True)  # a hash of the route, the key, its client
    fingerprint: Mapped[str]
    result: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)


Write = Callable[[Session], str]


def adding(row: Record) -> Write:
    def write(session: Session) -> str:
        session.add(row)
        session.flush()
        return row.id

    return write


@dataclass(frozen=True)
class Idempotency:
    database: Database
    response: Response
    prefix: str
    key: str | None = None
    shared_key: str | None = None  # without the client's name, as format 1 stored every key
    fingerprint: str = ""

    def create(self, collection: str, prepare: Callable[[], Write]) -> str:
        """`store`, with the new thing's address in the reply's Location."""
        created = self.store(prepare)
        self.response.headers["Location"] = f"{self.prefix}/v1/{collection}/{created}"
        return created

    def store(self, prepare: Callable[[], Write]) -> str:
        """The id of what this request stored, now or earlier.

        `prepare` does the slow work outside any transaction, and returns the function that writes.
        """
        if (earlier := self._earlier()) is not None:
            return earlier
        write = prepare()
        try:
            with self.database.writing() as session:
                claim = IdempotencyKey(key=self.key, fingerprint=self.fingerprint, result="")
                if self.key is not None:
                    session.add(claim)
                    session.flush()  # waits for a twin request, and fails if that one commits
                claim.result = write(session)
                return claim.result
        except exc.IntegrityError:
            if (earlier := self._earlier()) is None:
                raise
            return earlier

    def _earlier(self) -> str | None:
        if self.key is None:
            return None
        with self.database.reading() as session:
            claim = session.get(IdempotencyKey, self.key)
            shared = claim or session.get(IdempotencyKey, self.shared_key)
        if shared is not None and shared.fingerprint == self.fingerprint:
            return shared.result
        if claim is not None:
            raise ConflictError(
                "idempotency_key_reused",
                "This Idempotency-Key was used with another body. Send a new key.",
            )
        return None


def forget_old_keys(database: Database) -> None:
    with database.writing() as session:
        session.execute(delete(IdempotencyKey).where(IdempotencyKey.created_at < now() - KEPT))


async def _idempotency(
    request: Request,
    response: Response,
    database: Db,
    idempotency_key: Annotated[
        str | None, Header(alias="Idempotency-Key", min_length=1, max_length=255)
    ] = None,
) -> Idempotency:
    if idempotency_key is None:
        return Idempotency(database, response, request.scope["root_path"])
    try:
        body = json.dumps(await request.json(), sort_keys=True).encode()
    except (ValueError, RecursionError):
        body = await request.body()
    shared = [route_path(request.scope), idempotency_key]
    own = [*shared, request.scope["key_name"]] if "key_name" in request.scope else shared
    key, shared_key = (_digest(json.dumps(each).encode()) for each in (own, shared))
    prefix = request.scope["root_path"]
    return Idempotency(database, response, prefix, key, shared_key, _digest(body))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


Idempotent = Annotated[Idempotency, Depends(_idempotency)]
