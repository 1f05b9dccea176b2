"""Stored portfolios and their revisions."""

import json
from collections.abc import Collection, Iterable
from datetime import date
from typing import NamedTuple

from sqlalchemy import func, insert, select, update

from quantail.portfolio.books.stress_tests import Explanations
from quantail.portfolio.naming import series_names
from quantail.series.stray_dates import latest_possible_date
from quantail_service.errors import ConflictError
from quantail_service.events import recording
from quantail_service.portfolios.finding import CURRENT_SERIES
from quantail_service.portfolios.schemas import PortfolioInfo
from quantail_service.portfolios.tables import (
    PORTFOLIOS,
    MemberRow,
    PortfolioChangeRow,
    PortfolioRevisionRow,
    PortfolioRow,
)
from quantail_service.series.tables import SERIES, RevisionRow, SeriesRow
from quantail_service.storage.database import Document, now
from quantail_service.web.conditions import UNCONDITIONAL, Conditions
from quantail_service.web.context import Context, Transaction
from quantail_service.web.paging import Page, Paging

CONTENTS = ("positions", "rate_names", "doubts")
SETTINGS = ("currency", "label", "unpriced", "kept")  # a book goes by its latest revision's


class Put(NamedTuple):
    info: PortfolioInfo  # of the revision that holds the positions
    is_new: bool
    has_traded: bool  # whether their sizes differ from those that were held on their date


def read(context: Context, name: str) -> PortfolioInfo:
    return PortfolioInfo.model_validate(PORTFOLIOS.revision(context, name))


def page(context: Context, paging: Paging) -> Page[PortfolioInfo]:
    """Each one's latest revision, by name."""
    return paging.page(context, PORTFOLIOS.latest_revisions(context), PortfolioInfo.model_validate)


def in_force(
    context: Context, name: str, first: date | None = None, last: date | None = None
) -> list[PortfolioRevisionRow]:
    """The revisions that are held on some day from `first` to `last`, in order.

    Their positions are deferred, so whoever wants those calls this within `Context.reading`.
    """
    revisions = context.all(PORTFOLIOS.revisions(context, name))
    by_date = {row.effective_date or date.min: row for row in revisions}
    days = sorted(by_date)
    start, end = (
        max(sum(x <= day for x in days), 1) for day in (first or date.min, last or date.max)
    )
    return [by_date[day] for day in days[start - 1 : end]]


def held_on(
    context: Context, name: str, day: date | None, revision: int | None
) -> PortfolioRevisionRow:
    if revision is not None:
        return PORTFOLIOS.revision(context, name, revision)
    day = day or latest_possible_date()
    return in_force(context, name, day, day)[0]


def put(
    transaction: Transaction,
    name: str,
    new: PortfolioRevisionRow,
    conditions: Conditions = UNCONDITIONAL,
) -> Put:
    """Add a revision, which has no number yet. The same again changes nothing."""
    shocked = Explanations.parse(new.kept).shocked_names
    names = series_names(new.positions).union(new.rate_names)
    _lock_series(transaction, names | shocked)
    blank = {"name": name, "revision": 0, "changes": 0, "changed_at": now()}
    transaction.insert_missing(PortfolioRow, [blank])
    row = PORTFOLIOS.lock(transaction, name)
    old = PORTFOLIOS.revision(transaction, name) if row.revision else None
    conditions.require(*([PortfolioInfo.model_validate(old).etag] if old else []))
    new.portfolio_name, new.revision, new.created_at = name, row.revision + 1, now()
    has_traded = True
    if old is not None:
        if old.currency and new.currency != old.currency:
            detail = (
                f"The portfolio's history is in {old.currency}. Use another name, or delete it."
            )
            raise ConflictError("portfolio_currency_fixed", detail)
        held = held_on(transaction, name, new.effective_date, None)
        has_traded = _sizes(held) != _sizes(new)
        is_same = all(getattr(held, each) == getattr(new, each) for each in CONTENTS)
        is_held = new.effective_date in (None, held.effective_date) and is_same
        if is_held and all(getattr(old, each) == getattr(new, each) for each in SETTINGS):
            return Put(PortfolioInfo.model_validate(held), False, False)
        if new.effective_date is None:
            new.effective_date = _day_of_the_latest_price(transaction, held, names)
            new.valued_on = held.valued_on if is_same else new.valued_on
    row.revision = new.revision
    transaction.session.add(new)
    _count_change(transaction, [name])
    known = transaction.all(select(MemberRow.series_name).filter_by(portfolio_name=name))
    if added := (names | shocked) - set(known):
        transaction.session.execute(
            insert(MemberRow), [{"portfolio_name": name, "series_name": x} for x in added]
        )
    news = recording.difference(_in_brief(old) if old else None, _in_brief(new))
    happened = "updated" if old else "created"
    recording.record_of(transaction, PORTFOLIOS, row, happened, count=new.count, **news)
    return Put(PortfolioInfo.model_validate(new), old is None, has_traded)


def remove(transaction: Transaction, name: str, conditions: Conditions) -> None:
    row = PORTFOLIOS.lock(transaction, name)
    conditions.require(read(transaction, name).etag)
    recording.delete(transaction, PORTFOLIOS, row)


def note_changed_series(transaction: Transaction, names: Collection[str]) -> list[str]:
    """It gives the portfolios that name any of them, whether or not the caller may see those."""
    holders = select(MemberRow.portfolio_name).where(MemberRow.series_name.in_(names))
    locked = select(PortfolioRow.name).where(PortfolioRow.name.in_(holders))
    locked = locked.order_by(PortfolioRow.name).with_for_update(key_share=True)
    if found := [row.name for row in transaction.rows(locked)]:
        _count_change(transaction, found)
    return found


def series_with_the_latest_date(context: Context, name: str) -> str | None:
    """Among those that any of the portfolio's revisions names."""
    members = select(MemberRow.series_name).filter_by(portfolio_name=name)
    query = select(SeriesRow.name).join(RevisionRow, CURRENT_SERIES)
    query = query.where(SeriesRow.name.in_(members), RevisionRow.last_date.is_not(None))
    return context.first(query.order_by(RevisionRow.last_date.desc(), SeriesRow.name).limit(1))


def _count_change(transaction: Transaction, locked: Collection[str]) -> None:
    connection, named = transaction.session.connection(), PortfolioRow.name.in_(locked)
    counted = update(PortfolioRow).values(changes=PortfolioRow.changes + 1, changed_at=now())
    connection.execute(counted.where(named))
    reached = select(PortfolioRow.name, PortfolioRow.changes, PortfolioRow.changed_at).where(named)
    columns = ["portfolio_name", "number", "changed_at"]
    connection.execute(insert(PortfolioChangeRow).from_select(columns, reached))


def _sizes(row: PortfolioRevisionRow) -> list[str]:
    """The rates, and the positions without what only describes them. A stated value sizes some."""

    def sized(position: Document) -> str:
        is_by_value = "unpriced" in position or "sensitivities" in position
        notes = {"label", "tags"} | (set() if is_by_value else {"market_value", "value_currency"})
        return json.dumps({x: y for x, y in position.items() if x not in notes}, sort_keys=True)

    return sorted([*map(sized, row.positions), *row.rate_names])


def _in_brief(row: PortfolioRevisionRow) -> Document:
    fields = {"effective_date", "currency", "label"}
    brief = PortfolioInfo.model_validate(row).model_dump(mode="json", include=fields)
    return brief | row.kept | ({} if row.unpriced == "refuse" else {"unpriced": row.unpriced})


def _day_of_the_latest_price(
    context: Context, held: PortfolioRevisionRow, new: Iterable[str]
) -> date:
    """Of the old positions too: their losses up to then have happened."""
    members = select(MemberRow.series_name).filter_by(portfolio_name=held.portfolio_name)
    names = series_names(held.positions) or set(context.all(members))
    query = select(func.max(RevisionRow.last_date)).join(SeriesRow, CURRENT_SERIES)
    days = (
        held.effective_date,
        *(context.first(query.where(SeriesRow.name.in_(each))) for each in (names, list(new))),
    )
    return min(max(filter(None, days), default=now().date()), latest_possible_date())


def _lock_series(transaction: Transaction, names: set[str]) -> None:
    """An append to one then waits, and so finds this portfolio among those that it changes."""
    lock = select(SeriesRow.name).where(SeriesRow.name.in_(names)).order_by(SeriesRow.name)
    locked = transaction.rows(SERIES.scoped(transaction, lock).with_for_update(read=True))
    SERIES.require(sorted(names), {row.name for row in locked})
