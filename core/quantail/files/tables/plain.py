"""Large tables that are so regular that pandas can split them, which it does far sooner."""

import io

import numpy as np
import pandas as pd

from quantail.files.tables.grid import Grid

# A table this wide, or this long, is handed to pandas if it is regular. Both are judgements of
# where that starts to save time.
FEWEST_COLUMNS, FEWEST_ROWS = 30, 10_000
PLAIN_BYTES = b"0123456789.,-+eE/:T \r\nNaA"


def plain_grid(content: bytes, header: Grid) -> Grid | None:
    """A wide one of dates and plain numbers, under the `header` of the file's first line."""
    if len(header) != 1 or (width := header.cells.shape[1]) < FEWEST_COLUMNS:
        return None
    if (body := content.partition(b"\n")[2].rstrip()).translate(None, PLAIN_BYTES):
        return None
    count = body.count(b"\n") + 1
    try:
        table = pd.read_csv(
            io.BytesIO(body), header=None, dtype={0: str}, index_col=0, low_memory=False
        )
    except ValueError:
        return None
    is_whole = table.shape == (count, width - 1) and body.count(b",") == count * (width - 1)
    if not is_whole or any(each.kind not in "fi" for each in table.dtypes):
        return None
    plain = np.full((count + 1, width), np.nan, order="F")
    plain[1:, 1:] = table.to_numpy(np.float64)
    cells = plain.astype(object)
    cells[np.isnan(plain)] = ""
    cells[0], cells[1:, 0] = header.cells[0], table.index.fillna("").to_numpy(object)
    return Grid(cells, np.arange(1, count + 2), np.full(count + 1, width), header.source, plain)


def even_grid(content: bytes, source: dict[str, str]) -> Grid | None:
    """A long one without quotes, in which every line has as many cells."""
    delimiter, count = source["delimiter"], content.count(b"\n") + (not content.endswith(b"\n"))
    if count < FEWEST_ROWS or not delimiter.strip(" ") or any(x in content for x in b'"\0\x1a'):
        return None
    width = content[: content.index(b"\n")].count(delimiter.encode()) + 1
    if content.count(delimiter.encode()) != count * (width - 1):
        return None
    try:
        table = pd.read_csv(
            io.BytesIO(content), sep=delimiter, header=None, dtype=object, na_filter=False
        )
    except ValueError:
        return None
    if table.shape != (count, width):
        return None
    return Grid(table.to_numpy(), np.arange(1, count + 1), np.full(count, width), source)
