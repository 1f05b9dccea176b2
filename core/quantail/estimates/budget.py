"""Estimating what a request will cost, so that it can be refused or queued before any work is done.

The unit of work is one loss passed through a compiled fit. Ten million take about a second. The
costs are rough: they need only tell a request of milliseconds from one of minutes.
"""

from collections.abc import Sequence
from contextlib import suppress

from quantail.errors import InputError
from quantail.estimates.intervals import require_affordable_bootstrap
from quantail.estimates.questions import Question
from quantail.models import Model
from quantail.series import Losses

# The fixed work of a fit, whatever its length: about half a millisecond. It is a round estimate.
FIT_OVERHEAD = 5000
# How many simulated days take as long as one unit of work. It is a round estimate too.
DRAWS_PER_LOSS = 3
# The limit for several models together: about half a minute. It is the most that one model's
# bootstrap may take, so that a comparison holds a processor no longer than an estimate can.
MOST_WORK = 330_000_000


def fit_work(resolved: Model, observations: int) -> int:
    """The work of one fit of a resolved model: (observations + FIT_OVERHEAD) times its `cost`."""
    return (observations + FIT_OVERHEAD) * max(resolved.cost, 1)


def simulation_work(resolved: Model, question: Question) -> int:
    """The work of simulating the question's paths for each filter and tail; 0 if it needs none."""
    draws = question.paths * question.horizon * len(resolved.pairs)
    return draws // DRAWS_PER_LOSS if question.is_simulated else 0


def affordable_work(model: Model, losses: Losses, question: Question) -> int:
    """The work of fitting the model and answering the question, with any bootstrap.

    It raises `InputError` if the bootstrap is over its own limit.
    """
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
    """The work of putting one question to several models. Over MOST_WORK they are refused.

    A model that will be refused by itself adds nothing, since it is never fitted.
    """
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
