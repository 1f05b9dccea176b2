"""Checks that a series is of the kind and in the unit that it is said to be. Each only warns.

The main sign is the correlation of each loss with the next. For true changes it is near 0. If
levels such as prices were sent as returns, it is near 1. If changes were sent as prices, they are
differenced a second time, and it is near -0.5.
"""

from collections.abc import Iterator

import numpy as np

from quantail.errors import Caveat
from quantail.series.dates import has_repeats
from quantail.series.losses import Losses, lag_correlation
from quantail.series.schedule import is_daily

# The fewest losses whose correlation is looked at. It is a judgement: the standard error is then
# 0.16.
FEWEST_VALUES = 40
# Above this correlation, supposed changes look like levels. It is a judgement: real changes hardly
# ever follow one another so closely.
LEVEL_CORRELATION = 0.85
# Below this, supposed levels look like changes. The differences of independent values have -0.5,
# and the margin for sampling error is a judgement.
UNDONE_CORRELATION = -0.35
# Returns said to be in per cent or basis points look like fractions if their yearly volatility is
# under this, in their own unit. It is a judgement: a share's fractions have about 0.2.
LEAST_YEARLY_VOLATILITY = 1.0


def kind_caveats(losses: Losses) -> Iterator[Caveat]:
    """Warn of levels sent as changes or the reverse, and of doubtful signs, units and repeats."""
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
        # Loss events often share a date. Repeats on under 2% of daily rows look like an accident.
        if len(distinct) > 0.98 * len(losses) and is_daily(distinct):
            yield Caveat(
                code="repeated_dates",
                message="A few dates of this daily series come twice, and count as separate "
                "losses. Remove any that were sent twice.",
            )


def _never_drift(losses: Losses) -> bool:
    """Whether the mean change over ten periods is under 1.3 times that over one.

    For a random walk the ratio is sqrt(10), about 3.2. For values that are independent changes
    already it is 1. The bound is a judgement, set near 1 to spare levels that revert to a mean.
    """
    levels = np.cumsum(losses.values)
    far, near = np.abs(levels[10:] - levels[:-10]), np.abs(losses.values)
    return bool(np.mean(far) < 1.3 * np.mean(near))


def _unit_caveats(losses: Losses) -> Iterator[Caveat]:
    """Warn of returns that are too large or too small for their stated unit."""
    if losses.exceeds_fractions:
        read_as = "fractions" if losses.unit_share == 1 else losses.unit
        yield Caveat(
            code="returns_too_large",
            message=f"These returns are too large for {read_as}, so figures in money would be too. "
            "If they are in per cent or basis points, set unit to '%' or 'bp'; if in money, set "
            "kind to 'pnl'.",
        )
    elif losses.unit_share < 1 and losses.yearly_deviation < LEAST_YEARLY_VOLATILITY:
        yield Caveat(
            code="returns_too_small",
            message=f"These returns are small for the unit {losses.unit}. If they are fractions, "
            "leave the unit out, or figures in money will be far too low.",
        )
