"""The arrays in which a backtest passes many windows to a filter, and gets its fits back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from quantail.base import Array, Indices
from quantail.tails.law import Law


class Windows(NamedTuple):
    """The windows of a backtest, as positions in the series. Each field has shape (windows,).

    Window i is losses[starts[i]:ends[i]]. Its fit forecasts each day of losses[ends[i]:stops[i]],
    one day ahead, with the parameters held fixed.
    """

    starts: Indices
    ends: Indices
    stops: Indices

    @property
    def lengths(self) -> Indices:
        """The number of losses in each window."""
        return self.ends - self.starts

    @property
    def spans(self) -> Indices:
        """The number of days that each window's fit forecasts."""
        return self.stops - self.ends

    def part(self, which: slice | np.ndarray) -> "Windows":
        """Some of the windows.

        Args:
            which: A slice, a boolean mask or an array of their numbers.
        """
        return Windows(self.starts[which], self.ends[which], self.stops[which])


@dataclass(frozen=True)
class Rolled:
    """A filter's fits on many windows. Rows are padded with NaN, and a failed fit's are NaN.

    Attributes:
        residuals: Of each window's own days, with no unit. Shape (windows, longest window).
        location, scale: Of each forecast day, in the losses' unit. Shape (windows, most forecast
            days).
        innovations: Gives, for a window's number, the law that its fit assumes for the residuals.
    """

    residuals: Array
    location: Array
    scale: Array
    innovations: Callable[[int], Law]


def blank(windows: Windows) -> tuple[Array, Array, Array]:
    """The residuals, locations and scales of a `Rolled`, all NaN, to be filled in.

    Args:
        windows: They set the shapes.
    """
    count, longest, span = len(windows.ends), windows.lengths.max(), windows.spans.max()
    return (
        np.full((count, longest), np.nan),
        np.full((count, span), np.nan),
        np.full((count, span), np.nan),
    )
