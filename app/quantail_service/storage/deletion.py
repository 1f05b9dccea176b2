"""Deleting a stored thing, unless another stored thing rests on it."""

from sqlalchemy import func, inspect, select
from sqlalchemy.orm import Session

from quantail_service.errors import ConflictError
from quantail_service.storage.database import Table


def delete_unless_used(session: Session, row: Table, description: str) -> None:
    """The foreign keys say what rests on what, so a new table needs nothing here."""
    table, (key,) = row.__table__, inspect(row).identity or ()
    targets = {*table.primary_key}
    for other in Table.metadata.sorted_tables:  # parents first
        for reference in other.foreign_keys:
            if reference.column not in targets:
                continue
            if reference.ondelete == "CASCADE":
                targets.add(reference.parent)
            elif count := session.scalar(select(func.count()).where(reference.parent == key)):
                users = other.info.get("known_as", other.name)
                raise ConflictError(
                    "in_use",
                    f"The {description} is used by {users} ({count}). Delete those first.",
                )
    session.delete(row)
