"""The resolver: from a name or an id to the stored thing, or to the 404.

Each kind of stored thing is declared once, beside its table. Every look-up, list and lock of any
kind passes through `Resource.scoped`, which is thus the one place that says who sees what.
"""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, Generic, TypeVar

from sqlalchemy import ColumnElement, Select, inspect, select
from sqlalchemy.orm import QueryableAttribute, undefer

from quantail import QuantailError
from quantail_service.errors import ConflictError, NotFoundError
from quantail_service.storage.database import Record, Table
from quantail_service.web.context import AnySelect, Context, Transaction

Stored = TypeVar("Stored", bound=Table)
StoredRevision = TypeVar("StoredRevision", bound=Table)
Query = TypeVar("Query", bound=AnySelect)
Column = QueryableAttribute[Any]

AT_ONCE = 1000  # names in one query


class Resource(Generic[Stored]):
    """One kind of stored thing. It is known by its `id` if it is a `Record`, or else by its `name`.

    Args:
        kind: The noun in its 404's code and in its events' types.
        only: Which of the table's rows are of this kind, if not all.
        missing: The 404's message, a template of `kind` and `name`.
        noted: The attributes that its events repeat.
    """

    def __init__(
        self,
        kind: str,
        table: type[Stored],
        *,
        only: ColumnElement[bool] | None = None,
        missing: str = "There is no {kind} {name!r}.",
        noted: Sequence[str] = (),
    ) -> None:
        self.kind, self.table, self.noted = kind, table, noted
        self._only, self._missing = only, missing
        self.is_named = not issubclass(table, Record)
        columns = inspect(table).columns
        self.key = columns["name" if self.is_named else "id"]
        self._order = [self.key] if self.is_named else [columns["created_at"].desc(), self.key]

    def scoped(self, context: Context, query: Query) -> Query:
        """A query that reads this kind's table, kept to the rows that the caller may see.

        Every caller sees all of them.
        """
        return query if self._only is None else query.where(self._only)

    def locking(self, transaction: Transaction, query: Query) -> Query:
        """`scoped`, for rows that are to be changed or deleted.

        They are locked in name order, so that two requests for many cannot deadlock. Others may
        still read them and refer to them.
        """
        return self.scoped(transaction, query).order_by(self.key).with_for_update(key_share=True)

    def listed(self, context: Context) -> Select[Stored]:
        """By name, or newest first for a kind that has ids."""
        return self.scoped(context, select(self.table)).order_by(*self._order)

    def get(self, context: Context, name: str, *deferred: Column) -> Stored | None:
        """`deferred` names the bulky columns that are wanted too."""
        query = select(self.table).where(self.key == name).options(*map(undefer, deferred))
        return context.first(self.scoped(context, query))

    def find(self, context: Context, name: str, *deferred: Column) -> Stored:
        if (row := self.get(context, name, *deferred)) is None:
            raise self.not_found(name)
        return row

    def lock(self, transaction: Transaction, name: str) -> Stored:
        """`find`, to change or delete it. Any other writer waits until the transaction ends."""
        query = select(self.table).where(self.key == name).execution_options(populate_existing=True)
        if (row := transaction.first(self.locking(transaction, query))) is None:
            raise self.not_found(name)
        return row

    def require(self, names: Iterable[str], found: Container[str]) -> None:
        """After a scoped query for many names: the 404 of the first that it did not find."""
        for name in names:
            if name not in found:
                raise self.not_found(name)

    def not_found(self, name: str) -> NotFoundError:
        message = self._missing.format(kind=self.kind, name=name)
        return NotFoundError(f"{self.kind}_not_found", message)

    def not_found_as(self, error: QuantailError) -> NotFoundError:
        """For names that the core has looked for in vain."""
        return NotFoundError(error.code, error.message, error.choices)

    def part_not_found(self, name: str, part: str, which: str) -> NotFoundError:
        """For something within a thing that does exist."""
        return NotFoundError(
            f"{part}_not_found", f"The {self.kind} {name!r} has no {part} {which}."
        )


class Revised(Resource[Stored], Generic[Stored, StoredRevision]):
    """A kind that keeps its revisions. Its own row's `revision` is the number of the latest.

    Its table is `Identified`, and whatever reads one tells the context which it was.

    Args:
        revisions: Their table, whose key is the owner's name and the revision's number.
    """

    def __init__(
        self, kind: str, table: type[Stored], revisions: type[StoredRevision], *, missing: str
    ) -> None:
        super().__init__(kind, table, missing=missing)
        owner, self._number = inspect(revisions).primary_key
        self._latest = inspect(table).columns["revision"]
        self._identity = inspect(table).columns["identity"]
        self._revisions = select(revisions).join(table, self.key == owner)

    def get(self, context: Context, name: str, *deferred: Column) -> Stored | None:
        if (row := super().get(context, name, *deferred)) is not None:
            context.remember(self, name, getattr(row, self._identity.name))
        return row

    def require_same(self, transaction: Transaction, identities: Mapping[str, str]) -> None:
        """That each of these names still stands for the thing of that identity."""
        names = sorted(identities)
        for some in (names[first : first + AT_ONCE] for first in range(0, len(names), AT_ONCE)):
            query = select(self.key, self._identity).where(self.key.in_(some))
            present = {row.name: row.identity for row in transaction.rows(query)}
            if gone := [name for name in some if present.get(name) != identities[name]]:
                raise ConflictError(
                    "concurrent_change",
                    f"The {self.kind} {gone[0]!r} was deleted after this request had read it, so "
                    "nothing was stored. If another has its name now, send the request again.",
                )

    def latest_revisions(self, context: Context) -> Select[StoredRevision]:
        """Of each one, by name."""
        query = self._revisions.where(self._number == self._latest)
        return self.scoped(context, query).order_by(self.key)

    def revisions(self, context: Context, name: str) -> Select[StoredRevision]:
        """All of one's revisions, oldest first."""
        self.find(context, name)
        return self.scoped(context, self._revisions.where(self.key == name)).order_by(self._number)

    def revision(
        self, context: Context, name: str, number: int | None = None, *deferred: Column
    ) -> StoredRevision:
        """By default the latest."""
        query = self._revisions.where(self.key == name, self._number == (number or self._latest))
        identified = query.options(*map(undefer, deferred)).add_columns(self._identity)
        if not (found := context.tuples(self.scoped(context, identified))):
            raise self.revision_not_found(context, name)
        context.remember(self, name, found[0].identity)
        row: StoredRevision = found[0][0]
        return row

    def revision_not_found(self, context: Context, name: str) -> NotFoundError:
        """The 404 of the name itself, if that is what is unknown."""
        latest = context.first(self.scoped(context, select(self._latest).where(self.key == name)))
        if latest is None:
            return self.not_found(name)
        message = f"The revisions of {name!r} run from 1 to {latest}."
        return NotFoundError("revision_not_found", message)
