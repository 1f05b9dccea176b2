"""The role of each column of a section: from its header, checked against its cells."""

import re
from dataclasses import replace
from itertools import pairwise
from typing import get_args

from quantail.errors import InputError
from quantail.files.holdings import cell_words, header_words, titles
from quantail.files.holdings.columns import FIGURES, Column, Columns
from quantail.files.holdings.figures import (
    are_in_proportion,
    bears_out,
    is_empty,
    is_numeric,
    symbol_of,
)
from quantail.files.holdings.header_words import Role
from quantail.files.holdings.headings import COUNTING, NAMING, heading_of
from quantail.files.holdings.money import currency_called
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.sections import Section, has_figures
from quantail.files.tables.grid import Row, folded
from quantail.series.losses import Change, Kind

# How many distinct cells show what a column holds. It is a judgement.
LOOKED_AT = 200
_ONE = re.compile(r"-?1(\.0{0,2}|\.0{4,})?")


def columns_of(section: Section, options: HoldingsOptions) -> Columns:
    full = [row for row in section.rows if has_figures(row)] or section.rows
    usual = sorted(len(row.cells) for row in full)[len(full) // 2] if full else 0
    full = [row for row in full if 2 * len(row.cells) > usual]
    every = []
    for place, title in enumerate(section.titles):
        cells = [*dict.fromkeys(row.at(place) for row in full)][:LOOKED_AT]
        every.append(Column(place, title, heading_of(title), [x for x in cells if not is_empty(x)]))
    columns = Columns(every, section.has_own_fields)
    _attach_currencies(every)
    for each in every:
        each.become(_role_by_cells(each, columns))
    _pass_over_constant_names(columns, len(full))
    _count_by_balance(columns)
    _follow_options(columns, section, options)
    _pass_over_converted_prices(columns)
    _follow_the_arithmetic(columns, full)
    _follow_the_weights(columns, full)
    _take_the_titles_scale(columns, section, full)
    _require_one_of_each(columns)
    _require_a_plain_size(columns)
    if not columns.best(*NAMING):
        _name_by_another_column(columns)
    elif not (columns.has_own_fields or columns.best("name")) and _describes(every[0], len(full)):
        every[0].become("name")
    return columns.settled()


def _role_by_cells(column: Column, columns: Columns) -> Role:
    role, title = column.role, folded(column.title)
    if not column.sample or (columns.has_own_fields and title in header_words.SIZE_FIELDS):
        return role
    are_sides = column.words <= cell_words.SIDES.keys()
    if role == "unknown" and all(cell_words.ISIN.fullmatch(str(x)) for x in column.sample):
        return "code"
    if title == "units" and not any(char.isdigit() for x in column.words for char in x):
        return "unit"
    if title == "position" and not column.has_numbers:
        is_botched = all(cell_words.SIZE_AND_SIDE.fullmatch(each) for each in column.words)
        return "side" if are_sides else role if is_botched else "name"
    if role == "asset_class" and are_sides and column.words & {"long", "short", "sell"}:
        return "side"
    if role == "name" and title in ("holding", "holdings") and column.has_numbers:
        return "quantity"
    if title == "valor" and not column.has_numbers:  # Spanish for a security, and for its value
        return "name"
    if title == "nominalwert" and len(columns.all("quantity", "face")) > 1:
        return "notional"
    if role == "fx" and column.has_numbers:
        return "rate"
    if not columns.has_own_fields:
        if role == "fx" and column.has_currencies:
            return "currency"
        if role == "kind" and not column.words <= {*map(folded, get_args(Kind))}:
            return "asset_class"
    if title == "position" and any(symbol_of(each) not in ("", "%") for each in column.sample):
        return "value"
    is_belied = {
        "side": not column.words & cell_words.SIDES.keys(),
        "level": not column.words & cell_words.LOTS,
        "future": not column.words <= cell_words.YES | cell_words.NO,
        "change": not column.words <= {*get_args(Change)},
        "factor": column.has_numbers,
        "right": not column.words & cell_words.RIGHTS.keys(),
        # Brokers also call an account's type Cash, as against Margin.
        "asset_class": column.words <= {"cash", "margin", "short", "financing"} and title == "type",
        "code": title == "code" and bool(columns.best("symbol")),
    }.get(role, False)
    if role in ("currency", "price_currency", "value_currency"):
        is_belied = not column.has_currencies
    if role == "change" and column.has_numbers:
        return "daily"
    if role in FIGURES and not any(map(is_numeric, column.sample)):
        is_belied = role not in COUNTING or len(columns.all(*COUNTING, "exposure")) > 1
    return "unknown" if is_belied else role


def _attach_currencies(every: list[Column]) -> None:
    """Some files give each sum its own column of currencies, under no header or the same one."""
    codes = [x for x in every if x.role in ("currency", "unit") or not x.title]
    codes = [x for x in codes if any(currency_called(str(cell)) for cell in x.sample)]
    if len(codes) > 1 or (codes and codes[0].role != "currency"):
        step = -1 if all(x.place and every[x.place - 1].has_numbers for x in codes) else 1
        for each in codes:
            if 0 <= each.place + step < len(every) and every[each.place + step].has_numbers:
                every[each.place + step].currency_place = each.place
                each.become("unit")
    for place, (left, right) in enumerate(pairwise(every)):
        if left.role in FIGURES and left.has_currencies and not right.title and right.has_numbers:
            every[place + 1] = replace(left, place=place + 1, sample=right.sample)
            every[place + 1].currency_place = place
            left.become("unit")


def _pass_over_constant_names(columns: Columns, count: int) -> None:
    """A ticker or a name that is the same in every row, beside one that is not, is the fund's."""
    if columns.has_own_fields or count < 2:
        return
    for rivals in (columns.all("symbol"), columns.all("name")):
        if any(len(each.sample) > 1 for each in rivals):
            for each in (each for each in rivals if len(each.sample) == 1):
                each.become("ordinary")


def _pass_over_converted_prices(columns: Columns) -> None:
    prices = [each for each in columns.all("price") if each.sample]
    if any(each.heading.scope == "local" for each in prices):
        for each in (each for each in prices if each.heading.scope == "base"):
            each.become("daily")


def _count_by_balance(columns: Columns) -> None:
    """A "balance" with its unit and a value beside it is a quantity."""
    values = columns.all("value")
    if values[1:] and values[-1].is_vague and not values[0].is_vague:
        units = [x for x in columns.all("unit") if x.place == values[-1].place + 1]
        if units and not units[0].has_currencies and not columns.best(*COUNTING):
            values[-1].become("quantity")


def _follow_options(columns: Columns, section: Section, options: HoldingsOptions) -> None:
    if (place := section.place_of(options.column)) is not None:
        for each in columns.all(*COUNTING, "exposure"):
            each.become("ordinary")
        columns.every[place].become("quantity")
    if options.date_column:
        for each in columns.all("as_of", "date"):
            each.become("ordinary")
        if (place := section.place_of(options.date_column)) is not None:
            columns.every[place].become("as_of")
    if columns.has_own_fields and not options.column:
        headers = {folded(each.title) for each in columns.every}
        for each in columns.all(*COUNTING):
            if "quantity" not in headers and each.sample:
                each.become("ordinary")


def _follow_the_arithmetic(columns: Columns, rows: list[Row]) -> None:
    """Where two of quantity, price and value are known, the third is the column that fits them."""
    roles: tuple[Role, ...] = ("quantity", "price", "value")
    known = [columns.best("quantity", "face"), columns.best("price"), columns.best("value")]
    if known.count(None) > 1 or columns.best("exposure"):
        return
    if all(known) and bears_out(rows, [each.place for each in known if each]):
        return
    if known[0]:  # one unit is worth its price, and so also about the day's high or low
        rows = [row for row in rows if not _ONE.fullmatch(str(row.at(known[0].place)))]
    spare = [x for x in columns.every if x.has_numbers and (x.role == "unknown" or x.is_vague)]
    for at, role in enumerate(roles):
        if not all(known[:at] + known[at + 1 :]):
            continue
        if own := known[at]:  # a value in another currency fits better, and is not the better
            rivals = [x for x in columns.all(role) if role == "price" or _are_alike(x, own)]
        else:
            rivals = spare + columns.all("daily") * (role == "value")
        for each in (each for each in rivals[:LOOKED_AT] if each not in known):
            if bears_out(rows, [x.place for x in (*known[:at], each, *known[at + 1 :]) if x]):
                each.heading = each.heading._replace(role=role, rank=-1)
                return


def _follow_the_weights(columns: Columns, rows: list[Row]) -> None:
    """Where no header names the values, they are the column that goes with the weights."""
    if (weight := columns.best("weight")) and not columns.best("value", "exposure"):
        for each in [x for x in columns.all("unknown") if x.has_numbers][:LOOKED_AT]:
            is_money = not any(symbol_of(x) == "%" for x in each.sample) and "%" not in each.title
            if (
                is_money
                and columns.best(*COUNTING)
                and are_in_proportion(rows, each.place, weight.place)
            ):
                each.become("value")
                return


def _are_alike(one: Column, other: Column) -> bool:
    units = {(x.heading.currency, x.heading.scope, x.currency_place) for x in (one, other)}
    return len(units) == 1 and not one.is_vague


def _take_the_titles_scale(columns: Columns, section: Section, rows: list[Row]) -> None:
    """Unless the prices show that the values are written in full."""
    factors = [columns.best("quantity", "face"), columns.best("price"), columns.best("value")]
    if (scale := titles.scale_in(section.above)) == 1 or (
        all(factors) and bears_out(rows, [each.place for each in factors if each])
    ):
        return
    for each in (each for each in columns.all("value", "notional") if each.heading.scale == 1):
        each.heading = each.heading._replace(scale=scale)


def _require_a_plain_size(columns: Columns) -> None:
    column = columns.best("value")
    if not column or columns.best(*COUNTING, "exposure", "weight", "dv01", "delta"):
        return
    if folded(column.title) == "amount" and not any(map(symbol_of, column.sample)):
        raise InputError(
            "ambiguous_column",
            f"{column.title!r} may be numbers of units or sums of money. If units, set `column` to "
            "it. If money, call it `exposure`.",
            [f"column={column.title}"],
        )


def _require_one_of_each(columns: Columns) -> None:
    for role in ("quantity", "exposure", "multiplier"):
        own = [each for each in columns.all(role) if each.sample]
        rivals = [x for x in own if x.heading.rank == own[0].heading.rank]
        if any(each.sample != own[0].sample for each in rivals):
            numbers = [str(each.place + 1) for each in rivals]
            remedy = "Set `column` to the number of the right one"
            raise InputError(
                "ambiguous_column",
                f"Columns {' and '.join(numbers)} both give the {role}. "
                f"{remedy if role == 'quantity' else 'Remove one'}.",
                [f"column={each}" for each in numbers if role == "quantity"],
            )


def _describes(column: Column, count: int) -> bool:
    """Whether it has several words for each row, which may show a bond or an option."""
    is_varied = 2 * len(column.sample) > min(count, LOOKED_AT) and not column.has_dates
    is_wordy = 2 * sum(" " in str(each) for each in column.sample) > len(column.sample)
    return (
        column.role in ("unknown", "daily", "ordinary")
        and is_varied
        and is_wordy
        and not column.has_numbers
    )


def _name_by_another_column(columns: Columns) -> None:
    """The first column of unknown text; else of classes, of currencies, or of funds or accounts."""
    texts = [x for x in columns.every if x.role == "unknown" and x.sample and not x.has_numbers]
    if not columns.best("factor") and (
        column := next(iter(texts), columns.best("asset_class", "currency", "account"))
    ):
        column.become("name")
