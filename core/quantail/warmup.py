"""Compile every kernel, or load it from the cache, before anyone waits for it."""

import numpy as np

from quantail.estimates import estimate
from quantail.series import Series


def warm_up() -> None:
    series = Series(np.random.default_rng(0).standard_t(4, 600), "returns")
    for preset in ("pot", "block-maxima"):
        estimate(series, preset, interval={})
