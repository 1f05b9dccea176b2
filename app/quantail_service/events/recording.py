"""Recording events. Their data are small, and hold no key, secret, observation or position."""

import json
from typing import Any

from quantail_service.events.tables import EventRow
from quantail_service.storage.database import Document, Table
from quantail_service.storage.deletion import delete_unless_used
from quantail_service.web.context import Transaction
from quantail_service.web.resources import Resource, Stored

LONGEST_VALUE = 500  # characters of JSON: room for a model's spec, but not for a list of invoices


def record(
    transaction: Transaction,
    resource: Resource[Any],
    name: str,
    happened: str,
    revision: int | None = None,
    **data: Any,
) -> None:
    """The event `KIND.HAPPENED`. All of a transaction's are inserted at once, as it commits."""
    actor = transaction.actor
    transaction.last_rows[EventRow].append(
        {
            "type": f"{resource.kind}.{happened}",
            "actor_kind": actor.kind,
            "actor": actor.name,
            "job_id": actor.job_id,
            "resource_kind": resource.kind,
            "resource_name": name,
            "revision": revision,
            "data": data,
        }
    )


def record_of(
    transaction: Transaction, resource: Resource[Stored], row: Stored, happened: str, **data: Any
) -> None:
    """`record`, with the name, the revision and the `noted` attributes that a row has."""
    noted = {each: _brief(getattr(row, each)) for each in resource.noted}
    revision = getattr(row, "revision", None)
    record(transaction, resource, _name(resource, row), happened, revision, **noted, **data)


def add(transaction: Transaction, resource: Resource[Stored], row: Stored, **data: Any) -> str:
    """Store a new row with its event, and give its name or id."""
    transaction.session.add(row)
    transaction.session.flush()
    record_of(transaction, resource, row, "created", **data)
    return _name(resource, row)


def delete(transaction: Transaction, resource: Resource[Stored], row: Stored, **data: Any) -> None:
    """Delete a row that is locked, with its event, unless another stored thing rests on it."""
    named = f" {_name(resource, row)!r}" if resource.is_named else ""
    delete_unless_used(transaction.session, row, resource.kind + named)
    record_of(transaction, resource, row, "deleted", **data)


def changed_names(transaction: Transaction, resource: Resource[Any]) -> list[str]:
    """Those of one kind that have an event in this transaction so far."""
    recorded = transaction.last_rows.get(EventRow, ())
    return [each["resource_name"] for each in recorded if each["resource_kind"] == resource.kind]


def difference(before: Document | None, after: Document | None) -> Document:
    """An event's `before` and `after`: the fields that differ, or nothing if none does.

    What is new has only an `after`, and what is deleted only a `before`, with no null field.
    """
    old, new = before or {}, after or {}
    names = [name for name in old | new if old.get(name) != new.get(name)]
    return {
        side: {name: _brief(fields.get(name)) for name in names}
        for side, fields in (("before", before), ("after", after))
        if names and fields is not None
    }


def _name(resource: Resource[Any], row: Table) -> str:
    return str(getattr(row, resource.key.name))


def _brief(value: Any) -> Any:
    length = len(json.dumps(value))
    return value if length <= LONGEST_VALUE else {"omitted_characters": length}
