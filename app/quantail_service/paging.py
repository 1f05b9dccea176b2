"""Lists come a page at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import BaseModel, Field
from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

Item = TypeVar("Item")
Offset = Annotated[int, Query(ge=0, le=10**9)]


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    total: int
    next_offset: int | None = Field(description="The next page's offset; null on the last page.")


@dataclass
class Paging:
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000
    offset: Offset = 0

    def page(self, session: Session, query: Select[Any], show: Callable[[Any], Item]) -> Page[Item]:
        total = session.scalar(select(func.count()).select_from(query.order_by(None).subquery()))
        rows = session.scalars(query.limit(self.limit).offset(self.offset))
        end = self.offset + self.limit
        return Page(
            items=[show(row) for row in rows],
            total=total or 0,
            next_offset=end if end < (total or 0) else None,
        )


Paged = Annotated[Paging, Depends()]
