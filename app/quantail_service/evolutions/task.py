"""An evolution as a job: one long part, which saves its population as it goes."""

import time

from quantail import FittedModel, InputError
from quantail.base import Result
from quantail.evolution.engine import State
from quantail.evolution.run import Experiment
from quantail.evolution.spec import EvolutionSpec
from quantail.portfolio.joining import Joined
from quantail.volatility.formula.features import VOLUME
from quantail_service.evolutions.schemas import EvolutionJob, EvolutionRequest
from quantail_service.evolutions.tables import OffspringRow
from quantail_service.jobs.kinds import JobKind
from quantail_service.jobs.queue import Queue
from quantail_service.jobs.runner import Conclude, RunningJob
from quantail_service.jobs.tables import JobRow
from quantail_service.models import store as models
from quantail_service.portfolios import copulas
from quantail_service.series.schemas import SeriesSource
from quantail_service.series.store import resolve
from quantail_service.series.vectors import Span
from quantail_service.web.context import Context, Transaction
from quantail_service.web.idempotency import Write

EVOLUTIONS = JobKind("evolution", EvolutionJob)
SAVE_INTERVAL = 1.0  # seconds


class EvolutionData(Result):
    joined: Joined
    origins: list[copulas.Origin]


def prepare(body: EvolutionRequest, context: Context, queue: Queue) -> Write:
    spec = EvolutionSpec.parse(body.keywords(EvolutionSpec))
    sources = [resolve(context, each, Span.on(body.as_of)) for each in body.sources]
    names = [*body.feature_names, *([VOLUME + body.volume_name] if body.volume_name else [])]
    if names and spec.target in ("copula", "distribution"):
        raise InputError("invalid_request", "volume_name and feature_names are for formulas.")
    read = {n: resolve(context, SeriesSource(series_name=n.removeprefix(VOLUME))) for n in names}
    covariates = {name: each.series for name, each in read.items()}
    series = [each.series.with_covariates(covariates) for each in sources]
    # Set up here, so that data that cannot work are refused now and not in the job.
    joined = Experiment.of(spec, series, body.as_of, body.window).joined
    job = JobRow(
        kind=EVOLUTIONS.name,
        parts=1,
        request=spec.model_dump(mode="json"),
        data=EvolutionData(joined=joined, origins=[s.origin for s in sources]).model_dump_json(),
        series_name=sources[0].name,
        revision=sources[0].revision,
    )

    def write(transaction: Transaction) -> str:
        job_id = queue.submit(transaction, job)
        copulas.pin(
            transaction, [each.origin for each in (*sources[1:], *read.values())], job_id=job_id
        )
        return job_id

    return write


class EvolutionTask:
    def __init__(self, job: RunningJob) -> None:
        data = EvolutionData.model_validate_json(job.data)
        self.job, self.origins = job, data.origins
        self.experiment = Experiment(EvolutionSpec.parse(job.request), data.joined)

    def run(self, part: int) -> bytes:
        checkpoint, saved_at = self.job.checkpoint, 0.0
        state = State.from_bytes(checkpoint) if checkpoint else None
        for state in self.experiment.search(state):  # noqa: B020
            if time.monotonic() - saved_at > SAVE_INTERVAL:
                history = [each.model_dump() for each in state.generations]
                progress = 0.99 * len(history) / self.experiment.spec.generations
                self.job.save(progress, {"history": history}, state.to_bytes())
                saved_at = time.monotonic()
        assert state is not None
        return state.to_bytes()

    def finish(self, outputs: list[bytes]) -> Conclude:
        done = self.experiment.conclude(State.from_bytes(outputs[0]))

        def conclude(transaction: Transaction, row: JobRow) -> None:
            offspring = OffspringRow(job_id=row.id)
            if isinstance(done.evolved, FittedModel):
                offspring.model_id = models.adding(done.evolved, *self.origins[0])(transaction)
            else:
                offspring.copula_id = copulas.add(transaction, done.evolved, self.origins)
            transaction.session.add(offspring)
            model_id = offspring.model_id or offspring.copula_id
            row.result = {**done.report.model_dump(mode="json"), "model_id": model_id}
            row.output = None

        return conclude
