"""Changing stored series, and telling whoever follows them in the same transaction."""

import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy.orm import Session

from quantail import Series
from quantail.series.checks import data_caveats
from quantail_service.series import revising, store
from quantail_service.series.schemas import NewObservations, SeriesInfo, StoredSeries
from quantail_service.storage.database import Database
from quantail_service.web.conditions import UNCONDITIONAL, Conditions
from quantail_service.web.idempotency import Idempotency

RECENT = 30  # earlier observations that new ones are checked against


@dataclass(frozen=True)
class SeriesWriter:
    database: Database
    on_change: Callable[[Session, Collection[str]], None]

    def put(
        self, name: str, series: Series, label: str | None, conditions: Conditions
    ) -> tuple[StoredSeries, bool]:
        """The series as it then stands, and whether it is new."""
        with self.database.writing() as session:
            is_new = not store.exists(session, name)
            info = revising.put(session, name, series, label, conditions)
            self.on_change(session, [name])
        return _checked(info, series), is_new

    def append(
        self,
        additions: Mapping[str, NewObservations],
        idempotency: Idempotency,
        conditions: Conditions = UNCONDITIONAL,
    ) -> list[StoredSeries]:
        written: list[store.Loaded] = []

        def write(session: Session) -> str:
            written.extend(revising.append(session, additions, conditions))
            self.on_change(session, additions)
            return json.dumps({info.name: info.revision for info, _ in written})

        revisions = json.loads(idempotency.store(lambda: write))
        if not written:  # a repeat of an earlier request
            with self.database.reading() as session:
                written = [store.load(session, name, revisions[name]) for name in additions]
        return [
            _checked(info, series.last(len(additions[info.name].values) + RECENT))
            for info, series in written
        ]


def _checked(info: SeriesInfo, series: Series) -> StoredSeries:
    return StoredSeries(**vars(info), warnings=data_caveats(series.losses()))


async def _writer(request: Request) -> SeriesWriter:
    writer: SeriesWriter = request.app.state.series_writer
    return writer


Writer = Annotated[SeriesWriter, Depends(_writer)]
