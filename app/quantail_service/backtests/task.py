"""A backtest as a job. Its arrays are stored in numpy's own format, which holds no code."""

import io

import numpy as np
from sqlalchemy.orm import Session

from quantail.backtesting.forecasts import forecast_part
from quantail.backtesting.plan import BacktestSpec, Plan
from quantail.backtesting.report import Backtest, BacktestReport, assemble
from quantail.base import Array
from quantail.series.losses import Losses
from quantail_service.jobs.runner import Conclude, RunningJob
from quantail_service.jobs.tables import JobRow

KIND = "backtest"


class BacktestTask:
    def run(self, job: RunningJob, part: int) -> bytes:
        plan, batches = _plan(job), []
        for batch in forecast_part(plan, plan.parts[part]):
            job.stop_if_ended()
            batches.append(batch)
        return _packed(np.concatenate(batches, axis=1))

    def finish(self, job: RunningJob, outputs: list[bytes]) -> Conclude:
        done = assemble(_plan(job), [_unpacked(output) for output in outputs])

        def conclude(_: Session, row: JobRow) -> None:
            row.result = done.report.model_dump(mode="json")
            row.output = _packed(np.array([done.value_at_risk, done.expected_shortfall]))

        return conclude


def stored_backtest(row: JobRow) -> Backtest:
    assert row.output is not None
    quantiles, shortfalls = _unpacked(row.output)
    tested = Losses.model_validate_json(row.data)[-quantiles.shape[1] :]
    return Backtest(BacktestReport.model_validate(row.result), tested, quantiles, shortfalls)


def _plan(job: RunningJob) -> Plan:
    return Plan.of(BacktestSpec.parse(job.request), Losses.model_validate_json(job.data))


def _packed(array: Array) -> bytes:
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=False)
    return buffer.getvalue()


def _unpacked(content: bytes) -> Array:
    return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))
