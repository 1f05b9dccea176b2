"""Reading a series from a file."""

import io

import pandas as pd

from quantail import InputError


def read_column(content: bytes, column: str | None) -> "pd.Series[float]":
    """One column of a plain CSV file, dated by its `date` column if it has one."""
    try:
        table = pd.read_csv(io.BytesIO(content)).drop(columns="index", errors="ignore")
    except ValueError as error:
        raise InputError("unreadable_file", f"The file is not plain CSV: {error}") from None
    if "date" in table:
        table = table.set_index("date")
    if column not in table and (column is not None or table.shape[1] != 1):
        raise InputError("ambiguous_column", f"Choose a column from: {', '.join(table.columns)}.")
    return table[column or table.columns[0]]
