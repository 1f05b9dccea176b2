"""Changing stored series, and telling whoever follows them in the same transaction."""

import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated

from fastapi import Depends, Request
from sqlalchemy.orm import Session

from quantail import Series
from quantail.series.checks import data_caveats
from quantail_service.series import revising, store
from quantail_service.series.importing import Import
from quantail_service.series.schemas import (
    ImportedSeries,
    NewObservations,
    SeriesInfo,
    StoredSeries,
)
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
        written = self._once(
            additions,
            partial(revising.append, additions=additions, conditions=conditions),
            idempotency,
        )
        return [
            _checked(info, series.last(len(additions[info.name].values) + RECENT))
            for info, series in written
        ]

    def add_files(
        self,
        imports: Mapping[str, Import],
        idempotency: Idempotency,
        conditions: Conditions = UNCONDITIONAL,
    ) -> list[ImportedSeries]:
        """Each is created, or else added to."""
        change, found = partial(revising.change, makers=imports, conditions=conditions), []
        for info, series in self._once(imports, change, idempotency):
            own = imports[info.name]
            stored = _checked(info, series.last(len(own.content.numbers) + RECENT))
            found.append(imported(stored, own))
        return found

    def _once(
        self,
        names: Collection[str],
        change: Callable[[Session], list[store.Loaded]],
        idempotency: Idempotency,
    ) -> list[store.Loaded]:
        written: list[store.Loaded] = []

        def write(session: Session) -> str:
            written.extend(change(session))
            self.on_change(session, names)
            return json.dumps({info.name: info.revision for info, _ in written})

        revisions = json.loads(idempotency.store(lambda: write))
        if written:
            return written
        with self.database.reading() as session:  # a repeat of an earlier request
            return [store.load(session, name, at) for name, at in revisions.items()]


def imported(stored: StoredSeries, source: Import) -> ImportedSeries:
    warnings = [*source.content.warnings, *source.warnings, *stored.warnings]
    return ImportedSeries(**{**vars(stored), "warnings": warnings}, reading=source.content.reading)


def _checked(info: SeriesInfo, series: Series) -> StoredSeries:
    return StoredSeries(**vars(info), warnings=data_caveats(series.losses()))


async def _writer(request: Request) -> SeriesWriter:
    writer: SeriesWriter = request.app.state.series_writer
    return writer


Writer = Annotated[SeriesWriter, Depends(_writer)]
