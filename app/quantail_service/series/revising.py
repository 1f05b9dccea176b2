"""Making revisions. A change that only adds or corrects stores only the difference."""

from collections.abc import Callable, Collection, Mapping
from datetime import date
from typing import NamedTuple

import numpy as np
from sqlalchemy import bindparam, delete, insert, select, update

from quantail import Caveat, InputError, QuantailError, Series
from quantail.errors import TooLargeError
from quantail.series import checked_observations
from quantail.series.dates import as_days, has_repeats
from quantail.series.series import DESCRIPTION
from quantail.series.stray_dates import require_in_line
from quantail.series.vectors import Vector
from quantail_service.events import recording
from quantail_service.series import store, vectors
from quantail_service.series.rewrites import rewrite_caveats
from quantail_service.series.schemas import (
    MAX_OBSERVATIONS,
    PLACE_OF_A_DATE,
    NewObservations,
    SeriesInfo,
    SeriesNames,
)
from quantail_service.series.store import Loaded
from quantail_service.series.tables import DAY, NUMBER, SERIES, CopyRow, RevisionRow, SeriesRow
from quantail_service.series.vectors import Span
from quantail_service.storage.database import Document, now
from quantail_service.web.conditions import UNCONDITIONAL, Conditions
from quantail_service.web.context import Transaction

Maker = Callable[[Loaded | None], tuple[Series, str | None]]

COPY_EVERY = 16  # revisions
_HEADS = select(SeriesRow.name, SeriesRow.snapshot, SeriesRow.read_from).where(
    SeriesRow.name.in_(bindparam("names", expanding=True))
)
_ADD_REVISION = insert(RevisionRow)
_MOVE_HEAD = update(SeriesRow).where(SeriesRow.name == bindparam("series_name"))


class Written(NamedTuple):
    info: SeriesInfo
    series: Series
    warnings: tuple[Caveat, ...] = ()


class _Head(NamedTuple):
    snapshot: int
    read_from: int


class _NewRevision(NamedTuple):
    row: Document
    read_from: int
    copy: Document | None
    news: Document  # its event's data


def put(
    transaction: Transaction,
    name: str,
    series: Series,
    label: str | None = None,
    conditions: Conditions = UNCONDITIONAL,
    unstated: Collection[str] = (),
) -> Written:
    """Create or replace. The same data again gives back the revision that holds them.

    The `unstated` parts of the description stay as stored, as far as the kind allows.
    """

    def make(old: Loaded | None) -> tuple[Series, str | None]:
        new = series
        if old is not None:
            kept = unstated if old.info.kind == series.kind else {"aliases"}.intersection(unstated)
            new = series.with_description({x: getattr(old.info, x) for x in kept})
            if is_repricing(old.series, new):
                return repriced(old.series, new), label
        require_variation(new)
        return new, label

    return change(transaction, {name: make}, conditions)[0]


def is_repricing(old: Series, new: Series) -> bool:
    """A dated P&L that becomes a series of scenarios brings its history along, as the record."""
    return new.scenarios and old.kind == "pnl" and old.dates is not None


def repriced(old: Series, vector: Series) -> Series:
    """The stored record and vectors, followed by this vector, and with its description."""
    described = {name: getattr(vector, name) for name in DESCRIPTION}
    described["unit"] = vector.unit or old.unit  # the record stays in the unit that it has
    return old.with_description({"scenarios": True}).repriced(vector).with_description(described)


def rename(
    transaction: Transaction, names: Mapping[str, SeriesNames], conditions: Conditions
) -> list[Written]:
    """Revisions with other aliases, pairs or labels, and the same observations. All or none."""

    def renaming(given: SeriesNames) -> Maker:
        def make(old: Loaded | None) -> tuple[Series, str | None]:
            assert old is not None
            stated = given.model_dump(exclude_unset=True)
            label = stated.pop("label", old.info.label)
            return old.series.with_description(stated), label

        return make

    return _change(transaction, {name: renaming(x) for name, x in names.items()}, conditions)


def change(
    transaction: Transaction,
    makers: Mapping[str, Maker],
    conditions: Conditions = UNCONDITIONAL,
) -> list[Written]:
    """Each series and its label are made from what is stored, if anything is. It is all or none."""
    blanks = [{"name": x, "revision": 0, "snapshot": 0, "read_from": 0} for x in sorted(makers)]
    transaction.insert_missing(SeriesRow, blanks)
    return _change(transaction, makers, conditions)


def require_variation(series: Series) -> None:
    is_cash = series.kind == "prices" and series.values[0] == 1
    if len(series) > 1 and np.ptp(series.values) == 0 and not is_cash:
        raise InputError(
            "constant_series",
            f"The series is constant (all {series.values[0]:g}), so it says nothing of risk. "
            "Check that the right values were sent. In a portfolio, cash needs no series, or has "
            "prices of 1.",
        )


def remove(transaction: Transaction, name: str, conditions: Conditions) -> None:
    row = SERIES.lock(transaction, name)
    conditions.require(store.read(transaction, name).etag)
    recording.delete(transaction, SERIES, row)


def append(
    transaction: Transaction,
    additions: Mapping[str, NewObservations],
    conditions: Conditions = UNCONDITIONAL,
) -> list[Written]:
    """Each series as it then stands. If one is refused, none is changed."""

    def extending(added: NewObservations) -> Maker:
        def make(old: Loaded | None) -> tuple[Series, str | None]:
            assert old is not None
            return _extended(old, added), old.info.label

        return make

    return _change(transaction, {name: extending(x) for name, x in additions.items()}, conditions)


def withdraw(
    transaction: Transaction, name: str, first: date, last: date, conditions: Conditions
) -> list[Written]:
    """Make a revision without the observations of those days."""

    def make(old: Loaded | None) -> tuple[Series, str | None]:
        assert old is not None
        return _without(old, first, last), old.info.label

    return _change(transaction, {name: make}, conditions, Span(first, last))


def _change(
    transaction: Transaction,
    makers: Mapping[str, Maker],
    conditions: Conditions,
    withdrawn: Span | None = None,
) -> list[Written]:
    heads, olds = _lock(transaction, makers), store.load_latest(transaction, makers)
    results, revisions = [], []
    for name, make in makers.items():
        old = olds.get(name)
        conditions.require(*([old.info.etag] if old else []))
        try:
            new, label = make(old)
            added = _added_vectors(old, new)
            info, revision = _revise(name, old, heads[name], new, label, added)
        except QuantailError as error:
            named = f"{name}: {error.message}" if len(makers) > 1 else error.message
            raise type(error)(error.code, named, error.choices) from None
        warnings = rewrite_caveats(old, new, added) if old and revision else ()
        results.append(Written(info, new, tuple(warnings)))
        revisions += [revision] if revision else []
        if old and (added or (old.info.scenarios and (withdrawn or not new.scenarios))):
            lost = withdrawn if new.scenarios else Span(date.min, date.max)
            vectors.revise(transaction, info, added, lost)
    _write(transaction, revisions)
    return results


def _added_vectors(old: Loaded | None, new: Series) -> list[Vector]:
    stored = old.series.vectors.held if old else ()
    return [each for each in new.vectors.held if not any(each is other for other in stored)]


def _lock(transaction: Transaction, names: Collection[str]) -> dict[str, _Head]:
    rows = transaction.rows(SERIES.locking(transaction, _HEADS), names=list(names))
    heads = {row.name: _Head(row.snapshot, row.read_from) for row in rows}
    SERIES.require(names, heads)
    return heads


def _extended(old: Loaded, added: NewObservations) -> Series:
    sent, known = None if added.dates is None else as_days(added.dates), old.series.dates
    values, days = checked_observations(added.values, sent, may_repeat=old.info.kind == "losses")
    if (days is None) != (known is None):
        raise InputError(
            "dates_mismatch",
            f"The series has {'no ' * (known is None)}dates, and new observations must match it.",
        )
    if sent is not None:
        require_in_line(sent, old.info.kind, PLACE_OF_A_DATE, known)
    all_days = None if days is None or known is None else [known, days]
    return store.assemble(old.info, [old.series.values, values], all_days)


def _without(old: Loaded, first: date, last: date) -> Series:
    series, name = old.series, old.info.name
    if last < first:
        raise InputError("invalid_request", f"until is {last}, which is before {first}.")
    if series.dates is None:
        raise InputError("dates_required", "The series has no dates. PUT it without that value.")
    kept = (series.dates < np.datetime64(first)) | (series.dates > np.datetime64(last))
    if kept.all():
        when = f"on {first}" if first == last else f"from {first} to {last}"
        raise SERIES.part_not_found(name, "observation", when)
    if not kept.any():
        raise InputError("empty_series", f"No value would be left. DELETE /v1/series/{name}.")
    return series.with_observations(series.values[kept], series.dates[kept])


def _revise(
    name: str, old: Loaded | None, head: _Head, new: Series, label: str | None, added: list[Vector]
) -> tuple[SeriesInfo, _NewRevision | None]:
    """The series' latest revision, and what to store if it is a new one."""
    if len(new) > MAX_OBSERVATIONS:
        raise TooLargeError(
            "series_too_long", f"A series holds at most {MAX_OBSERVATIONS:,} observations."
        )
    new.record().losses()  # a stored series has no window yet, so every price must be usable
    described = {each: getattr(new, each) for each in ("kind", *DESCRIPTION)}
    described["label"], dates = label, new.dates
    changed = old and _changed_observations(old.series, new)
    same_values = changed is not None and not changed.any()
    if old and same_values and not added and described.items() <= vars(old.info).items():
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
    news = _news(old, new, changed, described) | ({"repriced": True} if added else {})
    revised = _NewRevision(row, read_from, copy, news)
    return SeriesInfo.model_validate({**row, "name": name}), revised


def _news(
    old: Loaded | None, new: Series, changed: np.ndarray | None, described: Document
) -> Document:
    """What a revision changed, in counts and dates."""
    news: Document = {"count": len(new)}
    if new.dates is not None:
        news["last_date"] = str(new.dates[-1])
    if old and changed is not None:
        added = len(new) - len(old.series)
        news |= {"added": added, "corrected": int(changed.sum()) - added}
        if new.dates is not None and changed.any():
            news["changed_from"] = str(new.dates[changed.argmax()])
    elif old:
        news |= {"replaced": True, **_withdrawal(old.series, new)}
    if old is None:
        return news | recording.difference(None, {k: v for k, v in described.items() if v})
    return news | recording.difference({x: getattr(old.info, x) for x in described}, described)


def _withdrawal(old: Series, new: Series) -> Document:
    """More news, if `new` is just `old` without some of its days."""
    if old.dates is None or new.dates is None:
        return {}
    kept = np.isin(old.dates, new.dates)
    if np.array_equal(old.dates[kept], new.dates) and np.array_equal(old.values[kept], new.values):
        return {"withdrawn": len(old) - len(new), "changed_from": str(old.dates[kept.argmin()])}
    return {}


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


def _write(transaction: Transaction, revisions: list[_NewRevision]) -> None:
    if not revisions:
        return
    moved = ("series_name", "revision", "snapshot")
    heads = [{**{key: x.row[key] for key in moved}, "read_from": x.read_from} for x in revisions]
    connection = transaction.session.connection()
    connection.execute(_ADD_REVISION, [each.row for each in revisions])
    connection.execute(_MOVE_HEAD, heads)
    if copies := [each.copy for each in revisions if each.copy]:
        names = [each["series_name"] for each in copies]
        connection.execute(delete(CopyRow).where(CopyRow.series_name.in_(names)))
        connection.execute(insert(CopyRow), copies)
    for each in revisions:
        name, number = each.row["series_name"], each.row["revision"]
        happened = "created" if number == 1 else "updated"
        recording.record(transaction, SERIES, name, happened, number, **each.news)
