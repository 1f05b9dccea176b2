"""A backtest as a job. Its arrays are stored in numpy's own format, which holds no code."""

import io
from datetime import date
from functools import partial

import numpy as np
from pydantic import TypeAdapter

from quantail.backtesting.forecasts import forecast_part
from quantail.backtesting.plan import BacktestSpec, Plan
from quantail.backtesting.report import assemble
from quantail.backtesting.repriced import RepricedHistory
from quantail.backtesting.results import Backtest, BacktestReport
from quantail.base import Array
from quantail.estimates.subjects import SeriesSubject, Subject
from quantail.portfolio.books.history import BookHistory
from quantail.series.losses import Losses
from quantail_service.backtests.schemas import BacktestJob, BacktestRequest
from quantail_service.jobs.kinds import JobKind
from quantail_service.jobs.queue import Queue
from quantail_service.jobs.runner import Conclude, RunningJob
from quantail_service.jobs.tables import JobRow
from quantail_service.models.evolved import bind, spelt_out
from quantail_service.portfolios import store as portfolios
from quantail_service.portfolios.loading import stored_ledger
from quantail_service.portfolios.tables import PORTFOLIOS
from quantail_service.series import store as series_store
from quantail_service.series.vectors import Span, reading_back
from quantail_service.web.context import Context, Transaction
from quantail_service.web.idempotency import Write

BACKTESTS = JobKind("backtest", BacktestJob)
StoredSubject = Losses | BookHistory | RepricedHistory
_SUBJECT: TypeAdapter[StoredSubject] = TypeAdapter(StoredSubject)


def prepare(body: BacktestRequest, context: Context, queue: Queue) -> Write:
    job = _of_a_book(body, context) if body.portfolio_name else _of_a_series(body, context)
    return lambda transaction: queue.submit(transaction, job)


def _of_a_series(body: BacktestRequest, context: Context) -> JobRow:
    source, models = bind(context, body, body.models, _forecast_days(body, context))
    spec = BacktestSpec.parse({**body.keywords(BacktestSpec), "models": models})
    plan = Plan.of_series(spec, source.series, body.as_of)
    subject = plan.subject if isinstance(plan.subject, RepricedHistory) else plan.losses
    return _job(plan, subject, series_name=source.name, revision=source.revision)


def _forecast_days(body: BacktestRequest, context: Context) -> Span:
    """Those on which the backtest of a stored series of scenarios needs their vectors."""
    first, last = date.min, body.as_of or date.max
    name = body.series_name
    if body.days and name and series_store.read(context, name, body.revision).scenarios:
        record = series_store.load(context, name, body.revision, None).series.record()
        first = record.losses(body.as_of)[-body.days - 1 :][:1].last_date or first
    return Span(first, last)


def _of_a_book(body: BacktestRequest, context: Context) -> JobRow:
    models = [spelt_out(context, x) for x in body.models]
    spec = BacktestSpec.parse({**body.keywords(BacktestSpec), "models": models})
    return reading_back(Span.on(body.as_of), partial(_book_job, body, spec, context))


def _book_job(body: BacktestRequest, spec: BacktestSpec, context: Context, span: Span) -> JobRow:
    name = str(body.portfolio_name)
    with context.reading() as reading:
        rows = portfolios.in_force(reading, name, last=body.as_of)
        rows = [PORTFOLIOS.revision(reading, name, body.revision)] if body.revision else rows
        ledger, revision = stored_ledger(reading, rows, span=span), rows[-1].revision
    history = BookHistory.of(ledger, spec, body.as_of)
    plan = Plan.of(spec, history)
    ledger.market.require_vectors(history.columns[plan.windows.ends[0]])
    return _job(plan, history, portfolio_name=name, revision=revision)


def _job(plan: Plan, subject: StoredSubject, **source: str | int | None) -> JobRow:
    request, data = plan.spec.model_dump(mode="json"), subject.model_dump_json()
    return JobRow(kind=BACKTESTS.name, parts=len(plan.parts), request=request, data=data, **source)


class BacktestTask:
    def __init__(self, job: RunningJob) -> None:
        self.job, self.plan = job, Plan.of(BacktestSpec.parse(job.request), _subject(job.data))

    def run(self, part: int) -> bytes:
        """A job that an earlier release queued may have other parts than the plan has now."""
        first, end = (len(self.plan.parts) * each // self.job.parts for each in (part, part + 1))
        batches = [np.empty((2, 0, len(self.plan.spec.levels)))]
        for own in self.plan.parts[first:end]:
            for batch in forecast_part(self.plan, own):
                self.job.stop_if_ended()
                batches.append(batch)
        return _packed(np.concatenate(batches, axis=1))

    def finish(self, outputs: list[bytes]) -> Conclude:
        done = assemble(self.plan, [_unpacked(output) for output in outputs])

        def conclude(_: Transaction, row: JobRow) -> None:
            row.result = done.report.model_dump(mode="json")
            row.output = _packed(np.array([done.value_at_risk, done.expected_shortfall]))

        return conclude


def stored_backtest(row: JobRow) -> Backtest:
    assert row.output is not None
    quantiles, shortfalls = _unpacked(row.output)
    tested = BacktestSpec.parse(row.request).outcomes(_subject(row.data))
    return Backtest(BacktestReport.model_validate(row.result), tested, quantiles, shortfalls)


def _subject(data: str) -> Subject:
    """A series is stored as its bare losses."""
    stored = _SUBJECT.validate_json(data)
    return SeriesSubject(stored) if isinstance(stored, Losses) else stored


def _packed(array: Array) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _unpacked(content: bytes) -> Array:
    return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))
