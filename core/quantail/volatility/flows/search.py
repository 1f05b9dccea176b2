"""Finding recurring payments: the rule whose days stand out most, then the next, and so on.

Days are judged by their ranks, so that the chance of a false find is the same under any noise.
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

MOST_PAYMENTS, MOST_ALIKE = 16, 6
# The z-scores that a rule needs. A yearly one has two or three days to show, and gets most of the
# allowance for false finds. A rule that holds only for the latest cycles needs more.
NEEDED, NEEDED_YEARLY, FOR_A_LATE_START = 4.7, 3.95, 0.6
SUSPECT = 3.0  # the best yearly outflow that reaches only this is as likely chance as not
FEW_DAYS, SCORE_OVER_WEAKEST = 4, 0.6  # of so few days, no one may make the case alone
LEAST_SIZE = 2.0  # in usual deviations; anything smaller is left to the pattern
# So is one under LARGE deviations whose days vary more than others, by STEADY over their root.
LARGE, STEADY = 8.0, 3.5
NEGLIGIBLE = 1e-6  # of the largest size: the usual deviation of a still account
NEARBY, NEARBY_DECAY = 60, 0.98
QUARTILES_APART = 1.349  # in a normal law
FAR_SHARE, FAR_INDEX = 0.05, 2.5  # the Pareto tail that gives an extreme day more than its rank
WEEKLY_STEPS, MONTHLY_STEPS = (1, 2, 4), (1, 2, 3, 6, 12)


class Find(NamedTuple):
    rules: tuple[Rule, ...]  # which the window cannot tell apart
    rows: Indices
    is_sure: bool


def find_payments(flows: Array, workdays: Workdays, weekmask: tuple[bool, ...]) -> list[Find]:
    rules, left, finds = candidates(weekmask), _sizes(flows, workdays), []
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
            finds.append(Find(_likeliest(alike), rows, is_sure=score > NEEDED_YEARLY))
        if score <= NEEDED_YEARLY:
            break
        # Its days are made like ordinary ones, so that a bonus paid on one still stands out.
        left[rows] = (left[rows] - middle) * usual / max(spread, usual) * (len(rows) > FEW_DAYS)
    return finds


def _likeliest(rules: Iterable[Rule]) -> tuple[Rule, ...]:
    return tuple(sorted(rules, key=lambda rule: -rule.plausibility))


def _sizes(flows: Array, workdays: Workdays) -> Array:
    """Each flow less the usual one, over the usual deviation of its time; 0 where there is none."""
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

    In a busy account a day without a flow is no evidence. In a still one it is the usual day.
    """
    order = np.argsort(sizes)
    if 2 * np.count_nonzero(sizes) > len(sizes):
        order = order[sizes[order] != 0]
    ordered, scores = sizes[order], np.zeros(len(sizes))
    scores[order] = special.ndtri(_chances(ordered))
    usual = (ordered[3 * len(order) // 4] - ordered[len(order) // 4]) / QUARTILES_APART
    if usual > least:
        return scores, usual
    limits = np.abs(sizes) / least  # what a payment left over is not rare for being above zero
    return np.clip(scores, -limits, limits), least


@kernel
def _chances(ordered: Array) -> Array:
    """Of a smaller size on an ordinary day."""
    count, chances, first = len(ordered), np.full(len(ordered), 0.5), 0
    low = ordered[int(2 * FAR_SHARE * np.sum(ordered < 0))]
    high = ordered[count - 1 - int(2 * FAR_SHARE * np.sum(ordered > 0))]
    for end in range(1, count + 1):
        if end == count or ordered[end] != ordered[first]:
            size, chance = ordered[first], (first + end) / (2 * count)
            if size < low < 0:
                chance = max(min(chance, FAR_SHARE * (low / size) ** FAR_INDEX), 1e-6)
            elif size > high > 0:
                chance = min(max(chance, 1 - FAR_SHARE * (high / size) ** FAR_INDEX), 1 - 1e-6)
            for place in range(first, end):
                chances[place] = chance if size else 0.5
            first = end
    return chances


@kernel
def _best_rules(
    scores: Array, sizes: Array, rules: Indices, due: Indices, first_cycles: Indices, months: int
) -> tuple[Indices, float]:
    """Rows of a candidate, its step and phase, and the cycle from which it holds; their score."""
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
    """On average, since any earlier cycle. It is a quick look, which few rules pass."""
    seen, size, largest = 0, 0.0, 0.0
    while cycle >= 0:
        if due[cycle] != NO_DAY:
            seen, size = seen + 1, size + sizes[due[cycle]]
            largest = max(largest, (abs(size) - LEAST_SIZE * seen) * (seen > 1))
        cycle -= every
    return largest > 0


@kernel
def _score(scores: Array, sizes: Array, due: Indices, last: int, every: int) -> tuple[float, int]:
    """The z-score of a rule's days, or 0 if it is not enough; and its first cycle."""
    count, total, size, least, most = 0, 0.0, 0.0, math.inf, -math.inf
    recent, start = 0.0, 0
    for cycle in range(last, -1, -every):
        day = due[cycle]
        if day != NO_DAY:
            count, total, size = count + 1, total + scores[day], size + sizes[day]
            least, most = min(least, scores[day]), max(most, scores[day])
            if abs(size) >= LEAST_SIZE * count and count > 2:
                score = _z_score(count, total, least, most) - FOR_A_LATE_START
                if score > max(recent, NEEDED):
                    recent, start = score, cycle
    if count > 1 and abs(size) >= LEAST_SIZE * count:
        score = _z_score(count, total, least, most)
        needed = NEEDED if every < 12 else SUSPECT if total > 0 else NEEDED_YEARLY
        if score > max(recent, needed):
            return score, last % every
    return recent, start


@kernel
def _is_apart(sizes: Array, due: Indices, first: int, every: int) -> bool:
    """From the cycles between. Else it is only the larger part of a monthly or weekly pattern."""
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
    mean = abs(total) / count
    if count <= FEW_DAYS:
        mean = min(mean, (least if total > 0 else -most) + SCORE_OVER_WEAKEST)
    return mean * math.sqrt(count)


def _middle_and_spread(values: Array) -> tuple[float, float]:
    ordered, last = np.sort(values), len(values) - 1
    middle = (ordered[last // 2] + ordered[(last + 1) // 2]) / 2
    return middle, (ordered[last - last // 4] - ordered[last // 4]) / QUARTILES_APART
