"""Stored portfolios and their revisions."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date, timedelta
from typing import Any

from sqlalchemy import and_, func, insert, select, update
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.orm import Session

from quantail import InputError
from quantail.portfolio.positions import label_of
from quantail_service.errors import ConflictError, NotFoundError
from quantail_service.portfolios.schemas import PortfolioData, PortfolioInfo, StoredPosition
from quantail_service.portfolios.tables import MemberRow, PortfolioRevisionRow, PortfolioRow
from quantail_service.series import store as series_store
from quantail_service.series.tables import RevisionRow, SeriesRow
from quantail_service.storage.database import Database, Document, now
from quantail_service.storage.deletion import delete_unless_used
from quantail_service.web.conditions import UNCONDITIONAL, Conditions
from quantail_service.web.paging import Page, Paging

NAMED = ("series_name", "fx_series_name", "proxy_series_name")
_CURRENT_SERIES = and_(
    SeriesRow.name == RevisionRow.series_name, SeriesRow.revision == RevisionRow.revision
)


def head(session: Session, name: str, *, for_update: bool = False) -> PortfolioRow:
    lock: Any = {"key_share": True} if for_update else None
    if (row := session.get(PortfolioRow, name, with_for_update=lock)) is None:
        raise NotFoundError(
            "portfolio_not_found",
            f"There is no portfolio {name!r}. PUT /v1/portfolios/{name} stores one.",
        )
    return row


def find(session: Session, name: str, revision: int | None = None) -> PortfolioRevisionRow:
    latest = head(session, name).revision
    if (row := session.get(PortfolioRevisionRow, (name, revision or latest))) is None:
        raise NotFoundError(
            "revision_not_found", f"The revisions of {name!r} run from 1 to {latest}."
        )
    return row


def page(database: Database, paging: Paging) -> Page[PortfolioInfo]:
    """Each one's latest revision, by name."""
    current = and_(
        PortfolioRow.name == PortfolioRevisionRow.portfolio_name,
        PortfolioRow.revision == PortfolioRevisionRow.revision,
    )
    query = select(PortfolioRevisionRow).join(PortfolioRow, current).order_by(PortfolioRow.name)
    return paging.read(database, query, PortfolioInfo.model_validate)


def in_force(
    session: Session, name: str, first: date | None = None, last: date | None = None
) -> list[PortfolioRevisionRow]:
    """The revisions that are held on some day from `first` to `last`, in order."""
    head(session, name)
    query = select(PortfolioRevisionRow).filter_by(portfolio_name=name)
    by_date = {
        row.effective_date or date.min: row
        for row in session.scalars(query.order_by(PortfolioRevisionRow.revision))
    }
    days = sorted(by_date)
    start, end = (
        max(sum(x <= day for x in days), 1) for day in (first or date.min, last or date.max)
    )
    return [by_date[day] for day in days[start - 1 : end]]


def held_on(
    session: Session, name: str, day: date | None, revision: int | None
) -> PortfolioRevisionRow:
    if revision is not None:
        return find(session, name, revision)
    return in_force(session, name, day or _latest_possible_date(), day or _latest_possible_date())[
        0
    ]


def put(
    session: Session, name: str, data: PortfolioData, conditions: Conditions = UNCONDITIONAL
) -> tuple[PortfolioInfo, bool]:
    """The portfolio as it then stands, and whether it is new. The same again changes nothing."""
    positions = [each.model_dump(exclude_defaults=True) for each in data.positions]
    series = _lock_series(session, series_names(positions))
    _require_usable(data.positions, series)
    add = sqlite.insert if session.get_bind().dialect.name == "sqlite" else postgresql.insert
    blank = {"name": name, "revision": 0, "changes": 0, "changed_at": now()}
    session.execute(add(PortfolioRow).values(blank).on_conflict_do_nothing())
    row = head(session, name, for_update=True)
    old = find(session, name) if row.revision else None
    conditions.require(*([PortfolioInfo.model_validate(old).etag] if old else []))
    new = PortfolioRevisionRow(
        portfolio_name=name,
        revision=row.revision + 1,
        effective_date=data.effective_date,
        currency=data.currency or (old.currency if old else None),
        label=data.label or (old.label if old else None),
        count=len(positions),
        created_at=now(),
        positions=positions,
    )
    if old is not None:
        if old.currency and new.currency != old.currency:
            detail = (
                f"The portfolio's history is in {old.currency}. Use another name, or delete it."
            )
            raise ConflictError("portfolio_currency_fixed", detail)
        held = held_on(session, name, data.effective_date, None)
        is_held = data.effective_date in (None, held.effective_date) and held.positions == positions
        if is_held and (old.currency, old.label) == (new.currency, new.label):
            return PortfolioInfo.model_validate(held), False
        new.effective_date = data.effective_date or _day_of_the_latest_price(session, held, series)
    row.revision, row.changes, row.changed_at = new.revision, row.changes + 1, now()
    session.add(new)
    known = session.scalars(select(MemberRow.series_name).filter_by(portfolio_name=name))
    if added := series.keys() - set(known):
        session.execute(
            insert(MemberRow), [{"portfolio_name": name, "series_name": x} for x in added]
        )
    return PortfolioInfo.model_validate(new), old is None


def remove(session: Session, name: str, conditions: Conditions) -> None:
    row = head(session, name, for_update=True)
    conditions.require(PortfolioInfo.model_validate(find(session, name)).etag)
    delete_unless_used(session, row, f"portfolio {name!r}")


def note_changed_series(session: Session, names: Collection[str]) -> list[str]:
    """It gives the portfolios that name any of them."""
    holders = select(MemberRow.portfolio_name).where(MemberRow.series_name.in_(names))
    locked = select(PortfolioRow.name).where(PortfolioRow.name.in_(holders))
    locked = locked.order_by(PortfolioRow.name).with_for_update(key_share=True)
    if found := list(session.connection().scalars(locked)):
        counted = update(PortfolioRow).values(changes=PortfolioRow.changes + 1, changed_at=now())
        session.connection().execute(counted.where(PortfolioRow.name.in_(found)))
    return found


def series_names(positions: Iterable[Document]) -> set[str]:
    return {name for each in positions for field in NAMED if (name := each.get(field))}


def _day_of_the_latest_price(
    session: Session, held: PortfolioRevisionRow, new: Iterable[str]
) -> date:
    """Of the old positions too: their losses up to then have happened."""
    members = select(MemberRow.series_name).filter_by(portfolio_name=held.portfolio_name)
    names = series_names(held.positions) or set(session.scalars(members))
    query = select(func.max(RevisionRow.last_date)).join(SeriesRow, _CURRENT_SERIES)
    days = (
        held.effective_date,
        *(session.scalar(query.where(SeriesRow.name.in_(each))) for each in (names, list(new))),
    )
    return min(max(filter(None, days), default=now().date()), _latest_possible_date())


def _latest_possible_date() -> date:
    return now().date() + timedelta(1)  # somewhere it is tomorrow already


def _lock_series(session: Session, names: set[str]) -> dict[str, Any]:
    """An append to one then waits, and so finds this portfolio among those that it changes."""
    lock = select(SeriesRow.name).where(SeriesRow.name.in_(names)).order_by(SeriesRow.name)
    if missing := names - set(session.connection().scalars(lock.with_for_update(read=True))):
        raise series_store.not_found(min(missing))
    query = select(SeriesRow.name, RevisionRow.kind, RevisionRow.last_date).join(
        RevisionRow, _CURRENT_SERIES
    )
    rows = session.connection().execute(query.where(SeriesRow.name.in_(names)))
    return {row.name: row for row in rows}


def _require_usable(positions: Sequence[StoredPosition], series: dict[str, Any]) -> None:
    if undated := [name for name, each in series.items() if each.last_date is None]:
        raise InputError(
            "dates_required", f"A stored portfolio needs dates, and {undated[0]!r} has none."
        )
    for index, each in enumerate(positions):
        fault = None
        if each.fx_series_name and series[each.fx_series_name].kind != "prices":
            fault = "An exchange rate is a series of positive prices."
        if (
            each.series_name
            and each.quantity is not None
            and series[each.series_name].kind == "returns"
        ):
            fault = "Returns give no price to value a quantity at. Send an exposure."
        if fault:
            raise InputError("invalid_request", f"{label_of(index, each.series_name)}: {fault}")
