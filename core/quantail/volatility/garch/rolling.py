"""The compiled GARCH fit on many windows, without the interpreter's lock.

Every window starts cold, so a day's fit is the one that an estimate would make.
"""

import math

import numpy as np

from quantail.base import Array, Indices, finite_or_none
from quantail.compiled import kernel, plain
from quantail.volatility.checks import is_sound
from quantail.volatility.garch.likelihood import MU, NU, workspace
from quantail.volatility.garch.recursion import pass_over
from quantail.volatility.garch.search import fit
from quantail.volatility.garch.summary import innovation_law
from quantail.volatility.rolling import Rolled, Windows, blank


def roll_compiled(losses: Array, windows: Windows, bounds: Array, from_backcast: bool) -> Rolled:
    residuals, location, scale = blank(windows)
    fits, work = np.full((len(residuals), 6), np.nan), workspace(residuals.shape[1])
    _roll(plain(losses), np.array(windows), bounds, from_backcast, work, fits, residuals, scale)
    location[:] = -fits[:, MU, None]
    return Rolled(residuals, location, scale, lambda i: innovation_law(finite_or_none(fits[i, NU])))


@kernel
def _roll(
    losses: Array,
    windows: Indices,
    bounds: Array,
    from_backcast: bool,
    work: Array,
    fits: Array,
    residuals: Array,
    ahead: Array,
) -> None:
    for i in range(windows.shape[1]):
        window, count = losses[windows[0, i] : windows[1, i]], windows[1, i] - windows[0, i]
        returns, scales, found = np.empty(count), np.empty(count + 1), fits[i]
        value = fit(window, bounds, from_backcast, returns, found, scales, work)[1]
        if not (math.isfinite(value) and is_sound(window, scales[:count], scales[count])):
            continue
        for t in range(count):
            residuals[i, t] = (window[t] + found[MU]) / scales[t]
        later = pass_over(losses[windows[1, i] : windows[2, i] - 1], found, scales[count] ** 2)
        for t in range(len(later)):
            ahead[i, t] = later[t]
