"""The compiled GARCH fit on many windows, without the interpreter's lock.

Every window starts cold, so a day's fit is the one that an estimate would make.
"""

import math

import numpy as np

from quantail.base import Array
from quantail.compiled import kernel, plain
from quantail.tails.newton import copy_into
from quantail.volatility.checks import is_plausible
from quantail.volatility.garch.general import PHI, Form
from quantail.volatility.garch.likelihood import MU
from quantail.volatility.garch.recursion import in_own_units, pass_any, pass_over
from quantail.volatility.garch.search import fit
from quantail.volatility.garch.task import Task
from quantail.volatility.rolling import Rolled, Windows, blank


def roll_compiled(losses: Array, windows: Windows, task: Task) -> Rolled:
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
            copy_into(scales_ahead[i], pass_over(later, parameters, scales[count] * scales[count]))
            for t in range(stop - end):
                locations_ahead[i, t] = -mu
        else:
            phi = parameters[PHI]
            if form.lags:
                own[0] = (window[0] - centre) / scales[0]
                for t in range(1, count):
                    own[t] -= phi * window[t - 1] / scales[t]
            ahead = pass_any(later, parameters, form, phi * window[-1] - mu, scales[count])
            copy_into(locations_ahead[i], ahead[0])
            copy_into(scales_ahead[i], ahead[1])
