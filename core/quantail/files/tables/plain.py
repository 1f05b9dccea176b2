"""A wide table of nothing but dates and plain numbers, which pandas reads far sooner."""

import io

import numpy as np
import pandas as pd

from quantail.files.tables.grid import Grid

FEWEST_COLUMNS = 30
PLAIN_BYTES = b"0123456789.,-+eE/:T \r\nNaA"


def plain_grid(content: bytes, header: Grid) -> Grid | None:
    """`header` is of the file's first line. None if the rest is anything but plain."""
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
