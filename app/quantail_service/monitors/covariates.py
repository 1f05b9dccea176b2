"""The other series that a monitor follows, and the state in which it last saw each.

They are those that its formula reads, and its actual P&L.

A state is read before the data, which can then only be newer: at worst one refresh is repeated.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

from sqlalchemy import delete, insert, select

from quantail_service.models.evolved import covariates_of
from quantail_service.monitors.schemas import MonitorSpec
from quantail_service.monitors.tables import CovariateRow
from quantail_service.series.tables import SERIES, SeriesRow
from quantail_service.storage.database import Document
from quantail_service.web.context import Context, Transaction

_STATE = SeriesRow.identity, SeriesRow.revision


def of_spec(context: Context, monitor: str, spec: MonitorSpec) -> list[Document]:
    """The rows of a monitor that is being put, with their series' present states."""
    read = covariates_of([spec.model]).values() if spec.series_name else ()
    if not (names := {*read, *filter(None, [spec.actual_series_name])}):
        return []
    query = select(SeriesRow.name.label("series_name"), *_STATE).where(SeriesRow.name.in_(names))
    rows = context.rows(SERIES.scoped(context, query))
    SERIES.require(sorted(names), {row.series_name for row in rows})
    return [{"monitor_name": monitor, **row._asdict()} for row in rows]


def of_monitors(context: Context, monitors: Collection[str]) -> dict[str, list[Document]]:
    """The same for those of these stored monitors that have any."""
    query = select(CovariateRow.monitor_name, CovariateRow.series_name, *_STATE)
    query = query.outerjoin(SeriesRow, SeriesRow.name == CovariateRow.series_name)
    found = defaultdict(list)
    for row in context.rows(query.where(CovariateRow.monitor_name.in_(monitors))):
        found[row.monitor_name].append(row._asdict())
    return dict(found)


def mark_seen(transaction: Transaction, seen: Mapping[str, list[Document]]) -> None:
    """These rows replace all those of their monitors."""
    connection = transaction.session.connection()
    if seen:
        connection.execute(delete(CovariateRow).where(CovariateRow.monitor_name.in_(seen)))
    if rows := [row for each in seen.values() for row in each]:
        connection.execute(insert(CovariateRow), rows)
