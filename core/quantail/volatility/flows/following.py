"""Following one payment through the window, once a rule has pointed to it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quantail.base import Array, Indices
from quantail.volatility.flows import life
from quantail.volatility.flows.rules import NO_DAY, WEEK, Rule
from quantail.volatility.flows.scores import FEW_DAYS, LEAST_SIZE, middle_and_spread
from quantail.volatility.flows.timing import SHIFTS, Delays, DueTable, fit_timing, likeliest_first

# All of these are judgements, which trade payments that are missed against ones that are invented.
LONGEST_DELAY = 5  # in working days: a week
# Only an even payment is sought on other days: one that varies by under EVEN of its size, or by
# under 1 + STEADY / sqrt(n) deviations. A busy season looks like an uneven payment that has ended,
# so that must have been seen LONG_LIFE times.
EVEN, STEADY, LONG_LIFE = 0.25, 3.5, 10
HIDDEN_BELOW = 6.0  # a payment cannot be seen on the day of one that varies by a sixth of its size
LONGEST_PERIOD_SOUGHT = 4  # in cycles: a rarer payment has too few days to tell a stray from chance
CROWDED = 0.25  # if this share of cycles has two like flows near, other days prove nothing
SELDOM = 0.6  # the least share of its cycles in which a payment comes


class Detection(NamedTuple):
    """A recurring payment's days, before its amount is fitted.

    Attributes:
        rules: Those that the window cannot tell apart; likeliest first.
        rows: The days on which it came, as rows of the window. Shape (paydays,).
        is_sure: False for a yearly outflow that may be chance.
        skipped: The due days in its life on which it did not, and then came again. Shape (skips,).
        missed: The due days since it last came. Shape (misses,).
        has_ended: Whether those are too many for a payment that is alive.
        delays: If its day is uncertain.
        strays: How often it did not come on the due day of the rule that found it.
        tied_to: The number of the detection whose days it keeps its distance from, if any.
    """

    rules: tuple[Rule, ...]
    rows: Indices
    is_sure: bool
    skipped: Indices = np.empty(0, np.int64)
    missed: Indices = np.empty(0, np.int64)
    has_ended: bool = False
    delays: Delays | None = None
    strays: int = 0
    tied_to: int | None = None


class Lead(NamedTuple):
    """A rule whose days stand out.

    Attributes:
        best: From `best_rules`. Shape (tied, 4).
        guide: Rows on most of which the payment came, which give its size. Shape (n,).
        score: Its z-score.
    """

    best: Indices
    guide: Indices
    score: float

    @classmethod
    def of(cls, table: DueTable, best: Indices, score: float) -> "Lead":
        """With the due days of the spell in which it was found as its guide.

        Args:
            table: The candidates.
            best, score: From `best_rules`.
        """
        row, every, first, last = best[0].tolist()
        rows = table.rows[row, first : last + 1 : every]
        return cls(best, rows[rows != NO_DAY], score)

    def rules(self, table: DueTable) -> tuple[Rule, ...]:
        return likeliest_first([table.rule(*each[:3]) for each in self.best.tolist()])


def is_even(sizes: Array) -> bool:
    """Whether a payment's amounts are much alike, or vary no more than the noise explains.

    Args:
        sizes: Oldest first, in usual deviations. Shape (n,).
    """
    (middle, spread), steady = middle_and_spread(sizes), spread_between_steps(sizes)
    spread = steady if len(sizes) >= 4 * LONG_LIFE else spread  # of fewer, the less is often luck
    return steady < EVEN * abs(middle) or spread < 1 + STEADY / len(sizes) ** 0.5


def spread_between_steps(sizes: Array) -> float:
    """Their deviation; or that of neighbours, which a step leaves alone, if that is less.

    Args:
        sizes: Oldest first. Under ten show no step. Shape (n,).
    """
    spread = middle_and_spread(sizes)[1]
    if len(sizes) < LONG_LIFE:
        return spread
    return min(spread, middle_and_spread(np.diff(sizes))[1] / math.sqrt(2))


def follow(
    table: DueTable, lead: Lead, sizes: Array, blur: Array, claimed: Callable[[Indices], np.ndarray]
) -> Detection | None:
    """A payment's life in all its rule's cycles. None if it comes too seldom to be a payment.

    Args:
        table: The candidates.
        lead: Its rule.
        sizes: What the other payments leave of each day, in usual deviations. Shape (days,).
        blur: By how much those that came on each day vary, likewise. Shape (days,).
        claimed: From the days on which it came on time, it marks those of other payments that are
            yet to be taken out. It is slow, and is called only if need be.
    """
    sign = np.sign(np.clip(sizes[lead.guide], -2 * LEAST_SIZE, 2 * LEAST_SIZE).sum())
    signed = sign * sizes
    size, spread, is_clear = _usual_size(signed[lead.guide])
    signed[blur > size / HIDDEN_BELOW] = np.nan

    cycles, due, ranks = _cycles(table, lead)
    rows, (row, every) = due, lead.best[0, :2].tolist()
    if is_clear and every <= LONGEST_PERIOD_SOUGHT:
        reach = (5 * every - 1) // 2 if table.rules[row, 0] == WEEK else LONGEST_DELAY
        rows = _sightings(signed, due, ranks, min(reach, LONGEST_DELAY), size, spread, claimed)
    is_over = _is_over(signed >= size / 2, rows, due, ranks)
    is_over[-1] |= sign < 0 and rows[-1] != due[-1]  # a receipt that came early is not awaited
    cycles, due, rows = cycles[is_over], due[is_over], rows[is_over]

    is_alive, is_absent = life.spells(signed[rows], rows != due, size, spread)
    if len(seen := np.flatnonzero(is_alive & ~is_absent)) < 2:
        return None
    after = seen[-1] + 1
    is_skipped, has_ended = _skips(is_alive, is_absent, seen)
    skipped = due[:after][is_skipped[:after]]
    missed = due[after:][(is_absent & (due < len(sizes)))[after:]]
    if not (is_clear or (has_ended and len(missed) >= (2 if size > 2 * life.CLEAR else FEW_DAYS))):
        # Its low days are then just part of how it varies, unless it is large and has just failed.
        missed = missed if size > 2 * life.CLEAR else missed[:0]
        came, is_current = np.setdiff1d(lead.guide, missed), lead.guide[-1] >= rows[seen[-1]]
        is_kept = is_current and len(came) > 1
        return Detection(lead.rules(table), came, True, missed=missed) if is_kept else None
    is_season = not is_clear and len(seen) < LONG_LIFE
    if is_season or len(seen) < SELDOM * (len(seen) + len(skipped)):
        return None
    rules, delays, off_days = lead.rules(table), None, np.count_nonzero((rows != due)[seen])
    if off_days:
        rules, delays = fit_timing(table, rules[0], cycles[seen], rows[seen])
    strays = int(off_days + len(skipped) + bool(len(missed)))
    return Detection(rules, rows[seen], True, skipped, missed, has_ended, delays, strays)


def _usual_size(known: Array) -> tuple[float, float, bool]:
    """A payment's size and spread, and whether it is large and even enough to be seen each time.

    Args:
        known: Its lead's days, in usual deviations and with its sign. Those on which it plainly did
            not come are left out. Shape (n,).
    """
    known = known[known >= np.sort(known)[3 * len(known) // 4] / 4] if known.max() > 0 else known
    size, spread = middle_and_spread(known)
    is_clear = size >= life.CLEAR and is_even(known)
    size = max(size, LEAST_SIZE)
    return size, max(spread, life.LEAST_SPREAD * size, 1.0), is_clear


def _skips(is_alive: np.ndarray, is_absent: np.ndarray, seen: Indices) -> tuple[np.ndarray, bool]:
    """Whether the payment was skipped in each cycle, and whether it has ended.

    One that has paused more than once comes and goes. Its pauses are skips, and it has ended only
    after twice the longest of them.

    Args:
        is_alive, is_absent: From `life.spells`. Shape (cycles,).
        seen: The cycles in which it came. Shape (n,).
    """
    is_skipped = is_alive & is_absent
    if np.count_nonzero(np.diff(np.flatnonzero(is_alive)) > 1) <= 1:
        return is_skipped, not is_alive[-1]
    is_skipped[seen[0] :] |= ~is_alive[seen[0] :]
    return is_skipped, bool(len(is_alive) - 1 - seen[-1] > 2 * (np.diff(seen).max() - 1))


def _sightings(
    signed: Array,
    due: Indices,
    ranks: Indices,
    reach: int,
    size: float,
    spread: float,
    claimed: Callable[[Indices], np.ndarray],
) -> Indices:
    """As `life.sightings`, without the days of other payments; the due days if that is not enough.

    Args:
        signed, due, ranks, reach, size, spread: As for `life.sightings`.
        claimed: As for `follow`.
    """
    rows, crowded = life.sightings(signed, due, ranks, reach, size, spread)
    on_time = due[np.append(signed, 0)[due] >= size / 2]
    if crowded < 2 or not len(on_time) or (rows == due)[due < len(signed)].all():
        return rows
    is_other = claimed(on_time)
    is_other[on_time] = False
    rows, crowded = life.sightings(
        np.where(is_other, np.nan, signed), due, ranks, reach, size, spread
    )
    return due if crowded > CROWDED * len(due) else rows


def _cycles(table: DueTable, lead: Lead) -> tuple[Indices, Indices, Indices]:
    """A rule's cycles that are due in the window, and the next, which may have come early.

    Args:
        table, lead: As for `follow`.

    Returns:
        Their columns of the table; their due days as rows, where the next one's is one past the
        window's last; and how many working days precede each row, that one included.
    """
    (row, every, first, _), places = lead.best[0].tolist(), table.workdays.places
    cycles = np.arange(first % every, table.places.shape[1], every)
    coming = cycles[table.places[row, cycles] > places[-1]][:1]
    cycles = np.append(cycles[table.rows[row, cycles] != NO_DAY], coming)
    ranks = table.ranks[np.append(places, table.places[row, cycles[-1]])]
    return cycles, table.rows[row, cycles] % (len(places) + 1), ranks


def _is_over(has_flow: np.ndarray, rows: Indices, due: Indices, ranks: Indices) -> np.ndarray:
    """Whether each cycle's payment has come, or should have. Shape (cycles,).

    A payment that has strayed more than once may come early, or still come as late as it has
    before.

    Args:
        has_flow: Whether each day's flow is at least half the payment. Shape (days,).
        rows, due: The day on which it came, and its due day. Shape (cycles,).
        ranks: As from `_cycles`.
    """
    end = len(has_flow)
    delays = (ranks[rows] - ranks[due])[(rows != due) & (due < end)]
    if len(delays) < 2:
        return due < end
    is_overdue = (due < end) & (ranks[due] + delays.max() <= ranks[end - 1])
    return np.asarray(is_overdue | np.append(has_flow, False)[rows])


def with_ties(detections: list[Detection], table: DueTable) -> list[Detection]:
    """Tie each payment that always came a few working days from another to that one's rules.

    One that has a single plain rule needs no tie. For any other, the two could else be simulated in
    the wrong order. Of two that could each follow the other, the one with the likelier rule leads.
    """
    tied = list(detections)
    order = sorted(range(len(tied)), key=lambda number: tied[number].rules[0].prior_weight)
    for own in order:
        rules, leaders = tied[own].rules, {each.tied_to for each in tied}
        if own in leaders or not (len(rules) > 1 or rules[0].shift or tied[own].delays):
            continue
        for other in order[::-1]:
            if other != own and (shift := _distance(tied[own], tied[other], table)):
                rules = tuple(rule._replace(shift=shift) for rule in tied[other].rules)
                tied[own] = tied[own]._replace(rules=rules, delays=None, tied_to=other)
                break
    return tied


def _distance(own: Detection, other: Detection, table: DueTable) -> int:
    """The working days by which one payment has always followed another; 0 if it has not."""
    mine, theirs = own.rules[0], other.rules[0]
    if own.has_ended or other.has_ended or other.delays or theirs.shift:
        return 0
    if (mine.every, mine.anchor == WEEK) != (theirs.every, theirs.anchor == WEEK):
        return 0
    ranks, known = (table.ranks[table.workdays.places[x.rows]].tolist() for x in (own, other))
    for shift in SHIFTS[1:]:
        days = {rank - shift for rank in ranks if known[0] <= rank - shift <= known[-1]}
        if len(days) >= max(len(ranks) - 2, FEW_DAYS - 1) and days.issubset(known):
            return shift
    return 0
