"""Signs that a series is not what it is said to be."""

from collections.abc import Iterator

import numpy as np

from quantail.errors import Caveat
from quantail.series.dates import has_repeats
from quantail.series.losses import Losses, lag_correlation
from quantail.series.schedule import is_daily

FEWEST_VALUES = 40
LEVEL_CORRELATION = 0.85  # changes hardly ever follow one another so closely
UNDONE_CORRELATION = -0.35  # the differences of independent values have -0.5
CALMEST_IN_PER_CENT = 1.0  # a year


def kind_caveats(losses: Losses) -> Iterator[Caveat]:
    kind, values = losses.kind, losses.values
    correlation = lag_correlation(values) if len(values) >= FEWEST_VALUES else 0.0
    if kind in ("prices", "balances"):
        if correlation < UNDONE_CORRELATION and _never_drift(losses):
            others = "'cash_flows'" if kind == "balances" else "'pnl' or 'returns'"
            yield Caveat(
                code="looks_like_changes",
                message=f"Each change of these {kind} is undone by the next, as when the values "
                f"are changes already. If they are, set kind to {others}.",
            )
        return
    if kind and correlation > LEVEL_CORRELATION:
        levels = "'balances'" if kind == "cash_flows" else "'prices'"
        yield Caveat(
            code="looks_like_levels",
            message=f"Each of these {kind} is close to the one before, as prices or running totals "
            f"are. If they are, set kind to {levels}; for a running P&L, set change to 'absolute' "
            "too.",
        )
    elif kind in ("returns", "pnl", "cash_flows") and values.max() <= 0:
        yield Caveat(
            code="one_sided",
            message=f"No value is negative, so as {kind} none is a loss. If the values are "
            "losses or outflows, use the kind `losses`, or give them their signs.",
        )
    elif kind == "returns":
        yield from _unit_caveats(losses)
    if losses.dates is not None and has_repeats(losses.dates):
        distinct = np.unique(losses.dates)
        if len(distinct) > 0.98 * len(losses) and is_daily(distinct):
            yield Caveat(
                code="repeated_dates",
                message="A few dates of this daily series come twice, and count as separate "
                "losses. Remove any that were sent twice.",
            )


def _never_drift(losses: Losses) -> bool:
    """The change over ten periods is hardly larger than that over one."""
    levels = np.cumsum(losses.values)
    far, near = np.abs(levels[10:] - levels[:-10]), np.abs(losses.values)
    return bool(np.mean(far) < 1.3 * np.mean(near))


def _unit_caveats(losses: Losses) -> Iterator[Caveat]:
    if losses.exceeds_fractions:
        read_as = "fractions" if losses.unit_share == 1 else losses.unit
        yield Caveat(
            code="returns_too_large",
            message=f"These returns are too large for {read_as}, so figures in money would be too. "
            "If they are in per cent or basis points, set unit to '%' or 'bp'; if in money, set "
            "kind to 'pnl'.",
        )
    elif losses.unit_share < 1 and losses.yearly_deviation < CALMEST_IN_PER_CENT:
        yield Caveat(
            code="returns_too_small",
            message=f"These returns are small for the unit {losses.unit}. If they are fractions, "
            "leave the unit out, or figures in money will be far too low.",
        )
