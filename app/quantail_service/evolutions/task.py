"""An evolution as a job: one long part, which saves its population as it goes."""

import time

from sqlalchemy.orm import Session

from quantail import FittedModel
from quantail.base import Result
from quantail.evolution import engine
from quantail.evolution.run import Experiment
from quantail.evolution.spec import EvolutionSpec
from quantail.portfolio.joining import Joined
from quantail_service.evolutions.tables import OffspringRow
from quantail_service.jobs.runner import Conclude, RunningJob
from quantail_service.jobs.tables import JobRow
from quantail_service.models import store as models
from quantail_service.portfolios import store as copulas
from quantail_service.web.idempotency import adding

KIND = "evolution"
SAVE_INTERVAL = 1.0  # seconds


class EvolutionData(Result):
    joined: Joined
    origins: list[copulas.Origin]


class EvolutionTask:
    def run(self, job: RunningJob, part: int) -> bytes:
        spec, data = EvolutionSpec.parse(job.request), EvolutionData.model_validate_json(job.data)
        state, saved_at = engine.State.from_bytes(job.checkpoint) if job.checkpoint else None, 0.0
        for state in engine.run(Experiment(spec, data.joined).problem, spec, state):  # noqa: B020
            if time.monotonic() - saved_at > SAVE_INTERVAL:
                history = [each.model_dump() for each in state.generations]
                job.save(
                    0.99 * len(history) / spec.generations, {"history": history}, state.to_bytes()
                )
                saved_at = time.monotonic()
        assert state is not None
        return state.to_bytes()

    def finish(self, job: RunningJob, outputs: list[bytes]) -> Conclude:
        spec, data = EvolutionSpec.parse(job.request), EvolutionData.model_validate_json(job.data)
        done = Experiment(spec, data.joined).conclude(engine.State.from_bytes(outputs[0]))

        def conclude(session: Session, row: JobRow) -> None:
            offspring = OffspringRow(job_id=row.id)
            if isinstance(done.evolved, FittedModel):
                offspring.model_id = adding(models.new_row(done.evolved, *data.origins[0]))(session)
            else:
                offspring.copula_id = copulas.add(session, done.evolved, data.origins)
            session.add(offspring)
            model_id = offspring.model_id or offspring.copula_id
            row.result, row.output = (
                {**done.report.model_dump(mode="json"), "model_id": model_id},
                None,
            )

        return conclude
