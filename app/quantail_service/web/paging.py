"""Lists come a page at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import BaseModel, Field
from sqlalchemy import Row, Select, func, select
from sqlalchemy.orm import Session

from quantail_service.storage.database import Database

Item = TypeVar("Item")
AnySelect = Select[*tuple[Any, ...]]
AnyRow = Row[*tuple[Any, ...]]
Offset = Annotated[int, Query(ge=0, le=10**9)]


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    total: int
    next_offset: int | None = Field(description="The next page's offset; null on the last page.")


@dataclass
class Paging:
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000
    offset: Offset = 0

    def rows(self, session: Session, query: AnySelect) -> tuple[Sequence[AnyRow], int, int | None]:
        """This page's rows, the total, and the next offset."""
        counted = select(func.count()).select_from(query.order_by(None).subquery())
        total, end = session.scalar(counted) or 0, self.offset + self.limit
        rows = session.execute(query.limit(self.limit).offset(self.offset)).all()
        return rows, total, end if end < total else None

    def page(self, session: Session, query: AnySelect, show: Callable[[Any], Item]) -> Page[Item]:
        rows, total, next_offset = self.rows(session, query)
        return Page(items=[show(row[0]) for row in rows], total=total, next_offset=next_offset)

    def read(self, database: Database, query: AnySelect, show: Callable[[Any], Item]) -> Page[Item]:
        with database.reading() as session:
            return self.page(session, query, show)


Paged = Annotated[Paging, Depends()]
