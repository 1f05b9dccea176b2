"""From a file's bytes to its holdings, with an account of every row left out."""

import math

from quantail.errors import Caveat, InputError, first_of_each
from quantail.files.holdings import days, sensitivities, sifting, titles, totals
from quantail.files.holdings.cash import is_cash
from quantail.files.holdings.content import HoldingsFile
from quantail.files.holdings.entries import Entry
from quantail.files.holdings.money import UNNAMED
from quantail.files.holdings.multipliers import class_of
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.sheet import Sheet
from quantail.files.holdings.sifting import Sieve
from quantail.files.holdings.sources import source_of
from quantail.files.holdings.tags import not_understood
from quantail.files.holdings.value_currencies import settle_value_currencies
from quantail.files.holdings.valuing import Valued, doubts_of_size, valued, with_options_sized
from quantail.files.holdings.weights import size_by_weights, title_cash
from quantail.files.holdings.witnesses import against_the_text, against_the_weights
from quantail.files.options import FileOptions


def read_holdings(content: bytes, options: FileOptions) -> HoldingsFile:
    """What the file leaves in doubt is an `InputError` that names the option to set.

    The options may be `HoldingsOptions`, which add `total_value`.
    """
    options = HoldingsOptions.parse(options.model_dump())
    source, warnings = source_of(content, options)
    sheet = Sheet.of(source, options)
    sieve = Sieve(sheet.entries, sheet.left_out)
    stated, doubts = _each_holding_once(sieve, sheet, options)

    sieve.keep(sifting.matching(sieve.entries, options.where), "filtered_out")
    latest, as_of, of_days = days.on_latest_day(sieve.entries, options)
    sieve.keep(latest, "earlier_date")
    size_by_weights(sieve.entries, stated, sheet, options)
    sieve.entries += title_cash(sieve.entries, sheet)
    doubts += sifting.drop_closed(sieve)
    if not (entries := sensitivities.joined(sieve.entries)):
        raise InputError("empty_series", "The table has a header, and no row that is a position.")

    reported = titles.currency_of_report(sheet.notes)
    settle_value_currencies(entries, reported, stated)
    found = with_options_sized([*map(valued, entries)])
    warnings += doubts + of_days + doubts_of_size(found) + sensitivities.doubts_of_sign(entries)
    warnings += _columns_not_understood(found)
    total, currency = _total(found)
    if not (options.where or options.table):
        warnings += against_the_text(found, total, currency, sheet)
        is_whole = any(abs(x.value.amount - (total or 0)) < len(found) for x in stated if x.value)
        warnings += against_the_weights(found, total, is_whole)
    used = {each.line for each in entries}
    left_out = (each for each in sieve.left_out if each.line and each.line not in used)
    return HoldingsFile(
        [each.holding for each in found],
        as_of,
        currency or reported,
        total,
        sorted(left_out, key=lambda each: each.line),
        [*first_of_each(warnings)],
    )


def _each_holding_once(
    sieve: Sieve, sheet: Sheet, options: HoldingsOptions
) -> tuple[list[Entry], list[Caveat]]:
    """It drops whatever is no holding, or one that is listed again. It returns the totals."""
    sieve.drop(sifting.lots(sieve.entries), "lot")
    sieve.drop(stated := totals.totals_among(sieve.entries), "total")
    doubts = sifting.drop_unsized(sieve)
    for each in sieve.entries:
        each.is_cash = is_cash(each)
        each.asset_class = "cash" if each.is_cash else class_of(each)
    sifting.require_names(sieve.entries)
    doubts += days.read_days(sieve.entries, sheet, options)
    doubts += sifting.drop_repeated_tables(sieve)
    return stated, doubts + totals.disagreements(sieve.entries, stated, sheet.entries)


def _columns_not_understood(found: list[Valued]) -> list[Caveat]:
    counted = (x for x in found if x.holding.quantity and not x.holding.is_cash)
    is_checked = {each.is_borne_out for each in counted} == {True}
    is_checked &= not any(x.entry.quantity == 0 and x.holding.exposure for x in found)
    tables = dict.fromkeys(each.entry.columns for each in found)
    return [doubt for each in tables for doubt in not_understood(each, is_checked)]


def _total(found: list[Valued]) -> tuple[float | None, str | None]:
    """Of the stated values, if all have one and they are in one currency; and that currency."""
    values = [x.holding.market_value for x in found if x.holding.market_value is not None]
    named = {x.entry.value.currency for x in found if x.entry.value} - {None}
    assumed = {x.holding.currency for x in found if x.entry.value and not x.entry.value.currency}
    if len(named | assumed - {None}) > 1:
        return None, None
    total = float(f"{math.fsum(values):.15g}") if len(values) == len(found) else None
    return total, next(iter(named - {UNNAMED}), None)
