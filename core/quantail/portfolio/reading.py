"""A book from a file of holdings, and the prices that they need."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from quantail.errors import InputError, blamed_on
from quantail.files.content import Asked
from quantail.files.holdings.content import Holding, HoldingsFile
from quantail.files.holdings.options import HoldingsOptions
from quantail.files.holdings.reading import read_holdings
from quantail.files.options import FileOptions
from quantail.files.reader import read_many
from quantail.portfolio.book import Book
from quantail.portfolio.books.holdings import Revision
from quantail.portfolio.books.rates import Listing
from quantail.portfolio.matching import Catalogue, Unpriced, matched, wanted_of
from quantail.portfolio.naming import own_names, position_of, series_names
from quantail.series import Series, require_series

# It gives a series by its name, its kind and its change, as far as a holding states those.
Loader = Callable[[str, str | None, str | None], Series]


def read_book(
    path: str | PathLike[str],
    prices: Mapping[str, Series] | str | PathLike[str],
    currency: str | None = None,
    *,
    unpriced: str = "refuse",
    **options: Any,
) -> Book:
    """Read a broker's, a custodian's or a fund's holdings, as the service does.

    An estimate of the book warns of what the file left in doubt, and sets its values beside those
    that the file states.

    Args:
        path: CSV, Excel or OFX, with holdings or sensitivities.
        prices: Series by name, or a file with a column for each. A holding finds its series by any
            of its names or `aliases`, and its currency finds its rate.
        currency: The book's. By default the file's.
        unpriced: What becomes of holdings without prices: refuse, leave_out or proxy:NAME.
        options: For the holdings, as `read` takes them: where, sheet, decimal and the like; and
            total_value, for a file that has only weights.

    Returns:
        The book, with its rates, and the day of its values if the file has one.

    Example:
        >>> import pathlib, tempfile, quantail
        >>> from arch.data import sp500
        >>> path = pathlib.Path(tempfile.mkdtemp(), "holdings.csv")
        >>> _ = path.write_text("Symbol,Side,Quantity,Multiplier\\nSPX,Short,2,50")
        >>> index = quantail.Series(sp500.load()["Adj Close"], "prices", aliases=["SPX"])
        >>> book = quantail.read_book(path, {"sp500": index}, "USD")
        >>> round(quantail.estimate_portfolio(book).contributions[0].exposure)
        -250685
    """
    where = options.get("where", [])
    options["where"] = [where] if isinstance(where, str) else list(where)
    file = read_holdings(Path(path).read_bytes(), HoldingsOptions.parse(options))
    if isinstance(prices, Mapping):
        own = {name: require_series(each) for name, each in prices.items()}
        catalogue = Catalogue(Listing.of(*each) for each in own.items())
        return book_of(file, catalogue, lambda name, *_: own[name], currency, unpriced)
    columns = read_many(Path(prices).read_bytes(), Asked("prices", FileOptions()))[0]

    def load(name: str, kind: Any, change: Any) -> Series:
        own = columns[name]
        return Series(own.values, kind or "prices", dates=own.dates, change=change)

    return book_of(file, Catalogue(map(Listing, columns)), load, currency, unpriced)


def book_of(
    file: HoldingsFile, catalogue: Catalogue, load: Loader, currency: str | None, unpriced: str
) -> Book:
    try:
        TypeAdapter(Unpriced).validate_python(unpriced)
    except ValidationError:
        raise InputError(
            "invalid_request", "unpriced is refuse, leave_out or proxy:NAME."
        ) from None
    currency = currency or file.currency
    wanted, load = wanted_of(file, currency), cache(load)
    found = matched(wanted, catalogue, currency, unpriced)
    changes = {catalogue.find(name): change for each in wanted for name, change in each.changes}
    positions = []
    for fields, holding in zip(found.positions, file.holdings, strict=True):
        with blamed_on(f"Line {holding.line}"):
            series = {
                name: load(name, *_reading(name, fields, holding, changes))
                for name in series_names([fields])
            }
            positions.append(position_of(fields, series))
    rates = {name: load(name, "prices", "log") for name in found.rate_names}
    doubts = [*file.warnings, *found.doubts]
    return Book.of(Revision(1, None, positions, rates, file.as_of, doubts), found.currency)


def _reading(
    name: str, fields: Mapping[str, Any], holding: Holding, changes: Mapping[str | None, str]
) -> Sequence[str | None]:
    """A series' kind and change. A proxy is read as the series that it stands in for."""
    if name == fields.get("fx_series_name"):
        return "prices", "log"
    is_a_proxy = name == fields.get("proxy_series_name") and not fields.get("unpriced")
    return holding.kind, changes.get(next(own_names(fields)) if is_a_proxy else name)
