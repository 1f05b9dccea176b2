"""A known flow as it is typed into a form or a command: its date, its amount, and any label."""

import re

from quantail import InputError
from quantail.estimates.known_flows import KnownFlow

_TYPED = re.compile(r"(\d{4}-\d\d-\d\d)[:\s]+([+-]?\d+(?:\.\d+)?(?:e\d+)?)(?:[:\s]+(.*))?")
_THOUSANDS = re.compile(r"\d{3}\b")


def parse_known_flow(text: str) -> KnownFlow:
    found = _TYPED.fullmatch(text.strip())
    if found is None or _THOUSANDS.match(found[3] or ""):
        raise InputError(
            "invalid_request",
            f"Write a known payment as in '2025-03-14 -1200.50 Tax', not {text!r:.60}. An outflow "
            "is negative, and an amount has nothing between its thousands.",
        )
    return KnownFlow.parse({"date": found[1], "amount": found[2], "label": found[3] or None})
