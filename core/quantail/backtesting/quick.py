"""The quick way to one-day forecasts: many windows in one call to the kernels.

It gives what fitting each window as an estimate would, and the tests hold it to that. A filter's
`roll` gives each window's residuals and its forecasts of location and scale, and a tail's `roll`
gives the residuals' VaR and ES. Then a figure is location + scale x the residuals' figure.
"""

from contextlib import suppress

import numpy as np

from quantail.base import LARGEST_VALUE, Array, Indices
from quantail.errors import QuantailError
from quantail.estimates import LARGEST_FIGURE
from quantail.models import Model
from quantail.models.fitted_pair import FittedPair
from quantail.models.pair import Pair
from quantail.series.losses import ROUNDING, Losses
from quantail.tails.empirical import descending
from quantail.tails.law import VAR, Law, Samples
from quantail.volatility.carried import are_plausible
from quantail.volatility.filter import Track
from quantail.volatility.halts import is_halted, run_over_halts
from quantail.volatility.rolling import Rolled, Windows

BATCH = 120_000  # residuals held at once: about a megabyte, which stays in the processor's cache


def quick_figures(resolved: Model, losses: Losses, windows: Windows, levels: Array) -> Array:
    """VaR and ES of each day that the windows forecast: the mean of the members'.

    Args:
        resolved: The model, with every part spelt out.
        losses: The whole series.
        windows: Their places in it.
        levels: Confidences, such as 0.99. Shape (levels,).

    Returns:
        In the losses' unit, and NaN where a fit failed. Shape (2, days, levels).
    """
    each = [_forecast_pair(pair, losses, windows, levels) for pair in resolved.pairs]
    return np.asarray(np.mean(each, axis=0))


def carried_figures(pair: FittedPair, losses: Losses, count: int, levels: Array) -> Array:
    """VaR and ES of the latest days, with the parameters as they are. Shape (2, count, levels).

    Args:
        pair: Fitted to all but those days.
        losses: Its window, followed by those days.
        count: How many they are.
        levels: Confidences, such as 0.99. Shape (levels,).
    """
    with np.errstate(all="ignore"):
        track = run_over_halts(pair.volatility, losses, count, pair.track)[1]
        scale = np.broadcast_to(track.scale, count)
        figures = track.location[:, None] + scale[:, None] * _read(pair.tail, levels)[:, None]
    if pair.is_conditional:
        days = np.arange(len(losses) - count, len(losses))
        is_plausible = are_plausible(losses.values, days, track, pair.volatility.steps_over_halts)
        figures[:, ~is_plausible & (days > days[0])] = np.nan
    return figures


def _forecast_pair(pair: Pair, losses: Losses, windows: Windows, levels: Array) -> Array:
    """One member's `quick_figures`. A window that holds a halt is fitted by itself.

    Args:
        pair: The member.
        losses, windows, levels: As for `quick_figures`.
    """
    figures = np.full((2, len(windows.ends), windows.spans.max(), len(levels)), np.nan)
    has_halt = np.zeros(len(windows.ends), bool)
    if pair.volatility.steps_over_halts:
        first = windows.starts[0]
        halted = np.append(0, np.cumsum(is_halted(losses.values[first : windows.stops[-1]])))
        has_halt = halted[windows.stops - first] > halted[windows.starts - first]
    if not has_halt.all():
        quick = _rolled_figures(pair, losses, windows.part(~has_halt), levels)
        figures[:, ~has_halt, : quick.shape[2]] = quick
    for row in np.flatnonzero(has_halt).tolist():
        start, end, stop = (int(each[row]) for each in windows)
        with suppress(QuantailError):
            fitted = FittedPair.of(pair, losses[start:end])
            figures[:, row, : stop - end] = carried_figures(
                fitted, losses[start:stop], stop - end, levels
            )
    figures = figures[:, np.arange(figures.shape[2]) < windows.spans[:, None]]
    return np.where(np.abs(figures[VAR]) < LARGEST_FIGURE, figures, np.nan)


def _rolled_figures(pair: Pair, losses: Losses, windows: Windows, levels: Array) -> Array:
    """VaR and ES of shape (2, windows, days after each, levels). An implausible one is NaN.

    Args:
        pair, losses, windows, levels: As for `_forecast_pair`.
    """
    with np.errstate(all="ignore"):
        rolled = pair.volatility.roll(losses, windows)
        residual = _residual_figures(pair, losses, windows, rolled, levels)
        figures = rolled.location[..., None] + rolled.scale[..., None] * residual[:, :, None]
    ages = np.arange(rolled.scale.shape[1])
    is_carried = (ages > 0) & (ages < windows.spans[:, None])
    if pair.volatility.is_conditional and is_carried.any():
        ahead = Track(location=rolled.location[is_carried], scale=rolled.scale[is_carried])
        days = (windows.ends[:, None] + ages)[is_carried]
        is_carried[is_carried] = ~are_plausible(
            losses.values, days, ahead, pair.volatility.steps_over_halts
        )
        figures[:, is_carried] = np.nan
    return np.asarray(figures)


def tail_figures(
    pair: Pair, residuals: Array, sizes: Indices, levels: Array
) -> tuple[Array, np.ndarray]:
    """The residuals' VaR and ES by the tail's quick way, if it has one.

    Args:
        pair: The member, whose filter says how many losses it needs.
        residuals: A row for each window, padded with NaN. Shape (windows, longest).
        sizes: The windows' lengths. Shape (windows,).
        levels: Confidences, such as 0.99. Shape (levels,).

    Returns:
        The figures, of shape (2, windows, levels) and NaN where the quick way gives none; and
        whether each window is long and varied enough for any fit.
    """
    figures, ordered = np.full((2, len(sizes), len(levels)), np.nan), descending(residuals)
    largest, least = ordered[:, 0], ordered[np.arange(len(sizes)), sizes - 1]
    usable = largest - least > np.maximum(ROUNDING * np.maximum(largest, -least), 1 / LARGEST_VALUE)
    usable &= sizes >= pair.volatility.fewest_losses
    figures[:, usable] = pair.tail.roll(Samples(residuals, ordered, sizes), levels)[:, usable]
    return figures, usable


def _residual_figures(
    pair: Pair, losses: Losses, windows: Windows, rolled: Rolled, levels: Array
) -> Array:
    """The `tail_figures`, and the tail's ordinary fit for the windows that those leave out.

    Args:
        pair, losses, windows, levels: As for `_forecast_pair`.
        rolled: The filter's residuals in each window.
    """
    sizes, tail = windows.lengths, pair.tail
    figures, usable = tail_figures(pair, rolled.residuals, sizes, levels)
    for row in np.flatnonzero(usable & np.isnan(figures[VAR]).any(axis=1)).tolist():
        with suppress(QuantailError):
            if tail.uses_innovations:
                law = rolled.innovations(row)
            else:
                window = losses[windows.starts[row] : windows.ends[row]]
                law = tail.fit(window.with_values(rolled.residuals[row, : sizes[row]]))
            figures[:, row] = _read(law, levels)
    return figures


def _read(law: Law, levels: Array) -> Array:
    """A law's VaR and ES, in rows of shape (2, levels).

    Args:
        law: Of the residuals.
        levels: Confidences, such as 0.99. Shape (levels,).
    """
    return np.array([[law.quantile(p), law.shortfall(p)] for p in levels.tolist()]).T
