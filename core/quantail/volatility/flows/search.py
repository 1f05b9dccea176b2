"""Finding recurring payments: the rule whose days stand out most, then the next, and so on.

1. `scores` gives the best rule. A customer who pays late keeps to none, so unless that rule is a
   plain one of long standing, each day is also tried with the largest flow of the week after it.
2. `following` traces the payment through the window: when it began, failed to come, came on another
   day, or ended, and by which rule it comes now.
3. It is a payment, unless its days are both small and uneven, or it comes too seldom: that is a
   busy day, and is left to the pattern. The pattern has no column for a day of the quarter, so such
   an outflow is kept as an unsure payment. Either way it is taken out of the days on which it came,
   and step 1 comes again.

The search ends when no rule is sure, or after 16 rounds. A payment whose latest days were shared
with one that was found after it is then followed once more, since that may have hidden a miss.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy
from scipy import special

from quantail.base import Array, Indices
from quantail.volatility.flows import life
from quantail.volatility.flows.following import (
    LONG_LIFE,
    LONGEST_DELAY,
    Detection,
    Lead,
    follow,
    is_even,
    spread_between_steps,
    with_ties,
)
from quantail.volatility.flows.rules import DAY, LAST, LATER, NO_DAY, WEEK
from quantail.volatility.flows.scores import (
    FEW_DAYS,
    LEAST_SIZE,
    NEEDED,
    NEEDED_YEARLY,
    best_rules,
    middle_and_spread,
    scores_of,
    sizes_of,
)
from quantail.volatility.flows.timing import DueTable, likeliest_first
from quantail.volatility.flows.workdays import Workdays

MOST_PAYMENTS = 16  # a limit on the work
# The rest are judgements, which trade payments that are missed against ones that are invented.
# An uneven payment is left to the pattern unless it is LARGE usual deviations, and also either
# UNEVEN_RATIO times its own deviation or twice as large again.
LARGE, UNEVEN_RATIO = 8.0, 2.5
QUARTER = 3  # months
NEGLIGIBLE = 1e-6  # of the largest size: the usual deviation of a still account
SELDOM_IF_LATE = 0.8  # the least share of its cycles in which a payment without a rule comes
# A round day of the year is an unsure payment if no one-off makes its case, and the mean of its
# scores is above this. It is where an outflow of three deviations becomes likelier than none.
FAINT_MEAN = 1.5


def find_payments(flows: Array, workdays: Workdays, weekmask: tuple[bool, ...]) -> list[Detection]:
    """The account's recurring payments, the clearest first.

    Args:
        flows: Losses, in the flows' unit. Shape (days,).
        workdays: The calendar around their dates.
        weekmask: The account's weekdays, from Monday.
    """
    search = _Search(DueTable.of(workdays, weekmask), sizes_of(flows, workdays))
    unsure: list[Detection] = []
    found: list[tuple[Lead, Detection, _Taken]] = []
    for _ in range(MOST_PAYMENTS):
        lead = search.best_lead()
        late = None if lead and _is_established(lead) else search.late_payer(lead)
        if not late and not (lead and lead.score > NEEDED_YEARLY):
            unsure += search.unsure_payments(lead)
            break
        lead = late[0] if late else lead
        assert lead
        detection = late[1] if late else None if search.is_busy(lead) else search.follow(lead)
        rows = detection.rows if detection else lead.guide
        is_payment = detection and _is_payment(search.rest[rows] / search.usual)
        taken = search.take_out(rows)
        if detection and is_payment:
            found.append((lead, detection, taken))
        elif search.is_beyond_the_pattern(lead):
            unsure.append(Detection(lead.rules(search.table), lead.guide, is_sure=False))
    detections = [detection for _, detection, _ in found]
    for number, (lead, detection, taken) in enumerate(found):
        later = {row for each in detections[number + 1 :] for row in each.rows.tolist()}
        if later.intersection(detection.rows[-2:].tolist()) or (later and detection.strays):
            detections[number] = search.follow_again(lead, taken) or detection
    return with_ties(detections, search.table) + unsure


def _is_established(lead: Lead) -> bool:
    return bool(lead.best[0, 1] == 1 and len(lead.guide) >= LONG_LIFE)


def _is_payment(sizes: Array) -> bool:
    """Whether these days are large or even. If neither, they are just busy.

    Args:
        sizes: Theirs, oldest first, in usual deviations. Shape (n,).
    """
    middle, spread = middle_and_spread(sizes)[0], spread_between_steps(sizes)
    return abs(middle) > np.clip(UNEVEN_RATIO * spread, LARGE, 2 * LARGE) or is_even(sizes)


class _Taken(NamedTuple):
    """A payment's days; what was subtracted from each; and how much its sizes vary about that."""

    rows: Indices
    sizes: Array
    blur: float


class _Search:
    """What the payments found so far leave of the window. Arrays have the shape (days,).

    Attributes:
        rest: Each day's size, less the usual one of the payments that came on it.
        blur: By how much those payments vary; 0 on a day that has none.
        scores, sizes, usual: From the last `best_lead`: each day's normal score, and its size in
            usual deviations, with the blur scaled away; and that deviation.
    """

    def __init__(self, table: DueTable, sizes: Array) -> None:
        """Begin with nothing found.

        Args:
            table: The candidates.
            sizes: From `sizes_of`. Shape (days,).
        """
        self.table, self.rest, self.blur = table, sizes, np.zeros(len(sizes))
        self.taken: list[_Taken] = []
        self.usual = self.least = max(NEGLIGIBLE * np.abs(sizes).max(), 1e-300)
        self.months, self.late_signs = len(table.workdays.month_starts) - 1, [1, -1]

    def best_lead(self) -> Lead | None:
        """The best rule, if one counts. A bonus that is paid on a payday still stands out."""
        left = self.rest * self.usual / np.maximum(self.blur, self.usual)
        self.scores, self.usual = scores_of(left, self.least)
        self.sizes = left / self.usual
        return self._lead(self.scores, self.sizes)

    def _lead(self, scores: Array, sizes: Array, kin: Indices | slice = slice(None)) -> Lead | None:
        """The best of some rules.

        Args:
            scores, sizes: As for `best_rules`.
            kin: Their rows of the table.
        """
        table = self.table
        best, score = best_rules(scores, sizes, table.rules[kin], table.rows[kin], self.months)
        best[:, 0] = np.arange(len(table.rules))[kin][best[:, 0]]
        return Lead.of(table, best, score) if score else None

    def is_busy(self, lead: Lead) -> bool:
        """Whether its days are too small and uneven for a payment, even less the emptiest third.

        Under 40 small ones that begin within the window are a busy spell, however even they are.
        """
        sizes, (_, every, first, _) = self.sizes[lead.guide], lead.best[0]
        if first >= every and len(sizes) < 4 * LONG_LIFE and abs(np.median(sizes)) < life.CLEAR:
            return True
        fullest = sizes[np.abs(sizes) >= np.sort(np.abs(sizes))[len(sizes) // 3]]
        return not (
            _is_payment(sizes) or (abs(fullest.mean()) > life.CLEAR and _is_payment(fullest))
        )

    def is_beyond_the_pattern(self, lead: Lead) -> bool:
        """Whether it is an outflow of every third month or rarer, all through the window."""
        row, every, first, last = lead.best[0].tolist()
        is_rare = self.table.rules[row, 0] != WEEK and every >= QUARTER
        is_lasting = first < every and last + 2 * every >= self.months
        return bool(is_rare and is_lasting and self.sizes[lead.guide].min() > 0)

    def follow(self, lead: Lead) -> Detection | None:
        """Payments that are not found yet widen the usual deviation, so it is measured afresh."""
        is_plain = (self.blur == 0) & (np.abs(self.sizes) < life.NOISE)
        is_plain[lead.guide] = False
        middle, usual, plain = 0.0, self.usual, self.rest[is_plain]
        if np.count_nonzero(plain) > max(len(plain) / 2, FEW_DAYS):
            middle, spread = middle_and_spread(plain[plain != 0])
            usual = min(max(spread, usual / life.NOISE), usual)
        elif len(others := self.rest[(self.blur == 0) & (self.rest != 0)]) > 2 * len(lead.guide):
            # In a sparse account the usual day is a zero, but its other flows are still noise.
            typical, own = (np.median(np.abs(x)) for x in (others, self.rest[lead.guide]))
            usual = max(min(typical, own / LARGE), usual)
        sizes = (self.rest - middle * (self.rest != 0)) / usual
        return follow(self.table, lead, sizes, self.blur / usual, self._claimed)

    def follow_again(self, lead: Lead, own: _Taken) -> Detection | None:
        """Put a payment back, and follow it now that all the others are out."""
        kept = self.rest, self.blur
        self.rest, self.blur = self.rest.copy(), np.zeros(len(self.rest))
        self.rest[own.rows] += own.sizes
        for other in self.taken:
            self.blur[other.rows] = np.maximum(
                self.blur[other.rows], other.blur * (other is not own)
            )
        detection = self.follow(lead)
        self.rest, self.blur = kept
        return detection

    def take_out(self, rows: Indices) -> _Taken:
        """Subtract a payment's running median from its days.

        Args:
            rows: Those days. Shape (n,).
        """
        own = self.rest[rows]
        sizes = life.running_medians(own) if len(rows) > FEW_DAYS else own
        # A median of five takes in about a fifth of what varies about it.
        spread = min(middle_and_spread(own)[1], 1.25 * middle_and_spread(own - sizes)[1])
        self.taken.append(taken := _Taken(rows, sizes, max(spread, self.least)))
        self.rest[rows], self.blur[rows] = own - sizes, np.maximum(self.blur[rows], taken.blur)
        return taken

    def _claimed(self, on_time: Indices) -> np.ndarray:
        """Whether each day belongs to a rule of like size that pays beside a payment.

        Args:
            on_time: The days on which that payment came on time. Shape (n,).
        """
        is_claimed, is_near = np.zeros(len(self.rest), bool), np.zeros(len(self.rest), bool)
        is_near[on_time] = True
        is_left = ~is_near & (self.rest * len(on_time) / self.rest[on_time].sum() > 1 / 2)
        is_near = np.convolve(is_near, np.ones(2 * LONGEST_DELAY + 1), "same") > 0
        while other := self._lead(self.scores * is_left, self.sizes * is_left):
            if other.score < NEEDED:
                break
            is_claimed[other.guide] |= np.count_nonzero((is_near & is_left)[other.guide]) > 1
            is_left[other.guide] = False
        return is_claimed

    def late_payer(self, rival: Lead | None) -> tuple[Lead, Detection] | None:
        """An even payment within a week of a day of the month, if it beats the best plain rule."""
        for sign in self.late_signs.copy():
            lead = self._late_lead(sign)
            if lead and rival and lead.score <= rival.score:
                continue
            found = lead and self.follow(lead)
            if lead and found and len(found.rows) > FEW_DAYS:
                share = len(found.rows) / (len(found.rows) + len(found.skipped))
                sizes = self.rest[found.rows] / self.usual
                if share >= SELDOM_IF_LATE and is_even(sizes):
                    return lead, found
            self.late_signs.remove(sign)
        return None

    def _late_lead(self, sign: int) -> Lead | None:
        """The day of the month with the largest outflows in the week after; for -1, receipts."""
        table, signed = self.table, sign * self.sizes
        if np.count_nonzero(signed > life.CLEAR) <= FEW_DAYS:
            return None
        working_days = int(np.ptp(table.ranks[table.workdays.places])) + 1
        week = 1 + round(LONGEST_DELAY * len(signed) / working_days)
        largest, highest = (
            scipy.ndimage.maximum_filter1d(each, week, mode="nearest", origin=-(week // 2))
            for each in (signed, sign * self.scores)
        )
        # The largest of several days is below a score only if each of them is.
        scores = special.ndtri(np.clip(special.ndtr(highest) ** week, 1e-6, 1 - 1e-6))
        kin = np.flatnonzero((table.rules[:, 0] == DAY) & (table.rules[:, 3] == LATER))
        lead = self._lead(scores, np.maximum(largest - life.CLEAR + LEAST_SIZE, 0), kin)
        if not lead or lead.best[0, 1] > 3:
            return None
        return lead._replace(
            guide=np.array([x + signed[x : x + week].argmax() for x in lead.guide])
        )

    def unsure_payments(self, lead: Lead | None) -> list[Detection]:
        """The `_faint` yearly outflows, and the best one short of proof if it is none of them."""
        unsure = [*_faint(self.table, self.scores, self.sizes)]
        if lead and _is_payment(self.sizes[lead.guide]):
            taken = {row for each in unsure for row in each.rows.tolist()}
            if taken.isdisjoint(lead.guide.tolist()):
                unsure.append(Detection(lead.rules(self.table), lead.guide, is_sure=False))
        return unsure


def _faint(table: DueTable, scores: Array, sizes: Array) -> Iterator[Detection]:
    """Round days of the year whose outflows were high each time, though too few to prove it.

    Args:
        table: The candidates.
        scores, sizes: Of what the sure payments leave: normal scores, and usual deviations.
            Shape (days,).
    """
    numbers = table.rules[:, 1]
    is_round = (numbers == 1) | (numbers == LAST) | (numbers % 5 == 0)
    kin = np.flatnonzero((table.rules[:, 0] == DAY) & is_round)
    years = (len(table.workdays.month_starts) + 10) // 12
    rows = table.rows[kin, : 12 * years].reshape(len(kin), years, 12)
    counts, totals = (np.sum((rows != NO_DAY) * each, axis=1) for each in (1, scores[rows]))
    means, taken = totals / np.maximum(counts, 1), set[int]()
    is_faint = (counts > 1) & (means > FAINT_MEAN)
    for rule, month in np.argwhere(is_faint)[np.argsort(-means[is_faint])].tolist():
        days = rows[rule, :, month][rows[rule, :, month] != NO_DAY]
        least, most = sizes[days].min(), sizes[days].max()
        if least > 0 and most < 2 * least + LARGE and taken.isdisjoint(days.tolist()):
            taken.update(days.tolist())
            alike = kin[np.all(rows[:, :, month] == rows[rule, :, month], axis=1)]
            yield Detection(likeliest_first([table.rule(x, 12, month) for x in alike]), days, False)
