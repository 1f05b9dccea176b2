"""The stored vectors of a series of scenarios. Its revisions' own observations are its record."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import NamedTuple, TypeVar

import numpy as np
from sqlalchemy import ColumnElement, func, insert, select, update

from quantail import Series
from quantail.series.vectors import UnreadVectorError, Vector, Vectors
from quantail_service.series.schemas import SeriesInfo
from quantail_service.series.tables import DAY, NUMBER, VectorRow
from quantail_service.web.context import Context, Transaction


class Span(NamedTuple):
    """The days for which forecasts are wanted. Only the vectors in force on them are read."""

    first: date
    last: date

    @classmethod
    def on(cls, day: date | None) -> "Span":
        """By default the series' last."""
        return cls(day or date.max, day or date.max)


NEWEST = Span.on(None)
Made = TypeVar("Made")


def reading_back(span: Span, make: Callable[[Span], Made]) -> Made:
    """What `make` gives for the span, which is begun earlier if that proves to need more vectors.

    A book's days are known only once its series have been read and lined up.
    """
    try:
        return make(span)
    except UnreadVectorError as error:
        if error.day >= span.first:
            raise
        return reading_back(span._replace(first=error.day), make)


def attached(context: Context, info: SeriesInfo, series: Series, span: Span | None) -> Series:
    """That revision's record, with the vectors for the span. With None, no forecast can be made."""
    if not info.scenarios:
        return series
    if span is None:
        return series.with_vectors(Vectors(known_from=_number(date.max)))
    standing = _standing(info)
    first = select(func.max(VectorRow.last_date)).where(standing, VectorRow.last_date <= span.first)
    start = func.coalesce(first.correlate(None).scalar_subquery(), span.first)
    query = select(VectorRow.last_date, VectorRow.packed_dates, VectorRow.packed_values)
    query = query.where(standing, VectorRow.last_date.between(start, span.last))
    rows = context.rows(query.order_by(VectorRow.last_date).execution_options(is_bulky=True))
    held = tuple(
        Vector(dates=np.frombuffer(days, DAY), values=np.frombuffer(values, NUMBER))
        for _, days, values in rows
    )
    may_have_earlier = rows and rows[0].last_date <= span.first
    known_from = _number(rows[0].last_date) if may_have_earlier else None
    return series.with_vectors(
        Vectors(held=held, known_from=known_from, known_until=_number(span.last))
    )


def first_changed(context: Context, info: SeriesInfo, since: int) -> date | None:
    """The earliest day whose vector was sent, replaced or withdrawn after the revision `since`."""
    later = since + 1, info.revision
    has_changed = VectorRow.revision.between(*later) | VectorRow.ended_by.between(*later)
    query = select(func.min(VectorRow.last_date)).filter_by(series_name=info.name)
    return context.first(query.where(has_changed))


def revise(
    transaction: Transaction, info: SeriesInfo, added: Sequence[Vector], lost: Span | None
) -> None:
    """For a new revision: store its vectors, and end those that they replace or that it lost."""
    days = [each.last_date for each in added]
    has_ended: ColumnElement[bool] = VectorRow.last_date.in_(days)
    if lost is not None:
        has_ended |= VectorRow.last_date.between(*lost)
    connection = transaction.session.connection()
    ending = update(VectorRow).filter_by(series_name=info.name, ended_by=None)
    connection.execute(ending.where(has_ended).values(ended_by=info.revision))
    rows = [
        {
            "series_name": info.name,
            "revision": info.revision,
            "last_date": day,
            "packed_dates": each.dates.astype(DAY).tobytes(),
            "packed_values": each.values.astype(NUMBER).tobytes(),
        }
        for day, each in zip(days, added, strict=True)
    ]
    if rows:
        connection.execute(insert(VectorRow), rows)


def _standing(info: SeriesInfo) -> ColumnElement[bool]:
    """The vectors that this revision has."""
    has_lasted = VectorRow.ended_by.is_(None) | (VectorRow.ended_by > info.revision)
    return (VectorRow.series_name == info.name) & (VectorRow.revision <= info.revision) & has_lasted


def _number(day: date) -> int:
    return int(np.datetime64(day).astype(np.int64))
