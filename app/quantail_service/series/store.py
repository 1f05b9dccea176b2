"""Reading series and their revisions."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import and_, bindparam, func, select
from sqlalchemy.orm import Session

from quantail import Series
from quantail.base import Array, Days
from quantail_service.errors import NotFoundError
from quantail_service.series.schemas import SeriesInfo, SeriesSource
from quantail_service.series.tables import CopyRow, RevisionRow, SeriesRow
from quantail_service.storage.database import Database
from quantail_service.web.paging import Page, Paging

DAY, NUMBER = np.dtype("<M8[D]"), np.dtype("<f8")

_PACKED = ("packed_dates", "packed_values")
_COPY = (CopyRow.series_name == RevisionRow.series_name) & (
    CopyRow.revision == RevisionRow.revision
)
# Where a revision has a whole copy, that stands in for its own observations.
_REVISIONS = select(
    *(each for each in RevisionRow.__table__.c if each.name not in _PACKED),
    *(func.coalesce(getattr(CopyRow, n), getattr(RevisionRow, n)).label(n) for n in _PACKED),
    RevisionRow.series_name.label("name"),
).outerjoin_from(RevisionRow, CopyRow, _COPY)
_LATEST_CHAINS = (
    _REVISIONS.join(SeriesRow, SeriesRow.name == RevisionRow.series_name)
    .where(RevisionRow.revision >= SeriesRow.read_from)
    .where(SeriesRow.name.in_(bindparam("names", expanding=True)))
    .order_by(RevisionRow.revision)
    .execution_options(is_bulky=True)
)


class Loaded(NamedTuple):
    info: SeriesInfo
    series: Series


@dataclass(frozen=True)
class ResolvedSeries:
    """A series, and where it is stored if it is."""

    series: Series
    name: str | None = None
    revision: int | None = None

    @property
    def origin(self) -> tuple[str | None, int | None]:
        return self.name, self.revision


def resolve(database: Database, source: SeriesSource) -> ResolvedSeries:
    if source.series is not None:
        return ResolvedSeries(source.series.checked())
    assert source.series_name is not None
    with database.reading() as session:
        info, series = load(session, source.series_name, source.revision)
    return ResolvedSeries(series, info.name, info.revision)


def not_found(name: str) -> NotFoundError:
    return NotFoundError(
        "series_not_found", f"There is no series {name!r}. PUT /v1/series/{name} stores one."
    )


def page(database: Database, paging: Paging, kinds: Collection[str] = ()) -> Page[SeriesInfo]:
    """Each series' latest revision, by name."""
    current = and_(
        SeriesRow.name == RevisionRow.series_name, SeriesRow.revision == RevisionRow.revision
    )
    query = select(RevisionRow).join(SeriesRow, current).order_by(SeriesRow.name)
    if kinds:
        query = query.where(RevisionRow.kind.in_(kinds))
    return paging.read(database, query, SeriesInfo.model_validate)


def exists(session: Session, name: str) -> bool:
    return session.scalar(select(SeriesRow.name).filter_by(name=name)) is not None


def find(session: Session, name: str, revision: int | None = None) -> RevisionRow:
    if (head := session.get(SeriesRow, name)) is None:
        raise not_found(name)
    if (row := session.get(RevisionRow, (name, revision or head.revision))) is None:
        raise NotFoundError(
            "revision_not_found", f"The revisions of {name!r} run from 1 to {head.revision}."
        )
    return row


def load(session: Session, name: str, revision: int | None = None) -> Loaded:
    if revision is None:
        if (found := load_latest(session, [name]).get(name)) is None:
            raise not_found(name)
        return found
    snapshot = find(session, name, revision).snapshot
    copied = select(CopyRow.revision).where(
        CopyRow.series_name == name, CopyRow.revision.between(snapshot, revision)
    )
    first = func.coalesce(copied.correlate(None).scalar_subquery(), snapshot)
    chain = _REVISIONS.where(
        RevisionRow.series_name == name, RevisionRow.revision.between(first, revision)
    )
    return _unpack(session.execute(chain.order_by(RevisionRow.revision)).all())


def load_latest(session: Session, names: Collection[str]) -> dict[str, Loaded]:
    """Those of the series that exist, in one query."""
    chains = defaultdict(list)
    for row in session.connection().execute(_LATEST_CHAINS, {"names": list(names)}):
        chains[row.name].append(row)
    return {name: _unpack(chain) for name, chain in chains.items()}


def assemble(info: SeriesInfo, parts: Sequence[Array], dates: Sequence[Days] | None) -> Series:
    """Each date has the values of the last part that holds it."""
    values, days = np.concatenate(parts), None if dates is None else np.concatenate(dates)
    if days is not None and not (days[1:] > days[:-1]).all():
        part = np.repeat(np.arange(len(parts)), [len(each) for each in parts])
        _, last_from_end, group = np.unique(days[::-1], return_index=True, return_inverse=True)
        kept = part == part[::-1][last_from_end][group[::-1]]
        values, days = values[kept], days[kept]
    return Series(
        values,
        info.kind,
        dates=days,
        change=info.change,
        unit=info.unit,
        periods_per_year=info.periods_per_year,
        calendar=info.calendar,
    )


def _unpack(chain: Sequence[Any]) -> Loaded:
    """A whole series and the revisions after it, oldest first."""
    info = SeriesInfo.model_validate(chain[-1])
    values = [np.frombuffer(row.packed_values, NUMBER) for row in chain]
    days = [np.frombuffer(row.packed_dates, DAY) for row in chain] if info.first_date else None
    return Loaded(info, assemble(info, values, days))
