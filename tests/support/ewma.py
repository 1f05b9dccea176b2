"""The EWMA of `auto`, written from the equations that open `quantail.models.auto`."""

import numpy as np


def fast_ewma_scales(losses, after_loss=1.4, after_gain=0.6):
    """The standard deviation of each day and of the day after."""
    sizes = np.abs(losses) / np.sqrt(2 / np.pi)
    fast, slow = [np.average(sizes[:75], weights=0.94 ** np.arange(75))], [sizes.mean()]
    for loss, size in zip(losses, sizes, strict=True):
        fast.append(0.85 * fast[-1] + 0.15 * (after_loss if loss > 0 else after_gain) * size)
        slow.append(0.998 * slow[-1] + 0.002 * size)
    return 0.67 * np.array(fast) + 0.33 * np.array(slow)
