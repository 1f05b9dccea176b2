"""Finding recurring payments: the rule whose days stand out most, then the next, and so on.

1. Each flow becomes a *size*: its distance from the median flow, over a local scale (`_sizes`).
2. Each size becomes a normal score, by its rank (`_scores`). Ranks make the chance of a false
   detection nearly the same under any law of noise.
3. A rule with n paydays has the z-score |sum of their scores| / sqrt(n). It counts if that is high
   enough, and if their mean size is at least twice the usual deviation (`_score`).
4. The best rule is a payment, unless its days are both small and uneven: that is a busy day, and
   is left to the pattern. Either way its days are made like ordinary ones, and step 2 comes again.

The search ends when no rule counts, after 16 rounds, or with the first unsure payment.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import special

from quantail.base import Array, Indices
from quantail.compiled import kernel
from quantail.volatility.flows.recursion import averages
from quantail.volatility.flows.rules import (
    NO_DAY,
    WEEK,
    WORKDAY,
    Rule,
    candidates,
    due_days,
    first_cycle,
)
from quantail.volatility.flows.workdays import Workdays

# Limits on the work: payments in an account, and rules that share one payment.
MOST_PAYMENTS, MOST_ALIKE = 16, 6
# The z-scores that a rule needs. They hold false detections in noise under 5% of windows, which
# benchmarks/accounts.py checks. A yearly rule has two or three days to show, and gets most of that
# allowance. A rule that holds only for the latest cycles has had more tries, and needs more.
NEEDED, NEEDED_YEARLY, LATE_START_PENALTY = 4.7, 3.95, 0.6
# The rest are judgements, which trade payments that are missed against ones that are invented.
NEEDED_IF_UNSURE = 3.0  # a yearly outflow with only this z-score is as likely chance as not
# Of so few days, no one may make the case alone: their mean score counts as at most this much more
# than the weakest.
FEW_DAYS, SCORE_OVER_WEAKEST = 4, 0.6
LEAST_SIZE = 2.0  # in usual deviations; anything smaller is left to the pattern
# So is one under LARGE deviations whose n days vary 1 + STEADY / sqrt(n) times as much as others.
LARGE, STEADY = 8.0, 3.5
NEGLIGIBLE = 1e-6  # of the largest size: the usual deviation of a still account
# The local scale starts from this many flows, and then remembers about as many.
NEARBY, NEARBY_DECAY = 60, 0.98
NORMAL_IQR = 1.349  # a normal law's interquartile range, in standard deviations
# The share of days and the index of the Pareto tail that gives an extreme day more than its rank.
# It is heavier than most noise, so that it seldom overstates the evidence.
PARETO_SHARE, PARETO_INDEX = 0.05, 2.5
# The usual periods of payment, in weeks and in months.
WEEKLY_STEPS, MONTHLY_STEPS = (1, 2, 4), (1, 2, 3, 6, 12)


class Detection(NamedTuple):
    """A recurring payment's days, before its amount is fitted.

    Attributes:
        rules: Those with the same z-score, which the window cannot tell apart; likeliest first.
        rows: The paydays, as rows of the window. Shape (paydays,).
        is_sure: False for a yearly outflow whose z-score is between 3 and 3.95.
    """

    rules: tuple[Rule, ...]
    rows: Indices
    is_sure: bool


def find_payments(flows: Array, workdays: Workdays, weekmask: tuple[bool, ...]) -> list[Detection]:
    """The account's recurring payments, the clearest first.

    Args:
        flows: Losses, in the flows' unit. Shape (days,).
        workdays: The calendar around their dates.
        weekmask: The account's weekdays, from Monday.
    """
    rules, left, detections = candidates(weekmask), _sizes(flows, workdays), []
    row_of = np.full(len(workdays.is_open) + 1, NO_DAY)
    row_of[workdays.places] = np.arange(len(flows))
    due = row_of.take(due_days(rules, workdays))
    first_cycles = np.array([first_cycle(WEEK, workdays), workdays.first_month])
    cycles = len(workdays.month_starts) - 1
    least = max(NEGLIGIBLE * np.abs(left).max(), 1e-300)
    for _ in range(MOST_PAYMENTS):
        scores, usual = _scores(left, least)
        best, score = _best_rules(scores, left / usual, rules, due, first_cycles, cycles)
        if not score:
            break
        row, every, _, first = best[0].tolist()
        rows = due[row, first::every]
        rows = rows[rows != NO_DAY]
        alike = (
            Rule._make([*rules[r].tolist(), every, phase]) for r, every, phase, _ in best.tolist()
        )
        middle, spread = _middle_and_spread(left[rows])
        if abs(middle) > LARGE * usual or spread < (1 + STEADY / len(rows) ** 0.5) * usual:
            detections.append(
                Detection(_by_prior_weight(alike), rows, is_sure=score > NEEDED_YEARLY)
            )
        if score <= NEEDED_YEARLY:
            break
        # Its days are made like ordinary ones, so that a bonus paid on one still stands out.
        left[rows] = (left[rows] - middle) * usual / max(spread, usual) * (len(rows) > FEW_DAYS)
    return detections


def _by_prior_weight(rules: Iterable[Rule]) -> tuple[Rule, ...]:
    return tuple(sorted(rules, key=lambda rule: -rule.prior_weight))


def _sizes(flows: Array, workdays: Workdays) -> Array:
    """Each flow less the usual one, over a local scale, so that a growing account compares fairly.

    The usual flow is the median of those that are not zero, for working days and days off apart;
    it is 0 where half or more of such days have none. The local scale is the square of the sum of
    two exponential averages of sqrt|flow - usual|, one from earlier days and one from later ones.

    Args:
        flows: Losses, in the flows' unit. Shape (days,).
        workdays: The calendar around their dates.

    Returns:
        Sizes, which have no unit; 0 on a day without a flow. Shape (days,).
    """
    sizes, is_working = flows.copy(), workdays.is_working[workdays.places]
    for is_alike in (is_working, ~is_working):
        rows = np.flatnonzero(is_alike & (flows != 0))
        if 2 * len(rows) > np.count_nonzero(is_alike):
            sizes[rows] -= _middle_and_spread(flows[rows])[0]
    if (rows := np.flatnonzero(sizes)).size:
        roots = np.sqrt(np.abs(sizes[rows]))  # so that the payments themselves count for little
        before, after = (
            averages(each, NEARBY_DECAY, each[:NEARBY].mean())[:-1]
            for each in (roots, roots[::-1].copy())
        )
        sizes[rows] /= (before + after[::-1]) ** 2
    return sizes


def _scores(sizes: Array, least: float) -> tuple[Array, float]:
    """The normal scores of the sizes, and their usual deviation.

    In a busy account a day without a flow is no evidence, and is left out of the ranks. In a still
    one, where half or more of the days have none, it is the usual day.

    Args:
        sizes: From `_sizes`. Shape (days,).
        least: The least usual deviation, in the sizes' unit.

    Returns:
        The normal quantiles of `_chances`, of shape (days,); and the sizes' interquartile range
        over 1.349.
    """
    order = np.argsort(sizes)
    if 2 * np.count_nonzero(sizes) > len(sizes):
        order = order[sizes[order] != 0]
    ordered, scores = sizes[order], np.zeros(len(sizes))
    scores[order] = special.ndtri(_chances(ordered))
    usual = (ordered[3 * len(order) // 4] - ordered[len(order) // 4]) / NORMAL_IQR
    if usual > least:
        return scores, usual
    limits = np.abs(sizes) / least  # what a payment left over is not rare for being above zero
    return np.clip(scores, -limits, limits), least


@kernel
def _chances(ordered: Array) -> Array:
    """The probability of a smaller size on an ordinary day: (mid-rank - 1/2) / n, and 1/2 for 0.

    Beyond t, the size that a tenth of those of its sign exceed, the chance of a more extreme one is
    at most 0.05 (t / size)^2.5, and at least 1e-6. So a few huge days prove more than ranks can.

    Args:
        ordered: Sizes, ascending. Shape (n,).
    """
    count, chances, first = len(ordered), np.full(len(ordered), 0.5), 0
    low = ordered[int(2 * PARETO_SHARE * np.sum(ordered < 0))]
    high = ordered[count - 1 - int(2 * PARETO_SHARE * np.sum(ordered > 0))]
    for end in range(1, count + 1):
        if end == count or ordered[end] != ordered[first]:
            size, chance = ordered[first], (first + end) / (2 * count)
            if size < low < 0:
                chance = max(min(chance, PARETO_SHARE * (low / size) ** PARETO_INDEX), 1e-6)
            elif size > high > 0:
                chance = min(
                    max(chance, 1 - PARETO_SHARE * (high / size) ** PARETO_INDEX), 1 - 1e-6
                )
            for place in range(first, end):
                chances[place] = chance if size else 0.5
            first = end
    return chances


@kernel
def _best_rules(
    scores: Array, sizes: Array, rules: Indices, due: Indices, first_cycles: Indices, months: int
) -> tuple[Indices, float]:
    """The rules with the highest z-score, over every candidate, period and phase.

    Args:
        scores: Normal scores. Shape (days,).
        sizes: In usual deviations. Shape (days,).
        rules: From `candidates`. Shape (rules, 4).
        due: Each rule's row of the window in each cycle, or NO_DAY. Shape (rules, weeks).
        first_cycles: The numbers of the calendar's first week and first month. Shape (2,).
        months: How many the calendar has.

    Returns:
        For up to six tied rules, the row in `rules`, the period, the phase and the cycle from which
        it holds, of shape (tied, 4); and their z-score, which is 0 if no rule counts.
    """
    best, count, highest = np.empty((MOST_ALIKE, 4), np.int64), 0, 0.0
    sizes = np.clip(sizes, -2 * LEAST_SIZE, 2 * LEAST_SIZE)
    for row in range(len(rules)):
        is_weekly = rules[row, 0] == WEEK
        own = due[row, : due.shape[1] if is_weekly else months]
        for every in (1, 2, 3, 4, 6, 12):
            if not (every in WEEKLY_STEPS if is_weekly else every in MONTHLY_STEPS):
                continue
            if every > 3 and rules[row, 0] == WORKDAY and abs(rules[row, 1]) > 1:
                continue
            for last in range(len(own) - every, len(own)):
                if not _is_large(sizes, own, last, every):
                    continue
                score, first = _score(scores, sizes, own, last, every)
                if score > 0 and score >= highest and _is_apart(sizes, own, first, every):
                    count, highest = count * (score == highest), score
                    if count < MOST_ALIKE:
                        phase = (first_cycles[0 if is_weekly else 1] + last) % every
                        best[count] = row, every, phase, first
                        count += 1
    return best[:count], highest


@kernel
def _is_large(sizes: Array, due: Indices, cycle: int, every: int) -> bool:
    """Whether the latest n paydays, for some n above 1, have a mean size beyond +-2.

    It is a quick look, which few rules pass, and which spares the others `_score`.

    Args:
        sizes: In usual deviations, clipped to +-4. Shape (days,).
        due: The rule's row of the window in each cycle, or NO_DAY. Shape (cycles,).
        cycle, every: The last cycle that pays, and the period in cycles.
    """
    seen, size, largest = 0, 0.0, 0.0
    while cycle >= 0:
        if due[cycle] != NO_DAY:
            seen, size = seen + 1, size + sizes[due[cycle]]
            largest = max(largest, (abs(size) - LEAST_SIZE * seen) * (seen > 1))
        cycle -= every
    return largest > 0


@kernel
def _score(scores: Array, sizes: Array, due: Indices, last: int, every: int) -> tuple[float, int]:
    """A rule's z-score over the whole window, or over its latest cycles if that is higher.

    The mean size must be beyond +-2. The whole window needs two paydays, and a z-score above 4.7,
    or for a yearly rule 3.95 (3 for an outflow). A late start needs three paydays, and a z-score
    that is still above 4.7 after 0.6 is taken off it.

    Args:
        scores: Normal scores. Shape (days,).
        sizes: In usual deviations, clipped to +-4. Shape (days,).
        due: The rule's row of the window in each cycle, or NO_DAY. Shape (cycles,).
        last, every: The last cycle that pays, and the period in cycles.

    Returns:
        The z-score, or 0 if it is not enough; and the first cycle that pays.
    """
    count, total, size, least, most = 0, 0.0, 0.0, math.inf, -math.inf
    recent, start = 0.0, 0
    for cycle in range(last, -1, -every):
        day = due[cycle]
        if day != NO_DAY:
            count, total, size = count + 1, total + scores[day], size + sizes[day]
            least, most = min(least, scores[day]), max(most, scores[day])
            if abs(size) >= LEAST_SIZE * count and count > 2:
                score = _z_score(count, total, least, most) - LATE_START_PENALTY
                if score > max(recent, NEEDED):
                    recent, start = score, cycle
    if count > 1 and abs(size) >= LEAST_SIZE * count:
        score = _z_score(count, total, least, most)
        needed = NEEDED if every < 12 else NEEDED_IF_UNSURE if total > 0 else NEEDED_YEARLY
        if score > max(recent, needed):
            return score, last % every
    return recent, start


@kernel
def _is_apart(sizes: Array, due: Indices, first: int, every: int) -> bool:
    """Whether the paydays' mean size differs by 2, or in sign, from that of the cycles between.

    If not, they are only the larger sightings of a payment or pattern with a shorter period.

    Args:
        sizes: In usual deviations, clipped to +-4. Shape (days,).
        due: The rule's row of the window in each cycle, or NO_DAY. Shape (cycles,).
        first, every: The first cycle that pays, and the period in cycles.
    """
    totals, counts = np.zeros(2), np.zeros(2)
    for cycle in range(first, len(due)):
        if due[cycle] != NO_DAY:
            side = int((cycle - first) % every > 0)
            totals[side] += sizes[due[cycle]]
            counts[side] += 1
    own, between = totals / np.maximum(counts, 1)
    return bool(own * between <= 0 or abs(own - between) >= LEAST_SIZE)


@kernel
def _z_score(count: int, total: float, least: float, most: float) -> float:
    """|mean score| sqrt(count). For four days or fewer, the mean is at most the weakest plus 0.6.

    Args:
        count: The number of paydays.
        total, least, most: The sum, the lowest and the highest of their normal scores.
    """
    mean = abs(total) / count
    if count <= FEW_DAYS:
        mean = min(mean, (least if total > 0 else -most) + SCORE_OVER_WEAKEST)
    return mean * math.sqrt(count)


def _middle_and_spread(values: Array) -> tuple[float, float]:
    """The median, and the interquartile range over 1.349, both in the values' unit.

    Args:
        values: At least one. Shape (n,).
    """
    ordered, last = np.sort(values), len(values) - 1
    middle = (ordered[last // 2] + ordered[(last + 1) // 2]) / 2
    return middle, (ordered[last - last // 4] - ordered[last // 4]) / NORMAL_IQR
