"""The parts of a book, each taken alone: its positions, and the groups that their tags make."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from quantail.base import Array
from quantail.errors import InputError, QuantailError, blamed_on
from quantail.estimates.budget import MOST_WORK, fit_work, simulation_work
from quantail.estimates.figures import as_figures
from quantail.estimates.questions import Question
from quantail.models import Model
from quantail.portfolio.books.contributions import quick_figures
from quantail.portfolio.books.data_notes import SMALL_BOOK
from quantail.portfolio.books.holdings import Holdings
from quantail.portfolio.books.model import BookWindow
from quantail.portfolio.books.replay import Replay
from quantail.portfolio.results import Group
from quantail.series.schedule import upcoming

MOST_GROUPS = 500  # each is a fit of its own: a limit that keeps a request to some seconds

Groups = Mapping[tuple[str, str | None], list[int]]  # the positions, by a tag and its value


def groups_of(holdings: Holdings, tags: Sequence[str]) -> Groups:
    groups: dict[tuple[str, str | None], list[int]] = defaultdict(list)
    for tag in dict.fromkeys(tags):
        if not any(tag in each for each in holdings.tags):
            known = sorted({name for each in holdings.tags for name in each})[:10]
            raise InputError("unknown_tag", f"No position has the tag {tag!r}. They have {known}.")
        for position, own in enumerate(holdings.tags):
            groups[tag, own.get(tag)].append(position)
    if len(groups) > MOST_GROUPS:
        raise InputError("too_much_work", f"group_by gives at most {MOST_GROUPS} groups.")
    return groups


def require_affordable(book: BookWindow, model: Model, question: Question, groups: int) -> None:
    """Refuse, before any fit, a book whose parts would take too long together."""
    resolved, days, holdings = book.resolve(model), len(book.losses), book.replay.snapshot.holdings
    work = (1 + groups) * (fit_work(resolved, days) + simulation_work(resolved, question))
    if (count := len(holdings.rows)) <= SMALL_BOOK:
        work += sum(
            fit_work(book.resolve(holdings.models.get(x, model)), days) for x in range(count)
        )
    if work > MOST_WORK and (groups or count > 1) and not book.is_flat:
        raise InputError(
            "too_much_work",
            f"With each position's and each group's own figure, this needs {work / MOST_WORK:.2g} "
            "times the work that one request may take. Lower draws or window, or ask for fewer.",
        )


def each_alone(
    book: BookWindow, model: Model, question: Question, whole: Array
) -> tuple[Array, tuple[Model, ...]]:
    """Each position's stand-alone VaR and ES, and in a small book the model that gave them.

    They are for one period, and over a horizon they are stretched as the book's are. Where a
    position is not fitted, or its fit fails, they come from filtered historical simulation.

    Args:
        book: The book's window.
        model: For the positions that name none.
        question: It gives the levels and the horizon.
        whole: The book's VaR and ES, in money. Shape (2, levels).

    Returns:
        Figures in money, of shape (2, levels, positions), and the models.
    """
    replay, one_day = book.replay, question.model_copy(update={"horizon": 1})
    exposures, places, models = replay.snapshot.exposures, replay.snapshot.places, []
    long, short = np.pad(quick_figures(replay, question.levels), [(0, 0)] * 3 + [(0, 1)])
    alone = np.abs(exposures) * np.where(exposures < 0, short[..., places], long[..., places])
    for position in range(len(exposures) if len(exposures) <= SMALL_BOOK else 0):
        models.append(replay.snapshot.holdings.models.get(position, model))
        with suppress(QuantailError):
            alone[..., position], models[-1] = _alone(replay.part([position]), models[-1], one_day)
    if question.horizon > 1:
        with np.errstate(all="ignore"):
            ratios = whole / _alone(replay, model, one_day)[0]
        ratios = np.where(np.isfinite(ratios) & (ratios > 0), ratios, question.horizon**0.5)
        alone *= ratios[..., None]
    return alone + 0.0, tuple(models)


def group_rows(
    replay: Replay,
    groups: Groups,
    shares: Array,
    model: Model,
    question: Question,
) -> Iterator[Group]:
    """Each group's contribution and its stand-alone figures, at each level.

    Args:
        replay: The book's past.
        groups: From `groups_of`.
        shares: Each position's contribution to VaR and ES, in money. Shape (2, levels, positions).
        model, question: As for the whole book.
    """
    for (tag, value), positions in groups.items():
        with blamed_on(f"The group {tag} {value}"):
            own = _alone(replay.part(positions), model, question)[0]
        with np.errstate(invalid="ignore"):
            share = shares[..., positions].sum(axis=2)
        for column, level in enumerate(question.levels):
            yield Group(
                **vars(as_figures(*share[:, column])),
                tag=tag,
                value=value,
                level=level,
                positions=tuple(positions),
                exposure=replay.snapshot.exposures[positions].sum(),
                standalone=as_figures(*own[:, column]),
            )


def _alone(replay: Replay, model: Model, question: Question) -> tuple[Array, Model]:
    """The book model's VaR and ES in money, of shape (2, levels), and the model spelt out.

    Args:
        replay: Of the book, or of a part of it.
        model, question: As for the whole book.
    """
    fitted = (book := BookWindow.of(replay)).fit(model, question)
    return book.figures(fitted, question, upcoming(book.losses, question.horizon)), fitted.model
