"""One revision of a book's positions, as legs on the rows of a market."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from pydantic import model_validator

from quantail.base import Array, Indices, Result, StoredArray, StoredIndices, StoredMatrix
from quantail.errors import Caveat, blamed_on
from quantail.models import Model
from quantail.portfolio.books.instruments import cash_value, is_valued
from quantail.portfolio.books.legs import Leg, Role, legs_of
from quantail.portfolio.books.market import NO_ROW, Market
from quantail.portfolio.books.rates import Rates, UsedRate
from quantail.portfolio.books.reconciling import mismatch_caveats, stated_value
from quantail.portfolio.books.unit_notes import unit_caveats
from quantail.portfolio.positions import MOST_NAMED, Position, label_of, listing
from quantail.series import Series

_OF_LEGS = ("rows", "amounts", "is_valued", "roles", "is_quantity")
_LISTS = ("names", "labels", "tags", "factors", "caveats")


def netted(places: Indices, exposures: Array, count: int) -> Array:
    """The sum of the exposures in each instrument. Shape (count,).

    Args:
        places: Each leg's instrument; for cash, `count`. Shape (legs,).
        exposures: In the book's currency, or for P&L in units. Shape (legs,).
        count: Of the instruments.
    """
    return np.bincount(places, exposures, count + 1)[:-1].astype(np.float64)


class Revision(NamedTuple):
    """Positions as the user gave them.

    Attributes:
        effective_date: They are held from its close; None is from the start.
        rates: Exchange rates by name, among which their currencies find theirs.
        valued_on: The day of their market values; None is that of each one's last price.
        doubts: What their file left in doubt, which goes with every figure.
    """

    number: int
    effective_date: date | None
    positions: Sequence[Position]
    rates: Mapping[str, Series] = MappingProxyType({})
    valued_on: date | None = None
    doubts: Sequence[Caveat] = ()


class Expansion(NamedTuple):
    """A revision's legs, before they have rows.

    Attributes:
        owners: Each leg's position.
        stated_values: Each position's market value in the book's currency, or None.
    """

    revision: Revision
    legs: list[Leg]
    owners: list[int]
    stated_values: list[float | None]
    rates: tuple[UsedRate, ...]
    caveats: tuple[Caveat, ...]

    @classmethod
    def of(cls, revision: Revision, currency: str | None) -> "Expansion":
        positions, day = revision.positions, revision.valued_on
        rates, legs, owners, values = Rates(currency, revision.rates), [], list[int](), []
        for index, each in enumerate(positions):
            with blamed_on(label_of(index, each.name)):
                value = stated_value(each, rates, day)
                legs += legs_of(each, rates.of(each), value, day)
            owners += [index] * (len(legs) - len(owners))
            values.append(each.exposure if each.unpriced and value is None else value)
        mismatches = mismatch_caveats(positions, rates, day)
        caveats = (*revision.doubts, *mismatches, *unit_caveats(positions, currency))
        used = tuple(dict.fromkeys(each.used_on(day) for each in rates.used))
        return cls(revision, legs, owners, values, used, caveats)

    def label_of(self, leg: int) -> str:
        return label_of(self.owners[leg], self.revision.positions[self.owners[leg]].name)


class Holdings(Result):
    """It is stored with a book's backtest.

    Attributes:
        effective_date: They are held from its close; None is from the start.
        owners: Each leg's position, rising. Shape (legs,), as are the next six.
        rows: Its row in the market.
        amounts: Exposures or quantities.
        is_valued: Whether each is multiplied by a price or an exchange rate.
        roles, is_quantity, factors: As in `Leg`.
        names: One for each position, as are the next three.
        stated_values: In the book's currency, or NaN.
        unpriced: The positions that have no series of their own.
    """

    revision: int
    effective_date: date | None
    owners: StoredIndices
    rows: StoredIndices
    amounts: StoredArray
    is_valued: StoredMatrix
    roles: StoredIndices
    is_quantity: StoredMatrix
    factors: tuple[str | None, ...]
    names: tuple[str | None, ...]
    labels: tuple[str | None, ...]
    tags: tuple[dict[str, str], ...]
    stated_values: StoredArray
    unpriced: tuple[int, ...] = ()
    models: dict[int, Model]
    rates: tuple[UsedRate, ...] = ()
    caveats: tuple[Caveat, ...]

    @model_validator(mode="before")
    @classmethod
    def _with_a_leg_for_each_position(cls, given: dict[str, Any]) -> dict[str, Any]:
        """A backtest that was stored by version 0.4.0 or earlier has no legs."""
        if "owners" in given:
            return given
        count = len(given["names"])
        return given | {
            "owners": np.arange(count),
            "roles": np.full(count, Role.HOLDING),
            "is_quantity": np.zeros(count, bool),
            "factors": given["names"],
            "labels": [None] * count,
            "stated_values": np.full(count, np.nan),
        }

    @classmethod
    def of(cls, expansion: Expansion, rows: Indices) -> "Holdings":
        """One revision.

        Args:
            expansion: Its legs.
            rows: Each one's row in the market. Shape (legs,).
        """
        legs, positions = expansion.legs, expansion.revision.positions
        pairs = zip(legs, rows.tolist(), strict=True)
        return cls(
            revision=expansion.revision.number,
            effective_date=expansion.revision.effective_date,
            owners=np.array(expansion.owners, np.int64),
            rows=rows,
            amounts=np.array([cash_value(x) if row == NO_ROW else x.amount for x, row in pairs]),
            is_valued=np.array([*map(is_valued, legs)], bool) & (rows != NO_ROW),
            roles=np.array([each.role for each in legs], np.int64),
            is_quantity=np.array([each.is_quantity for each in legs], bool),
            factors=tuple(each.factor for each in legs),
            names=tuple(each.name for each in positions),
            labels=tuple(each.label for each in positions),
            tags=tuple(dict(each.tags) for each in positions),
            stated_values=np.array(expansion.stated_values, np.float64),
            unpriced=tuple(index for index, each in enumerate(positions) if each.unpriced),
            models={i: Model.of(x.model) for i, x in enumerate(positions) if x.model is not None},
            rates=expansion.rates,
            caveats=expansion.caveats,
        )

    def followed_by(self, trades: "Holdings") -> "Holdings":
        own, other, count = vars(self), vars(trades), len(self.names)
        added = range(count, count + len(trades.names))
        return Holdings(
            **{name: own[name] for name in type(self).model_fields}
            | {name: own[name] + other[name] for name in _LISTS}
            | {name: np.append(own[name], other[name]) for name in (*_OF_LEGS, "stated_values")}
            | {
                "owners": np.append(self.owners, trades.owners + count),
                "unpriced": self.unpriced + tuple(each + count for each in trades.unpriced),
                "models": self.models
                | (dict.fromkeys(added, self.common_model) if self.common_model else {}),
            }
        )

    @property
    def common_model(self) -> Model | None:
        """The one that every position names, if there is one."""
        if not self.models:
            return None
        named = {self.models.get(each) for each in self.owners[self.is_invested].tolist()}
        return named.pop() if len(named) == 1 else None

    @cached_property
    def is_invested(self) -> np.ndarray:
        """Whether each leg is in an instrument, and so not cash. Shape (legs,)."""
        return np.asarray(self.rows != NO_ROW)

    @cached_property
    def is_squared(self) -> np.ndarray:
        """Whether each leg gains with the square of its instrument's move. Shape (legs,)."""
        return np.asarray(self.roles == Role.GAMMA)

    def distinct(self, market: Market) -> tuple[Indices, np.ndarray, Indices]:
        """A snapshot's `rows`, `is_squared` and `places`. Proxies come after the legs' own.

        Args:
            market: The one that these legs were lined up in.
        """
        keys = 2 * self.rows + self.is_squared
        proxies = market.proxies[self.rows[self.is_invested]]
        wanted = np.append(keys[self.is_invested], 2 * proxies[proxies != NO_ROW])
        kept = np.fromiter(dict.fromkeys(wanted.tolist()), np.int64)
        places = np.full(2 * len(market.instruments) + 2, len(kept))
        places[kept] = np.arange(len(kept))
        return kept // 2, kept % 2 == 1, places[keys]

    def exposures(self, market: Market, column: int) -> Array:
        """Each leg's amount, times the day's value of one unit if it `is_valued`.

        The result is in the book's currency, or for P&L in units, and of shape (legs,). It is 0 in
        a series that has not begun.

        Args:
            market: It has the values.
            column: The day, at whose close they are taken.
        """
        exposures, is_valued = self.amounts.copy(), self.is_valued
        exposures[is_valued] *= market.worth[market.worth_rows[self.rows[is_valued]], column]
        exposures[self.is_invested & (market.first_days[self.rows] > market.days[column])] = 0
        return exposures

    def by_position(self, values: Array) -> Array:
        """The sum over each position's legs, along the last axis.

        Args:
            values: In money. Shape (..., legs).
        """
        sums = np.zeros((*values.shape[:-1], len(self.names)))
        held, firsts = np.unique(self.owners, return_index=True)
        if held.size:
            sums[..., held] = np.add.reduceat(values, firsts, axis=-1)
        return sums + 0.0

    def holders(self, legs: np.ndarray) -> list[int]:
        """The positions that some legs belong to.

        Args:
            legs: Their indices, or a truth value for each leg.
        """
        return list(np.unique(self.owners[legs]).tolist())

    def listing(self, positions: Sequence[int]) -> str:
        """Their names, for a message."""
        labels = [label_of(x, self.names[x] or self.labels[x]) for x in positions[:MOST_NAMED]]
        return listing(labels, len(positions))
