"""Out-of-sample forecasts: the figures for day t come from the days before t alone.

Forecasts are arrays by figure (VaR, ES), period and level. NaN marks a period that has none.
"""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from quantail.backtesting.plan import Part, Plan
from quantail.backtesting.quick import BATCH, carried_figures, quick_figures
from quantail.backtesting.redrawn import redrawn_figures
from quantail.backtesting.served import figures_for, fit_on, is_served, served_figures
from quantail.base import Array
from quantail.errors import QuantailError
from quantail.models import Model
from quantail.models.fitted import FittedModel
from quantail.tails.law import VAR


def forecast_part(plan: Plan, part: Part) -> Iterator[Array]:
    """A part's forecasts, a batch of periods at a time. Those of a failed fit are left NaN.

    Args:
        plan: The backtest.
        part: One of its parts.
    """
    model, levels = plan.spec.models[part.model], np.array(plan.spec.levels)
    refits = range(len(plan.windows.ends))[part.refits]
    if plan.subject.is_redrawn:
        yield from redrawn_figures(plan, model, refits)
        return
    fixed = None if model.depends_on_data else model.resolve(plan.losses)
    for resolved, run in groupby(refits, lambda refit: fixed or plan.window(refit).resolve(model)):
        alike = list(run)
        if is_served(plan, resolved):
            yield from (served_figures(plan, resolved, i, plan.windows.stops[i]) for i in alike)
            continue
        longest = plan.windows.stops[alike[-1]] - plan.windows.starts[alike[-1]]
        size = max(1, BATCH // (int(longest) * resolved.cost))
        for first in alike[::size]:
            windows = plan.windows.part(slice(first, min(first + size, alike[-1] + 1)))
            yield quick_figures(resolved, plan.losses, windows, levels)


def fill_failures(plan: Plan, model: Model, forecasts: Array) -> NDArray[np.bool_]:
    """Carry the last good parameters over each failed fit, and say which refits those were.

    Args:
        plan: The backtest.
        model: As it was asked for.
        forecasts: Its VaR and ES, which are filled in. Shape (2, periods, levels).
    """
    periods, levels = plan.periods, np.array(plan.spec.levels)
    failed = np.isnan(forecasts[VAR, periods[:-1]]).any(axis=1)
    forecasts[:, np.repeat(failed, np.diff(periods))] = np.nan
    if plan.subject.is_redrawn:  # no earlier fit is of the same past
        return np.asarray(failed)
    edges = np.flatnonzero(np.diff(failed, prepend=False, append=False)).reshape(-1, 2)
    for first, last in edges[edges[:, 0] > 0].tolist():
        good, stop = first - 1, plan.windows.stops[last - 1]
        if is_served(plan, resolved := plan.window(good).resolve(model)):
            carried = served_figures(plan, resolved, good, stop)
        else:
            pairs = FittedModel.of(resolved, plan.window(good).losses).pairs
            known, count = (
                plan.losses[plan.windows.starts[good] : stop],
                stop - plan.windows.ends[good],
            )
            carried = np.mean(
                [carried_figures(pair, known, count, levels) for pair in pairs], axis=0
            )
        forecasts[:, periods[first] : periods[last]] = carried[:, periods[first] - periods[good] :]
    return np.asarray(failed)


def reason_for_failure(plan: Plan, model: Model, refit: int) -> QuantailError:
    """What an estimate on that window would have answered."""
    try:
        figures_for(plan, *fit_on(plan, model, refit), plan.windows.ends[refit])
    except QuantailError as error:
        return error
    return QuantailError("degenerate_fit", "The window gives no finite forecast.")
