"""Out-of-sample forecasts: the figures for day t come from the days before t alone.

Forecasts are arrays by figure (VaR, ES), period and level. NaN marks a period that has none.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from quantail.backtesting.plan import Part, Plan
from quantail.backtesting.served import figures_for, fit_on, is_served, served_figures
from quantail.base import LARGEST_VALUE, Array
from quantail.errors import QuantailError
from quantail.estimates import LARGEST_FIGURE
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.models.fitted_pair import FittedPair
from quantail.models.pair import Pair
from quantail.series.losses import ROUNDING, Losses
from quantail.tails.law import VAR, Law, Samples
from quantail.volatility.carried import are_plausible
from quantail.volatility.filter import Track
from quantail.volatility.halts import is_halted, run_over_halts
from quantail.volatility.rolling import Rolled, Windows

BATCH = 120_000  # residuals held at once: few enough to stay in the cache


def forecast_part(plan: Plan, part: Part) -> Iterator[Array]:
    """A part's forecasts, a batch of days at a time. The days of a failed fit are left NaN."""
    model, levels = plan.spec.models[part.model], np.array(plan.spec.levels)
    if plan.redrawn:
        yield from plan.redrawn.forecasts(plan.spec, model, plan.windows.ends[part.refits].tolist())
        return
    refits = range(len(plan.windows.ends))[part.refits]
    fixed = None if model.depends_on_data else model.resolve(plan.losses)
    for resolved, run in groupby(refits, lambda refit: fixed or model.resolve(plan.window(refit))):
        alike = list(run)
        if is_served(plan, resolved):
            yield from (served_figures(plan, resolved, i, plan.windows.stops[i]) for i in alike)
            continue
        longest = plan.windows.stops[alike[-1]] - plan.windows.starts[alike[-1]]
        size = max(1, BATCH // (int(longest) * resolved.cost))
        for first in alike[::size]:
            windows = plan.windows.part(slice(first, min(first + size, alike[-1] + 1)))
            yield quick_figures(resolved, plan.losses, windows, levels)


def quick_figures(resolved: Model, losses: Losses, windows: Windows, levels: Array) -> Array:
    each = [_forecast_pair(pair, losses, windows, levels) for pair in resolved.pairs]
    return np.asarray(np.mean(each, axis=0))


def fill_failures(plan: Plan, model: Model, forecasts: Array) -> NDArray[np.bool_]:
    """Carry the last good parameters over each failed fit, and say which fits those were."""
    periods, levels = plan.periods, np.array(plan.spec.levels)
    failed = np.isnan(forecasts[VAR, periods[:-1]]).any(axis=1)
    forecasts[:, np.repeat(failed, np.diff(periods))] = np.nan
    if plan.redrawn:  # no earlier fit is of the same past
        return np.asarray(failed)
    edges = np.flatnonzero(np.diff(failed, prepend=False, append=False)).reshape(-1, 2)
    for first, last in edges[edges[:, 0] > 0].tolist():
        good, stop = first - 1, plan.windows.stops[last - 1]
        if is_served(plan, resolved := model.resolve(plan.window(good))):
            carried = served_figures(plan, resolved, good, stop)
        else:
            pairs = FittedModel.of(resolved, plan.window(good)).pairs
            known, count = (
                plan.losses[plan.windows.starts[good] : stop],
                stop - plan.windows.ends[good],
            )
            carried = np.mean([_carried(pair, known, count, levels) for pair in pairs], axis=0)
        forecasts[:, periods[first] : periods[last]] = carried[:, periods[first] - periods[good] :]
    return np.asarray(failed)


def _carried(pair: FittedPair, losses: Losses, count: int, levels: Array) -> Array:
    """Forecasts for the last `count` days, with the parameters as they are."""
    with np.errstate(all="ignore"):
        track = run_over_halts(pair.volatility, losses, count)[1]
        scale = np.broadcast_to(track.scale, count)
        figures = track.location[:, None] + scale[:, None] * _read(pair.tail, levels)[:, None]
    if pair.is_conditional:
        days = np.arange(len(losses) - count, len(losses))
        is_plausible = are_plausible(losses.values, days, track, pair.volatility.steps_over_halts)
        figures[:, ~is_plausible & (days > days[0])] = np.nan
    return figures


def reason_for_failure(plan: Plan, model: Model, refit: int) -> QuantailError:
    """What an estimate on that window would have answered."""
    try:
        if plan.redrawn:
            plan.redrawn.attempt(plan.spec, model, int(plan.windows.ends[refit]))
        else:
            figures_for(plan, fit_on(plan, model, refit), plan.windows.ends[refit])
    except QuantailError as error:
        return error
    return QuantailError("degenerate_fit", "The window gives no finite forecast.")


def _forecast_pair(pair: Pair, losses: Losses, windows: Windows, levels: Array) -> Array:
    """The quick way for all the windows, but one at a time for those that hold a halt."""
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
            figures[:, row, : stop - end] = _carried(fitted, losses[start:stop], stop - end, levels)
    figures = figures[:, np.arange(figures.shape[2]) < windows.spans[:, None]]
    return np.where(np.abs(figures[VAR]) < LARGEST_FIGURE, figures, np.nan)


def _rolled_figures(pair: Pair, losses: Losses, windows: Windows, levels: Array) -> Array:
    """By figure, window, day after it, and level."""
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


def _residual_figures(
    pair: Pair, losses: Losses, windows: Windows, rolled: Rolled, levels: Array
) -> Array:
    """The tail's quick way where it has one, and its ordinary fit for the windows that leaves."""
    figures = np.full((2, len(windows.ends), len(levels)), np.nan)
    sizes, tail = windows.lengths, pair.tail
    ordered = np.negative(rolled.residuals)
    ordered.sort(axis=1)
    np.negative(ordered, out=ordered)
    largest, least = ordered[:, 0], ordered[np.arange(len(sizes)), sizes - 1]
    usable = largest - least > np.maximum(ROUNDING * np.maximum(largest, -least), 1 / LARGEST_VALUE)
    usable &= sizes >= pair.volatility.fewest_losses
    figures[:, usable] = tail.roll(Samples(rolled.residuals, ordered, sizes), levels)[:, usable]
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
    return np.array([[law.quantile(p), law.shortfall(p)] for p in levels.tolist()]).T
