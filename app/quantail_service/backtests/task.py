"""A backtest as a job. Its arrays are stored in numpy's own format, which holds no code."""

import io

import numpy as np
from sqlalchemy.orm import Session

from quantail.backtesting.forecasts import forecast_part
from quantail.backtesting.plan import BacktestSpec, Plan
from quantail.backtesting.report import assemble
from quantail.backtesting.results import Backtest, BacktestReport
from quantail.base import Array
from quantail.series.losses import Losses
from quantail_service.backtests.schemas import BacktestJob, BacktestRequest
from quantail_service.jobs.kinds import JobKind
from quantail_service.jobs.queue import Queue
from quantail_service.jobs.runner import Conclude, RunningJob
from quantail_service.jobs.tables import JobRow
from quantail_service.models.evolved import bind
from quantail_service.storage.database import Database
from quantail_service.web.idempotency import Write

BACKTESTS = JobKind("backtest", BacktestJob)


def prepare(body: BacktestRequest, database: Database, queue: Queue) -> Write:
    source, models = bind(database, body, body.models)
    spec = BacktestSpec.parse({**body.keywords(BacktestSpec), "models": models})
    plan = Plan.of_series(spec, source.series, body.as_of)
    job = JobRow(
        kind=BACKTESTS.name,
        parts=len(plan.parts),
        request=spec.model_dump(mode="json"),
        data=plan.losses.model_dump_json(),
        series_name=source.name,
        revision=source.revision,
    )
    return lambda session: queue.submit(session, job)


class BacktestTask:
    def __init__(self, job: RunningJob) -> None:
        self.job = job
        self.plan = Plan.of(BacktestSpec.parse(job.request), Losses.model_validate_json(job.data))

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

        def conclude(_: Session, row: JobRow) -> None:
            row.result = done.report.model_dump(mode="json")
            row.output = _packed(np.array([done.value_at_risk, done.expected_shortfall]))

        return conclude


def stored_backtest(row: JobRow) -> Backtest:
    assert row.output is not None
    quantiles, shortfalls = _unpacked(row.output)
    spec = BacktestSpec.parse(row.request)
    tested = spec.outcomes(Losses.model_validate_json(row.data))
    return Backtest(BacktestReport.model_validate(row.result), tested, quantiles, shortfalls)


def _packed(array: Array) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _unpacked(content: bytes) -> Array:
    return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))
