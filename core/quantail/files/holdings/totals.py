"""Totals and subtotals. They are no positions, and they check the rows that were read."""

from collections import defaultdict
from itertools import accumulate, chain

from quantail.errors import Caveat
from quantail.files.holdings import cell_words
from quantail.files.holdings.entries import Entry
from quantail.files.holdings.figures import is_numeric
from quantail.files.holdings.sections import text_of
from quantail.files.tables.grid import folded

# A sum may differ from its total by this share of it, and by this much for each row, which may be
# rounded to a whole unit. Both are judgements.
SLACK, ROUNDING = 1e-5, 0.5
# How many captions and subtotals on each side are tried as the other end of what a total sums. It
# is a judgement.
ENDS = 40


def totals_among(entries: list[Entry]) -> list[Entry]:
    totals, since, whole, block = list[Entry](), _Sum(), _Sum(), None
    for place, each in enumerate(entries):
        if each.block != block:
            since, block = _Sum(), each.block
        if _is_a_total(each, since, whole) or _heads_a_group(entries, place):
            totals.append(each)
            since = _Sum()
        else:
            since.add(each)
            whole.add(each)
    return totals


def disagreements(held: list[Entry], totals: list[Entry], every: list[Entry]) -> list[Caveat]:
    """A total may sum the rows before it or after it, with or without cash, or one group's."""
    wanted = [x for x in totals if _money(x) and not cell_words.OTHER_TOTAL.search(_label(x))]
    if not wanted or not held:
        return []
    rows, ends, end_at = _stretches(every, {*held}, {*totals})
    sums = [[0.0, *accumulate(each)] for each in _ways_to_add(rows)]
    groups = _sums_of_groups(rows)
    currencies = {_currency(each) for each in rows}
    wrong = list[tuple[int, float, float]]()
    for total in wanted:
        at, stated = end_at[total], _money(total)
        others = [ends[max(at - 1, 0)], 0, *ends[max(at - ENDS, 0) : at + ENDS]]
        if not _is_general(total):  # a group need have no caption at its other end
            others += range(max(ends[at] - ENDS, 0), min(ends[at] + ENDS, len(rows)))
        spans = [sorted((ends[at], x)) for x in others if x != ends[at]] + [[0, len(rows)]]
        found = chain(
            ((x[end] - x[start], end - start) for start, end in spans for x in sums),
            (groups[x] for x in (_label(total), total.currency) if x in groups),
        )
        is_met = any(abs(x - stated) <= SLACK * abs(x) + ROUNDING * (n + 1) for x, n in found)
        # One that is converted from the rows' own currencies cannot be checked.
        if not (is_met or (_currency(total) and currencies - {None, _currency(total)})):
            own = sums[0][spans[0][1]] - sums[0][spans[0][0]]
            wrong.append((total.line, stated, own))
        if wrong[2:]:
            break
    return [unmet(wrong)] if wrong else []


def unmet(totals: list[tuple[int, float, float]]) -> Caveat:
    """Each has its line, what it states, and the sum of the rows."""
    told = (f"line {line} states {x:,.2f}, and the rows {own:,.2f}" for line, x, own in totals)
    message = (
        f"A total is not the sum of what was read: {'; '.join(told)}. Check that no holding "
        "is missing, or counted twice."
    )
    return Caveat(code="total_disagrees", message=message)


class _Sum:
    def __init__(self) -> None:
        self.amount, self.count = 0.0, 0

    def add(self, entry: Entry) -> None:
        self.amount, self.count = self.amount + _amount(entry), self.count + 1

    def is_stated_by(self, entry: Entry, fewest: int) -> bool:
        slack = SLACK * abs(self.amount) + 0.01 * self.count
        return self.count >= fewest and abs(self.amount - _amount(entry)) <= slack


def _is_a_total(entry: Entry, since: _Sum, whole: _Sum) -> bool:
    """A company may be called Total, so the word alone does not decide."""
    if entry.price and entry.quantity and (entry.name or not _is_worded(entry)):
        # The total of one holding may repeat its price.
        is_a_sum = since.is_stated_by(entry, 1) or whole.is_stated_by(entry, 1)
        return is_a_sum and bool(entry.value and cell_words.TOTAL.fullmatch(entry.words))
    is_a_sum = since.is_stated_by(entry, 2) or whole.is_stated_by(entry, 2)
    is_a_sum_of_one = since.is_stated_by(entry, 1)
    if not entry.name and not entry.sensitivities:
        is_valued = entry.value and entry.asset_class != "cash" and entry.quantity is None
        return bool(is_a_sum or is_valued or _is_worded(entry))
    if entry.columns.has_own_fields and not entry.value and " " not in entry.name:
        return is_a_sum and _is_worded(entry)  # it may be a series' name
    if _is_worded(entry):
        is_general = _is_general(entry) or _is_a_class(_label(entry))
        return _is_uncounted(entry) or is_a_sum or is_a_sum_of_one or is_general
    if _is_a_class(entry.words):
        return is_a_sum or is_a_sum_of_one
    return is_a_sum and _is_uncounted(entry) and not _mentions_cash(entry)


def _heads_a_group(entries: list[Entry], place: int) -> bool:
    """Whether it is a group's name and value, above its members."""
    head, members = entries[place], _Sum()
    if not head.value or not _may_head(head) or _mentions_cash(head):
        return False
    for each in (entries[x] for x in range(place + 1, len(entries))):
        if _may_head(each):
            break
        members.add(each)
        if members.is_stated_by(head, 2):
            return True
    return _is_a_class(head.words) and members.is_stated_by(head, 1)


def _may_head(entry: Entry) -> bool:
    return _is_uncounted(entry) or (entry.quantity is None and _is_a_class(entry.words))


def _is_uncounted(entry: Entry) -> bool:
    """Whether it has no quantity where the other rows have one."""
    has_none = entry.quantity is None and entry.exposure is None and not entry.sensitivities
    return has_none and entry.columns.best("quantity", "face", "long") is not None


def _is_general(total: Entry) -> bool:
    """Whether it names no group."""
    return {x for x in _label(total).split() if not x.isdigit()} <= cell_words.BESIDE_TOTAL


def _is_a_class(words: str) -> bool:
    return any(own.fullmatch(words) for x, own in cell_words.ASSET_CLASSES.items() if x != "cash")


def _mentions_cash(entry: Entry) -> bool:
    return entry.asset_class == "cash" or bool(cell_words.CASH.search(entry.words))


def _is_worded(entry: Entry) -> bool:
    """The word begins or ends its name, or is alone in its first cell."""
    if entry.words and (found := cell_words.TOTAL.search(entry.words)):
        return found.start() == 0 or found.end() == len(entry.words)
    texts = [x for x in entry.row.cells if x != "" and not is_numeric(x)]
    if not entry.name:
        return any(cell_words.TOTAL.search(folded(each)) for each in texts)
    return bool(texts and cell_words.TOTAL.fullmatch(folded(texts[0])))


def _label(total: Entry) -> str:
    return " ".join(cell_words.TOTAL.sub("", total.words or folded(text_of(total.row))).split())


def _money(entry: Entry) -> float:
    return entry.value.amount if entry.value else entry.exposure or 0.0


def _amount(entry: Entry) -> float:
    deltas = sum(each.delta for each in entry.sensitivities)
    return _money(entry) or deltas or entry.weight or entry.quantity or 0.0


def _currency(entry: Entry) -> str | None:
    return (entry.value.currency if entry.value else None) or entry.currency


def _stretches(
    every: list[Entry], held: set[Entry], totals: set[Entry]
) -> tuple[list[Entry], list[int], dict[Entry, int]]:
    """The rows; the places among them of captions and totals; and which place is each total's."""
    rows, ends, end_at = list[Entry](), [0], {}
    for each in every:
        is_a_break = each in totals or (each in held and rows and rows[-1].block != each.block)
        if is_a_break and ends[-1] != len(rows):
            ends.append(len(rows))
        end_at[each] = len(ends) - 1
        if each in held:
            rows.append(each)
    return rows, [*ends, len(rows)], end_at


def _ways_to_add(rows: list[Entry]) -> list[list[float]]:
    pairs = [(each, _money(each)) for each in rows]
    return [
        [-abs(x) if each.side == -1 else x for each, x in pairs],
        [x for _, x in pairs],
        [0.0 if each.is_cash else x for each, x in pairs],
        [x + (each.accrued or 0) for each, x in pairs],
    ]


def _sums_of_groups(rows: list[Entry]) -> dict[str | None, tuple[float, int]]:
    members = defaultdict(list)
    for each in rows:
        for name in {*map(folded, each.tags.values()), folded(each.name), each.currency}:
            members[name].append(_money(each))
    return {name: (sum(own), len(own)) for name, own in members.items() if name}
