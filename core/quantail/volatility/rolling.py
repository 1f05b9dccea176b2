"""One filter fitted on many windows of a series."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quantail.base import Array, Indices
from quantail.tails.law import Law


class Windows(NamedTuple):
    """Window i is losses[starts[i]:ends[i]]. Its fit forecasts from its end to its stop."""

    starts: Indices
    ends: Indices
    stops: Indices

    @property
    def lengths(self) -> Indices:
        return self.ends - self.starts

    @property
    def spans(self) -> Indices:
        return self.stops - self.ends

    def part(self, which: slice | np.ndarray) -> "Windows":
        return Windows(self.starts[which], self.ends[which], self.stops[which])


@dataclass(frozen=True)
class Rolled:
    """A row for each window. Rows are padded with NaN, and a window that failed is all NaN."""

    residuals: Array
    location: Array  # of each day forecast
    scale: Array
    innovations: Callable[[int], Law]


def blank(windows: Windows) -> tuple[Array, Array, Array]:
    """Residuals, locations and scales for a `Rolled`, to be filled in."""
    count, longest, span = len(windows.ends), windows.lengths.max(), windows.spans.max()
    return (
        np.full((count, longest), np.nan),
        np.full((count, span), np.nan),
        np.full((count, span), np.nan),
    )
