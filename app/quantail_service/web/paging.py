"""Lists come a page at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from fastapi import Depends, Query
from pydantic import BaseModel, Field
from sqlalchemy import Select

from quantail_service.web.context import AnyRow, AnySelect, Context

Item = TypeVar("Item")
Found = tuple[Sequence[Item], int, int | None]  # a page's items, the total, and the next offset
Offset = Annotated[int, Query(ge=0, le=10**9)]


class Page(BaseModel, Generic[Item]):
    items: list[Item]
    total: int
    next_offset: int | None = Field(description="The next page's offset; null on the last page.")


@dataclass
class Paging:
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000
    offset: Offset = 0

    def rows(self, context: Context, query: AnySelect) -> Found[AnyRow]:
        return self._read(context, query, Context.rows)

    def page(self, context: Context, query: Select[Any], show: Callable[[Any], Item]) -> Page[Item]:
        """Of a query for objects, or for one column."""
        found, total, next_offset = self._read(context, query, Context.all)
        return Page(items=[*map(show, found)], total=total, next_offset=next_offset)

    def _read(
        self, context: Context, query: AnySelect, read: Callable[[Context, Any], Sequence[Item]]
    ) -> Found[Item]:
        with context.reading() as reading:
            total, end = reading.count(query), self.offset + self.limit
            found = read(reading, query.limit(self.limit).offset(self.offset))
        return found, total, end if end < total else None


Paged = Annotated[Paging, Depends()]
