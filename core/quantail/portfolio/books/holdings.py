"""One revision of a book's positions, as rows of a market."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property

import numpy as np

from quantail.base import Array, Indices, Result, StoredArray, StoredIndices, StoredMatrix
from quantail.errors import Caveat
from quantail.models import Model
from quantail.portfolio.books.instruments import cash_value, is_valued
from quantail.portfolio.books.market import NO_ROW, Market
from quantail.portfolio.positions import Position, label_of
from quantail.series.losses import is_share

MOST_NAMED = 5  # positions in one message, so that it stays readable
_CURRENCY = re.compile(r"[A-Z]{3}\b")


def netted(places: Indices, exposures: Array, count: int) -> Array:
    """The sum of the exposures in each instrument. Shape (count,).

    Args:
        places: Each position's instrument; for cash, `count`. Shape (positions,).
        exposures: In the book's currency, or for P&L in units. Shape (positions,).
        count: Of the instruments.
    """
    return np.bincount(places, exposures, count + 1)[:-1].astype(np.float64)


class Holdings(Result):
    revision: int
    effective_date: date | None  # they are held from its close; None is from the start
    rows: StoredIndices
    amounts: StoredArray  # exposures or quantities, as they were given
    is_valued: StoredMatrix  # whether each is multiplied by a price or an exchange rate
    names: tuple[str | None, ...]
    tags: tuple[dict[str, str], ...]
    models: dict[int, Model]
    caveats: tuple[Caveat, ...]

    @classmethod
    def of(
        cls,
        positions: Sequence[Position],
        rows: Indices,
        currency: str | None,
        revision: int = 1,
        effective_date: date | None = None,
    ) -> "Holdings":
        """One revision.

        Args:
            positions: As the user gave them.
            rows: Each one's row in the market. Shape (positions,).
            currency: The book's, against which the series' units are checked.
            revision, effective_date: Its number, and the day from whose close it is held.
        """
        pairs = zip(positions, rows.tolist(), strict=True)
        return cls(
            revision=revision,
            effective_date=effective_date,
            rows=rows,
            amounts=np.array([cash_value(x) if row == NO_ROW else x.amount for x, row in pairs]),
            is_valued=np.array([*map(is_valued, positions)], bool) & (rows != NO_ROW),
            names=tuple(each.name for each in positions),
            tags=tuple(dict(each.tags) for each in positions),
            models={i: Model.of(x.model) for i, x in enumerate(positions) if x.model is not None},
            caveats=tuple(unit_caveats(positions, currency)),
        )

    def followed_by(self, trades: "Holdings") -> "Holdings":
        lists = {name: vars(self)[name] + vars(trades)[name] for name in ("names", "tags")}
        arrays = {
            n: np.append(vars(self)[n], vars(trades)[n]) for n in ("rows", "amounts", "is_valued")
        }
        caveats, added = self.caveats + trades.caveats, range(len(self.rows), len(arrays["rows"]))
        models = self.models | (
            dict.fromkeys(added, self.common_model) if self.common_model else {}
        )
        fields = {name: vars(self)[name] for name in type(self).model_fields}
        return Holdings(**fields | lists | arrays | {"caveats": caveats, "models": models})

    @property
    def common_model(self) -> Model | None:
        """The one that every position names, if there is one."""
        if not self.models:
            return None
        named = {self.models.get(each) for each in np.flatnonzero(self.is_invested).tolist()}
        return named.pop() if len(named) == 1 else None

    @cached_property
    def is_invested(self) -> np.ndarray:
        """Whether each position is in an instrument, and so not cash. Shape (positions,)."""
        return np.asarray(self.rows != NO_ROW)

    def distinct(self, market: Market) -> tuple[Indices, Indices]:
        """A snapshot's `rows` and `places`. Proxies come after the positions' own instruments.

        Args:
            market: The one that these positions were lined up in.
        """
        own = self.rows[self.is_invested]
        proxies = market.proxies[own]
        rows = np.fromiter(
            dict.fromkeys([*own.tolist(), *proxies[proxies != NO_ROW].tolist()]), int
        )
        places = np.full(len(market.instruments) + 1, len(rows))
        places[rows] = np.arange(len(rows))
        return rows, places[self.rows]

    def exposures(self, market: Market, column: int) -> Array:
        """Each position's amount, times the day's value of one unit if it `is_valued`.

        The result is in the book's currency, or for P&L in units, and of shape (positions,). It is
        0 in a series that has not begun.

        Args:
            market: It has the values.
            column: The day, at whose close they are taken.
        """
        exposures, is_valued = self.amounts.copy(), self.is_valued
        exposures[is_valued] *= market.worth[market.worth_rows[self.rows[is_valued]], column]
        exposures[self.is_invested & (market.first_days[self.rows] > market.days[column])] = 0
        return exposures

    def listing(self, positions: Sequence[int]) -> str:
        """Their names, for a message."""
        return _listing(
            [label_of(x, self.names[x]) for x in positions[:MOST_NAMED]], len(positions)
        )


def _listing(labels: Sequence[str], count: int) -> str:
    return ", ".join(labels) + f" and {count - len(labels):,} more" * (count > len(labels))


def unit_caveats(positions: Sequence[Position], currency: str | None) -> Iterator[Caveat]:
    """Units matter where an amount of them is added up, or where the book names its own."""
    added, foreign = set(), []
    for index, each in enumerate(positions):
        if (series := each.series) is None or each.fx or not series.unit or is_share(series.unit):
            continue
        if each.quantity is not None or series.change not in ("log", "simple"):
            added.add(series.unit)
        if currency and (code := _CURRENCY.match(series.unit)) and code[0] != currency[:3].upper():
            foreign.append(label_of(index, each.name))
    if foreign:
        yield Caveat(
            code="missing_fx",
            message=f"{_listing(foreign[:MOST_NAMED], len(foreign))}: the series is not in "
            f"{currency}, and no exchange rate is named, so its currency's value and risk are "
            "left out.",
        )
    elif len(added) > 1:
        yield Caveat(
            code="mixed_units",
            message=f"Losses in {' and '.join(sorted(added)[:MOST_NAMED])} are added up. Name "
            "exchange rates, or put the conversion in the exposures.",
        )
