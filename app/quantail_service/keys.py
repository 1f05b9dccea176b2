"""Making, listing and revoking API keys. `web/access` checks them."""

import secrets
from collections.abc import Sequence

from sqlalchemy import select

from quantail_service.errors import ConflictError
from quantail_service.events import recording
from quantail_service.storage.database import now
from quantail_service.web.access.keys import KeyRow, digest
from quantail_service.web.context import Context, KeyScope, Transaction
from quantail_service.web.resources import Resource

KEYS = Resource("key", KeyRow, missing="No key in use is called {name!r}.", noted=["scope"])
_IN_USE = select(KeyRow).filter_by(revoked_at=None)


def create(transaction: Transaction, name: str, scope: KeyScope) -> str:
    """The key itself, which is stored nowhere."""
    if transaction.first(_IN_USE.filter_by(name=name)):
        raise ConflictError("key_exists", f"A key is already called {name!r}. Choose another name.")
    key = f"qt_{secrets.token_urlsafe(32)}"
    recording.add(transaction, KEYS, KeyRow(digest=digest(key), name=name, scope=scope))
    return key


def revoke(transaction: Transaction, name: str) -> None:
    if not (rows := transaction.all(KEYS.locking(transaction, _IN_USE.filter_by(name=name)))):
        raise KEYS.not_found(name)
    for row in rows:
        row.revoked_at = now()
        recording.record_of(transaction, KEYS, row, "revoked")


def every_key(context: Context) -> Sequence[KeyRow]:
    """Oldest first, with the revoked ones."""
    return context.all(KEYS.scoped(context, select(KeyRow)).order_by(KeyRow.created_at))
