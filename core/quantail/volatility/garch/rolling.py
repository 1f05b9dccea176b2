"""The compiled GARCH fit on every window of a backtest, without the interpreter's lock.

No fit starts from the estimates of the window before. That would be quicker, but a day's forecast
could then differ from an estimate made on that day, and would depend on how the work was divided.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, plain
from quantail.tails.newton import copy_into
from quantail.volatility.checks import is_plausible
from quantail.volatility.garch.general import PHI, Form
from quantail.volatility.garch.likelihood import MU
from quantail.volatility.garch.recursion import filter_general, filter_gjr, in_own_units
from quantail.volatility.garch.search import fit
from quantail.volatility.garch.task import Task
from quantail.volatility.rolling import Rolled, Windows, blank


def roll_compiled(losses: Array, windows: Windows, task: Task) -> Rolled:
    """`Volatility.roll` for a model of order (1, 1). It works out no standard errors.

    Args:
        losses: The whole series, in the losses' unit. Shape (n,).
        windows: The positions of each window and of its forecast days.
        task: The model and its bounds.
    """
    residuals, location, scale = blank(windows)
    fits = np.full((len(residuals), task.bounds.shape[1]), np.nan)
    work = task.workspace(residuals.shape[1])
    _roll(plain(losses), windows, *task, work, fits, residuals, location, scale)
    return Rolled(residuals, location, scale, lambda i: task.innovations(fits[i]))


@kernel
def _roll(
    losses: Array,
    windows: Windows,
    bounds: Array,
    form: Form | None,
    from_backcast: bool,
    work: Array,
    fits: Array,
    residuals: Array,
    locations_ahead: Array,
    scales_ahead: Array,
) -> None:
    """Fit each window, and filter its forecast days. A failed fit leaves their rows as they are.

    Args:
        losses, windows: As for `roll_compiled`.
        bounds, form, from_backcast: The fields of a `Task`.
        work: A workspace for the longest window.
        fits: Filled with the parameters, in the returns' own unit. Shape (windows, 6 or 8).
        residuals: Filled with the residual losses. Shape (windows, longest window).
        locations_ahead, scales_ahead: Filled with the mean and the standard deviation of each
            forecast day's loss, in the losses' unit. Shape (windows, most forecast days).
    """
    for i in range(len(windows.ends)):
        start, end, stop = windows.starts[i], windows.ends[i], windows.stops[i]
        window, later, count = losses[start:end], losses[end : stop - 1], end - start
        returns, scales, parameters = np.empty(count), np.empty(count + 1), fits[i]
        centre, unit, value, _ = fit(
            window, bounds, form, from_backcast, returns, parameters, scales, work
        )
        if not (math.isfinite(value) and is_plausible(window, scales[:count], scales[count])):
            continue
        in_own_units(parameters, centre, unit, form)
        mu, own = parameters[MU], residuals[i]
        for t in range(count):
            own[t] = (window[t] + mu) / scales[t]
        if form is None:
            copy_into(scales_ahead[i], filter_gjr(later, parameters, scales[count] * scales[count]))
            for t in range(stop - end):
                locations_ahead[i, t] = -mu
        else:
            phi = parameters[PHI]
            if form.lags:
                own[0] = (window[0] - centre) / scales[0]
                for t in range(1, count):
                    own[t] -= phi * window[t - 1] / scales[t]
            ahead = filter_general(later, parameters, form, phi * window[-1] - mu, scales[count])
            copy_into(locations_ahead[i], ahead[0])
            copy_into(scales_ahead[i], ahead[1])
