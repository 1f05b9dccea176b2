"""Making revisions. A change that only adds or corrects stores only the difference."""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np
from sqlalchemy import bindparam, delete, insert, select, update
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from quantail import InputError, QuantailError, Series
from quantail.errors import TooLargeError
from quantail.series import checked_observations
from quantail.series.dates import has_repeats
from quantail.series.series import DESCRIPTION
from quantail_service.series import store
from quantail_service.series.schemas import MAX_OBSERVATIONS, NewObservations, SeriesInfo
from quantail_service.series.store import DAY, NUMBER, Loaded
from quantail_service.series.tables import CopyRow, RevisionRow, SeriesRow
from quantail_service.storage.database import Document, now
from quantail_service.storage.deletion import delete_unless_used
from quantail_service.web.conditions import UNCONDITIONAL, Conditions

Maker = Callable[[Loaded | None], tuple[Series, str | None]]

COPY_EVERY = 16  # revisions
# In name order, so that two requests for many series cannot deadlock.
_LOCK = (
    select(SeriesRow.name, SeriesRow.snapshot, SeriesRow.read_from)
    .where(SeriesRow.name.in_(bindparam("names", expanding=True)))
    .order_by(SeriesRow.name)
    .with_for_update(key_share=True)
)
_ADD_REVISION = insert(RevisionRow)
_MOVE_HEAD = update(SeriesRow).where(SeriesRow.name == bindparam("series_name"))


class _Head(NamedTuple):
    snapshot: int
    read_from: int


class _NewRevision(NamedTuple):
    row: Document
    read_from: int
    copy: Document | None


def put(
    session: Session,
    name: str,
    series: Series,
    label: str | None = None,
    conditions: Conditions = UNCONDITIONAL,
) -> SeriesInfo:
    """Create or replace. The same data again gives back the revision that holds them."""
    require_variation(series)
    return change(session, {name: lambda old: (series, label)}, conditions)[0].info


def change(
    session: Session,
    makers: Mapping[str, Maker],
    conditions: Conditions = UNCONDITIONAL,
) -> list[Loaded]:
    """Each series and its label are made from what is stored, if anything is. It is all or none."""
    add = sqlite.insert if session.get_bind().dialect.name == "sqlite" else postgresql.insert
    blanks = [{"name": x, "revision": 0, "snapshot": 0, "read_from": 0} for x in sorted(makers)]
    session.connection().execute(add(SeriesRow).on_conflict_do_nothing(), blanks)
    return _change(session, makers, conditions)


def require_variation(series: Series) -> None:
    is_cash = series.kind == "prices" and series.values[0] == 1
    if len(series) > 1 and np.ptp(series.values) == 0 and not is_cash:
        raise InputError(
            "constant_series",
            f"The series is constant (all {series.values[0]:g}), so it says nothing of risk. "
            "Check that the right values were sent. In a portfolio, cash needs no series, or has "
            "prices of 1.",
        )


def remove(session: Session, name: str, conditions: Conditions) -> None:
    _lock(session, [name])
    conditions.require(SeriesInfo.model_validate(store.find(session, name)).etag)
    delete_unless_used(session, session.get_one(SeriesRow, name), f"series {name!r}")


def append(
    session: Session,
    additions: Mapping[str, NewObservations],
    conditions: Conditions = UNCONDITIONAL,
) -> list[Loaded]:
    """Each series as it then stands. If one is refused, none is changed."""

    def extending(added: NewObservations) -> Maker:
        def make(old: Loaded | None) -> tuple[Series, str | None]:
            assert old is not None
            return _extended(old, added), old.info.label

        return make

    return _change(session, {name: extending(x) for name, x in additions.items()}, conditions)


def _change(session: Session, makers: Mapping[str, Maker], conditions: Conditions) -> list[Loaded]:
    heads, olds = _lock(session, makers), store.load_latest(session, makers)
    results, revisions = [], []
    for name, make in makers.items():
        old = olds.get(name)
        conditions.require(*([old.info.etag] if old else []))
        try:
            new, label = make(old)
            info, revision = _revise(name, old, heads[name], new, label)
        except QuantailError as error:
            named = f"{name}: {error.message}" if len(makers) > 1 else error.message
            raise type(error)(error.code, named, error.choices) from None
        results.append(Loaded(info, new))
        revisions += [revision] if revision else []
    _write(session, revisions)
    return results


def _lock(session: Session, names: Collection[str]) -> dict[str, _Head]:
    rows = session.connection().execute(_LOCK, {"names": list(names)})
    heads = {row.name: _Head(row.snapshot, row.read_from) for row in rows}
    for name in names:
        if name not in heads:
            raise store.not_found(name)
    return heads


def _extended(old: Loaded, added: NewObservations) -> Series:
    (values, days), known = (
        checked_observations(added.values, added.dates, may_repeat=old.info.kind == "losses"),
        old.series.dates,
    )
    if (days is None) != (known is None):
        raise InputError(
            "dates_mismatch",
            f"The series has {'no ' * (known is None)}dates, and new observations must match it.",
        )
    all_days = None if days is None or known is None else [known, days]
    return store.assemble(old.info, [old.series.values, values], all_days)


def _revise(
    name: str, old: Loaded | None, head: _Head, new: Series, label: str | None
) -> tuple[SeriesInfo, _NewRevision | None]:
    """The series' latest revision, and what to store if it is a new one."""
    if len(new) > MAX_OBSERVATIONS:
        raise TooLargeError(
            "series_too_long", f"A series holds at most {MAX_OBSERVATIONS:,} observations."
        )
    new.losses()  # a stored series has no window yet, so every price must be usable
    described = {each: getattr(new, each) for each in ("kind", *DESCRIPTION)}
    described["label"], dates = label, new.dates
    changed = old and _changed_observations(old.series, new)
    same_values = changed is not None and not changed.any()
    if old and same_values and described.items() <= vars(old.info).items():
        return old.info, None
    row = {
        **described,
        "series_name": name,
        "revision": (revision := old.info.revision + 1 if old else 1),
        "snapshot": revision if changed is None else head.snapshot,
        "count": len(new),
        "first_date": None if dates is None else dates[0].item(),
        "last_date": None if dates is None else dates[-1].item(),
        "created_at": now(),
        **_packed(new, slice(None) if changed is None else changed),
    }
    copy = None
    if changed is not None and revision % COPY_EVERY == 0:
        copy = {"series_name": name, "revision": revision, **_packed(new, slice(None))}
    read_from = revision if copy or changed is None else head.read_from
    return SeriesInfo.model_validate({**row, "name": name}), _NewRevision(row, read_from, copy)


def _packed(series: Series, kept: slice | np.ndarray) -> Document:
    return {
        "packed_dates": None if series.dates is None else series.dates[kept].astype(DAY).tobytes(),
        "packed_values": series.values[kept].astype(NUMBER).tobytes(),
    }


def _changed_observations(old: Series, new: Series) -> np.ndarray | None:
    """Which of `new`'s observations `old` lacks; None if `new` is more than `old` plus those."""
    changed = np.ones(len(new), dtype=bool)
    if old.dates is None and new.dates is None:
        changed[: len(old)] = False
        return changed if np.array_equal(old.values, new.values[: len(old)]) else None
    if old.dates is None or new.dates is None:
        return None
    if has_repeats(old.dates) or has_repeats(new.dates):  # then only later days are a difference
        changed[: len(old)], known = False, slice(len(old))
        is_kept = np.array_equal(old.values, new.values[known]) and np.array_equal(
            old.dates, new.dates[known]
        )
        return changed if is_kept and (new.dates[changed] > old.dates[-1]).all() else None
    positions = np.minimum(np.searchsorted(new.dates, old.dates), len(new) - 1)
    changed[positions] = new.values[positions] != old.values
    return changed if np.array_equal(new.dates[positions], old.dates) else None


def _write(session: Session, revisions: list[_NewRevision]) -> None:
    if not revisions:
        return
    moved = ("series_name", "revision", "snapshot")
    heads = [{**{key: row[key] for key in moved}, "read_from": at} for row, at, _ in revisions]
    connection = session.connection()
    connection.execute(_ADD_REVISION, [each.row for each in revisions])
    connection.execute(_MOVE_HEAD, heads)
    if copies := [each.copy for each in revisions if each.copy]:
        names = [each["series_name"] for each in copies]
        connection.execute(delete(CopyRow).where(CopyRow.series_name.in_(names)))
        connection.execute(insert(CopyRow), copies)
