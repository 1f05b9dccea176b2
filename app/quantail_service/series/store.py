"""Reading and writing revisions. A change that only adds or corrects stores only the difference."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from sqlalchemy import Select, and_, false, or_, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from quantail import InputError, Series
from quantail.base import Array, Days
from quantail.losses import Change
from quantail.series import Kind, checked_observations
from quantail_service.database import Database
from quantail_service.errors import NotFoundError, TooLargeError
from quantail_service.series.schemas import MAX_OBSERVATIONS, SeriesSource
from quantail_service.series.tables import RevisionRow, SeriesRow

DAY, NUMBER = np.dtype("<M8[D]"), np.dtype("<f8")


@dataclass(frozen=True)
class Sourced:
    """A series, and where it is stored if it is."""

    series: Series
    name: str | None = None
    revision: int | None = None


def resolve(database: Database, source: SeriesSource) -> Sourced:
    if source.series is not None:
        return Sourced(source.series.checked())
    assert source.series_name is not None
    with database.reading() as session:
        row = find(session, source.series_name, source.revision)
        return Sourced(load(session, row), row.series_name, row.revision)


def latest_revisions() -> Select[RevisionRow]:
    current = and_(
        SeriesRow.name == RevisionRow.series_name, SeriesRow.revision == RevisionRow.revision
    )
    return select(RevisionRow).join(SeriesRow, current).order_by(SeriesRow.name)


def exists(session: Session, name: str) -> bool:
    return session.scalar(select(SeriesRow.name).filter_by(name=name)) is not None


def find(session: Session, name: str, revision: int | None = None) -> RevisionRow:
    head = session.get(SeriesRow, name)
    if head is None:
        raise NotFoundError(
            "series_not_found", f"There is no series {name!r}. PUT /v1/series/{name} stores one."
        )
    row = session.get(RevisionRow, (name, revision or head.revision))
    if row is None:
        raise NotFoundError(
            "revision_not_found", f"The revisions of {name!r} run from 1 to {head.revision}."
        )
    return row


def load(session: Session, row: RevisionRow) -> Series:
    chain = select(RevisionRow.packed_dates, RevisionRow.packed_values).where(
        RevisionRow.series_name == row.series_name,
        RevisionRow.revision.between(row.snapshot, row.revision),
    )
    return _unpack(row, session.execute(chain.order_by(RevisionRow.revision)).all())


def load_latest(session: Session, names: set[str]) -> dict[str, tuple[RevisionRow, Series]]:
    """Many series in two queries."""
    rows = session.scalars(latest_revisions().where(SeriesRow.name.in_(names))).all()
    spans = [
        (RevisionRow.series_name == row.series_name)
        & RevisionRow.revision.between(row.snapshot, row.revision)
        for row in rows
    ]
    query = select(RevisionRow.series_name, RevisionRow.packed_dates, RevisionRow.packed_values)
    chains = defaultdict(list)
    for name, *packed in session.execute(query.where(or_(false(), *spans)).order_by("revision")):
        chains[name].append(packed)
    return {row.series_name: (row, _unpack(row, chains[row.series_name])) for row in rows}


def _unpack(row: RevisionRow, chain: Iterable[Sequence[Any]]) -> Series:
    dates, values = zip(*chain, strict=True)
    days = None if row.first_date is None else np.frombuffer(b"".join(dates), DAY)
    return _assemble(row, np.frombuffer(b"".join(values), NUMBER), days)


def put(session: Session, name: str, series: Series, label: str | None = None) -> RevisionRow:
    """Create or replace. The same data again gives back the revision that holds them."""
    if len(series) > 1 and np.ptp(series.values) == 0:
        raise InputError(
            "constant_series",
            f"The series is constant (all {series.values[0]:g}), so it says nothing of risk. "
            "Check that the right values were sent.",
        )
    insert = sqlite.insert if session.get_bind().dialect.name == "sqlite" else postgresql.insert
    session.execute(
        insert(SeriesRow).values(name=name, revision=0, snapshot=0).on_conflict_do_nothing()
    )
    head = session.get_one(SeriesRow, name, with_for_update={"key_share": True})
    if head.revision == 0:
        return _add_revision(session, head, series, label, None)
    current = find(session, name)
    return _revise(session, head, current, load(session, current), series, label)


def append(
    session: Session, name: str, values: list[float], dates: object
) -> tuple[RevisionRow, Series]:
    numbers, days = checked_observations(values, dates)
    head = session.get(SeriesRow, name, with_for_update={"key_share": True})
    current = find(session, name)
    assert head is not None
    old = load(session, current)
    if (days is None) != (old.dates is None):
        raise InputError(
            "dates_mismatch",
            f"The series {name!r} has {'no ' * (old.dates is None)}dates, "
            "and new observations must match it in that.",
        )
    all_days = None if days is None or old.dates is None else np.concatenate([old.dates, days])
    new = _assemble(current, np.concatenate([old.values, numbers]), all_days)
    return _revise(session, head, current, old, new, current.label), new


def _assemble(row: RevisionRow, values: Array, days: Days | None) -> Series:
    """Where a date comes more than once, its last value stands."""
    if days is not None:
        days, positions = np.unique(days[::-1], return_index=True)
        values = values[::-1][positions]
    return Series(
        values,
        cast(Kind, row.kind),
        dates=days,
        change=cast(Change | None, row.change),
        unit=row.unit,
        periods_per_year=row.periods_per_year,
    )


def _revise(
    session: Session,
    head: SeriesRow,
    current: RevisionRow,
    old: Series,
    new: Series,
    label: str | None,
) -> RevisionRow:
    changed = _changed_observations(old, new)
    same_description = label == current.label and all(
        getattr(old, field) == getattr(new, field)
        for field in ("kind", "change", "unit", "periods_per_year")
    )
    if same_description and changed is not None and not changed.any():
        return current
    return _add_revision(session, head, new, label, changed)


def _changed_observations(old: Series, new: Series) -> np.ndarray | None:
    """Which of `new`'s observations `old` lacks; None if `new` is more than `old` plus those."""
    changed = np.ones(len(new), dtype=bool)
    if old.dates is None and new.dates is None:
        changed[: len(old)] = False
        return changed if np.array_equal(old.values, new.values[: len(old)]) else None
    if old.dates is None or new.dates is None:
        return None
    positions = np.minimum(np.searchsorted(new.dates, old.dates), len(new) - 1)
    changed[positions] = new.values[positions] != old.values
    return changed if np.array_equal(new.dates[positions], old.dates) else None


def _add_revision(
    session: Session, head: SeriesRow, series: Series, label: str | None, changed: np.ndarray | None
) -> RevisionRow:
    if len(series) > MAX_OBSERVATIONS:
        raise TooLargeError(
            "series_too_long", f"A series holds at most {MAX_OBSERVATIONS:,} observations."
        )
    head.revision += 1
    if changed is None:
        head.snapshot = head.revision
    kept = slice(None) if changed is None else changed
    dates = series.dates
    row = RevisionRow(
        series_name=head.name,
        revision=head.revision,
        snapshot=head.snapshot,
        kind=series.kind,
        change=series.change,
        unit=series.unit,
        label=label,
        periods_per_year=series.periods_per_year,
        count=len(series),
        first_date=None if dates is None else dates[0].item(),
        last_date=None if dates is None else dates[-1].item(),
        packed_dates=None if dates is None else dates[kept].astype(DAY).tobytes(),
        packed_values=series.values[kept].astype(NUMBER).tobytes(),
    )
    session.add(row)
    session.flush()
    return row
