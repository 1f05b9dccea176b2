"""Reading series and their revisions."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import bindparam, func, select
from sqlalchemy.orm import aliased

from quantail import Series
from quantail.base import Array, Days
from quantail.series.series import DESCRIPTION
from quantail_service.series import vectors
from quantail_service.series.schemas import Period, SeriesInfo, SeriesSource
from quantail_service.series.tables import DAY, NUMBER, SERIES, CopyRow, RevisionRow, SeriesRow
from quantail_service.series.vectors import NEWEST, Span
from quantail_service.web.context import Context
from quantail_service.web.paging import Page, Paging

_PACKED = ("packed_dates", "packed_values")
_COPY = (CopyRow.series_name == RevisionRow.series_name) & (
    CopyRow.revision == RevisionRow.revision
)
# Where a revision has a whole copy, that stands in for its own observations.
_REVISIONS = (
    select(
        *(each for each in RevisionRow.__table__.c if each.name not in _PACKED),
        *(func.coalesce(getattr(CopyRow, n), getattr(RevisionRow, n)).label(n) for n in _PACKED),
        RevisionRow.series_name.label("name"),
        SeriesRow.identity,
    )
    .outerjoin_from(RevisionRow, CopyRow, _COPY)
    .join(SeriesRow, SeriesRow.name == RevisionRow.series_name)
    .order_by(RevisionRow.revision)
)
_LATEST_CHAINS = (
    _REVISIONS.where(RevisionRow.revision >= SeriesRow.read_from)
    .where(SeriesRow.name.in_(bindparam("names", expanding=True)))
    .execution_options(is_bulky=True)
)
# One revision is read from its snapshot on, or from a later copy if that is not past it.
_WANTED, _WHOLE = aliased(RevisionRow), aliased(CopyRow)
_FIRST = (
    select(func.coalesce(_WHOLE.revision, _WANTED.snapshot))
    .outerjoin_from(
        _WANTED,
        _WHOLE,
        (_WHOLE.series_name == _WANTED.series_name)
        & _WHOLE.revision.between(_WANTED.snapshot, _WANTED.revision),
    )
    .where(_WANTED.series_name == bindparam("name"), _WANTED.revision == bindparam("revision"))
)
_CHAIN = _REVISIONS.where(
    RevisionRow.series_name == bindparam("name"),
    RevisionRow.revision.between(_FIRST.scalar_subquery(), bindparam("revision")),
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


def resolve(context: Context, source: SeriesSource, span: Span | None = NEWEST) -> ResolvedSeries:
    """Of scenarios it reads the vectors for the source's own `as_of`, or else for the `span`."""
    if source.series is not None:
        return ResolvedSeries(source.series.checked())
    assert source.series_name is not None
    span = Span.on(source.as_of) if isinstance(source, Period) else span
    info, series = load(context, source.series_name, source.revision, span)
    return ResolvedSeries(series, info.name, info.revision)


def page(context: Context, paging: Paging, kinds: Collection[str] = ()) -> Page[SeriesInfo]:
    """Each series' latest revision, by name."""
    query = SERIES.latest_revisions(context)
    if kinds:
        query = query.where(RevisionRow.kind.in_(kinds))
    return paging.page(context, query, SeriesInfo.model_validate)


def read(context: Context, name: str, revision: int | None = None) -> SeriesInfo:
    return SeriesInfo.model_validate(SERIES.revision(context, name, revision))


def load(
    context: Context, name: str, revision: int | None = None, span: Span | None = NEWEST
) -> Loaded:
    """Of scenarios, it reads the record and the vectors that are in force in the `span`."""
    if revision is None:
        SERIES.require([name], found := load_latest(context, [name], span))
        return found[name]
    if not (chain := context.rows(SERIES.scoped(context, _CHAIN), name=name, revision=revision)):
        raise SERIES.revision_not_found(context, name)
    return _unpack(context, chain, span)


def load_latest(
    context: Context, names: Collection[str], span: Span | None = NEWEST
) -> dict[str, Loaded]:
    """Those of the series that exist, in one query."""
    chains = defaultdict(list)
    for row in context.rows(SERIES.scoped(context, _LATEST_CHAINS), names=list(names)):
        chains[row.name].append(row)
    return {name: _unpack(context, chain, span) for name, chain in chains.items()}


def assemble(info: SeriesInfo, parts: Sequence[Array], dates: Sequence[Days] | None) -> Series:
    """Each date has the values of the last part that holds it."""
    values, days = np.concatenate(parts), None if dates is None else np.concatenate(dates)
    if days is not None and not (days[1:] > days[:-1]).all():
        part = np.repeat(np.arange(len(parts)), [len(each) for each in parts])
        _, last_from_end, group = np.unique(days[::-1], return_index=True, return_inverse=True)
        kept = part == part[::-1][last_from_end][group[::-1]]
        values, days = values[kept], days[kept]
    return Series(values, info.kind, dates=days, **{x: getattr(info, x) for x in DESCRIPTION})


def _unpack(context: Context, chain: Sequence[Any], span: Span | None) -> Loaded:
    """A whole series and the revisions after it, oldest first."""
    info = SeriesInfo.model_validate(chain[-1])
    context.remember(SERIES, info.name, chain[-1].identity)
    values = [np.frombuffer(row.packed_values, NUMBER) for row in chain]
    days = [np.frombuffer(row.packed_dates, DAY) for row in chain] if info.first_date else None
    return Loaded(info, vectors.attached(context, info, assemble(info, values, days), span))
