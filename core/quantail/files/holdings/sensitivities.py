"""Rows that give a holding by its deltas and gammas, or by its DV01s."""

from collections.abc import Callable

from quantail.errors import Caveat, InputError
from quantail.files.holdings.columns import Column, text_at
from quantail.files.holdings.content import StatedSensitivity
from quantail.files.holdings.entries import Entry, Money, lines_of
from quantail.files.tables.grid import Row

# A basis point of a yield that is in per cent.
BASIS_POINT = 0.01


def read_into(entry: Entry, number: Callable[[Row, Column | None], float | None]) -> None:
    """Greeks beside a quantity are only remarks, unless a bump or a risk factor goes with them."""
    row, columns = entry.row, entry.columns
    factor = text_at(row.cells, columns.best("factor"))
    delta, gamma = number(row, columns.best("delta")), number(row, columns.best("gamma"))
    bump = number(row, columns.best("bump"))
    dv01s = [(x, found) for x in columns.all("dv01") if (found := number(row, x)) is not None]
    dv01s = [each for each in dv01s if each[0].heading.key_rate] or dv01s[:1]
    has_size = entry.quantity is not None or entry.exposure is not None
    series = factor or entry.symbol
    if not entry.name and not factor:
        return
    if (delta, gamma) != (None, None) and (bump is not None or not has_size):
        if has_size:
            raise _refusal(
                entry,
                "has both a size and a delta. Give the whole position's delta, and leave its "
                "quantity and exposure empty",
            )
        if not bump or bump < 0:
            raise _refusal(
                entry,
                "has a delta without a positive `bump`. Add that column, with the move for which "
                "the delta is the gain: 0.01 is 1% of a price, or a basis point of a yield "
                "in per cent",
            )
        if not series:
            raise _refusal(entry, "has a delta, and no `series` to which it is")
        entry.sensitivities = (StatedSensitivity(series, delta or 0.0, gamma or 0.0, bump),)
    elif dv01s and not (has_size and (columns.has_own_fields or not factor)):
        if not dv01s[0][0].heading.key_rate and not factor and not _names_a_series(entry):
            if has_size or entry.value:
                return
            raise _refusal(
                entry, "has a DV01, and no yield to which it is. Name that in a column `factor`"
            )
        entry.sensitivities = tuple(
            StatedSensitivity(x.heading.key_rate or series or "", -dv01, 0.0, BASIS_POINT, True)
            for x, dv01 in dv01s
            if dv01 or len(dv01s) == 1
        )
        entry.currency = dv01s[0][0].heading.currency or entry.currency
        if not entry.sensitivities:
            entry.quantity = 0.0
    if entry.sensitivities:
        entry.label = entry.label or (entry.symbol if series != entry.symbol or dv01s[1:] else None)
        entry.identifiers = ()


def joined(entries: list[Entry]) -> list[Entry]:
    """Rows with one position's name make one holding."""
    first, kept = dict[tuple[str | None, str], Entry](), []
    for each in entries:
        is_named = bool(each.sensitivities and each.label)
        own = first.setdefault((each.account, each.label or ""), each) if is_named else each
        if own is each:
            kept.append(each)
            continue
        own.sensitivities += each.sensitivities
        own.tags = {name: x for name, x in own.tags.items() if each.tags.get(name, x) == x}
        if each.value and each.value != own.value:  # a value that is repeated is the whole's
            own.value = Money(each.value.amount + (own.value or Money(0)).amount, each.value[1])
    return kept


def doubts_of_sign(entries: list[Entry]) -> list[Caveat]:
    """A DV01 is the loss when yields rise. Some systems give the gain, or leave it unsigned."""
    own = [x for x in entries if any(each.is_absolute for each in x.sensitivities)]
    gains = {x: sum(each.delta for each in x.sensitivities) for x in own}
    sides = {x: x.side or x.quantity or (x.value.amount if x.value else 0) for x in own}
    odd = [each for each in own if gains[each] * sides[each] > 0]
    if not any(sides.values()) and all(each > 0 for each in gains.values()):
        odd = own
    message = (
        f"{lines_of(odd)}: the DV01's sign may be reversed. A positive one was read as a loss when "
        "yields rise, and a negative one as a gain. If that is wrong, change its sign."
    )
    return [Caveat(code="signs_look_reversed", message=message)] if odd else []


def _names_a_series(entry: Entry) -> bool:
    """A ticker beside a DV01 is the bond's own, but a column `series` is that of the yield."""
    column = entry.columns.best("symbol")
    return bool(entry.symbol and column and column.title.lower().startswith("series"))


def _refusal(entry: Entry, fault: str) -> InputError:
    return InputError("ambiguous_sensitivity", f"Line {entry.line} {fault}.")
