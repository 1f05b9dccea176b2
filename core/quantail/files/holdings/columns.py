"""The columns of a section, each with its role and a sample of its cells."""

from dataclasses import dataclass, replace
from functools import cached_property

from quantail.files.holdings import cell_words, header_words
from quantail.files.holdings.figures import is_numeric
from quantail.files.holdings.header_words import Role
from quantail.files.holdings.headings import SIZING, Heading
from quantail.files.holdings.money import currency_called
from quantail.files.tables.dates import is_date
from quantail.files.tables.grid import Cell, as_text, folded

# The characters that are kept of a name or any other text. It is the limit of a stored label.
LONGEST_TEXT = 200
FIGURES: frozenset[Role] = SIZING | {"price", "multiplier", "rate", "accrued", "gamma", "bump"}


@dataclass(eq=False)
class Column:
    place: int
    title: str
    heading: Heading
    sample: list[Cell]
    currency_place: int | None = None  # of a column beside it that names its currency

    @property
    def role(self) -> Role:
        return self.heading.role

    @cached_property
    def has_numbers(self) -> bool:
        return 2 * sum(map(is_numeric, self.sample)) >= len(self.sample) > 0

    @cached_property
    def has_dates(self) -> bool:
        return 2 * sum(map(is_date, self.sample)) > len(self.sample)

    @cached_property
    def has_currencies(self) -> bool:
        return 2 * sum(bool(currency_called(str(x))) for x in self.sample) > len(self.sample)

    @cached_property
    def words(self) -> set[str]:
        return {*map(folded, self.sample)}

    @cached_property
    def is_blank(self) -> bool:
        return not any(each.strip("0 ") for each in self.words)

    @property
    def is_vague(self) -> bool:
        return folded(self.title) in header_words.VAGUE

    def become(self, role: Role) -> None:
        self.heading = self.heading._replace(role=role)


@dataclass(eq=False)
class Columns:
    every: list[Column]
    has_own_fields: bool
    _best: dict[tuple[Role, ...], Column | None] | None = None

    def all(self, *roles: Role) -> list[Column]:
        """The best first, and those of the first role before those of the next."""
        own = [each for each in self.every if each.role in roles]
        return sorted(own, key=lambda x: (roles.index(x.role), x.is_blank, x.heading.rank))

    def best(self, *roles: Role) -> Column | None:
        if self._best is None:
            return next(iter(self.all(*roles)), None)
        if roles not in self._best:
            self._best[roles] = next(iter(self.all(*roles)), None)
        return self._best[roles]

    def settled(self) -> "Columns":
        """Once no role will change, each look-up is made only once."""
        return replace(self, _best={})


def text_at(cells: list[Cell], column: Column | None) -> str | None:
    """None for a dash. Spreadsheets keep leading zeros by writing ="0123" or '0123."""
    if column is None or column.place >= len(cells):
        return None
    text = as_text(cells[column.place])
    if text[:2] == '="' or (text[:1] == "'" and text[1:].isdigit()):
        text = text.strip("=\"'")
    return None if text in cell_words.NO_TEXT else text[:LONGEST_TEXT]
