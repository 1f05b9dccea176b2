"""The parts of a book, each taken alone: its positions, and the groups that their tags make."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
import scipy

from quantail.base import Array
from quantail.errors import Caveat, InputError, QuantailError, blamed_on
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

FACTOR = "factor"  # in place of a tag, unless positions have one of that name

Groups = Mapping[tuple[str, str | None], list[int]]  # the legs, by a tag and its value


def groups_of(holdings: Holdings, tags: Sequence[str]) -> Groups:
    groups: dict[tuple[str, str | None], list[int]] = defaultdict(list)
    for tag in dict.fromkeys(tags):
        values = [holdings.tags[owner].get(tag) for owner in holdings.owners.tolist()]
        if not any(tag in each for each in holdings.tags):
            if tag != FACTOR:
                known = sorted({name for each in holdings.tags for name in each})[:10]
                message = f"No position has the tag {tag!r}. They have {known}."
                raise InputError("unknown_tag", message)
            values = list(holdings.factors)
        for leg, value in enumerate(values):
            groups[tag, value].append(leg)
    if len(groups) > MOST_GROUPS:
        raise InputError("too_much_work", f"group_by gives at most {MOST_GROUPS} groups.")
    return groups


def with_kept_groups(
    holdings: Holdings, asked: Sequence[str], kept: Sequence[str]
) -> tuple[Groups, list[Caveat]]:
    """A tag that the book keeps, but that today's positions lack, is only warned of."""
    tags, groups, caveats = [*asked], groups_of(holdings, asked), []
    for tag in (each for each in kept if each not in asked):
        try:
            groups = groups_of(holdings, [*tags, tag])
            tags.append(tag)
        except InputError as error:
            message = f"The book's group_by {tag!r} was left out. {error.message}"
            caveats.append(Caveat(code="group_left_out", message=message))
    return groups, caveats


def require_affordable(book: BookWindow, model: Model, question: Question, groups: int) -> None:
    """Refuse, before any fit, a book whose parts would take too long together."""
    resolved, days, holdings = book.resolve(model), len(book.losses), book.replay.snapshot.holdings
    work = (1 + groups) * (fit_work(resolved, days) + simulation_work(resolved, question))
    if (count := len(holdings.names)) <= SMALL_BOOK:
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
    holdings, models = replay.snapshot.holdings, []
    alone = _quickly_alone(replay, question.levels)
    for position in range(count if (count := len(holdings.names)) <= SMALL_BOOK else 0):
        models.append(holdings.models.get(position, model))
        with suppress(QuantailError):
            own = replay.part(np.flatnonzero(holdings.owners == position))
            alone[..., position], models[-1] = _alone(own, models[-1], one_day)
    if question.horizon > 1:
        with np.errstate(all="ignore"):
            ratios = whole / _alone(replay, model, one_day)[0]
        ratios = np.where(np.isfinite(ratios) & (ratios > 0), ratios, question.horizon**0.5)
        alone *= ratios[..., None]
    return alone + 0.0, tuple(models)


def _quickly_alone(replay: Replay, levels: tuple[float, ...]) -> Array:
    """Each position's VaR and ES by `quick_figures`, in money. Shape (2, levels, positions).

    Those with one leg share their instrument's figures. Any other has its own losses replayed.

    Args:
        replay: The book's past.
        levels: Confidences, such as 0.99.
    """
    snapshot, holdings = replay.snapshot, replay.snapshot.holdings
    long, short = quick_figures(replay.moves, levels)
    by_leg = np.where(snapshot.exposures < 0, -snapshot.of_legs(short), snapshot.of_legs(long))
    alone, count = holdings.by_position(by_leg), len(holdings.names)
    if (several := np.flatnonzero(np.bincount(holdings.owners, minlength=count) > 1)).size:
        weights = scipy.sparse.csr_array(
            (snapshot.exposures, (holdings.owners, snapshot.places)), (count, len(replay.rows) + 1)
        )
        losses = np.asarray(weights[several][:, :-1] @ replay.moves)
        alone[..., several] = quick_figures(losses, levels)[0]
    return alone


def group_rows(
    replay: Replay,
    groups: Groups,
    exposures: Array,
    shares: Array,
    model: Model,
    question: Question,
) -> Iterator[Group]:
    """Each group's contribution and its stand-alone figures, at each level.

    Args:
        replay: The book's past.
        groups: From `groups_of`.
        exposures: Each leg's, in money; 0 if it has none. Shape (legs,).
        shares: Each leg's contribution to VaR and ES, in money. Shape (2, levels, legs).
        model, question: As for the whole book.
    """
    for (tag, value), own_legs in groups.items():
        legs = np.array(own_legs)
        with blamed_on(f"The group {tag} {value}"):
            own = _alone(replay.part(legs), model, question)[0]
        with np.errstate(invalid="ignore"):
            share = shares[..., legs].sum(axis=2)
        for column, level in enumerate(question.levels):
            yield Group(
                **vars(as_figures(*share[:, column])),
                tag=tag,
                value=value,
                level=level,
                positions=tuple(replay.snapshot.holdings.holders(legs)),
                exposure=exposures[legs].sum(),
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
