"""A book from a table of positions and the files of its series, and its figures as a table."""

import glob
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rich.table import Table

from quantail import Book, Caveat, InputError, PortfolioEstimate, Position, Series
from quantail.errors import blamed_on
from quantail.files.content import Asked, FileContent
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.reading import read_holdings
from quantail.files.reader import read_many
from quantail.formatting import amount, attributed, percent
from quantail.portfolio.books.rates import Listing
from quantail.portfolio.matching import Catalogue
from quantail.portfolio.reading import book_of
from quantail.series.series import DESCRIPTION
from quantail_service.cli.output import console, warn
from quantail_service.cli.source import Source

MOST_PRINTED = 20


@dataclass(frozen=True)
class BookSource:
    """A file of holdings, and what the command line says of them and of their series."""

    file: Path
    currency: str | None
    unpriced: str
    absolute: Sequence[str]
    aliases: Sequence[str]
    options: Sequence[str]  # each is OPTION=VALUE


class _Prices:
    """A series is the file of its name beside the prices, or else that column of theirs."""

    def __init__(self, source: Source, book: BookSource) -> None:
        self.source, self.warnings = source, list[Caveat]()
        self.columns: dict[str, dict[str, FileContent]] = {}  # by the kind that they were read as
        siblings = source.file.parent.glob(f"*{glob.escape(source.file.suffix)}")
        self.files = {each.stem: each for each in siblings if each != book.file}
        self.fault: InputError | None = None
        try:
            names = [*self.files, *self._columns(source.kind)]
        except InputError as error:  # it may be one series' own file
            names, self.fault = [*self.files], error
        plain, aliases = Catalogue(map(Listing, names)), defaultdict(list)
        for alias, _, name in (each.rpartition("=") for each in book.aliases):
            aliases[self._required(plain, name, "--alias")].append(alias)
        self.aliases = aliases
        self.catalogue = Catalogue(Listing(name, aliases[name]) for name in names)
        self.absolute = {self._required(self.catalogue, x, "--absolute") for x in book.absolute}

    def load(self, name: str, kind: Any, change: str | None) -> Series:
        kind, options = kind or self.source.kind, {**self.source.options}
        change = "absolute" if name in self.absolute else change
        options |= {"change": change} if change else {}
        if kind not in ("prices", "returns"):
            options.pop("change", None)
        if name in self.files:
            series, _, warnings = Source(self.files[name], kind, options).read()
        else:
            content = self._columns(kind)[name]
            series = content.series(**{k: v for k, v in options.items() if k in DESCRIPTION})
            warnings = content.warnings
        self.warnings += attributed(name, (x for x in warnings if x.code != "rows_skipped"))
        return series.with_description({"aliases": self.aliases[name]})

    def _columns(self, kind: Any) -> dict[str, FileContent]:
        if kind not in self.columns:
            described = (self.source.options.get(each) for each in ("unit", "calendar"))
            asked = Asked(kind, self.source.file_options, *described)
            self.columns[kind] = read_many(self.source.file.read_bytes(), asked)[0]
        return self.columns[kind]

    def _required(self, catalogue: Catalogue, name: str, option: str) -> str:
        if (found := catalogue.find(name)) is None:
            raise self.fault or InputError("series_not_found", f"{option}: no series is {name!r}.")
        return found


def read_book(
    book: BookSource, source: Source, shocked: Collection[str] = ()
) -> tuple[Book, dict[str, Series], list[Caveat]]:
    """The book, the series that stresses shock, and the warnings of the prices' files."""
    pairs = [each.partition("=")[::2] for each in book.options]
    options = {"decimal": source.options.get("decimal"), **dict(pairs)}
    options["where"] = [value for name, value in pairs if name == "where"]
    with blamed_on(book.file.name):
        file = read_holdings(book.file.read_bytes(), HoldingsOptions.parse(options))
    prices, currency = _Prices(source, book), book.currency or source.options.get("unit")
    loaded: dict[str, Series] = {}

    def load(name: str, kind: str | None, change: str | None) -> Series:
        loaded[name] = prices.load(name, kind, change)
        return loaded[name]

    try:
        with blamed_on(book.file.name):
            found = book_of(file, prices.catalogue, load, currency, book.unpriced)
    except InputError as error:
        if error.code == "series_not_found" and prices.fault:
            cause = f" {source.file.name} gives none: {prices.fault.message}"
            raise InputError(error.code, error.message + cause) from None
        raise
    own = {name: x for name in shocked if (x := prices.catalogue.find(name))}
    factors = {name: loaded.get(x) or load(x, None, None) for name, x in own.items()}
    return found, factors, prices.warnings


def read_trades(book: Book, trades: BookSource, source: Source) -> Sequence[Position]:
    """Their rates are added to the book's."""
    found = read_book(replace(trades, currency=book.currency), source)[0]
    book.rates.update(found.rates)
    return found.held_on()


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
        table.add_row(each.name or each.label, *map(amount, (each.exposure, *shares)))
    console.print(table)
    for line in found.explanations():
        console.print(line)
    warn(found.warnings)
