"""A book from a table of positions and the files of its series, and its figures as a table."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from rich.table import Table

from quantail import Book, Caveat, InputError, PortfolioEstimate, Position, Series
from quantail.errors import blamed_on
from quantail.files.options import FileOptions
from quantail.files.positions import read_positions
from quantail.formatting import amount, attributed, percent
from quantail_service.cli.output import console, warn
from quantail_service.cli.source import Source

MOST_PRINTED = 20


def read_book(positions: Path, prices: Source) -> tuple[Book, list[Caveat]]:
    """A series is the file of its name beside the prices, or else that column of theirs."""
    warnings: list[Caveat] = []

    @cache
    def series(name: str | None, kind: Any) -> Series | None:
        if name is None:
            return None
        own = prices.file.parent / f"{name}{prices.file.suffix}"
        column = prices.options | {"column": name}
        source = replace(prices, file=own) if own.is_file() else replace(prices, options=column)
        found = replace(source, kind=kind).read()
        warnings.extend(attributed(name, (x for x in found.warnings if x.code != "rows_skipped")))
        return found.series

    held = []
    for row in read_positions(
        positions.read_bytes(), FileOptions.parse({"decimal": prices.options.get("decimal")})
    ):
        with blamed_on(f"{positions.name}, line {row.line}"):
            if row.series_name is None:
                raise InputError("invalid_request", "Name its series, or write cash.")
            kind = row.kind or prices.kind
            held.append(
                Position(
                    None if row.is_cash else series(row.series_name, kind),
                    row.exposure,
                    quantity=row.quantity,
                    fx=series(row.fx_series_name, "prices"),
                    proxy=series(row.proxy_series_name, kind),
                    tags=row.tags,
                    name=row.series_name,
                )
            )
    return Book(held, prices.options.get("unit")), warnings


def print_book(found: PortfolioEstimate) -> None:
    own = [each for each in found.contributions if each.level == found.risk[0].level]
    until = f" to {found.as_of}" if found.as_of else ""
    console.print(f"{len(own):,} positions: {found.observations:,} losses{until}")
    table = Table("Level", "VaR", "ES")
    for row in found.risk:
        table.add_row(percent(row.level), amount(row.value_at_risk), amount(row.expected_shortfall))
    console.print(table)
    title = f"Contributions at {percent(found.risk[0].level)}, largest first"
    table = Table("Position", "Exposure", "Of the VaR", "Of the ES", "VaR alone", title=title)
    for each in sorted(own, key=lambda x: -abs(x.value_at_risk))[:MOST_PRINTED]:
        shares = each.value_at_risk, each.expected_shortfall, each.standalone.value_at_risk
        table.add_row(each.name, *map(amount, (each.exposure, *shares)))
    console.print(table)
    for line in found.explanations():
        console.print(line)
    warn(found.warnings)
