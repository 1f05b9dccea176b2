"""The compiled GARCH fit on many windows, without the interpreter's lock.

Every window starts cold, so a day's fit is the one that an estimate would make.
"""

import math

import numpy as np

from quantail.base import Array, finite_or_none
from quantail.compiled import kernel, plain
from quantail.tails.innovations import innovation_law
from quantail.volatility.checks import is_plausible
from quantail.volatility.garch.likelihood import MU, NU, PARAMETERS, workspace
from quantail.volatility.garch.recursion import pass_over
from quantail.volatility.garch.search import fit
from quantail.volatility.rolling import Rolled, Windows, blank


def roll_compiled(losses: Array, windows: Windows, bounds: Array, from_backcast: bool) -> Rolled:
    residuals, location, scale = blank(windows)
    fits, work = np.full((len(residuals), PARAMETERS), np.nan), workspace(residuals.shape[1])
    _roll(plain(losses), windows, bounds, from_backcast, work, fits, residuals, scale)
    location[:] = -fits[:, MU, None]
    return Rolled(residuals, location, scale, lambda i: innovation_law(finite_or_none(fits[i, NU])))


@kernel
def _roll(
    losses: Array,
    windows: Windows,
    bounds: Array,
    from_backcast: bool,
    work: Array,
    fits: Array,
    residuals: Array,
    ahead: Array,
) -> None:
    for i in range(len(windows.ends)):
        start, end, stop = windows.starts[i], windows.ends[i], windows.stops[i]
        window, count = losses[start:end], end - start
        returns, scales, parameters = np.empty(count), np.empty(count + 1), fits[i]
        value = fit(window, bounds, from_backcast, returns, parameters, scales, work)[1]
        if not (math.isfinite(value) and is_plausible(window, scales[:count], scales[count])):
            continue
        for t in range(count):
            residuals[i, t] = (window[t] + parameters[MU]) / scales[t]
        later = pass_over(losses[end : stop - 1], parameters, scales[count] ** 2)
        for t in range(len(later)):
            ahead[i, t] = later[t]
