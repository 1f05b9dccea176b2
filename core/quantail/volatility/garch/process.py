"""The base class of fitted GARCH filters, whether the kernels or arch have fitted them."""

import numpy as np

from quantail.tails import TailLaw
from quantail.tails.innovations import innovation_law
from quantail.volatility.filter import VarianceFilter
from quantail.volatility.garch.summary import GarchFit
from quantail.volatility.garch.theory import Theory


class GarchProcess(GarchFit, VarianceFilter):
    """A GARCH model with its parameters, which can forecast or be simulated as a process."""

    def innovations(self) -> TailLaw:
        return innovation_law(self.nu, self.skew)

    def theory(self, rng: np.random.Generator) -> Theory | None:
        """Its stationarity, moments and tail index; None for a form that has no `Theory`."""
        return None
