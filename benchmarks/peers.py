"""What a quant would write without Quantail."""

import numpy as np
from arch import arch_model
from scipy import stats

from benchmarks.measure import seconds


def garch_evt(losses):
    fitted = arch_model(-100 * losses, dist="t").fit(disp="off")
    worst = np.sort(-fitted.std_resid)[-len(losses) // 10 - 1 :]
    return stats.genpareto.fit(worst[1:] - worst[0], floc=0)


def seconds_per_garch_evt(losses, windows=50):
    starts = np.linspace(0, len(losses) - 1000, windows).astype(int)
    return (
        seconds(lambda: [garch_evt(losses[start : start + 1000]) for start in starts], 2) / windows
    )
