"""Making revisions. A change that only adds or corrects stores only the difference."""

from collections.abc import Collection, Mapping

import numpy as np
from sqlalchemy import bindparam, insert, select, update
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from quantail import InputError, QuantailError, Series
from quantail.errors import TooLargeError
from quantail.series import checked_observations
from quantail_service.series import store
from quantail_service.series.schemas import MAX_OBSERVATIONS, NewObservations, SeriesInfo
from quantail_service.series.store import DAY, NUMBER, Loaded
from quantail_service.series.tables import RevisionRow, SeriesRow
from quantail_service.storage.database import Document, now

# In name order, so that two requests for many series cannot deadlock.
_LOCK = (
    select(SeriesRow.name, SeriesRow.snapshot)
    .where(SeriesRow.name.in_(bindparam("names", expanding=True)))
    .order_by(SeriesRow.name)
    .with_for_update(key_share=True)
)
_ADD_REVISION = insert(RevisionRow)
_MOVE_HEAD = update(SeriesRow).where(SeriesRow.name == bindparam("series_name"))


def put(session: Session, name: str, series: Series, label: str | None = None) -> SeriesInfo:
    """Create or replace. The same data again gives back the revision that holds them."""
    if len(series) > 1 and np.ptp(series.values) == 0:
        raise InputError(
            "constant_series",
            f"The series is constant (all {series.values[0]:g}), so it says nothing of risk. "
            "Check that the right values were sent.",
        )
    add = sqlite.insert if session.get_bind().dialect.name == "sqlite" else postgresql.insert
    session.execute(
        add(SeriesRow).values(name=name, revision=0, snapshot=0).on_conflict_do_nothing()
    )
    snapshot, old = _lock(session, [name])[name], store.load_latest(session, [name]).get(name)
    info, row = _revise(name, old, snapshot, series, label)
    _write(session, [row] if row else [])
    return info


def append(session: Session, additions: Mapping[str, NewObservations]) -> list[Loaded]:
    """Each series as it then stands. If one is refused, none is changed."""
    snapshots, olds = _lock(session, additions), store.load_latest(session, additions)
    results, rows = [], []
    for name, added in additions.items():
        old = olds[name]
        try:
            new = _extended(old, added)
        except QuantailError as error:
            named = f"{name}: {error.message}" if len(additions) > 1 else error.message
            raise type(error)(error.code, named) from None
        info, row = _revise(name, old, snapshots[name], new, old.info.label)
        results.append(Loaded(info, new))
        rows += [row] if row else []
    _write(session, rows)
    return results


def _lock(session: Session, names: Collection[str]) -> dict[str, int]:
    snapshots = dict(session.connection().execute(_LOCK, {"names": list(names)}).all())
    for name in names:
        if name not in snapshots:
            raise store.not_found(name)
    return snapshots


def _extended(old: Loaded, added: NewObservations) -> Series:
    (values, days), known = checked_observations(added.values, added.dates), old.series.dates
    if (days is None) != (known is None):
        raise InputError(
            "dates_mismatch",
            f"The series has {'no ' * (known is None)}dates, and new observations must match it.",
        )
    all_days = None if days is None or known is None else np.concatenate([known, days])
    return store.assemble(old.info, np.concatenate([old.series.values, values]), all_days)


def _revise(
    name: str, old: Loaded | None, snapshot: int, new: Series, label: str | None
) -> tuple[SeriesInfo, Document | None]:
    """The series' latest revision, and the row to add if it is a new one."""
    if len(new) > MAX_OBSERVATIONS:
        raise TooLargeError(
            "series_too_long", f"A series holds at most {MAX_OBSERVATIONS:,} observations."
        )
    described = {
        each: getattr(new, each) for each in ("kind", "change", "unit", "periods_per_year")
    }
    described["label"], dates = label, new.dates
    changed = old and _changed_observations(old.series, new)
    same_values = changed is not None and not changed.any()
    if old and same_values and described.items() <= vars(old.info).items():
        return old.info, None
    kept = slice(None) if changed is None else changed
    row = {
        **described,
        "series_name": name,
        "revision": (revision := old.info.revision + 1 if old else 1),
        "snapshot": revision if changed is None else snapshot,
        "count": len(new),
        "first_date": None if dates is None else dates[0].item(),
        "last_date": None if dates is None else dates[-1].item(),
        "created_at": now(),
        "packed_dates": None if dates is None else dates[kept].astype(DAY).tobytes(),
        "packed_values": new.values[kept].astype(NUMBER).tobytes(),
    }
    return SeriesInfo.model_validate({**row, "name": name}), row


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


def _write(session: Session, rows: list[Document]) -> None:
    if rows:
        heads = [{key: row[key] for key in ("series_name", "revision", "snapshot")} for row in rows]
        session.connection().execute(_ADD_REVISION, rows)
        session.connection().execute(_MOVE_HEAD, heads)
