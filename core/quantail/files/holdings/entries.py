"""One row of a table of holdings, with its cells read but not yet judged."""

from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

from quantail.files.holdings.cell_words import AssetClass
from quantail.files.holdings.columns import Columns
from quantail.files.holdings.content import LeftOut, StatedSensitivity
from quantail.files.holdings.sections import text_of
from quantail.files.tables.grid import Row, folded

# The characters of a row by which it is shown. It is a judgement.
FIRST_WORDS = 80


class Money(NamedTuple):
    amount: float
    currency: str | None = None


@dataclass(eq=False)
class Entry:
    """A row with figures, which may yet prove a total, a lot or cash.

    Attributes:
        value: The one that the file adds up.
        local_value: In the holding's own currency, where the file has both.
        block: The line of the header or caption above it, which is where a subtotal may begin.
    """

    row: Row
    columns: Columns
    block: int = 0
    identifiers: tuple[str, ...] = ()
    symbol: str | None = None
    label: str | None = None
    quantity: float | None = None
    is_face: bool = False
    exposure: float | None = None
    price: Money | None = None
    value: Money | None = None
    local_value: Money | None = None
    notional: float | None = None
    accrued: float | None = None
    weight: float | None = None
    multiplier: float | None = None
    rate: float | None = None
    currency: str | None = None
    side: int | None = None
    asset_class: AssetClass | None = None
    has_bond_terms: bool = False
    future: bool | None = None
    level: str | None = None
    account: str | None = None
    day: date | None = None
    sensitivities: tuple[StatedSensitivity, ...] = ()
    is_cash: bool = False
    tags: dict[str, str] = field(default_factory=dict)

    @property
    def line(self) -> int:
        return self.row.line

    @property
    def name(self) -> str:
        return self.identifiers[0] if self.identifiers else self.label or ""

    @cached_property
    def words(self) -> str:
        """Those of its ticker and its description."""
        return " ".join(folded(each) for each in (self.symbol, self.label) if each)

    @property
    def has_amount(self) -> bool:
        sizes = (self.quantity, self.exposure, self.value, self.notional)
        return bool(self.sensitivities) or any(each is not None for each in sizes)

    @property
    def has_size(self) -> bool:
        return self.has_amount or self.weight is not None

    def left_out(self, reason: str) -> LeftOut:
        return left_out(self.row, reason, self.value.amount if self.value else None)


def left_out(row: Row, reason: str, value: float | None = None) -> LeftOut:
    text = " ".join(text_of(row)[:FIRST_WORDS].split())
    fields = {"line": row.line, "text": text, "reason": reason, "market_value": value}
    return LeftOut.model_validate(fields)


def lines_of(entries: list[Entry]) -> str:
    """For a message: "Line 3 (ALDR)", or the first few of several."""
    shown = ", ".join(f"{x.line} ({x.name:.30})" if x.name else str(x.line) for x in entries[:5])
    more = f" and {len(entries) - 5} more" if entries[5:] else ""
    return f"Line{'s' * (len(entries) > 1)} {shown}{more}"
