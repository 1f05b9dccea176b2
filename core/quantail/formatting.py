"""Numbers and results as people read them."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any, ClassVar

import pandas as pd

from quantail.base import Result
from quantail.errors import Caveat

Row = dict[str, Any]
# The characters, rows and columns of a printed table, chosen to fit a terminal or a notebook.
WIDTH, MOST_ROWS, MOST_COLUMNS = 100, 40, 9
# How many rows are printed of a table that has more than MOST_ROWS. It is pandas' default.
ROWS_OF_A_LONG_TABLE = 10


def amount(value: float | None, digits: int = 5) -> str:
    if value is None:
        return "n/a"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value:,.{digits}g}"


def percent(share: float) -> str:
    return f"{100 * share:.8g}%"


def chance(probability: float) -> str:
    """A simulated one is never shown as impossible or as certain."""
    return (
        "< 0.1%"
        if probability < 0.001
        else "> 99.9%"
        if probability > 0.999
        else f"{probability:.1%}"
    )


def tested_figure(measure: str, horizon: int) -> str:
    """The name of what backtests and limits go by."""
    if horizon == 1:
        return measure
    return f"{horizon}-day {'peak LaR' if measure == 'LaR' else measure}"


def losses_until(observations: int, last_date: date | None) -> str:
    return f"{observations:,} losses" + (f" to {last_date}" if last_date else "")


class Tabular:
    """A result that prints as a short table with its warnings. Put it first among the bases."""

    frame_index: ClassVar[tuple[str, ...]] = ()

    def to_frame(self) -> pd.DataFrame:
        """The printed table, whole and unrounded. A figure that does not exist is NaN."""
        rows = [{k: float("nan") if v is None else v for k, v in r.items()} for r in self._rows()]
        frame = pd.DataFrame(rows) if rows else pd.DataFrame(columns=list(self.frame_index))
        return frame.set_index(list(self.frame_index)) if self.frame_index else frame

    def _title(self) -> str:
        raise NotImplementedError

    def _rows(self) -> Iterable[Row]:
        raise NotImplementedError

    def _notes(self) -> Iterable[str]:
        """Lines below the table."""
        return ()

    def _caveats(self) -> Iterable[Caveat]:
        return getattr(self, "warnings", ())

    def __repr__(self) -> str:
        warnings = [f"Warning ({each.code}): {each.message}" for each in self._caveats()]
        lines = [_wrapped(line) for line in dict.fromkeys([*self._notes(), *warnings])]
        return "\n".join([_wrapped(self._title()), *_table(self.to_frame()), *lines])

    __str__ = __repr__


def columns(result: Result, *, leave_out: Sequence[str] = ()) -> Row:
    """Its fields. Those of a part go under the part's name, and a part that is absent has none."""
    row: Row = {}
    for name, field in type(result).model_fields.items():
        value = getattr(result, name)
        if name in leave_out or (value is None and not field.is_required()):
            continue
        if isinstance(value, Result):
            row |= {f"{name}_{inner}": each for inner, each in columns(value).items()}
        elif value is not None or field.annotation == float | None:
            row[name] = value
    return row


def distinct(names: Sequence[str]) -> list[str]:
    """A name that comes twice gets its position."""
    counts = Counter(names)
    return [f"{name} ({i})" if counts[name] > 1 else name for i, name in enumerate(names)]


def attributed(name: str, caveats: Iterable[Caveat]) -> list[Caveat]:
    return [Caveat(code=each.code, message=f"{name}: {each.message}") for each in caveats]


def _table(frame: pd.DataFrame) -> list[str]:
    if frame.empty:
        return []
    cells = frame.astype(object).map(lambda x: "n/a" if pd.isna(x) else _cell(x))
    if len(frame) < min(5, len(frame.columns) - 3):  # a few long rows read better as columns
        cells = cells.T
    text = cells.to_string(
        line_width=WIDTH, max_rows=MOST_ROWS, min_rows=ROWS_OF_A_LONG_TABLE, max_cols=MOST_COLUMNS
    )
    return [line.rstrip() for line in text.splitlines() if line.strip()]


def _cell(value: object) -> str:
    return amount(value) if isinstance(value, float) else str(value)


def _wrapped(line: str) -> str:
    return textwrap.fill(line, WIDTH, subsequent_indent="  ")
