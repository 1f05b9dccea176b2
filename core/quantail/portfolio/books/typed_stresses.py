"""A stress as a person types it, on the command line or in a form."""

import json
import re
from typing import Any

from quantail.errors import InputError
from quantail.portfolio.books.stress_tests import EPISODES, StressTest

_SHOCK = re.compile(r"(\S.*?)\s+([+-]?\d+(?:\.\d+)?(?:e\d+)?)\s*(%|bp|points?|)")
_RANGE = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:\s+(?:to\s+)?(\d{4}-\d\d-\d\d))?(?:\s+in\s+(percent|points))?"
)
ALONE = " alone"  # after shocks, it leaves the other series still


def parse_stress(text: str) -> StressTest:
    """'2008-09-15 to 2008-10-10 in percent', 'oil -30%, us10y +50bp alone', a name, or JSON."""
    text = " ".join(text.split())
    if text.startswith("{"):
        try:
            return StressTest.parse(json.loads(text))
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError("invalid_json", f"The stress is not JSON: {error}.") from None
    if days := _RANGE.fullmatch(text):
        return StressTest.parse({"start": days[1], "end": days[2], "moves": days[3]})
    if any(text.casefold() == each.name.casefold() for each in EPISODES):
        return StressTest.parse({"name": text})
    shocks: dict[str, Any] = {}
    for each in text.removesuffix(ALONE).split(","):
        if (found := _SHOCK.fullmatch(each.strip())) is None:
            raise InputError(
                "invalid_request",
                "Write a stress as in '2008-09-15 to 2008-10-10' or 'sp500 -20%, us10y +50bp', not "
                f"{text!r:.60}.",
            )
        name, amount, unit = found.groups()
        unit = "points" if unit == "point" else unit
        shocks[name] = {"amount": amount, "unit": unit} if unit else amount
    others = "still" if text.endswith(ALONE) else "move"
    return StressTest.parse({"name": text[:200], "shocks": shocks, "others": others})
