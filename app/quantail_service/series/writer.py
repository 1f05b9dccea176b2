"""Changing stored series, and telling whoever follows them in the same transaction."""

import json
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Annotated

from fastapi import Depends, Request

from quantail import QuantailError, Series
from quantail.series.checks import data_caveats
from quantail_service.errors import ConflictError
from quantail_service.events import recording
from quantail_service.series import revising, store
from quantail_service.series.importing import Import
from quantail_service.series.revising import Written
from quantail_service.series.schemas import (
    ImportedSeries,
    NewObservations,
    SeriesNames,
    StoredSeries,
)
from quantail_service.series.tables import SERIES
from quantail_service.web.conditions import UNCONDITIONAL, Conditions
from quantail_service.web.context import Context, Transaction
from quantail_service.web.dependencies import RequestContext
from quantail_service.web.idempotency import Idempotency

RECENT = 30  # earlier observations that new ones are checked against


@dataclass(frozen=True)
class SeriesWriter:
    context: Context
    on_change: Callable[[Transaction, Collection[str]], None]

    def put(
        self,
        name: str,
        series: Series,
        label: str | None,
        conditions: Conditions,
        unstated: Collection[str] = (),
    ) -> tuple[StoredSeries, bool]:
        """The series as it then stands, and whether it is new."""
        with self.context.writing() as transaction:
            is_new = SERIES.get(transaction, name) is None
            written = revising.put(transaction, name, series, label, conditions, unstated)
            self._tell_followers(transaction)
        return _checked(written._replace(series=series)), is_new

    def rename(
        self, names: Mapping[str, SeriesNames], conditions: Conditions = UNCONDITIONAL
    ) -> list[StoredSeries]:
        with self.context.writing() as transaction:
            written = revising.rename(transaction, names, conditions)
            self._tell_followers(transaction)
        return [StoredSeries(**vars(each.info)) for each in written]

    def append(
        self,
        additions: Mapping[str, NewObservations],
        idempotency: Idempotency,
        conditions: Conditions = UNCONDITIONAL,
    ) -> list[StoredSeries]:
        written = self._once(
            partial(revising.append, additions=additions, conditions=conditions),
            idempotency,
        )
        return [_checked(x, len(additions[x.info.name].values) + RECENT) for x in written]

    def add_files(
        self,
        imports: Mapping[str, Import],
        idempotency: Idempotency,
        conditions: Conditions = UNCONDITIONAL,
    ) -> list[ImportedSeries]:
        """Each is created, or else added to."""
        change, found = partial(revising.change, makers=imports, conditions=conditions), []
        for written in self._once(change, idempotency):
            own = imports[written.info.name]
            found.append(imported(_checked(written, len(own.content.numbers) + RECENT), own))
        return found

    def withdraw(
        self, name: str, first: date, last: date, idempotency: Idempotency, conditions: Conditions
    ) -> StoredSeries:
        (written,) = self._once(
            lambda transaction: revising.withdraw(transaction, name, first, last, conditions),
            idempotency,
        )
        return _checked(written, RECENT)

    def remove(self, name: str, conditions: Conditions) -> None:
        with self.context.writing() as transaction:
            revising.remove(transaction, name, conditions)
            self._tell_followers(transaction)

    def _once(
        self,
        change: Callable[[Transaction], list[Written]],
        idempotency: Idempotency,
    ) -> list[Written]:
        written: list[Written] = []

        def write(transaction: Transaction) -> str:
            written.extend(change(transaction))
            self._tell_followers(transaction)
            return json.dumps({x.info.name: [x.info.revision, x.info.etag] for x in written})

        results = json.loads(idempotency.store(lambda: write))
        return written or [self._written_earlier(name, each) for name, each in results.items()]

    def _written_earlier(self, name: str, result: int | tuple[int, str]) -> Written:
        """For a repeated request. Up to 0.3.0 its result was the revision, without the ETag."""
        revision, tag = (result, None) if isinstance(result, int) else result
        with suppress(QuantailError):
            found = store.load(self.context, name, revision)
            if tag in (None, found.info.etag):
                return Written(*found)
        raise ConflictError(
            "idempotency_key_reused",
            f"This Idempotency-Key was used for a series {name!r} that has since been deleted. "
            "Send a new key.",
        )

    def _tell_followers(self, transaction: Transaction) -> None:
        if names := recording.changed_names(transaction, SERIES):
            self.on_change(transaction, names)


def imported(stored: StoredSeries, source: Import) -> ImportedSeries:
    warnings = [*source.content.warnings, *source.warnings, *stored.warnings]
    return ImportedSeries(**{**vars(stored), "warnings": warnings}, reading=source.content.reading)


def _checked(written: Written, count: int | None = None) -> StoredSeries:
    """With warnings about the change, and about the last `count` observations or all."""
    series = written.series.last(count) if count else written.series
    warnings = [*written.warnings, *data_caveats(series.losses())]
    return StoredSeries(**vars(written.info), warnings=warnings)


async def _writer(context: RequestContext, request: Request) -> SeriesWriter:
    return SeriesWriter(context, request.app.state.on_series_change)


Writer = Annotated[SeriesWriter, Depends(_writer)]
