"""The `bayes` tail of docs/methods.md in plain numpy, for the plain book and cash models."""

import numpy as np
from scipy import optimize, stats

PRIOR = stats.t(df=8, loc=0.15, scale=0.125)


class BayesTail:
    """The residuals up to a threshold, and above it a GPD averaged over its posterior."""

    def __init__(self, residuals, fraction, points=80):
        ordered = np.sort(residuals)
        count = round(fraction * len(ordered))
        self.body, self.threshold = ordered[:-count], ordered[-count - 1]
        self.share = count / len(ordered)
        excesses = ordered[-count:] - self.threshold

        # An even grid in the shape and the log of the scale, on which the scale's prior is flat.
        shapes = np.linspace(-1, 1.5, points)
        scales = excesses.mean() * np.exp(np.linspace(-2, 1.5, points))
        shape, scale = (each.ravel() for each in np.meshgrid(shapes, scales))
        likelihood = stats.genpareto.logpdf(excesses[:, None], shape, scale=scale).sum(axis=0)
        weight = np.exp(likelihood - likelihood.max()) * PRIOR.pdf(shape)
        kept = weight > 1e-12 * weight.max()
        self.shape, self.scale = shape[kept], scale[kept]
        self.weight = weight[kept] / weight[kept].sum()

    def survival(self, z):
        """The chance of a residual above z, for a z above the threshold."""
        excess = np.asarray(z)[..., None] - self.threshold
        base = np.maximum(1 + self.shape * excess / self.scale, 0)
        return self.share * base ** (-1 / self.shape) @ self.weight

    def above(self, chance):
        """The residual that is exceeded with this chance, which must lie within the tail."""
        return optimize.brentq(lambda z: self.survival(z) - chance, self.threshold, 1e6)
