"""A portfolio's figures as the rows of a reply, whether from the book model or from a copula.

All amounts are in money. In each array, VaR and ES are along the first axis, and an ES that does
not exist is infinite.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quantail.base import Array, finite_or_none
from quantail.estimates.figures import as_figures
from quantail.estimates.results import Figures
from quantail.portfolio.results import Contribution, PortfolioRisk
from quantail.tails.empirical import descending, tail_count


def risk_rows(
    levels: Sequence[float],
    figures: Array,
    errors: Sequence[Figures | None],
    alone: Array,
    past: Array,
) -> Iterator[PortfolioRisk]:
    """Each level's figures, with what diversification saves and what plain history would give.

    Args:
        levels: Confidences, such as 0.99.
        figures: The portfolio's. Shape (2, levels).
        errors: Their Monte Carlo errors at each level; None where nothing was simulated.
        alone: Each position's own. Shape (2, levels, positions).
        past: The portfolio's losses over each past horizon. Shape (n,).
    """
    with np.errstate(invalid="ignore"):
        gains = alone.sum(axis=2) - figures
    ordered = descending(past)
    for level, own, error, gain in zip(levels, figures.T, errors, gains.T, strict=True):
        tail = ordered[: tail_count(level, len(past))]
        yield PortfolioRisk(
            **vars(as_figures(*own)),
            level=level,
            monte_carlo_error=error or as_figures(0, 0),
            diversification_gain=as_figures(*gain),
            historical=as_figures(tail[-1], tail.mean()) if tail.size else None,
        )


class Held(NamedTuple):
    """What a reply says of a position at every level."""

    name: str | None
    label: str | None
    exposure: float
    value: float | None


def contribution_rows(
    levels: Sequence[float], held: Sequence[Held], shares: Array, alone: Array
) -> Iterator[Contribution]:
    """A row for each position at each level.

    Args:
        levels: Confidences, such as 0.99.
        held: One for each position.
        shares, alone: Their contributions, and their own figures. Shape (2, levels, positions).
    """
    for column, level in enumerate(levels):
        rows = zip(shares[:, column].T.tolist(), alone[:, column].T.tolist(), strict=True)
        for position, ((quantile, shortfall), own) in enumerate(rows):
            yield Contribution(
                position=position,
                **held[position]._asdict(),
                level=level,
                value_at_risk=quantile,
                expected_shortfall=finite_or_none(shortfall),
                standalone=as_figures(*own),
            )
