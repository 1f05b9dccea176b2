"""What a question will cost, known before any of the work is done.

Work is counted in losses passed through a compiled fit: about a second for ten million.
"""

from collections.abc import Sequence
from contextlib import suppress

from quantail.errors import InputError
from quantail.estimates.intervals import require_affordable_bootstrap
from quantail.estimates.questions import Question
from quantail.models import Model
from quantail.series import Losses

FIT_OVERHEAD = 5000  # of one fit, whatever its length
DRAWS_PER_LOSS = 3
MOST_WORK = 330_000_000  # of several models together; it is the most that one bootstrap may take


def fit_work(resolved: Model, observations: int) -> int:
    return (observations + FIT_OVERHEAD) * max(resolved.cost, 1)


def simulation_work(resolved: Model, question: Question) -> int:
    draws = question.paths * question.horizon * len(resolved.pairs)
    return draws // DRAWS_PER_LOSS if question.is_simulated else 0


def affordable_work(model: Model, losses: Losses, question: Question) -> int:
    """Of fitting the model and answering. A bootstrap that is past its limit is refused."""
    losses.require_variation()
    resolved = model.resolve(losses)
    work, pairs, interval = fit_work(resolved, len(losses)), resolved.pairs, question.interval
    work += simulation_work(resolved, question)
    has_likelihood = all(pair.tail.has_likelihood for pair in pairs)
    if interval and (interval.method == "bootstrap" or not (interval.method or has_likelihood)):
        each = require_affordable_bootstrap(resolved, len(losses), interval)
        work += interval.resamples * (each + FIT_OVERHEAD * len(pairs))
    return work


def total_work(requests: Sequence[tuple[Model, Losses]], question: Question) -> int:
    """Of several models together. One that will be refused by itself costs nothing."""
    total = 0
    for model, losses in requests:
        with suppress(InputError):
            total += affordable_work(model, losses, question)
    if len(requests) > 1 and total > MOST_WORK:
        raise InputError(
            "too_much_work",
            f"Together these {len(requests)} models need {total / MOST_WORK:.2g} times the work "
            "that one request may take. Send fewer at a time, or lower resamples, paths or window.",
        )
    return total
