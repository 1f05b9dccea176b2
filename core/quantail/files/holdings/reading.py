"""From a file's bytes to its holdings, with an account of every row left out."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from quantail.errors import Caveat, InputError, first_of_each
from quantail.files.holdings import (
    cell_words,
    days,
    sensitivities,
    sifting,
    titles,
    totals,
    valuing,
)
from quantail.files.holdings.cash import is_cash
from quantail.files.holdings.columns import columns_of
from quantail.files.holdings.content import Holding, HoldingsFile, LeftOut
from quantail.files.holdings.entries import Entry, left_out, lines_of
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.rows import RowReader
from quantail.files.holdings.sections import Section, text_of
from quantail.files.holdings.sources import Source, source_of
from quantail.files.holdings.tags import not_understood
from quantail.files.holdings.weights import sized_by_weights, title_cash
from quantail.files.options import DateOrder, FileOptions
from quantail.files.tables.grid import Cell, Row


@dataclass
class _Sieve:
    """The entries that are still taken for holdings, and what became of the others."""

    entries: list[Entry]
    left_out: list[LeftOut] = field(default_factory=list)

    def drop(self, entries: Iterable[Entry], reason: str) -> None:
        dropped = dict.fromkeys(entries)
        self.left_out += [each.left_out(reason) for each in dropped]
        self.entries = [each for each in self.entries if each not in dropped]

    def keep(self, entries: Iterable[Entry], reason: str) -> None:
        kept = {*entries}
        self.drop([each for each in self.entries if each not in kept], reason)


def read_holdings(content: bytes, options: FileOptions) -> HoldingsFile:
    """What the file leaves in doubt is an `InputError` that names the option to set."""
    options = HoldingsOptions.parse(options.model_dump())
    source, warnings = source_of(content, options)
    sections = _chosen(source, options)
    readers = [
        RowReader(each, columns_of(each, options), options, source.details.get("delimiter"))
        for each in sections
    ]
    tables = _entries(readers)
    every = [each for table in tables for each in table]
    above, below = sections[0].above, [row for each in readers for row in each.notes]
    if sections[0] is not source.sections[0]:
        earlier = source.sections[: source.sections.index(sections[0])]
        above = [x for each in earlier if not each.can_hold for x in (*each.above, *each.rows)]
        above = [*source.sections[0].above, *above, *sections[0].above]
    notes = [*(row for each in sections for row in each.above), *below]
    sieve = _Sieve(every, [left_out(row, "not_data") for row in notes])
    for other in (each for each in source.sections if not any(each is x for x in sections)):
        reason = "filtered_out" if other in source.held else "not_data"
        sieve.left_out += [left_out(row, reason) for row in other.rows]

    sieve.drop(sifting.lots(every), "lot")
    stated = totals.without_totals(sieve.entries)[1]
    sieve.drop(stated, "total")
    warnings += _drop_unsized(sieve)
    for each in sieve.entries:
        each.is_cash = is_cash(each)
    warnings += _read_days(sieve.entries, readers, above, below, options)
    _drop_repeats(sieve, tables)
    warnings += totals.disagreements(sieve.entries, stated, every)

    sieve.keep(sifting.matching(sieve.entries, options.where), "filtered_out")
    latest, as_of, doubts = days.on_latest_day(sieve.entries)
    sieve.keep(latest, "earlier_date")
    mark = options.decimal or next(filter(None, readers[0].marks.values()), None)
    sized_by_weights(sieve.entries, stated, above + below, mark, options)
    if len(sieve.entries) == len(latest) and not options.where:
        sieve.entries += title_cash(sieve.entries, above + below, mark)
    sieve.drop(filter(_is_closed, sieve.entries), "closed")
    entries = sensitivities.joined(sieve.entries)
    if not entries:
        raise InputError("empty_series", "The table has a header, and no row that is a position.")

    reported = titles.currency_of_report(above + below)
    valuing.settle_value_currencies(entries, reported)
    found = [valuing.holding_of(each) for each in entries]
    warnings += doubts + valuing.doubts(entries, found) + sensitivities.doubts_of_sign(entries)
    is_checked = {*(is_met for x, is_met in found if x.quantity and not x.is_cash)} == {True}
    for reader in readers:
        warnings += not_understood(reader.columns, is_checked)
    holdings = [holding for holding, _ in found]
    currencies = {x.value.currency for x in entries if x.value}
    used = {each.line for each in holdings}
    return HoldingsFile(
        holdings,
        as_of,
        reported or next(iter(currencies - {valuing.UNNAMED}), None)
        if len(currencies) < 2
        else reported,
        _total(holdings, entries),
        sorted((x for x in sieve.left_out if x.line and x.line not in used), key=lambda x: x.line),
        [*first_of_each(warnings)],
    )


def _chosen(source: Source, options: HoldingsOptions) -> list[Section]:
    if options.table and options.table > len(source.held):
        raise InputError("unknown_table", f"Set `table` to at most {len(source.held)}.")
    chosen = [source.held[options.table - 1]] if options.table else source.held
    for option in ("column", "date_column"):
        name = getattr(options, option)
        if name not in (None, "none") and all(x.place_of(name) is None for x in chosen):
            raise InputError("unknown_column", f"No column is called {name!r}, as `{option}` says.")
    return chosen


def _entries(readers: list[RowReader]) -> list[list[Entry]]:
    """Of several sections, each is the account that its caption names."""
    tables, account, blocks = list[list[Entry]](), None, 0
    for reader in readers:
        above = reader.section.above
        caption = titles.caption_of(above) if len(readers) > 1 else None
        is_a_class = caption and (
            titles.asset_class_of(caption) or cell_words.SHORT_CAPTION.search(caption.lower())
        )
        account = titles.account_in(above) or (account if is_a_class else caption or account)
        tables.append([*reader.entries(account)])
        for each in tables[-1]:
            each.block += blocks
        blocks += len(reader.section.rows) + 1
    return tables


def _drop_unsized(sieve: _Sieve) -> list[Caveat]:
    unsized = [each for each in sieve.entries if not each.has_size]
    named = [each for each in unsized if each.identifiers]
    if own := [
        x for x in named if x.columns.has_own_fields and not x.columns.best("value", "price")
    ]:
        raise InputError(
            "invalid_request",
            f"{lines_of(own)}: give a quantity or an exposure, or remove the row.",
        )
    sieve.drop(unsized, "not_data")
    named = [x for x in named if x.symbol or x.price]
    message = f"{lines_of(named)} had no quantity and no value, and so were left out."
    return [Caveat(code="rows_skipped", message=message)] if named else []


def _read_days(
    entries: list[Entry],
    readers: list[RowReader],
    above: list[Row],
    below: list[Row],
    options: HoldingsOptions,
) -> list[Caveat]:
    """A row's own date comes first, then that of its section, then that of the file."""
    if options.date_column == "none":
        return []
    titled: dict[int, Cell | None] = {}
    day = titles.date_in(above, below)
    for each in readers:
        titled[id(each.columns)] = day = titles.date_in(each.section.above, []) if titled else day
        titled[id(each.columns)] = day = day or [*titled.values()][-2:][0]
    written = {x: cell for x in entries if (cell := days.written_day(x) or titled[id(x.columns)])}
    texts = " ".join(map(text_of, [*above, readers[0].section.header, *below[-20:]]))
    hint: DateOrder | None = "mdy" if days.AMERICAN.search(texts) else None
    hint = "dmy" if "£" in texts or "," in readers[0].marks.values() else hint
    return days.read_days(written, options.date_order, hint)


def _drop_repeats(sieve: _Sieve, tables: list[list[Entry]]) -> None:
    """Beside tables that count their holdings, one of values alone only sums them up."""
    held = {*sieve.entries}
    tables = [[x for x in table if x in held] for table in tables]
    counted = [
        x
        for x in tables
        if any(y.quantity is not None or y.sensitivities or y.exposure is not None for y in x)
    ]
    for table in (each for each in tables if counted and not any(each is x for x in counted)):
        if not all(each.is_cash for each in table):
            sieve.drop(table, "summary")
    sieve.drop(sifting.repeated_tables(counted), "lot")


def _is_closed(entry: Entry) -> bool:
    if entry.sensitivities or (entry.columns.has_own_fields and not entry.value):
        return False
    return not any(
        (entry.quantity, entry.exposure, entry.notional, entry.value and entry.value.amount)
    )


def _total(holdings: list[Holding], entries: list[Entry]) -> float | None:
    values = [each.market_value for each in holdings if each.market_value is not None]
    currencies = {x.value.currency or x.currency for x in entries if x.value} - {None}
    return math.fsum(values) if len(values) == len(holdings) and len(currencies) < 2 else None
