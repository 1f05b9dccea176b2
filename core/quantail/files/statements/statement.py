"""What every format of bank statement says."""

import re
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from quantail.errors import InputError


class Entry(NamedTuple):
    booked: date
    valued: date
    amount: float  # an outflow is negative
    identity: str | None = None  # if the format gives one that is unique in the account


class Balance(NamedTuple):
    day: date
    amount: float


@dataclass
class Statement:
    account: str
    currency: str | None = None
    opening: Balance | None = None
    closing: Balance | None = None
    entries: list[Entry] = field(default_factory=list)
    not_booked: int = 0


def damaged(format_name: str, cause: str) -> InputError:
    return InputError(
        "unreadable_file", f"The {format_name} statement is damaged: {cause}. Export it again."
    )


def amount_of(text: str | None) -> float:
    """Plain figures, with either decimal mark."""
    if not re.fullmatch(
        r"[-+]?(\d{1,20}[.,]?\d{0,20}|[.,]\d{1,20})", text := (text or "").strip(), re.ASCII
    ):
        raise ValueError(f"{text[:30]!r} is no amount")
    return float(text.replace(",", "."))
