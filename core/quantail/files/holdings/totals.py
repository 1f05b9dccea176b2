"""Totals and subtotals. They are no positions, and they check the rows that were read."""

from collections import defaultdict
from itertools import accumulate

from quantail.errors import Caveat
from quantail.files.holdings import cell_words
from quantail.files.holdings.entries import Entry
from quantail.files.holdings.figures import is_numeric
from quantail.files.holdings.sections import text_of
from quantail.files.tables.grid import folded

# A sum may differ from its total by this share of its gross, and by this much for each row, which
# may be rounded to a whole unit. Both are judgements.
SLACK, ROUNDING = 1e-5, 0.5
# How many earlier captions and subtotals are tried as the start of what a total sums. A judgement.
STARTS = 60


def without_totals(entries: list[Entry]) -> tuple[list[Entry], list[Entry]]:
    """The other rows, and the totals."""
    kept, totals = list[Entry](), list[Entry]()
    since, whole, count = 0.0, 0.0, 0
    for place, each in enumerate(entries):
        if count and each.block != kept[-1].block:
            since, count = 0.0, 0
        if _is_a_total(each, [since, whole], count, entries, place):
            totals.append(each)
            since, count = 0.0, 0
        else:
            kept.append(each)
            since, whole, count = since + _amount(each), whole + _amount(each), count + 1
    return kept, totals


def disagreements(held: list[Entry], totals: list[Entry], order: list[Entry]) -> list[Caveat]:
    """A total may sum the rows before it or after it, with or without cash, or one group's."""
    wanted = [x for x in totals if x.value and not cell_words.OTHER_TOTAL.search(_label(x))]
    if not wanted or not held:
        return []
    is_held, rows, starts, ends = {*held}, list[Entry](), [0], {}
    for each in order:
        if each not in is_held or (rows and rows[-1].block != each.block):
            starts += [len(rows)] * (starts[-1] != len(rows) and each.level not in cell_words.LOTS)
            ends[each] = len(starts) - 1
        rows += [each] * (each in is_held)
    starts.append(len(rows))
    sums = [[0.0, *accumulate(each)] for each in _ways_to_add(rows)]
    groups, gross = _sums_of_groups(rows), sum(abs(_amount(each)) for each in rows)
    currencies = {each.value.currency or each.currency for each in rows if each.value}
    wrong = []
    for total in wanted:
        at, stated = ends[total], _amount(total)
        near = starts[max(at - STARTS, 0) : at + STARTS]
        spans = [sorted((starts[at], other)) for other in (0, *near)] + [[0, len(rows)]]
        found = [(x[end] - x[start], end - start) for x in sums for start, end in spans]
        found += groups.get(_label(total), []) + groups.get(total.currency or "", [])
        is_converted = (
            total.value and {total.value.currency or total.currency} - {None} - currencies
        )
        is_mixed = len(currencies) > 1 and not all(x.weight for x in rows) and total.currency
        is_met = any(abs(x - stated) <= SLACK * gross + ROUNDING * (n + 1) for x, n in found)
        if not (is_met or is_converted or is_mixed):
            wrong.append((total, min(found[: len(spans)], key=lambda x: abs(x[0] - stated))[0]))
    said = "; ".join(
        f"line {x.line} states {_amount(x):,.2f}, and the rows come to {own:,.2f}"
        for x, own in wrong[:3]
    )
    message = f"A total is not the sum of what was read: {said}. Check that no holding is missing."
    return [Caveat(code="total_disagrees", message=message)] if wrong else []


def _is_a_total(
    entry: Entry, sums: list[float], count: int, entries: list[Entry], place: int
) -> bool:
    """A company may be called Total, so a word alone does not decide."""
    if entry.price and entry.quantity and entry.name:
        return False
    amount = _amount(entry)
    if not entry.name and not entry.sensitivities:
        return (entry.has_size and entry.asset_class != "cash") or _is_worded(entry)
    is_a_sum = count > 1 and any(abs(each - amount) <= SLACK * abs(amount) + 0.02 for each in sums)
    is_counted = entry.columns.best("quantity", "face", "long") is not None
    is_bare = is_counted and entry.quantity is None and entry.exposure is None
    is_bare = is_bare and not entry.sensitivities
    if _is_worded(entry):
        words = cell_words.TOTAL.sub("", entry.words).split()
        is_only_that = {*words} <= {"grand", "sub", "account", "portfolio", "all", "fund", "value"}
        is_plain = entry.columns.has_own_fields and not entry.value and " " not in entry.name
        return is_bare or is_a_sum or (is_only_that and not is_plain)
    if not is_bare or not amount:
        return False
    # A group's name with its value, after its members or before them.
    is_named_as_cash = cell_words.CASH.search(entry.words) or entry.asset_class == "cash"
    if not is_named_as_cash and count == 1 and abs(sums[0] - amount) <= 0.02:
        return True
    following = 0.0
    for each in (entries[x] for x in range(place + 1, len(entries))):
        if each.quantity is None:
            break
        following += _amount(each)
    return is_a_sum or abs(following - amount) <= SLACK * abs(amount) + 0.02


def _is_worded(entry: Entry) -> bool:
    first = next((x for x in entry.row.cells if x != "" and not is_numeric(x)), "")
    return bool(cell_words.TOTAL.search(entry.words) or cell_words.TOTAL.fullmatch(folded(first)))


def _label(total: Entry) -> str:
    words = cell_words.TOTAL.sub("", total.words or folded(text_of(total.row))).split()
    return " ".join(words)


def _amount(entry: Entry) -> float:
    if entry.value:
        return entry.value.amount
    if entry.sensitivities:
        return sum(each.delta for each in entry.sensitivities)
    return entry.exposure or entry.weight or entry.quantity or 0.0


def _ways_to_add(rows: list[Entry]) -> list[list[float]]:
    values = [each.value.amount if each.value else 0.0 for each in rows]
    pairs = [*zip(rows, values, strict=True)]
    return [
        [-abs(x) if each.side == -1 else x for each, x in pairs],
        values,
        [0.0 if each.is_cash else x for each, x in pairs],
        [x + (each.accrued or 0) for each, x in pairs],
    ]


def _sums_of_groups(rows: list[Entry]) -> dict[str, list[tuple[float, int]]]:
    members = defaultdict(list)
    for each in rows:
        for name in {*map(folded, each.tags.values()), folded(each.name), each.currency or ""}:
            members[name].append(_amount(each))
    return {name: [(sum(own), len(own))] for name, own in members.items() if name}
